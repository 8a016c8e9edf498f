"""One group's way to a verdict: look after look, and test after test."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from enum import Enum, auto

from symdisc.adaptive import policy
from symdisc.adaptive.sample import Sample
from symdisc.data.dataset import Dataset
from symdisc.data.design import Design
from symdisc.discovery.measurements.evidence import Evidence, Rule, SymmetryTest
from symdisc.discovery.results import Ruling, Verdict
from symdisc.groups.group import Group
from symdisc.statistics.sequential import Look
from symdisc_devices.errors import InputError


class Ending(Enum):
    """Why a sequential test ended without a verdict."""

    BUDGET = auto()
    ROUNDS = auto()
    NOT_WORTHWHILE = auto()
    TESTS_EXHAUSTED = auto()


class SequentialTest:
    """Holds what is known of one group, and the next look that would add to it.

    Attributes:
        look: The next look. None before `begin`, and once the test is over.
        obstacle: Why no method could run, if that ended it.
        is_expected: Other shots suggest that it will pass, so an early look is of little use.
    """

    def __init__(self, group: Group, methods: Iterable[SymmetryTest], rule: Rule) -> None:
        self.group = group
        self.evidence = Evidence()
        self.ruling: Ruling = "undecided"
        self.look: Look | None = None
        self.looks_taken = 0
        self.shots = 0
        self.obstacle: str | None = None
        self.is_expected = False
        self.ending = Ending.TESTS_EXHAUSTED
        self._rule = rule
        self._methods = iter(methods)
        self._looks: Iterator[Look] = iter(())
        self._follows_journal = False
        self._size_read = 0
        self._decided_by = "none"

    @property
    def verdict(self) -> Verdict:
        evidence = self.evidence
        score = None if evidence.score is None else float(evidence.score)
        interval = float(evidence.low), float(evidence.high)
        return Verdict(self.group, self.ruling, score, interval, self.shots, self._decided_by)

    @property
    def holds(self) -> bool:
        """Whether it has passed, or looks carried where the run that a journal records stopped."""
        return self.ruling == "pass" or (self._follows_journal and self.is_promising)

    @property
    def is_promising(self) -> bool:
        """Whether the estimate is in the top third of the scores that are still possible."""
        score, low = self.evidence.score, self.evidence.low
        return self.ruling != "fail" and (
            self.is_expected if score is None else 3 * score >= 2 + low
        )

    @property
    def is_new_method(self) -> bool:
        """Whether a small look is due, by a method that has had none."""
        return self.look is not None and not (self._size_read or self.is_expected)

    @property
    def is_near(self) -> bool:
        """Whether it looks carried, and a little more would pass it."""
        return self.is_promising and self.evidence.low > 1 - 1.5 * self._rule.tolerance

    def begin(self) -> None:
        """Choose the next method, unless there is a verdict. This may run the pilot."""
        self.look = None
        if self.ruling != "undecided":
            return
        try:
            method = next(self._methods, None)
        except InputError as error:
            method, self.obstacle = None, str(error)
        if method is not None:
            self._method, self._looks, self._size_read = method, method.looks(), 0
            self.look = next(self._looks)

    def stop(self, ending: Ending) -> None:
        self.look, self.ending = None, ending

    def design(self, *, to_pass: bool = False) -> Design:
        """That of the next look; or of the first at which a carried group may pass."""
        assert self.look is not None
        least = self._method.size_to_pass(self.evidence.purity) if to_pass else 0
        return self._method.design(max(self.look.size, math.ceil(least)))

    def skip_looks(self, rounds_left: float, can_borrow: bool) -> None:
        """Go on to a look that suits the rounds. Each has its own alpha, so any may be left out."""
        size = self._method.size_to_pass(self.evidence.purity)
        if self._size_read and self._method.sized_for and self.evidence.purity:
            size *= self._method.sized_for / self.evidence.purity
        if self.is_new_method and rounds_left > 1:
            size *= policy.FIRST_LOOK * (1 if self._method.is_exact else 4)
        elif self._size_read >= size:
            size = self._size_read * policy.LAST_LOOK ** (
                2 if rounds_left > 1 or self.is_near else 4
            )
        elif rounds_left <= 1 and not self._method.is_exact:
            size *= policy.LAST_LOOK ** (1 if can_borrow else 2)
        while self.look and self.look.size < int(size) and (later := next(self._looks, None)):
            self.look = later

    def shrink(self, sample: Sample) -> bool:
        """Make the next look the last, as large as the budget allows. False if none is of use."""
        assert self.look is not None
        self._looks = iter(())
        if not sample.hardware.follows_journal:
            self._methods = iter(())
        self.ending = Ending.BUDGET if sample.loop.rounds_left else Ending.ROUNDS
        self._follows_journal = sample.hardware.follows_journal and self.look.rung >= 0
        # An early look cannot pass the group, so one more is not worth all that is left.
        if self._size_read and self.look.rung < 0:
            return False
        step = 0.98 if sample.hardware.follows_journal else 0.9
        while (size := int(step * self.look.size)) > max(self._size_read, self._method.unreadable):
            self.look = replace(self.look, size=size)
            if sample.cost(self.design()) <= sample.remaining:
                return True
        return False

    def analyze(self, data: Dataset, shots: int) -> None:
        """Take the shots of `design`, of which so many were new."""
        assert self.look is not None
        method = self._method
        evidence = method.analyze(self.look.size, data, method.alpha * self.look.share)
        self.shots += shots
        self.looks_taken += 1
        self._size_read = self.look.size
        self.look = None if evidence.stalled else next(self._looks, None)
        self.learn(evidence, method.name)
        if self.look is None:
            self.begin()

    def learn(self, evidence: Evidence, source: str) -> None:
        """Add bounds that hold together with the earlier ones. A verdict, once given, stands."""
        self.evidence = evidence.after(self.evidence)
        if self.ruling == "undecided":
            self.ruling = self._rule(self.evidence)
            if self.ruling != "undecided" or source != "containment":
                self._decided_by = source
        if self.ruling != "undecided":
            self.look = None


# Whether a test's next look is worth taking, if that brings the round to so many new shots.
Worth = Callable[[SequentialTest, float], bool]


def take_looks(sample: Sample, tests: Sequence[SequentialTest], worth: Worth | None = None) -> None:
    """Advance each test by one look, in one round, as far as the budget goes."""
    if sample.loop.is_short:
        at_hand = [test for test in tests if not sample.cost(test.design())]
        for test in () if at_hand else tests:
            test.skip_looks(sample.loop.rounds_left, sample.loop.can_borrow)
        tests = at_hand or tests
    if sample.hardware.follows_journal:
        worth = None
    served: dict[SequentialTest, Design] = {}
    for test in tests:
        design = test.design()
        cost = sample.cost(*served.values(), design)
        if worth is not None and cost < math.inf and not worth(test, cost):
            # What the others are about to show may yet change its worth.
            if not served:
                test.stop(Ending.NOT_WORTHWHILE)
        elif cost <= sample.remaining:
            served[test] = design
    first = next((test for test in tests if test.look is not None), None)
    if first is not None and not served:
        if not first.shrink(sample):
            first.stop(first.ending)
            first.begin()
            return
        served = {first: first.design()}
    designs = list(served.values())
    shares = sample.shares(designs)
    for test, data, shots in zip(served, sample.take(designs), shares, strict=True):
        test.analyze(data, shots)


def conclude(sample: Sample, test: SequentialTest, worth: Worth | None = None) -> SequentialTest:
    """Run one test to its end."""
    test.begin()
    while test.look is not None:
        take_looks(sample, [test], worth)
    return test
