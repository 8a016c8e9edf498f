"""Discovery from start to end: screen, named groups, searches, joins, selection."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, combinations

from symdisc.backends.experiment import Lab
from symdisc.discovery.cautions import cautions
from symdisc.discovery.certification import tighten as tighten
from symdisc.discovery.choice import Chooser
from symdisc.discovery.inquiry import Inquiry
from symdisc.discovery.measurements.evidence import Evidence
from symdisc.discovery.prediction import is_trivial
from symdisc.discovery.prices import Price
from symdisc.discovery.record import Record
from symdisc.discovery.results import Discovery
from symdisc.discovery.scouting import likely_sector
from symdisc.discovery.screen import sharp_outcome
from symdisc.discovery.search.brief import Brief, Search
from symdisc.discovery.search.paulis import search_paulis
from symdisc.discovery.search.permutations import search_permutations
from symdisc.discovery.sectors import confinement
from symdisc.discovery.thrift import ThriftyInquiry
from symdisc.discovery.trial import Trial
from symdisc.discovery.uses import identify_sector
from symdisc.groups.group import Group
from symdisc.groups.joins.products import join
from symdisc.groups.parsing import suitable_groups
from symdisc.groups.selection import Selection
from symdisc.groups.space import Space
from symdisc.options import SEARCHES, Options
from symdisc_devices.errors import InputError, unknown_name

_SEARCHES: dict[str, Search] = {"pauli": search_paulis, "qubits": search_permutations}

_FEWEST_SEARCH_SHOTS = 100
_MAX_JOINS = 8
_ASSUMED_SECTOR_SHOTS = 32


def discover(
    lab: Lab,
    candidates: Sequence[Group | str],
    options: Options,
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
    inquiry.judge(named + guessed, inquiry.entry_alpha)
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


def assume(lab: Lab, group: Group, options: Options) -> Discovery:
    """Take the group on trust. Unless the mode is weak, shots go to reading its sector."""
    if options.mode == "weak" or is_trivial(group):
        return Discovery(Selection(group), ())
    record = Record(lab, options.max_shots)
    chooser = Chooser(record, replace(options, test="auto"))
    if options.mode == "strong":
        sector = likely_sector(record, group) if chooser.avoids_readout(group) else None
        if sector is None:
            shots = min(_ASSUMED_SECTOR_SHOTS, record.remaining)
            label = identify_sector(lab, group, options, shots=shots).sector
            sector = None if label is None else group.sector(label)
        return Discovery(Selection(group, sector), ())
    confined = confinement(chooser, group, Evidence(weak_bias=math.inf), options.alpha)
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
    searches = [search for search in _SEARCHES if search in words or automatic]
    return named, suitable_groups(space) if "auto" in words else [], searches


def _search(inquiry: Inquiry, search: str, asked: bool, searches_left: int) -> list[str]:
    """Run a search and judge what it suggests on fresh shots. Returns its warnings."""
    budget = inquiry.search_budget(searches_left, asked=asked)
    warning: str | None = f"The budget left no shots for the search {search!r}."
    try:
        if budget >= _FEWEST_SEARCH_SHOTS:
            caveat = _judge_suggestions(inquiry, _SEARCHES[search], int(budget), listed=asked)
            warning = caveat and f"The search {search!r} may have missed symmetries. {caveat}"
    except InputError as error:
        warning = f"The search {search!r} did not run. {error}"
    expected = asked or not isinstance(inquiry, ThriftyInquiry)
    return [warning] if warning and expected else []


def _judge_suggestions(
    inquiry: Inquiry, search: Search, budget: int, *, listed: bool
) -> str | None:
    """Go through the suggestions until one does not fail, and return its caveat.

    Args:
        listed: Whether the user named the search. Finding nothing then shows as the trivial group.
    """
    record, options = inquiry.record, inquiry.options
    weak = inquiry.family.trials if options.mode != "strong" else []
    passed, failed = ([t.group for t in weak if t.ruling == ruling] for ruling in ("pass", "fail"))
    brief = Brief(
        record.lab,
        options.tolerance,
        inquiry.entry_alpha,
        budget,
        passed,
        failed,
        one_copy=options.test == "single-copy",
        strong=options.mode == "strong",
        asked=listed,
    )
    alphas = chain([inquiry.entry_alpha], inquiry.later_alphas)
    caveat, before = None, record.spent
    for suggestion in search(brief):
        group, caveat, searched = suggestion.group, suggestion.caveat, record.spent - before
        if is_trivial(group) and not listed:
            break
        (inquiry.asked if listed else inquiry.suggested).append(group)
        (trial,) = inquiry.judge([group], next(alphas))
        trial.shots += searched
        before = record.spent
        if trial.ruling != "fail":
            break
    return caveat


def _try_joins(inquiry: Inquiry) -> None:
    """Judge what the largest passing groups generate together, for as long as that adds one."""
    family = inquiry.family
    tried: set[frozenset[Trial]] = set()
    while len(tried) < _MAX_JOINS:
        leading = family.maximal(inquiry.usable())
        if len(leading) > 2:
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
            inquiry.judge([joined], next(inquiry.later_alphas))
