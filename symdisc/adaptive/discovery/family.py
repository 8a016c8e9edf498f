"""What the verdict on one group says of those above and below it."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from symdisc.adaptive import policy
from symdisc.adaptive.discovery.sequential_test import SequentialTest
from symdisc.discovery.measurements.evidence import Evidence
from symdisc.groups.group import Group
from symdisc_devices.errors import InputError


class Family:
    """The tests so far.

    A subgroup's weak score is never lower than its group's. So a passed group vouches for those
    below it, and a failed one rules out those above. Sectors' weights have no such order.
    """

    def __init__(self, *, weak: bool) -> None:
        self.tests: list[SequentialTest] = []
        self._weak = weak
        self._containment: dict[tuple[SequentialTest, SequentialTest], bool] = {}

    @property
    def passed(self) -> list[SequentialTest]:
        return [test for test in self.tests if test.holds]

    def find(self, group: Group) -> SequentialTest | None:
        return next((test for test in self.tests if test.group.name == group.name), None)

    def contains(self, upper: SequentialTest, lower: SequentialTest) -> bool:
        """Whether one test's group is known to contain the other's."""
        key = upper, lower
        if key not in self._containment:
            self._containment[key] = upper is lower or is_subgroup(lower.group, upper.group)
        return self._containment[key]

    def outranks(self, upper: SequentialTest, lower: SequentialTest) -> bool:
        """Containment as a strict order: of two equal groups, the earlier one is above.

        In strong mode a larger group is no better if its sector is larger too.
        """
        if not self.contains(upper, lower):
            return False
        above, below = upper.evidence.sector, lower.evidence.sector
        if not self._weak and above and below and above.dimension > below.dimension:
            return False
        earlier = self.tests.index(upper) < self.tests.index(lower)
        return earlier or not self.contains(lower, upper)

    def maximal(self, tests: Sequence[SequentialTest]) -> list[SequentialTest]:
        return [low for low in tests if not any(self.outranks(high, low) for high in tests)]

    def ready(self) -> list[SequentialTest]:
        """The open tests to advance next.

        First looks come first, so that each group has a score of its own. After that a group
        waits for an open one above it, which may vouch for it.
        """
        open_tests = [test for test in self.tests if test.look is not None]
        fresh = [test for test in open_tests if not (test.looks_taken or test.is_expected)]
        return fresh or [t for t in open_tests if not self._waits(t, open_tests)] or open_tests

    def is_lowest(self, test: SequentialTest, among: Sequence[SequentialTest]) -> bool:
        """Whether none of these tests could rule out this one's group by failing."""
        return not self._weak or not any(self.outranks(test, other) for other in among)

    def infer(self) -> None:
        """Pass each verdict's bounds on to the groups that it bears on."""
        if not self._weak:
            return
        for source in [test for test in self.tests if test.ruling != "undecided"]:
            for other in self.tests:
                if other is source:
                    continue
                if source.ruling == "pass" and self.contains(source, other):
                    _inherit(other, source.evidence.for_subgroup(), max)
                if source.ruling == "fail" and self.contains(other, source):
                    _inherit(other, source.evidence.for_supergroup(), min)

    def _waits(self, test: SequentialTest, open_tests: Sequence[SequentialTest]) -> bool:
        return self._weak and any(
            other.look is not None
            and other.look.rung <= policy.PATIENCE
            and self.outranks(other, test)
            for other in open_tests
        )


def is_subgroup(lower: Group, upper: Group) -> bool:
    """Whether it is known to be. That cannot be worked out for every pair of large groups."""
    try:
        return upper.contains(lower)
    except InputError:
        return False


def _inherit(
    test: SequentialTest, evidence: Evidence, choose: Callable[[list[float]], float]
) -> None:
    """Take over another group's bounds, and its estimate where the two are out of order."""
    scores = [score for score in (evidence.score, test.evidence.score) if score is not None]
    test.learn(replace(evidence, score=choose(scores) if scores else None), "containment")
