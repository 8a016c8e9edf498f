"""A run's verdicts and selection as plain JSON, which its dataset and its journal keep."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from symdisc.discovery.results import Discovery, Verdict
from symdisc.groups.group import Group, Sector
from symdisc.groups.parsing import parse_group
from symdisc.groups.selection import Selection
from symdisc.groups.space import Space
from symdisc.options import Options
from symdisc_devices.errors import InputError


def findings_of(discovery: Discovery, options: Options) -> dict[str, Any]:
    selected = discovery.selected
    bounds = selected.weak_bias, selected.leakage, selected.purity
    return {
        "promise": _promise(options),
        "screen": discovery.screen,
        "outcome": discovery.outcome,
        "selected": [selected.group.name, _label(selected.sector), *map(_plain, bounds)],
        "verdicts": [
            [
                *(each.group.name, each.verdict, _plain(each.score)),
                *(list(map(float, each.interval)), int(each.shots), each.test, _label(each.sector)),
            ]
            for each in discovery.candidates
        ],
    }


def recorded_discovery(
    findings: Mapping[str, Any] | None,
    space: Space,
    candidates: Sequence[Group | str],
    options: Options | None,
) -> Discovery | None:
    """What the run found, if that answers for these candidates and, if given, these options."""
    if findings is None or (options is not None and findings.get("promise") != _promise(options)):
        return None
    # A group that was given by its matrices cannot be made from its name.
    given = {each.name: each for each in candidates if isinstance(each, Group)}

    def group(name: str) -> Group:
        return given.get(name) or parse_group(name, space)

    try:
        name, label, weak_bias, leakage, purity = findings["selected"]
        selected = Selection(group(name), _sector(group(name), label), weak_bias, leakage, purity)
        verdicts = []
        for name, ruling, score, (low, high), shots, test, label in findings["verdicts"]:
            with suppress(InputError):
                sector = _sector(group(name), label)
                verdicts.append(
                    Verdict(group(name), ruling, score, (low, high), shots, test, sector)
                )
        found = Discovery(selected, tuple(verdicts), findings["screen"], findings["outcome"])
    except (LookupError, TypeError, ValueError):
        return None
    known = {selected.group.name, *(verdict.group.name for verdict in verdicts)}
    return found if known.issuperset(given) else None


def _promise(options: Options) -> list[object]:
    return [options.mode == "strong", float(options.tolerance), float(options.confidence)]


def _label(sector: Sector | None) -> str | None:
    return None if sector is None else sector.label


def _sector(group: Group, label: str | None) -> Sector | None:
    return None if label is None else group.sector(label)


def _plain(value: float | None) -> float | None:
    return None if value is None else float(value)
