"""The state, its spectrum or its charges from a blend of fits, with the whole error."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from symdisc.analysis.blend import Blend, blend, supports_to_fit
from symdisc.analysis.expansion import to_matrices
from symdisc.analysis.likelihood import farthest_fit
from symdisc.analysis.missing import missing_bases
from symdisc.analysis.scores import Scores
from symdisc.analysis.verdicts import ruling
from symdisc.data.counts import Reals
from symdisc.discovery.prediction import is_trivial
from symdisc.discovery.results import Discovery
from symdisc.estimation.block_state import BlockState
from symdisc.estimation.paulis import terms_of
from symdisc.estimation.results import Baseline, Estimate, Exploitation
from symdisc.estimation.support import Support
from symdisc.estimation.targets import ChargesTarget, SpectrumTarget, StateTarget
from symdisc.estimation.tomography.resolved import ResolvedCharges
from symdisc.groups.families.trivial import Trivial
from symdisc.groups.selection import Selection
from symdisc.options import Options
from symdisc.statistics.squared_distance import SquaredDistance
from symdisc_devices.errors import InputError

FittedTarget = StateTarget | SpectrumTarget | ChargesTarget

# If states this far apart fit the data equally well, there is no answer.
_MAX_UNDETERMINED = 0.5


class UndeterminedError(InputError):
    """The bases that were measured leave the target open."""


@dataclass(frozen=True)
class _Figure:
    """What is wanted of a state.

    Attributes:
        of: From [..., string] to the numbers whose Euclidean norm the error is in.
        projectors: Those whose expectations these numbers are, if that is all they are.
    """

    name: str
    of: Callable[[Reals], Reals]
    projectors: Reals | None = None


def estimate(
    scores: Scores,
    discovery: Discovery,
    target: FittedTarget,
    options: Options,
    rng: np.random.Generator,
    *,
    assumed: bool,
) -> Exploitation:
    """Fit, blend, and read the target off the blend.

    Raises:
        UndeterminedError: Bases are missing. The message names them.
    """
    selected, warnings = discovery.selected, []
    supports = supports_to_fit(scores, discovery)
    named = target.group if isinstance(target, ChargesTarget) else None
    charged = Support(named or selected.group)
    figure, trusted = _figure(scores, target, charged), assumed and bool(supports)
    if isinstance(target, ChargesTarget):
        # A state need not carry the group whose charges are meant, so trust is a last resort.
        trusted = trusted and not _is_read(scores, figure)
    if trusted and (objection := _objection(scores, selected, options)):
        warnings.append(f"{objection} It is used only as far as it holds.")
        trusted, selected = False, Selection(Trivial(scores.space), weak_bias=0.0)
    elif trusted and options.mode == "strong":
        supports = [Support.of(selected)]
    mixture = blend(scores, supports, rng, trusted=trusted)

    allowed = supports[0] if trusted else scores.everything.support
    open_error, advice = _undetermined(scores, mixture, figure, allowed, rng)
    if open_error > _MAX_UNDETERMINED:
        raise UndeterminedError(f"These shots do not determine the {figure.name}. {advice}")
    error = _spread(figure.of(mixture.states))
    bias, bound = _bias(mixture, figure, options.alpha)
    if open_error > error / 2:
        warnings.append(f"{advice} That adds {open_error:.2g} to the total error, in quadrature.")
    is_untested = trusted and not scores.linear.is_complete
    bound = 1.0 if is_untested else math.hypot(bound, open_error)
    if isinstance(target, ChargesTarget) and charged.num_blocks == 1:
        warnings.append(
            "There is only one sector. Name the group whose charges you want with --assume."
        )
    # One more shot could always have had an outcome that none has had.
    error = math.hypot(error, 1 / scores.counts.shots)
    gain = (_spread(figure.of(mixture.blind)) / math.hypot(error, bias)) ** 2
    rival = "maximum likelihood in " + ("these bases and more" if is_untested else "the same bases")
    answer = _answer(scores, mixture, target, charged)
    return Exploitation(
        estimate=replace(answer, error=error, bias=math.hypot(bias, open_error), bias_bound=bound),
        selected=selected,
        method=_method(mixture),
        blind=Baseline(math.ceil(scores.counts.shots * max(gain, 1.0)), rival, measured=False),
        warnings=tuple(warnings),
    )


def _objection(scores: Scores, selected: Selection, options: Options) -> str | None:
    """What the shots say against an assumed symmetry."""
    is_strong = options.mode == "strong"
    bounds = (scores.strong if is_strong else scores.weak)(selected.group, options.alpha)
    if ruling(bounds, options.tolerance) != "fail":
        return None
    quantity = "weight in any one sector" if is_strong else "weak score"
    return f"The shots refute {selected.group.name}: its {quantity} is at most {bounds.high:.3f}."


def _figure(scores: Scores, target: FittedTarget, charged: Support) -> _Figure:
    if isinstance(target, SpectrumTarget):
        return _Figure(
            "spectrum", lambda states: np.linalg.eigvalsh(to_matrices(states)).astype(float)
        )
    if isinstance(target, StateTarget):
        return _Figure("state", lambda states: states)
    embedding = scores.embedding(charged)
    if target.needs_blocks:
        return _Figure("state in each sector", embedding.twirl)
    return _Figure("charges", lambda states: states @ embedding.projectors.T, embedding.projectors)


def _is_read(scores: Scores, figure: _Figure) -> bool:
    """Whether the bases read the figure whatever the state."""
    linear = scores.linear
    return linear.is_complete if figure.projectors is None else linear.reads(figure.projectors)


def _spread(figures: Reals) -> float:
    """The root-mean-square distance of the replicates' rows from the data's."""
    return math.sqrt(np.sum((figures[1:] - figures[0]) ** 2) / (len(figures) - 1))


def _bias(mixture: Blend, figure: _Figure, alpha: float) -> tuple[float, float]:
    """How far the symmetries moved the figure beyond what noise explains, and a bound on that."""
    gaps, state = mixture.blind - mixture.states, mixture.states[0]
    if (distance := float(gaps[0] @ gaps[0])) < 1e-18:
        return 0.0, 0.0
    noise = (gaps[1:] - gaps[1:].mean(axis=0)) * math.sqrt((len(gaps) - 1) / (len(gaps) - 2))
    squares = np.vecdot(noise, noise)
    deviation = math.sqrt(squares.var(ddof=1) + 4 * np.mean((noise @ gaps[0]) ** 2))
    # A bias well below the noise of this comparison cannot be told from none, so none is not said.
    # Nor is a gap below that noise evidence of anything: the weights were chosen on it.
    excess = SquaredDistance(max(distance - float(squares.mean()), 0.0), deviation + 1e-18)
    shares = np.sqrt(np.array([0, excess.expected, excess.upper(alpha)]) / distance)
    figures = figure.of(state + shares[:, None] * gaps[0])
    bias, bound = np.linalg.norm(figures[1:] - figures[0], axis=1).tolist()
    return bias, max(bias, bound)


def _undetermined(
    scores: Scores, mixture: Blend, figure: _Figure, allowed: Support, rng: np.random.Generator
) -> tuple[float, str]:
    """How far off an allowed state can be that fits as well, and the bases that would tell."""
    linear, projectors = scores.linear, figure.projectors
    if _is_read(scores, figure) or allowed.is_one_state:
        return 0.0, ""

    def measured(vector: Reals) -> Reals:
        return vector if projectors is None else np.asarray(projectors.T @ (projectors @ vector))

    def part(vector: Reals) -> Reals:
        return linear.unread_part(measured(vector))

    # This reward moves a fit by less than its error wherever the counts or positivity hold it.
    strength = 2 / math.sqrt(_spread(mixture.blind) ** 2 + 1 / scores.counts.shots)
    state, embedding = mixture.states[0], scores.embedding(allowed)
    farthest = farthest_fit(scores.counts, embedding, state, part, strength, rng).state
    gap = linear.unread_part(farthest - state)
    needed = None if allowed.is_everything and projectors is None else measured(gap)
    return math.sqrt(max(float(gap @ measured(gap)), 0.0)), missing_bases(scores, needed)


def _answer(scores: Scores, mixture: Blend, target: FittedTarget, charged: Support) -> Estimate:
    """The estimate but for its errors."""
    if not isinstance(target, ChargesTarget):
        group, *others = {support.group for support in mixture.weights if support.twirled} or [None]
        is_shared = group and not others and all(each.twirled for each in mixture.weights)
        support = Support(group) if group and is_shared else scores.everything.support
        blocks = scores.embedding(support).blocks(to_matrices(mixture.states[0]))
        state = BlockState.of(support, [np.where(abs(each) < 1e-14, 0, each) for each in blocks])
        values = tuple(state.eigenvalues().tolist()) if isinstance(target, SpectrumTarget) else None
        return Estimate(error=0.0, state=state, values=values)
    embedding = scores.embedding(charged)
    if not target.needs_blocks:
        weights = (embedding.projectors @ mixture.states[0]).clip(0).tolist()
        by_sector = dict(zip(embedding.sectors, weights, strict=True))
        return Estimate(error=0.0, values={s.label: by_sector[s] for s in charged.group.sectors})
    observable = target.observable
    terms = None if observable is None else terms_of(observable, scores.space.num_qubits)
    resolved, blocks = ResolvedCharges(terms), embedding.blocks(to_matrices(mixture.states))
    figures = resolved.figures(charged, blocks).reshape(len(mixture.states), -1)
    errors = np.sqrt(np.mean((figures[1:] - figures[0]) ** 2, axis=0))
    return resolved.estimate(charged, [each[0] for each in blocks], np.append(0.0, errors))


def _method(mixture: Blend) -> str:
    def name(support: Support) -> str:
        if is_trivial(support.group):
            return "blind"
        sector = "" if support.sector is None else f" in sector {support.sector.label}"
        return f"under {support.group.name}{sector}"

    parts = sorted(mixture.weights.items(), key=lambda part: -part[1])
    if len(parts) == 1:
        return f"maximum likelihood, {name(parts[0][0])}"
    return "maximum likelihood, " + ", ".join(f"{w:.0%} {name(s)}" for s, w in parts)
