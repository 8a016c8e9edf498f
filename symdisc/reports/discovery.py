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
_WHY_UNDECIDED = {
    False: "too few shots, or in a run the test would cost more than it could save",
    True: "too few shots, or too few of the strings that it relates were read",
}
_LOCAL = "about the one- and two-qubit marginals only, as far as read, and not the whole state"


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
    """Candidates that were never tested are folded away, unless there are no others."""
    labelled = [(shortened(name, _NAME_WIDTH), verdict) for name, verdict in rows]
    untested = [(n, v) for n, v in labelled if v.test == "none" and v.verdict == "undecided"]
    untested = untested if len(labelled) > 1 else []
    tested = [row for row in labelled if row not in untested]
    tests = {verdict.test for _, verdict in tested} - {"containment"}
    quantity = "weight of the most occupied sector" if options.mode == "strong" else "weak score"
    quantity = "local score" if tests == {"local"} else quantity
    left_open = any(verdict.verdict == "undecided" for _, verdict in tested)
    facts = [("undecided:", _WHY_UNDECIDED["local" in tests])] if left_open else []
    facts += [("local:", _LOCAL)] if "local" in tests else []
    folded = None
    if untested:
        names = ", ".join(name for name, _ in untested)
        folded = f"{len(untested)} not tested: {shortened(names, 200)}", _rows_table(untested)
    drawn, verdicts = zip(*(tested or labelled), strict=True)
    return Section(
        f"Candidates ({quantity}; {promise(options)})",
        _rows_table(tested) if tested else None,
        facts,
        {"scores": partial(plot_scores, drawn, verdicts, options.tolerance, quantity)},
        folded,
    )


def _rows_table(rows: Sequence[tuple[str, Verdict]]) -> Table:
    return verdict_table("group", *zip(*rows, strict=True))


def selection_section(discovery: Discovery, *, assumed: bool) -> Section:
    selection = discovery.selected
    group, order = selection.group, order_of(selection.group)
    if order == 1:
        facts = [("group", "trivial: no symmetry is used")]
    elif discovery.lattice is not None and selection.sector is None:
        in_bulk = not discovery.lattice.periodic and "translation" in group.name
        note = ", where translations hold in the bulk" if in_bulk else ""
        facts = [("group", group.name), ("lattice", f"{discovery.lattice}{note}")]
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
