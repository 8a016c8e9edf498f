"""Shots that discovery sends along early where rounds are few, in case it will want them."""

import math
from collections.abc import Sequence
from contextlib import suppress

from symdisc.adaptive import policy
from symdisc.adaptive.discovery.choice import Chooser
from symdisc.adaptive.discovery.likely_sector import one_dimensional_sectors, prefetch_guesses
from symdisc.adaptive.discovery.multiple_testing import MultipleTesting
from symdisc.adaptive.discovery.pilot import Pilot
from symdisc.adaptive.sample import Sample
from symdisc.discovery.measurements.evidence import SymmetryTest
from symdisc.discovery.measurements.weights import TopSectorTest
from symdisc.discovery.prediction import is_trivial
from symdisc.groups.group import Group
from symdisc.options import Options
from symdisc_devices.errors import InputError

# Past this many sectors to choose from, their checks are not all sent along.
_MAX_CHECKED_SECTORS = 4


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


def refine_pilot(testing: MultipleTesting, groups: Sequence[Group], purity: float) -> None:
    """One more round for a mixed state: its purity, and whether a charge test has a chance."""
    sample, chooser, options = testing.sample, testing.chooser, testing.options
    share = testing.search_budget(1, asked=True) / max(sample.remaining, 1) / 2
    if options.test in ("auto", "single-copy"):
        least = max(purity - 0.15, 2 / sample.hardware.space.dimension)
        factor = 2 ** round(math.log2(min(max(0.35 / least, 1), policy.MOST_MIXED_GROWTH)))
        sample.prefetch(chooser.pilot.collisions.design(factor), share)
    for group in groups if options.test == "auto" else ():
        if not is_trivial(group) and not testing.is_deep(group):
            test = chooser.charge_test(group, tolerance=options.tolerance, alpha=options.alpha)
            if test is not None:
                sample.prefetch(test.design(2 * test.smallest), share / len(groups))
    sample.loop.turn()
