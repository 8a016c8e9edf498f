"""What a report says of many values, and of defects."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from symdisc.discovery.results import Defect, Discovery
from symdisc.estimation.correlators.joint import JointEstimate
from symdisc.estimation.results import Estimate
from symdisc.reports.lattice_plots import plot_correlations, plot_defects, plot_structure_factor
from symdisc.reports.sections import MAX_ROWS, Section, Table, decimals, number, shortened

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LARGEST = 10


def values_table(estimate: Estimate, joint: JointEstimate) -> Table:
    """All the values if they are few, and else the largest."""
    size, errors, plain_errors = len(joint.values), joint.errors, joint.plain_errors
    keys = list(estimate.values) if isinstance(estimate.values, Mapping) else range(size)
    ranked = np.argsort(-abs(joint.values).round(6), kind="stable")
    rows = []
    for place in range(size) if size <= MAX_ROWS else ranked[:_LARGEST]:
        shown = (
            column[place] for column in (joint.values, errors, joint.plain_values, plain_errors)
        )
        digits = decimals(plain_errors[place])
        rows.append((shortened(str(keys[place]), 44), *(number(each, digits) for each in shown)))
    if size > MAX_ROWS:
        rows.append((f"{size - _LARGEST:,} smaller ones", "", "", "", ""))
    return Table(("observable", "value>", "error>", "plain value>", "plain error>"), rows)


def correlator_plots(estimate: Estimate) -> dict[str, Callable[[], "Figure"]]:
    maps = estimate.maps
    if maps is None or len(maps.lattice) < 2:
        return {}
    return {
        "correlations": partial(plot_correlations, maps),
        "structure_factor": partial(plot_structure_factor, maps),
    }


def defect_fields(defect: Defect) -> dict[str, Any]:
    return {"qubits": list(defect.qubits), "group": defect.group, "size": defect.size}


def defects_sections(discovery: Discovery) -> list[Section]:
    """None unless defects were looked for."""
    if discovery.lattice is None:
        return []
    plots = {"defects": partial(plot_defects, discovery.lattice, discovery.defects)}
    if not discovery.defects:
        return [Section("Defects", facts=[("found", "none")], plots=plots)]
    rows = [
        (" ".join(map(str, each.qubits)), shortened(each.group, 60), number(each.size))
        for each in discovery.defects
    ]
    return [Section("Defects", Table(("qubits", "break", "size>"), rows), plots=plots)]
