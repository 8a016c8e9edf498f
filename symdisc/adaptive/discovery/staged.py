"""Discovery in a few round trips: what would be asked in turn is asked together.

After the pilot, one round takes a small look at every candidate and the samples of the searches.
The next tests the groups that look carried, their join and what the searches suggest, at the size
that should decide. Any further rounds go to what is left open, and to the sectors.
"""

import math
from collections.abc import Callable, Container, Sequence
from contextlib import suppress

from symdisc.adaptive import policy
from symdisc.adaptive.discovery.choice import Chooser
from symdisc.adaptive.discovery.family import is_subgroup
from symdisc.adaptive.discovery.likely_sector import one_dimensional_sectors, prefetch_guesses
from symdisc.adaptive.discovery.multiple_testing import MultipleTesting
from symdisc.adaptive.discovery.pilot import Pilot
from symdisc.adaptive.discovery.sequential_test import SequentialTest
from symdisc.adaptive.sample import Sample
from symdisc.data.dataset import Dataset
from symdisc.data.design import Design
from symdisc.discovery.measurements.evidence import SymmetryTest
from symdisc.discovery.measurements.weights import TopSectorTest
from symdisc.discovery.prediction import is_trivial
from symdisc.discovery.search.basis_samples import BasisSamples
from symdisc.discovery.search.bell_samples import BellSamples, bell_design
from symdisc.discovery.search.frames import MAX_FREE_QUBITS, Frame
from symdisc.discovery.search.generators import PauliSamples, filter_generators
from symdisc.discovery.search.marginals import Marginals, axis_design
from symdisc.groups.algebra.subgroup_search import AXES, SubgroupSearch, Undecided
from symdisc.groups.families.pauli import pauli_group
from symdisc.groups.families.unnamed_permutations import permutation_group
from symdisc.groups.group import Group
from symdisc.groups.joins.products import join
from symdisc.options import Options
from symdisc_devices.errors import InputError

# A search's one sample of a pure state: pairs times the tolerance, shots along each axis, and shots
# in each unbiased basis. A mixed state's is larger, by at most the last factor.
_PAIRS, _AXIS_SHOTS, _BASIS_SHOTS, _MOST_GROWTH = 8, 128, 64, 24
# Past this many sectors to choose from, their checks are not all sent along.
_MAX_CHECKED_SECTORS = 4

# A search's design, and the analysis that suggests a group or cannot tell.
_Search = tuple[Design, Callable[[Dataset], Group | None]]


def prefetch_pilot(pilot: Pilot, sample: Sample, options: Options, *, screen: bool = False) -> None:
    """Where rounds are few, the purity takes one, however mixed the state."""
    if not sample.loop.is_short or sample.loop.rounds_left < 2:
        return
    if screen:
        sample.prefetch(pilot.screen.design(), policy.PILOT_SHARE)
    if options.mode == "strong" or (screen and not pilot.uses_pairs):
        return
    if pilot.uses_pairs:
        sample.prefetch(pilot.pairs.design(4 * policy.FIRST_PAIRS), policy.PILOT_SHARE)
    else:
        sample.prefetch(pilot.collisions.design(2), policy.PILOT_SHARE)


def prefetch_sector(chooser: Chooser, group: Group, alpha: float) -> None:
    """Send along what it takes to name the group's sector and to bound its leakage."""
    sample, tolerance = chooser.sample, chooser.options.tolerance
    prefetch_guesses(sample, group)
    with suppress(InputError):
        tests: list[SymmetryTest] = []
        if not chooser.avoids_readout(group):
            top = TopSectorTest(sample.hardware, group, tolerance=tolerance, alpha=alpha)
            tests = [chooser.runnable(top)]
        elif len(sectors := one_dimensional_sectors(group)) <= _MAX_CHECKED_SECTORS:
            tests = [
                chooser.sector_test(group, s, tolerance=tolerance, alpha=alpha) for s in sectors
            ]
        for test in tests:
            size = test.planned * (1 if test.is_exact else policy.LAST_LOOK**4)
            sample.prefetch(test.design(math.ceil(size) + 1), 1 / 2)


def judge_in_stages(
    testing: MultipleTesting,
    groups: Sequence[Group],
    words: Sequence[str],
    named: Container[object],
) -> list[str]:
    """Judge the groups, what these searches suggest, and a join. Returns the warnings."""
    sample, loop, pilot = testing.sample, testing.sample.loop, testing.chooser.pilot
    prefetch_pilot(pilot, sample, testing.options)
    if pilot.may_be_sharp:
        sample.prefetch(pilot.screen.design(confirming=True), policy.PILOT_SHARE)
    purity = _rough_purity(testing)
    searches = {word: _planned(testing, word, purity, word in named) for word in words}
    warnings = [
        f"The search {word!r} did not run: it needs more rounds or shots, or two copies."
        for word in words
        if searches[word] is None and word in named
    ]
    pending = {word: search for word, search in searches.items() if search is not None}
    if purity < 1 and not sample.hardware.noisy and loop.rounds_left > 2:
        _refine_pilot(testing, groups, purity)
    waiting = testing.add(groups, testing.budget.entry)
    with sample.apart():
        while True:
            waiting = testing.begin(waiting)
            ready = testing.ready()
            # A test that has just changed its method takes a first look again.
            ready = [t for t in testing.family.tests if t.is_new_method] or ready
            if not any(test.is_new_method for test in ready) or loop.rounds_left <= 1:
                if pending and not ready:
                    loop.turn() if loop.rounds_left > 1 else pending.clear()
                prompted = _suggested(testing, pending, named, warnings) + _joined(testing)
                if prompted:
                    sample.start_afresh()
                    waiting += prompted
                    continue
            if not ready and not waiting:
                break
            if not loop.rounds_left and _is_worth_a_round(testing, ready):
                loop.borrow()
            if loop.rounds_left == 1:
                ready = _last_looks(testing)
            testing.advance(ready)
    _prefetch_sectors(testing, testing.usable())
    return warnings


def _rough_purity(testing: MultipleTesting) -> float:
    pilot, options = testing.chooser.pilot, testing.options
    if options.mode == "strong":
        return 1.0
    paired = pilot.uses_pairs
    return pilot.rough_purity if paired else pilot.single_copy_purity


def _refine_pilot(testing: MultipleTesting, groups: Sequence[Group], purity: float) -> None:
    """One more round for a mixed state: its purity, and whether a charge test has a chance."""
    sample, chooser, options = testing.sample, testing.chooser, testing.options
    share = testing.search_budget(1, asked=True) / max(sample.remaining, 1) / 2
    if options.test in ("auto", "single-copy"):
        least = max(purity - 0.15, 2 / sample.hardware.space.dimension)
        factor = 2 ** round(math.log2(min(max(0.35 / least, 1), _MOST_GROWTH)))
        sample.prefetch(chooser.pilot.collisions.design(factor), share)
    for group in groups if options.test == "auto" else ():
        if not is_trivial(group) and not testing.is_deep(group):
            test = chooser.charge_test(group, tolerance=options.tolerance, alpha=options.alpha)
            if test is not None:
                sample.prefetch(test.design(2 * test.smallest), share / len(groups))
    sample.loop.turn()


def _planned(testing: MultipleTesting, word: str, purity: float, named: bool) -> _Search | None:
    """A search with one sample of fixed size, which goes along with the next round."""
    hardware, options = testing.sample.hardware, testing.options
    space, alpha, size = hardware.space, testing.budget.entry, hardware.space.num_qubits
    budget, growth = testing.search_budget(2, asked=named), min(purity**-2, _MOST_GROWTH)
    strong = options.mode == "strong"

    def permutations(data: Dataset) -> Group | None:
        search = SubgroupSearch(size)
        slack = options.tolerance / 2 if hardware.noisy else 0.0
        try:
            search.run(Marginals(data, alpha=alpha, slack=slack), lambda image: True)
        except Undecided:
            return None
        return permutation_group(space, search.found)

    def paulis(samples: PauliSamples) -> Group:
        exact = not hardware.noisy and not strong
        found = filter_generators(samples, options.tolerance, exact=exact, or_nearly=True)
        return pauli_group(space, found.strings)

    each = alpha / (2 * size + 2)
    paired = testing.chooser.pilot.uses_pairs
    search: _Search
    if word == "qubits":
        shots = min(_AXIS_SHOTS * growth * (4 if named else 1), budget / len(AXES))
        search, least = (axis_design(size, int(shots)), permutations), _AXIS_SHOTS / 4
    elif paired and (purity > 0.5 or hardware.noisy or size > MAX_FREE_QUBITS):
        rng = hardware.rng("search for Pauli strings")
        shots = min(max(_PAIRS / options.tolerance, 8 * size) * growth**2 * (1 + named), budget / 2)
        design, least = bell_design(space, int(shots)), 2 * size + 8
        search = design, lambda data: paulis(BellSamples(data, each, rng, strong=strong))
    elif size <= MAX_FREE_QUBITS:
        frame = Frame(space, [])
        shots = min(_BASIS_SHOTS * growth * (4 if named else 1), budget / frame.basis_count)
        design = Design.of(map(frame.basis, range(frame.basis_count)), int(shots))
        search, least = (design, lambda data: paulis(BasisSamples(data, each))), _BASIS_SHOTS / 2
    else:
        return None
    if shots < least or testing.sample.loop.rounds_left < 2:
        return None
    testing.sample.prefetch(search[0])
    return search


def _suggested(
    testing: MultipleTesting,
    pending: dict[str, _Search],
    named: Container[object],
    warnings: list[str],
) -> list[SequentialTest]:
    """Tests of what the searches whose samples have arrived suggest. Those leave `pending`."""
    tests, sample = [], testing.sample
    for word in [word for word, (design, _) in pending.items() if not sample.cost(design)]:
        design, analyze = pending.pop(word)
        with sample.loop.reserving(sample.loop.rounds_left):
            data = sample.take_within(design)
        if data is None:
            pending[word] = design, analyze
            continue
        group = analyze(data)
        if group is None:
            if word in named:
                warnings.append(
                    f"The search {word!r} could not tell the qubits apart in one round."
                )
            continue
        known = (test.group for test in testing.family.tests if test.is_promising)
        if word in named or not (is_trivial(group) or any(is_subgroup(group, k) for k in known)):
            (testing.asked if word in named else testing.suggested).append(group)
            for test in testing.add([group], testing.budget.entry):
                test.shots, test.is_expected = data.shots, True
                tests.append(test)
    return tests


def _joined(testing: MultipleTesting) -> list[SequentialTest]:
    """A test of what the groups that look carried generate together, if that is new."""
    family = testing.family
    leading = family.maximal(_likely(testing))
    if len(leading) < 2 or not testing.sample.loop.rounds_left or len(family.tests) > 40:
        return []
    leading.sort(key=lambda test: testing.prices.least(test.group))
    joined = leading[0].group
    for test in leading[1:]:
        with suppress(InputError):
            joined = join(joined, test.group)
    if family.find(joined) is not None or not testing.is_worth_joining(joined, leading):
        return []
    tests = testing.add([joined], next(testing.budget.prompted))
    for test in tests:
        test.is_expected = True
    return tests


def _likely(testing: MultipleTesting) -> list[SequentialTest]:
    """The groups that have passed, or still may and look as if they will."""
    unbegun = (t for t in testing.family.tests if t.is_expected and not t.looks_taken)
    still_open = (t for t in testing.family.tests if t.look is not None)
    hoped = (t for t in (*unbegun, *still_open) if t.ruling == "undecided" and t.is_promising)
    return list(dict.fromkeys([*testing.usable(), *hoped]))


def _is_worth_a_round(testing: MultipleTesting, tests: Sequence[SequentialTest]) -> bool:
    """Whether a group that may yet pass would save more than a hurried estimate can lose."""
    prices = testing.prices
    best = min([prices.blind, *(prices.least(test.group) for test in testing.usable())])
    hoped = (
        t for t in tests if t.is_promising and t.evidence.low > 1 - 3 * testing.options.tolerance
    )
    return any(prices.least(test.group) < best / 3 for test in hoped)


def _last_looks(testing: MultipleTesting) -> list[SequentialTest]:
    """In the last round, the largest groups that look carried, and those next below in case."""
    family, least = testing.family, 1 - 3 * testing.options.tolerance
    open_tests = [test for test in family.tests if test.look is not None]
    largest = family.maximal([test for test in open_tests if test.is_promising])
    sure = [t for t in largest if t.evidence.low > least and (t.evidence.score or 0) >= 1]
    below = [
        t for t in open_tests if t not in largest and not any(family.outranks(s, t) for s in sure)
    ]
    hopeful = family.maximal([test for test in below if test.is_promising])
    doubtful = [
        t for t in below if not (t.is_promising or any(family.outranks(h, t) for h in hopeful))
    ]
    tests = largest + hopeful + doubtful
    _prefetch_sectors(testing, [t for t in _likely(testing) if t.ruling == "pass" or t in tests])
    return tests


def _prefetch_sectors(testing: MultipleTesting, tests: Sequence[SequentialTest]) -> None:
    for test in testing.family.maximal(tests):
        if testing.seeks_sector(test) and testing.sample.loop.rounds_left:
            prefetch_sector(testing.chooser, test.group, testing.options.alpha / 60)
