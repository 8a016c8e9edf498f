"""One group's way to a verdict: look after look, and test after test."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from symdisc.discovery.evidence import Evidence, Rule, SymmetryTest
from symdisc.discovery.looks import Look
from symdisc.discovery.record import Record, Request
from symdisc.discovery.results import Ruling, Verdict
from symdisc.execution.experiment import Counts
from symdisc.groups.group import Group
from symdisc_devices.errors import InputError


class Trial:
    """Holds what is known of one group, and the next look that would add to it.

    Attributes:
        allowance: The most shots that a verdict on this group is worth.
        look: The next look. None before `begin`, and once the trial is over.
        obstacle: Why no test could run, if that ended it.
    """

    def __init__(
        self,
        group: Group,
        tests: Iterable[SymmetryTest],
        rule: Rule,
        *,
        allowance: float = math.inf,
    ) -> None:
        self.group = group
        self.allowance = allowance
        self.evidence = Evidence()
        self.ruling: Ruling = "undecided"
        self.look: Look | None = None
        self.looks_taken = 0
        self.shots = 0
        self.obstacle: str | None = None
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

    def stop(self) -> None:
        self.look = None

    def request(self) -> Request:
        assert self._test is not None
        assert self.look is not None
        return self._test.arms(self.look.size)

    def shrink(self, record: Record) -> bool:
        """Make the next look the last, as large as the budget allows. False if none fits."""
        assert self.look is not None
        self._looks, self._tests = iter(()), iter(())
        while (size := int(0.9 * self.look.size)) > self._size_read:
            self.look = replace(self.look, size=size)
            if record.costs([self.request()])[0] <= record.remaining:
                return True
        return False

    def read(self, counts: Sequence[Counts], shots: int) -> None:
        """Take the counts of `request`, which cost this many new shots."""
        assert self._test is not None
        assert self.look is not None
        evidence = self._test.read(self.look.size, counts, self._test.risk * self.look.share)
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
            self.stop()


def take_looks(record: Record, trials: Sequence[Trial]) -> None:
    """Advance each trial by one look, in one batch, as far as the budget goes."""
    served: list[Trial] = []
    requests: list[Request] = []
    for trial in trials:
        request = trial.request()
        if trial.shots + record.costs([request])[0] > trial.allowance:
            trial.stop()
        elif sum(record.costs([*requests, request])) <= record.remaining:
            served.append(trial)
            requests.append(request)
    waiting = [trial for trial in trials if trial.look is not None]
    if waiting and not served:
        if not waiting[0].shrink(record):
            waiting[0].stop()
            return
        served, requests = [waiting[0]], [waiting[0].request()]
    costs = record.costs(requests)
    for trial, counts, shots in zip(served, record.take(requests), costs, strict=True):
        trial.read(counts, shots)


def conclude(record: Record, trial: Trial) -> Trial:
    """Run one trial to its end."""
    trial.begin()
    while trial.look is not None:
        take_looks(record, [trial])
    return trial
