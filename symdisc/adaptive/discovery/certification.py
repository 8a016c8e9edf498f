"""Testing a selection further, until the bias that it may cause is below a given bound."""

import math
from dataclasses import replace

from symdisc.adaptive.discovery.choice import Chooser
from symdisc.adaptive.discovery.sequential_test import conclude
from symdisc.adaptive.loop import Loop
from symdisc.adaptive.sample import discovery_sample
from symdisc.discovery.measurements.evidence import Rule
from symdisc.discovery.prediction import is_trivial
from symdisc.discovery.results import Discovery, Ruling
from symdisc.groups.families.trivial import Trivial
from symdisc.groups.selection import Selection
from symdisc.options import Options
from symdisc.statistics.budget import ErrorBudget

# Discovery's estimate of the purity may be this much too low.
_PURITY_MARGIN = 1.1


def tighten(loop: Loop, discovery: Discovery, bias: float, options: Options) -> Discovery:
    """Test on fresh shots until the selection moves the state by at most `bias`, in Frobenius norm.

    A selection that proves too far off gives way to the next alternative, and in the end to
    blind readout. If the budget ends first, the selection stands with the bounds reached.
    """
    sample = discovery_sample(loop, options.max_shots)
    chooser = Chooser(sample, replace(options, mode="weak"))
    blind = Selection(Trivial(loop.backend.space), weak_bias=0.0, purity=discovery.selected.purity)
    ranking = [discovery.selected, *discovery.alternatives, blind]
    warnings = list(discovery.warnings)
    place, alphas = 0, ErrorBudget(options.alpha).bias_bounds
    while not is_trivial(ranking[place].group):
        with sample.apart():
            ruling, ranking[place] = _certified(chooser, ranking[place], bias, next(alphas))
        name = f"{ranking[place].group.name} in {ranking[place].mode} mode"
        if ruling == "undecided":
            warnings.append(f"The bias of {name} could not be brought below {bias:g}.")
        if ruling != "fail":
            break
        warnings.append(f"{name} holds only within the tolerance, so it was not used.")
        place += 1
    return replace(
        discovery,
        selected=ranking[place],
        alternatives=tuple(ranking[place + 1 : -1]),
        warnings=tuple(warnings),
    )


def _certified(
    chooser: Chooser, selection: Selection, bias: float, alpha: float
) -> tuple[Ruling, Selection]:
    """The ruling on one selection at this bias, and the selection with its new bounds."""
    sector = selection.sector
    if sector is None:
        return _with_weak_bias(chooser, selection, bias, alpha)
    if sector.irrep_dimension == 1 or selection.weak_bias is None:
        return _with_leakage(chooser, selection, bias, alpha)
    # The twirl and the projection each move the state, so each gets half of the bound.
    ruling, selection = _with_leakage(chooser, selection, bias / 2, alpha / 2)
    if ruling != "pass":
        return ruling, selection
    return _with_weak_bias(chooser, selection, bias / 2, alpha / 2)


def _with_leakage(
    chooser: Chooser, selection: Selection, bias: float, alpha: float
) -> tuple[Ruling, Selection]:
    # The leakage l at which sqrt(2 l) + l is the bias.
    allowed = min((math.sqrt(0.5 + bias) - math.sqrt(0.5)) ** 2, 0.5)
    if selection.leakage is not None and selection.leakage <= allowed:
        return "pass", selection
    rule = Rule(allowed, slack=allowed / 4)
    test = conclude(chooser.sample, chooser.test(selection.group, rule, alpha, selection.sector))
    return test.ruling, replace(
        selection,
        leakage=_least(selection.leakage, test.evidence.leakage),
        weak_bias=_least(selection.weak_bias, test.evidence.weak_bias),
    )


def _with_weak_bias(
    chooser: Chooser, selection: Selection, bias: float, alpha: float
) -> tuple[Ruling, Selection]:
    if selection.weak_bias is not None and selection.weak_bias <= bias:
        return "pass", selection
    purity = min(1.0, _PURITY_MARGIN * (selection.purity or 1.0))
    tolerance = min(bias**2 / purity, 0.5)
    rule = Rule(tolerance, slack=tolerance / 4, bias=bias)
    test = conclude(chooser.sample, chooser.test(selection.group, rule, alpha))
    weak_bias = _least(selection.weak_bias, test.evidence.weak_bias)
    return test.ruling, replace(selection, weak_bias=weak_bias)


def _least(*bounds: float | None) -> float | None:
    return min((bound for bound in bounds if bound is not None), default=None)
