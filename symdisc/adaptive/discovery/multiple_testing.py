"""The state of one discovery: its tests, how its alpha is shared, and what would be selected."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from symdisc.adaptive.costs import Price, Prices
from symdisc.adaptive.discovery.choice import Chooser
from symdisc.adaptive.discovery.family import Family
from symdisc.adaptive.discovery.sectors import confinement
from symdisc.adaptive.discovery.sequential_test import SequentialTest, take_looks
from symdisc.adaptive.sample import Sample
from symdisc.discovery.measurements.evidence import Evidence, Rule
from symdisc.discovery.measurements.overlap import acts_locally
from symdisc.discovery.measurements.single_copy import MAX_ONE_ARM_QUBITS
from symdisc.discovery.prediction import is_trivial
from symdisc.discovery.results import Verdict
from symdisc.groups.families.trivial import Trivial
from symdisc.groups.group import Group, Sector
from symdisc.groups.selection import Selection
from symdisc.options import Options
from symdisc.statistics.budget import ErrorBudget
from symdisc_devices.errors import InputError


@dataclass(frozen=True)
class Choice:
    """One way to measure, and the test that it rests on. Blind readout has none."""

    selection: Selection
    test: SequentialTest | None = None


class MultipleTesting:
    """Judges every group that is proposed, and selects among the largest that pass.

    Args:
        entries: How many equal shares of the alpha the proposers will ask for.

    Attributes:
        asked: The groups that the user named, or that a search of their naming found.
        suggested: Those that a search of `auto` found.
        budget: The error probability, and its shares.
    """

    def __init__(
        self,
        sample: Sample,
        options: Options,
        price: Price,
        *,
        asked: list[Group],
        entries: int,
    ) -> None:
        self.options = options
        self.asked = asked
        self.suggested: list[Group] = []
        self.sample = sample
        self.chooser = Chooser(self.sample, options)
        self.family = Family(weak=options.mode != "strong")
        self.prices = Prices(price, sample.hardware.space, options.mode)
        self._confined: dict[SequentialTest, Evidence | None] = {}
        self.budget = ErrorBudget(options.alpha, entries, follow_ups=options.mode != "strong")

    def judge(self, groups: Sequence[Group], alpha: float) -> list[SequentialTest]:
        """The groups' tests, after running those that are new, each at this alpha."""
        tests = self.add(groups, alpha)
        with self.sample.apart():
            while tests:
                tests = self.begin(tests)
                while ready := self.ready():
                    self.advance(ready)
        return [test for test in map(self.family.find, groups) if test is not None]

    def add(self, groups: Sequence[Group], alpha: float) -> list[SequentialTest]:
        """Tests of the groups that are new, none of them begun."""
        rule, start = self._rule(), len(self.family.tests)
        for group in groups:
            if self.family.find(group) is None:
                self.family.tests.append(self.chooser.test(group, rule, alpha))
        self.family.infer()
        return self.family.tests[start:]

    def begin(self, tests: Sequence[SequentialTest]) -> list[SequentialTest]:
        """Begin those that need not wait for the groups below them, and return the others."""
        waiting = [
            t for t in tests if not self.family.is_lowest(t, tests) and self.is_deep(t.group)
        ]
        for test in tests:
            if test not in waiting and test.ruling == "undecided":
                self._begin(test)
        return waiting

    def ready(self) -> list[SequentialTest]:
        """The tests to advance next, after drawing what follows from the last looks."""
        self._note_purity()
        if all(t.looks_taken or t.is_expected or t.look is None for t in self.family.tests):
            self.family.infer()
        return self.family.ready()

    def advance(self, tests: Sequence[SequentialTest]) -> None:
        take_looks(self.sample, tests)

    def search_budget(self, searches_left: int, *, asked: bool) -> float:
        """The shots for the next search. Some stay for the verdict on what it finds."""
        return 0.7 * self.sample.remaining / searches_left

    def is_worth_joining(self, joined: Group, parts: Sequence[SequentialTest]) -> bool:
        """Whether to judge a join. One that cannot be measured by must not displace its parts."""
        if math.isfinite(self.prices.least(joined)):
            return True
        return all(math.isinf(self.prices.least(test.group)) for test in parts)

    def rank(self) -> list[Choice]:
        """Seek the sectors of the largest groups, and put the cheapest of those first."""
        leading = self.family.maximal(self.usable())
        for test in leading:
            self._seek_sector(test)
        choices = self._choices()
        first = [choice for choice in choices if choice.test in leading]
        # A price can take seconds to work out.
        if len(first) > 1:
            first.sort(key=self.price_of)
        return first + [choice for choice in choices if choice.test not in leading]

    def price_of(self, choice: Choice) -> float:
        return self.prices.of(choice.selection)

    def selections(self) -> tuple[list[Selection], list[str]]:
        """The final ranking, each strong selection followed by its weak one, and any warnings."""
        ranked = []
        for choice in self.rank():
            ranked.append(choice.selection)
            if choice.selection.sector is not None and self.options.mode == "auto":
                ranked.append(replace(choice.selection, sector=None, leakage=None))
        return ranked, []

    def usable(self) -> list[SequentialTest]:
        return [test for test in self.family.passed if not is_trivial(test.group)]

    def verdicts(self) -> tuple[Verdict, ...]:
        return tuple(
            replace(test.verdict, sector=self._known_sector(test)) for test in self.family.tests
        )

    def _rule(self) -> Rule:
        return self.chooser.rule()

    def is_deep(self, group: Group) -> bool:
        """Whether its circuits are so costly to build that the groups below should go first."""
        hardware = self.sample.hardware
        large = hardware.max_qubits is not None or hardware.space.num_qubits > MAX_ONE_ARM_QUBITS
        return large and not acts_locally(group)

    def _begin(self, test: SequentialTest) -> None:
        test.begin()

    def _note_purity(self) -> None:
        """Take the estimate of the test that ran longest, or else the pilot's."""
        tests = [test for test in self.family.tests if test.evidence.purity is not None]
        longest = max(tests, key=lambda test: test.shots, default=None)
        self.prices.purity = self.chooser.pilot.purity
        if longest is not None and longest.shots >= self.chooser.pilot.shots:
            self.prices.purity = longest.evidence.purity

    def _choices(self) -> list[Choice]:
        """Each usable group, the larger first, then blind."""
        passed = self.usable()
        passed = sorted(
            passed, key=lambda t: -sum(self.family.contains(t, each) for each in passed)
        )
        choices = [Choice(self._selection(t), t) for t in passed]
        trivial = Trivial(self.sample.hardware.space)
        return [*choices, Choice(Selection(trivial, weak_bias=0.0, purity=self.prices.purity))]

    def seeks_sector(self, test: SequentialTest) -> bool:
        mode = self.options.mode
        wanted = mode == "auto" or (mode == "weak" and _has_signs(test.group))
        return wanted and test not in self._confined

    def _seek_sector(self, test: SequentialTest) -> None:
        if self.seeks_sector(test):
            before, alpha = self.sample.spent, next(self.budget.follow_ups)
            with self.sample.apart():
                self._confined[test] = confinement(self.chooser, test.group, test.evidence, alpha)
            test.shots += self.sample.spent - before

    def _selection(self, test: SequentialTest) -> Selection:
        group, evidence, mode = test.group, test.evidence, self.options.mode
        sector = evidence.sector if mode == "strong" else None
        if (confined := self._confined.get(test)) is not None:
            evidence = confined.after(evidence)
            sector = confined.sector if mode == "auto" else None
        leakage = None if sector is None else evidence.leakage
        return Selection(group, sector, evidence.weak_bias, leakage, self.prices.purity)

    def _known_sector(self, test: SequentialTest) -> Sector | None:
        if self.options.mode == "strong":
            return test.evidence.sector
        confined = self._confined.get(test)
        return None if confined is None else confined.sector


def _has_signs(group: Group) -> bool:
    """Whether the generators' names depend on the sector, so that it matters in weak mode too."""
    try:
        return group.generator_names(group.sectors[-1]) != group.generator_names()
    except InputError:
        return False
