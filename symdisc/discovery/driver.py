"""Discovery from start to end: screen, named groups, searches, joins, selection."""

import math
from collections.abc import Sequence
from dataclasses import replace

from symdisc.discovery.cautions import cautions
from symdisc.discovery.certification import tighten as tighten
from symdisc.discovery.choice import Chooser
from symdisc.discovery.evidence import Evidence
from symdisc.discovery.inquiry import Inquiry, Price
from symdisc.discovery.options import SEARCHES, DiscoveryOptions
from symdisc.discovery.prediction import is_trivial
from symdisc.discovery.record import Record
from symdisc.discovery.results import Discovery
from symdisc.discovery.screen import sharp_outcome
from symdisc.discovery.search.paulis import suggest_pauli_group
from symdisc.discovery.search.permutations import suggest_permutation_group
from symdisc.discovery.sectors import confinement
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

# The share of the blind cost that may go to guesses, which is lost if there is no symmetry.
_GUESSING_SHARE = 0.12
# The share of the price so far that may go to a group or search which the user asked for.
_ASKED_SHARE = 0.5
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
    inquiry = Inquiry(lab, options, price, entries=entries, worthwhile=worthwhile)
    inquiry.chooser.check_runnable([group for group in named if not is_trivial(group)])
    record, blind = inquiry.record, price(inquiry.blind)

    savings = [inquiry.saving(group, blind) for group in named + guessed if not is_trivial(group)]
    worth = blind if searches else max(savings, default=blind)
    warnings: list[str] = []
    with record.capped(worth if worthwhile else math.inf):
        outcome = sharp_outcome(record, options)
        with record.capped(_ASKED_SHARE * blind if worthwhile else math.inf):
            inquiry.propose(named, inquiry.entry_risk, against=blind)
        with record.capped(record.spent + _GUESSING_SHARE * blind / 2 if worthwhile else math.inf):
            inquiry.propose(guessed, inquiry.entry_risk, against=blind)
        inquiry.family.settle()
        if worthwhile:
            _try_joins(inquiry)
        for place, search in enumerate(searches):
            warnings += _search(inquiry, search, search in candidates, len(searches) - place)
        _try_joins(inquiry)
        selection, *alternatives = inquiry.ranking()
    return Discovery(
        selection,
        inquiry.verdicts(),
        screen="statistical" if outcome is None else "sharp",
        outcome=outcome,
        warnings=(*warnings, *cautions(inquiry, selection, asked=named)),
        alternatives=tuple(alternatives),
    )


def assume(lab: Lab, group: Group, options: DiscoveryOptions) -> Discovery:
    """Take the group on trust. Unless the mode is weak, shots go to reading its sector."""
    if options.mode == "weak" or is_trivial(group):
        return Discovery(Selection(group), ())
    if options.mode == "strong":
        shots = min(_ASSUMED_SECTOR_SHOTS, options.max_shots or _ASSUMED_SECTOR_SHOTS)
        reading = identify_sector(lab, group, options, shots=shots)
        warnings = []
        if reading.interval[1] < 1 - options.tolerance and reading.sector is not None:
            warnings.append(
                f"Only {reading.weight:.0%} of the shots were in sector {reading.sector.label} "
                f"of {group.name}. The estimate is of that part of the state alone."
            )
        return Discovery(Selection(group, reading.sector), (), warnings=tuple(warnings))
    chooser = Chooser(Record(lab, options.max_shots), replace(options, test="auto"))
    confined = confinement(chooser, group, Evidence(weak_bias=0.0), options.risk)
    if confined is None:
        return Discovery(Selection(group), ())
    # The weak condition is assumed, and an irrep of several dimensions needs to be told so.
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


def _price_so_far(inquiry: Inquiry) -> float:
    return inquiry.price(inquiry.ranking()[0]) if inquiry.worthwhile else math.inf


def _search(inquiry: Inquiry, search: str, asked: bool, searches_left: int) -> list[str]:
    """Run a search and judge what it suggests on fresh shots. Returns its warnings."""
    record, options, price = inquiry.record, inquiry.options, _price_so_far(inquiry)
    # Some of the budget stays for the verdict.
    budget = 0.7 * record.remaining / searches_left
    if inquiry.worthwhile and asked:
        budget = min(budget, _ASKED_SHARE * price / searches_left)
    elif inquiry.worthwhile:
        lost = record.spent - sum(trial.shots for trial in inquiry.family.passed)
        unspent = _GUESSING_SHARE * inquiry.price(inquiry.blind) - lost
        budget = min(budget, unspent / searches_left, price / 4)
    if budget < _FEWEST_SEARCH_SHOTS:
        quiet = inquiry.worthwhile and not asked
        return [] if quiet else [f"The budget left no shots for the search {search!r}."]
    try:
        group = _SUGGESTERS[search](
            record.lab,
            tolerance=options.tolerance,
            confidence=1 - inquiry.entry_risk,
            max_shots=int(budget),
        )
    except InputError as error:
        return [f"The search {search!r} did not run. {error}"]
    if asked or not is_trivial(group):
        inquiry.propose([group], inquiry.entry_risk, against=price)
        inquiry.family.settle()
    return []


def _try_joins(inquiry: Inquiry) -> None:
    """Judge what the largest passing groups generate together, for as long as that adds one."""
    family = inquiry.family
    tried: set[frozenset[Trial]] = set()
    while len(tried) < _MAX_JOINS:
        leading = family.maximal([trial for trial in family.passed if not is_trivial(trial.group)])
        leading.sort(key=lambda trial: inquiry.price(Selection(trial.group, purity=inquiry.purity)))
        pairs = [(one, other) for i, one in enumerate(leading) for other in leading[i + 1 :]]
        pair = next((pair for pair in pairs if frozenset(pair) not in tried), None)
        if pair is None:
            return
        tried.add(frozenset(pair))
        try:
            joined = join(pair[0].group, pair[1].group)
        except InputError:
            continue
        price = _price_so_far(inquiry)
        if family.find(joined) is None and inquiry.saving(joined, price) > 0:
            inquiry.propose([joined], next(inquiry.join_risks), against=price)
            family.settle()
