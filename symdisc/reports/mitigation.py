"""What a report says of a mitigated estimate."""

from collections.abc import Mapping
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from symdisc.estimation.results import Estimate
from symdisc.estimation.stages import Mitigation, Stage
from symdisc.reports.plots import plot_stages, plot_weights
from symdisc.reports.sections import MAX_ROWS, Section, Table, count, decimals, number, shortened

_LARGEST = 10


def mitigation_fields(mitigation: Mitigation) -> dict[str, Any]:
    fields = asdict(mitigation)
    for stage in fields["stages"]:
        if isinstance(stage["values"], Mapping):
            stage["values"] = {str(key): value for key, value in stage["values"].items()}
    return {name: list(each) if isinstance(each, tuple) else each for name, each in fields.items()}


def mitigation_sections(estimate: Estimate, mitigation: Mitigation) -> list[Section]:
    sectors = [_violations(mitigation)] if mitigation.violations else []
    return [_estimate(estimate), _stages(estimate, mitigation), *sectors, _settings(mitigation)]


def _estimate(estimate: Estimate) -> Section:
    digits, table = decimals(estimate.total_error), None
    facts = [] if estimate.value is None else [("value", number(estimate.value, digits))]
    facts += [
        ("total error", f"{estimate.total_error:.2g} (root mean square, with any bias)"),
        ("error", f"{estimate.error:.2g} (statistical)"),
        ("bias", f"{estimate.bias:.2g} (predicted: what undetected errors may leave)"),
    ]
    if estimate.joint is not None:
        values, errors = estimate.joint.values, estimate.joint.errors
        keys = list(estimate.values) if isinstance(estimate.values, Mapping) else range(len(values))
        places = np.argsort(-abs(values))[:_LARGEST] if len(keys) > MAX_ROWS else range(len(keys))
        rows = [
            (shortened(str(keys[k]), 44), number(values[k], digits), number(errors[k], digits))
            for k in places
        ]
        if rest := len(keys) - len(rows):
            rows.append((f"{rest:,} smaller ones", "", ""))
        table = Table(("observable", "value>", "total error>"), rows)
    return Section("Estimate for the ideal circuit", table, facts)


def _stages(estimate: Estimate, mitigation: Mitigation) -> Section:
    def shown(stage: Stage) -> float:
        return stage.distance if stage.value is None else stage.value

    stages, digits = mitigation.stages, decimals(estimate.error)
    heading = "distance from the last" if estimate.value is None else "value"
    rows = [(each.name, number(shown(each), digits), number(each.error, digits)) for each in stages]
    points = {stage.name: (shown(stage), stage.error) for stage in stages}
    facts = [("twirls", count(mitigation.twirls))]
    if mitigation.spatial_group is not None:
        moved = f"the values moved {mitigation.spatial_weight:.0%} of the way to its average"
        facts.append(("inferred", f"{mitigation.spatial_group}: {moved}"))
    return Section(
        "Stages",
        Table(("stage", f"{heading}>", "statistical error>"), rows),
        facts,
        {"stages": partial(plot_stages, points, heading, estimate.total_error)},
    )


def _violations(mitigation: Mitigation) -> Section:
    rows = [
        (
            shortened(each.group, 24),
            each.sector,
            f"{each.outside:.3f} +- {each.error:.3f}",
            number(each.predicted),
            number(each.coherence),
        )
        for each in mitigation.violations
    ]
    columns = ("group", "sector", "weight outside>", "predicted>", "coherence>")
    facts = [
        (shortened(each.group, 24), each.objection or "holds: the violations are those of noise")
        for each in mitigation.violations
    ]
    return Section("Symmetries under noise", Table(columns, rows), facts)


def _settings(mitigation: Mitigation) -> Section:
    filtered = [each for each in mitigation.settings if each.fraction is not None]
    rows = [(shortened(e.setting, 50), count(e.shots), f"{e.fraction:.1%}") for e in filtered]
    facts = [("settings", f"{len(mitigation.settings):,}, {len(rows):,} of them post-selected")]
    if mitigation.calibration_shots:
        facts.append(("calibration", f"{count(mitigation.calibration_shots)} shots"))
    if not rows:
        return Section("Settings", facts=facts)
    fractions = {str(k): each.fraction or 0.0 for k, each in enumerate(filtered, start=1)}
    table = Table(
        ("#>", "setting", "shots>", "surviving>"),
        [(place, *row) for place, row in zip(fractions, rows[:MAX_ROWS], strict=False)],
    )
    plot = partial(plot_weights, fractions, "setting", "surviving fraction")
    return Section("Settings", table, facts, {"survivors": plot})
