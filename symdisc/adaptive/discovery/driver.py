"""Discovery from start to end: screen, named groups, searches, joins, selection."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, combinations

from symdisc.adaptive import policy
from symdisc.adaptive.costs import Price
from symdisc.adaptive.discovery.choice import Chooser
from symdisc.adaptive.discovery.cost_aware import CostAwareTesting
from symdisc.adaptive.discovery.likely_sector import likely_sector
from symdisc.adaptive.discovery.multiple_testing import MultipleTesting
from symdisc.adaptive.discovery.one_group import identify_sector
from symdisc.adaptive.discovery.pauli_search import search_paulis
from symdisc.adaptive.discovery.permutation_search import search_permutations
from symdisc.adaptive.discovery.prefetching import prefetch_sector
from symdisc.adaptive.discovery.search import Search, SearchOptions
from symdisc.adaptive.discovery.sectors import confinement
from symdisc.adaptive.discovery.sequential_test import SequentialTest
from symdisc.adaptive.discovery.staged import judge_in_stages
from symdisc.adaptive.discovery.warnings import discovery_warnings
from symdisc.adaptive.loop import Loop
from symdisc.adaptive.sample import discovery_sample
from symdisc.discovery.measurements.evidence import Evidence
from symdisc.discovery.prediction import is_trivial
from symdisc.discovery.results import Discovery
from symdisc.groups.group import Group
from symdisc.groups.joins.products import join
from symdisc.groups.parsing import suitable_groups
from symdisc.groups.selection import Selection
from symdisc.groups.space import Space
from symdisc.options import SEARCHES, Options
from symdisc_devices.errors import InputError, unknown_name

_SEARCHES: dict[str, Search] = {"pauli": search_paulis, "qubits": search_permutations}

_ASSUMED_SECTOR_SHOTS = 32
_NO_SECTOR = "Nothing was post-selected, since no sector was read. Use --mode strong."


def discover(
    loop: Loop,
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
    named, guessed, searches = _expand(loop.backend.space, candidates)
    tested = {group.name for group in named + guessed if not is_trivial(group)}
    # A search may miss a symmetry, and its suggestion may be misjudged: two shares each.
    entries = len(tested) + 2 * len(searches)
    kind = CostAwareTesting if worthwhile else MultipleTesting
    testing = kind(
        discovery_sample(loop, options.max_shots),
        options,
        price,
        asked=list(named),
        entries=entries,
    )
    testing.chooser.check_runnable(named)

    pilot = testing.chooser.pilot
    if loop.is_short:
        warnings = judge_in_stages(testing, named + guessed, searches, candidates)
        outcome = pilot.sharp_outcome()
    else:
        outcome, warnings = pilot.sharp_outcome(), []
        testing.judge(named + guessed, testing.budget.entry)
        if worthwhile:
            # A join may leave a search nothing to save.
            _try_joins(testing)
        for place, search in enumerate(searches):
            warnings += _search(testing, search, search in candidates, len(searches) - place)
        _try_joins(testing)
    (selection, *alternatives), remarks = testing.selections()
    return Discovery(
        selection,
        testing.verdicts(),
        screen="statistical" if outcome is None else "sharp",
        outcome=outcome,
        warnings=(*warnings, *remarks, *discovery_warnings(testing, selection)),
        alternatives=tuple(alternatives),
    )


def assume(loop: Loop, group: Group, options: Options) -> Discovery:
    """Take the group on trust. Unless the mode is weak, shots go to reading its sector."""
    idle = (_NO_SECTOR,) if options.post_select and not is_trivial(group) else ()
    if options.mode == "weak" or is_trivial(group):
        return Discovery(Selection(group), (), warnings=idle)
    sample = discovery_sample(loop, options.max_shots)
    chooser = Chooser(sample, replace(options, test="auto"))
    if loop.is_short:
        prefetch_sector(chooser, group, options.alpha)
    if options.mode == "auto":
        confined = confinement(chooser, group, Evidence(weak_bias=math.inf), options.alpha)
        if confined is not None:
            strong = Selection(group, confined.sector, confined.weak_bias, confined.leakage)
            return Discovery(strong, (), alternatives=(Selection(group),))
        # Whoever asks for post-selection has said that shots outside one sector are noise.
        if not options.post_select or not loop.rounds_left or loop.backend.holds_format_1():
            return Discovery(Selection(group), (), warnings=idle)
    sector = likely_sector(sample, group) if chooser.avoids_readout(group) else None
    if sector is None and sample.remaining:
        shots = min(_ASSUMED_SECTOR_SHOTS, sample.remaining)
        label = identify_sector(loop, group, options, shots=shots).sector
        sector = None if label is None else group.sector(label)
    return Discovery(Selection(group, sector), (), warnings=idle if sector is None else ())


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


def _search(testing: MultipleTesting, search: str, asked: bool, searches_left: int) -> list[str]:
    """Run a search and judge what it suggests on fresh shots. Returns its warnings."""
    budget = testing.search_budget(searches_left, asked=asked)
    warning: str | None = f"The budget left no shots for the search {search!r}."
    try:
        if budget >= policy.FEWEST_SEARCH_SHOTS:
            caveat = _judge_suggestions(testing, _SEARCHES[search], int(budget), listed=asked)
            warning = caveat and f"The search {search!r} may have missed symmetries. {caveat}"
    except InputError as error:
        warning = f"The search {search!r} did not run. {error}"
    expected = asked or not isinstance(testing, CostAwareTesting)
    return [warning] if warning and expected else []


def _judge_suggestions(
    testing: MultipleTesting, search: Search, budget: int, *, listed: bool
) -> str | None:
    """Go through the suggestions until one does not fail, and return its caveat.

    Args:
        listed: Whether the user named the search. Finding nothing then shows as the trivial group.
    """
    sample, options = testing.sample, testing.options
    weak = testing.family.tests if options.mode != "strong" else []
    passed, failed = ([t.group for t in weak if t.ruling == ruling] for ruling in ("pass", "fail"))
    terms = SearchOptions(
        sample.loop,
        options.tolerance,
        testing.budget.entry,
        budget,
        passed,
        failed,
        one_copy=options.test == "single-copy",
        strong=options.mode == "strong",
        asked=listed,
    )
    alphas = chain([testing.budget.entry], testing.budget.prompted)
    caveat, before = None, sample.spent
    for suggestion in search(terms):
        group, caveat, searched = suggestion.group, suggestion.caveat, sample.spent - before
        if is_trivial(group) and not listed:
            break
        (testing.asked if listed else testing.suggested).append(group)
        (test,) = testing.judge([group], next(alphas))
        test.shots += searched
        before = sample.spent
        if test.ruling != "fail":
            break
    return caveat


def _try_joins(testing: MultipleTesting) -> None:
    """Judge what the largest passing groups generate together, for as long as that adds one."""
    family = testing.family
    tried: set[frozenset[SequentialTest]] = set()
    while len(tried) < policy.MAX_JOINS:
        leading = family.maximal(testing.usable())
        if len(leading) > 2:
            leading.sort(key=lambda test: testing.prices.least(test.group))
        pair = next((p for p in combinations(leading, 2) if frozenset(p) not in tried), None)
        if pair is None:
            return
        tried.add(frozenset(pair))
        try:
            joined = join(pair[0].group, pair[1].group)
        except InputError:
            continue
        if family.find(joined) is None and testing.is_worth_joining(joined, pair):
            testing.judge([joined], next(testing.budget.prompted))
