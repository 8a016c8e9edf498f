"""What a report says of an estimate and of the shots that it took."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from symdisc.estimation.results import DeviceCost, Estimate, Exploitation, Quantity
from symdisc.reports.correlators import correlator_plots, values_table
from symdisc.reports.hardware import fidelity_cell
from symdisc.reports.plots import plot_blocks, plot_shots, plot_weights
from symdisc.reports.sections import (
    MAX_ROWS,
    Section,
    Table,
    count,
    decimals,
    duration,
    number,
    ratio,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_BARS = 256


def estimate_section(exploitation: Exploitation, file: str | None) -> Section:
    estimate = exploitation.estimate
    digits = decimals(estimate.error)
    facts = [] if estimate.value is None else [("value", number(estimate.value, digits))]
    facts += [("total error", f"{estimate.total_error:.2g} (root mean square, with any bias)")]
    table = None
    plots: dict[str, Callable[[], Figure]] = {}
    if estimate.joint is not None:
        table, plots = values_table(estimate, estimate.joint), correlator_plots(estimate)
        plain = np.sqrt(np.mean(estimate.joint.plain_errors**2))
        facts += [("plain error", f"{plain:.2g}"), ("method", exploitation.method)]
        return Section("Estimate", table, facts, plots)
    if isinstance(estimate.values, Mapping):
        table = _sector_table(estimate, estimate.values, digits)
        plots["sectors"] = _bars(estimate.values, "sector", "probability")
    elif estimate.values is not None:
        ranked = {str(rank): value for rank, value in enumerate(estimate.values, start=1)}
        facts += [("eigenvalues", _listed(estimate.values, digits))]
        plots["spectrum"] = _bars(ranked, "rank", "eigenvalue")
    elif estimate.state is not None:
        state = estimate.state
        size = count(state.space.dimension)
        facts += [("state", f"{size} x {size} density matrix of purity {number(state.purity)}")]
        facts += [("eigenvalues", _listed(tuple(state.eigenvalues(9)), digits))]
        weights = {block.label: block.probability for block in state.blocks}
        plots["sectors"] = _bars(weights, "sector", "weight")
    if estimate.state is not None:
        plots["blocks"] = partial(plot_blocks, estimate.state)
    facts += [
        ("error", f"{estimate.error:.2g} (statistical, root mean square)"),
        ("bias bound", _bias(estimate)),
        ("method", exploitation.method),
    ]
    if exploitation.surviving_fraction is not None:
        facts += [("post-selection", f"{exploitation.surviving_fraction:.1%} of the shots survive")]
    if file is not None:
        facts += [("written to", file)]
    return Section("Estimate", table, facts, plots)


def _bias(estimate: Estimate) -> str:
    remedy = "; --certify lowers it" if estimate.bias is None else ""
    bound = estimate.bias_bound
    return f"{bound:.2g} (if the symmetry holds only nearly{remedy})" if bound else "0"


def _listed(values: Sequence[float], digits: int) -> str:
    shown = [number(value, digits) for value in values[:8]]
    return ", ".join(shown) + (", ..." if len(values) > 8 else "")


def _largest(weights: Mapping[str, float], limit: int) -> dict[str, float]:
    """At most `limit` of the largest weights, in their own order."""
    kept = set(sorted(weights, key=weights.__getitem__, reverse=True)[:limit])
    return {label: weight for label, weight in weights.items() if label in kept}


def _bars(weights: Mapping[str, float], xlabel: str, ylabel: str) -> Callable[[], "Figure"]:
    if len(weights) > _MAX_BARS:
        xlabel += f" (the {_MAX_BARS} largest of {len(weights):,})"
    return partial(plot_weights, _largest(weights, _MAX_BARS), xlabel, ylabel)


def _sector_table(estimate: Estimate, weights: Mapping[str, float], digits: int) -> Table:
    def shown(quantity: Quantity | None) -> str:
        if quantity is None:
            return "-"
        return f"{number(quantity.value, digits)} +- {number(quantity.error, digits)}"

    if estimate.sectors:
        rows = [
            (s.label, *map(shown, (s.probability, s.purity, s.entropy, s.value)))
            for s in estimate.sectors
        ]
        return Table(("sector", "probability>", "purity>", "entropy, bits>", "observable>"), rows)
    kept = _largest(weights, MAX_ROWS)
    rows = [(label, number(weight, digits)) for label, weight in kept.items()]
    if rest := len(weights) - len(kept):
        rows.append((f"{rest:,} more", number(sum(weights.values()) - sum(kept.values()), digits)))
    return Table(("sector", "probability>"), rows)


def shots_section(
    discovery: int, exploitation: int, result: Exploitation, provenance: str
) -> Section:
    total, blind = discovery + exploitation, result.blind
    kind = "measured" if blind.measured else "predicted"
    rows = [
        ("discovery", count(discovery), ""),
        ("exploitation", count(exploitation), ""),
        ("total", count(total), provenance),
        ("blind readout", count(blind.shots), f"{kind}: {blind.method}"),
    ]
    if total:
        gain = blind.shots / total
        verdict = "fewer shots than" if gain > 1 else "more shots than" if gain < 1 else "equal to"
        rows.append(("blind / total", ratio(gain), f"{verdict} blind readout"))
    plot = partial(plot_shots, discovery, exploitation, blind.shots, f"blind ({kind})")
    return Section("Shots", Table(("stage", "shots>", ""), rows), plots={"shots": plot})


def device_time_section(adapted: DeviceCost, blind: DeviceCost | None) -> Section:
    rows = [
        (
            name,
            count(cost.shots),
            number(cost.two_qubit_gates, 1),
            duration(cost.seconds),
            fidelity_cell(cost.fidelity),
            number(cost.expected_error),
        )
        for name, cost in (("exploitation", adapted), ("blind readout", blind))
        if cost is not None
    ]
    columns = ("", "shots>", "2q gates a shot>", "device time>", "fidelity>", "expected error>")
    return Section("Shots saved against gates added (predicted)", Table(columns, rows))
