"""Discovery from start to end: screen, named groups, searches, joins, selection."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

from symdisc.discovery.cautions import cautions
from symdisc.discovery.certification import tighten as tighten
from symdisc.discovery.choice import Chooser
from symdisc.discovery.evidence import Evidence
from symdisc.discovery.inquiry import Inquiry
from symdisc.discovery.options import SEARCHES, DiscoveryOptions
from symdisc.discovery.prediction import is_trivial
from symdisc.discovery.prices import Price
from symdisc.discovery.record import Record
from symdisc.discovery.results import Discovery
from symdisc.discovery.screen import sharp_outcome
from symdisc.discovery.search.paulis import suggest_pauli_group
from symdisc.discovery.search.permutations import suggest_permutation_group
from symdisc.discovery.sectors import confinement
from symdisc.discovery.thrift import ThriftyInquiry
from symdisc.discovery.trial import Trial
from symdisc.discovery.uses import identify_sector
from symdisc.execution.experiment import Lab
from symdisc.groups.group import Group
from symdisc.groups.parsing import suitable_groups
from symdisc.groups.products import join
from symdisc.groups.selection import Selection
from symdisc.groups.space import Space
from symdisc_devices.errors import InputError, unknown_name

_SUGGESTERS = {"pauli": suggest_pauli_group, "qubits": suggest_permutation_group}

_FEWEST_SEARCH_SHOTS = 100
_MAX_JOINS = 8
_ASSUMED_SECTOR_SHOTS = 32


def discover(
    lab: Lab,
    candidates: Sequence[Group | str],
    options: DiscoveryOptions,
    price: Price,
    *,
    worthwhile: bool = False,
) -> Discovery:
    """Judge the candidates from samples, and select the group to measure by.

    Args:
        candidates: Groups, and the searches "pauli", "qubits" and "auto".
        price: The predicted shots to measure by a selection. The trivial group's is blind.
        worthwhile: Spend no more than a group could save, and select by price alone. Otherwise
            every candidate is judged, and the price only chooses among the largest that pass.
    """
    named, guessed, searches = _expand(lab.space, candidates)
    tested = {group.name for group in named + guessed if not is_trivial(group)}
    # A search may miss a symmetry, and its suggestion may be misjudged: two shares each.
    entries = len(tested) + 2 * len(searches)
    kind = ThriftyInquiry if worthwhile else Inquiry
    inquiry = kind(lab, options, price, asked=list(named), entries=entries)
    inquiry.chooser.check_runnable(named)

    outcome = sharp_outcome(inquiry.record, options)
    inquiry.judge(named + guessed, inquiry.entry_risk)
    if worthwhile:
        # A join may leave a search nothing to save.
        _try_joins(inquiry)
    warnings = []
    for place, search in enumerate(searches):
        warnings += _search(inquiry, search, search in candidates, len(searches) - place)
    _try_joins(inquiry)
    (selection, *alternatives), remarks = inquiry.selections()
    return Discovery(
        selection,
        inquiry.verdicts(),
        screen="statistical" if outcome is None else "sharp",
        outcome=outcome,
        warnings=(*warnings, *remarks, *cautions(inquiry, selection)),
        alternatives=tuple(alternatives),
    )


def assume(lab: Lab, group: Group, options: DiscoveryOptions) -> Discovery:
    """Take the group on trust. Unless the mode is weak, shots go to reading its sector."""
    if options.mode == "weak" or is_trivial(group):
        return Discovery(Selection(group), ())
    if options.mode == "strong":
        shots = min(_ASSUMED_SECTOR_SHOTS, options.max_shots or _ASSUMED_SECTOR_SHOTS)
        sector = identify_sector(lab, group, options, shots=shots).sector
        return Discovery(Selection(group, sector), ())
    chooser = Chooser(Record(lab, options.max_shots), replace(options, test="auto"))
    confined = confinement(chooser, group, Evidence(weak_bias=math.inf), options.risk)
    if confined is None:
        return Discovery(Selection(group), ())
    strong = Selection(group, confined.sector, confined.weak_bias, confined.leakage)
    return Discovery(strong, (), alternatives=(Selection(group),))


def _expand(
    space: Space, candidates: Sequence[Group | str]
) -> tuple[list[Group], list[Group], list[str]]:
    """The groups that were named, those that `auto` adds, and the searches."""
    words = [candidate for candidate in candidates if isinstance(candidate, str)]
    named = [candidate for candidate in candidates if not isinstance(candidate, str)]
    for word in words:
        if word not in SEARCHES:
            raise unknown_name("search", word, SEARCHES)
        if word != "auto" and space.is_padded:
            raise InputError(
                f"The search {word!r} acts on qubits, but registers of {space.levels} values do "
                "not fill theirs. Try shift, dihedral or relabel."
            )
    automatic = "auto" in words and not space.is_padded
    searches = [search for search in _SUGGESTERS if search in words or automatic]
    return named, suitable_groups(space) if "auto" in words else [], searches


def _search(inquiry: Inquiry, search: str, asked: bool, searches_left: int) -> list[str]:
    """Run a search and judge what it suggests on fresh shots. Returns its warnings."""
    record, budget = inquiry.record, inquiry.search_budget(searches_left, asked=asked)
    expected = asked or not isinstance(inquiry, ThriftyInquiry)
    if budget < _FEWEST_SEARCH_SHOTS:
        return [f"The budget left no shots for the search {search!r}."] if expected else []
    before = record.spent
    try:
        group = _SUGGESTERS[search](
            record.lab,
            tolerance=inquiry.options.tolerance,
            confidence=1 - inquiry.entry_risk,
            max_shots=int(budget),
        )
    except InputError as error:
        return [f"The search {search!r} did not run. {error}"] if expected else []
    searched = record.spent - before
    if asked or not is_trivial(group):
        # What a search has singled out is no mere guess.
        inquiry.asked.append(group)
        inquiry.judge([group], inquiry.entry_risk)
        if trial := inquiry.family.find(group):
            trial.shots += searched
    return []


def _try_joins(inquiry: Inquiry) -> None:
    """Judge what the largest passing groups generate together, for as long as that adds one."""
    family = inquiry.family
    tried: set[frozenset[Trial]] = set()
    while len(tried) < _MAX_JOINS:
        leading = family.maximal(inquiry.usable())
        leading.sort(key=lambda trial: inquiry.prices.least(trial.group))
        pair = next((p for p in combinations(leading, 2) if frozenset(p) not in tried), None)
        if pair is None:
            return
        tried.add(frozenset(pair))
        try:
            joined = join(pair[0].group, pair[1].group)
        except InputError:
            continue
        if family.find(joined) is None and inquiry.is_worth_joining(joined, pair):
            inquiry.judge([joined], next(inquiry.join_risks))
