"""Discovery in a few round trips: what would be asked in turn is asked together.

After the pilot, one round takes a small look at every candidate and the samples of the searches.
The next tests the groups that look carried, their join and what the searches suggest, at the size
that should decide. Any further rounds go to what is left open, and to the sectors.
"""

from collections.abc import Container, Sequence
from contextlib import suppress

from symdisc.adaptive import policy
from symdisc.adaptive.discovery.multiple_testing import MultipleTesting
from symdisc.adaptive.discovery.prefetching import prefetch_pilot, prefetch_sector, refine_pilot
from symdisc.adaptive.discovery.sequential_test import SequentialTest
from symdisc.adaptive.discovery.staged_searches import StagedSearches
from symdisc.groups.group import Group
from symdisc.groups.joins.products import join
from symdisc_devices.errors import InputError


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
    purity = 1.0
    if testing.options.mode != "strong":
        purity = pilot.rough_purity if pilot.uses_pairs else pilot.single_copy_purity
    searches = StagedSearches(testing, words, named, purity)
    if purity < 1 and not sample.hardware.noisy and loop.rounds_left > 2:
        refine_pilot(testing, groups, purity)
    waiting = testing.add(groups, testing.budget.entry)
    with sample.apart():
        while True:
            waiting = testing.begin(waiting)
            ready = testing.ready()
            # A test that has just changed its method takes a first look again.
            ready = [t for t in testing.family.tests if t.is_new_method] or ready
            if not any(test.is_new_method for test in ready) or loop.rounds_left <= 1:
                if searches.pending and not ready and loop.rounds_left > 1:
                    loop.turn()
                prompted = searches.suggestions() + _joined(testing)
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
    return searches.warnings


def _joined(testing: MultipleTesting) -> list[SequentialTest]:
    """A test of what the groups that look carried generate together, if that is new."""
    family = testing.family
    leading, tried = family.maximal(_likely(testing)), sum(t.is_expected for t in family.tests)
    if len(leading) < 2 or not testing.sample.loop.rounds_left or tried >= policy.MAX_JOINS:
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
            # The test of the sector draws its alpha later. It seldom gets less than this.
            prefetch_sector(testing.chooser, test.group, testing.options.alpha / 60)
