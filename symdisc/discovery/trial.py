"""One group's way to a verdict: look after look, and test after test."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from enum import Enum, auto

from symdisc.data.counts import Counts
from symdisc.discovery.measurements.evidence import Evidence, Rule, SymmetryTest
from symdisc.discovery.record import Record, Request
from symdisc.discovery.results import Ruling, Verdict
from symdisc.groups.group import Group
from symdisc.statistics.sequential import Look
from symdisc_devices.errors import InputError


class Ending(Enum):
    """Why a trial ended without a verdict."""

    BUDGET = auto()
    NOT_WORTHWHILE = auto()
    TESTS_EXHAUSTED = auto()


class Trial:
    """Holds what is known of one group, and the next look that would add to it.

    Attributes:
        look: The next look. None before `begin`, and once the trial is over.
        obstacle: Why no test could run, if that ended it.
    """

    def __init__(self, group: Group, tests: Iterable[SymmetryTest], rule: Rule) -> None:
        self.group = group
        self.evidence = Evidence()
        self.ruling: Ruling = "undecided"
        self.look: Look | None = None
        self.looks_taken = 0
        self.shots = 0
        self.obstacle: str | None = None
        self.ending = Ending.TESTS_EXHAUSTED
        self._rule = rule
        self._tests = iter(tests)
        self._looks: Iterator[Look] = iter(())
        self._test: SymmetryTest | None = None
        self._size_read = 0
        self._decided_by = "none"

    @property
    def verdict(self) -> Verdict:
        evidence = self.evidence
        score = None if evidence.score is None else float(evidence.score)
        interval = float(evidence.low), float(evidence.high)
        return Verdict(self.group, self.ruling, score, interval, self.shots, self._decided_by)

    @property
    def is_promising(self) -> bool:
        """Whether the estimate is in the top third of the scores that are still possible."""
        score = self.evidence.score
        return self.ruling != "fail" and score is not None and 3 * score >= 2 + self.evidence.low

    def begin(self) -> None:
        """Choose the next test, unless there is a verdict. This may run the pilot."""
        self.look = None
        if self.ruling != "undecided":
            return
        try:
            self._test = next(self._tests, None)
        except InputError as error:
            self._test, self.obstacle = None, str(error)
        if self._test is not None:
            self._looks, self._size_read = self._test.looks(), 0
            self.look = next(self._looks)

    def stop(self, ending: Ending) -> None:
        self.look, self.ending = None, ending

    def request(self, *, to_pass: bool = False) -> Request:
        """The arms of the next look; or those of the first at which a carried group may pass."""
        assert self._test is not None
        assert self.look is not None
        least = self._test.size_to_pass(self.evidence.purity) if to_pass else 0
        return self._test.arms(max(self.look.size, math.ceil(least)))

    def shrink(self, record: Record) -> bool:
        """Make the next look the last, as large as the budget allows. False if none is of use."""
        assert self._test is not None
        assert self.look is not None
        self._looks, self._tests, self.ending = iter(()), iter(()), Ending.BUDGET
        # A scout cannot pass the group, so one more is not worth all that is left.
        if self._size_read and self.look.rung < 0:
            return False
        while (size := int(0.9 * self.look.size)) > max(self._size_read, self._test.unreadable):
            self.look = replace(self.look, size=size)
            if record.costs([self.request()])[0] <= record.remaining:
                return True
        return False

    def read(self, counts: Sequence[Counts], shots: int) -> None:
        """Take the counts of `request`, which cost this many new shots."""
        assert self._test is not None
        assert self.look is not None
        evidence = self._test.read(self.look.size, counts, self._test.alpha * self.look.share)
        self.shots += shots
        self.looks_taken += 1
        self._size_read = self.look.size
        self.look = None if evidence.stalled else next(self._looks, None)
        self.learn(evidence, self._test.name)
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


# Whether a trial's next look is worth taking, if that brings the batch to so many new shots.
Worth = Callable[[Trial, int], bool]


def take_looks(record: Record, trials: Sequence[Trial], worth: Worth | None = None) -> None:
    """Advance each trial by one look, in one batch, as far as the budget goes."""
    served: list[Trial] = []
    requests: list[Request] = []
    for trial in trials:
        request = trial.request()
        batch = sum(record.costs([*requests, request]))
        if worth is not None and not worth(trial, batch):
            # What the others are about to show may yet change its worth.
            if not served:
                trial.stop(Ending.NOT_WORTHWHILE)
        elif batch <= record.remaining:
            served.append(trial)
            requests.append(request)
    waiting = [trial for trial in trials if trial.look is not None]
    if waiting and not served:
        if not waiting[0].shrink(record):
            waiting[0].stop(Ending.BUDGET)
            return
        served, requests = [waiting[0]], [waiting[0].request()]
    costs = record.costs(requests)
    for trial, counts, shots in zip(served, record.take(requests), costs, strict=True):
        trial.read(counts, shots)


def conclude(record: Record, trial: Trial, worth: Worth | None = None) -> Trial:
    """Run one trial to its end."""
    trial.begin()
    while trial.look is not None:
        take_looks(record, [trial], worth)
    return trial
