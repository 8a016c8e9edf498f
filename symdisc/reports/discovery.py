"""What a report says of verdicts and of the selection."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from symdisc.discovery.results import Discovery, Verdict
from symdisc.groups.group import Group
from symdisc.options import Options
from symdisc.reports.plots import plot_scores
from symdisc.reports.sections import Section, Table, count, interval, number, shortened

# JSON numbers are exact only this far.
_MAX_ORDER = 2**53
_NAME_WIDTH = 44
_WHY_UNDECIDED = "too few shots, or in a run the test would cost more than it could save"


def order_of(group: Group) -> int | None:
    """The order as JSON has it: None for a continuous group, and past 2^53."""
    return group.order_up_to(_MAX_ORDER)


def verdict_fields(verdict: Verdict) -> dict[str, Any]:
    return {
        "group": verdict.group.name,
        "verdict": verdict.verdict,
        "score": None if verdict.score is None else float(verdict.score),
        "interval": [float(bound) for bound in verdict.interval],
        "shots": int(verdict.shots),
        "test": verdict.test,
        "sector": None if verdict.sector is None else verdict.sector.label,
    }


def verdict_table(heading: str, names: Sequence[str], verdicts: Sequence[Verdict]) -> Table:
    return Table(
        (heading, "score>", "interval>", "verdict", "shots>", "test"),
        [
            (name, number(v.score), interval(v.interval), v.verdict, count(v.shots), v.test)
            for name, v in zip(names, verdicts, strict=True)
        ],
    )


def promise(options: Options) -> str:
    return f"tolerance {options.tolerance:g}, confidence {options.confidence:g}"


def candidates_section(rows: Sequence[tuple[str, Verdict]], options: Options) -> Section:
    names = [shortened(name, _NAME_WIDTH) for name, _ in rows]
    verdicts = [verdict for _, verdict in rows]
    quantity = "weight of the most occupied sector" if options.mode == "strong" else "weak score"
    left_open = any(verdict.verdict == "undecided" for verdict in verdicts)
    return Section(
        f"Candidates ({quantity}; {promise(options)})",
        verdict_table("group", names, verdicts),
        facts=[("undecided:", _WHY_UNDECIDED)] if left_open else [],
        plots={"scores": partial(plot_scores, names, verdicts, options.tolerance, quantity)},
    )


def selection_section(discovery: Discovery, *, assumed: bool) -> Section:
    selection = discovery.selected
    group, order = selection.group, order_of(selection.group)
    if order == 1:
        facts = [("group", "trivial: no symmetry is used")]
    else:
        facts = [("group", group.name + ("" if order is None else f", order {count(order)}"))]
        facts += [("generators", shortened(", ".join(discovery.generators), 400))]
        mode = "weak"
        if selection.sector is not None:
            sizes = f"{count(selection.sector.dimension)} of {count(group.space.dimension)}"
            mode = f"strong, in sector {selection.sector.label} ({sizes} dimensions)"
        facts += [("mode", mode)]
    if selection.purity is not None:
        facts += [("purity", f"about {number(selection.purity, 2)}")]
    if discovery.screen == "sharp":
        facts += [
            ("screen", f"sharp: the outcome is {discovery.outcome}, which needs no adapted basis")
        ]
    return Section("Selection (assumed, not tested)" if assumed else "Selection", facts=facts)
