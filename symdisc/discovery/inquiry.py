"""The state of one discovery: its trials, how its alpha is shared, and what would be selected."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count

from symdisc.backends.experiment import Lab
from symdisc.discovery.choice import Chooser
from symdisc.discovery.family import Family
from symdisc.discovery.measurements.evidence import Evidence, Rule
from symdisc.discovery.measurements.overlap import acts_locally
from symdisc.discovery.measurements.single_copy import MAX_ONE_ARM_QUBITS
from symdisc.discovery.prediction import is_trivial
from symdisc.discovery.prices import Price, Prices
from symdisc.discovery.record import Record
from symdisc.discovery.results import Verdict
from symdisc.discovery.sectors import confinement
from symdisc.discovery.trial import Trial, take_looks
from symdisc.groups.families.trivial import Trivial
from symdisc.groups.group import Group, Sector
from symdisc.groups.selection import Selection
from symdisc.options import Options
from symdisc.statistics.sequential import series_share
from symdisc_devices.errors import InputError

_LATER_SHARE = 0.15
_FOLLOW_UPS_SHARE = 0.1


@dataclass(frozen=True)
class Choice:
    """One way to measure, and the trial that it rests on. Blind readout has none."""

    selection: Selection
    trial: Trial | None = None


class Inquiry:
    """Judges every group that is proposed, and selects among the largest that pass.

    Args:
        entries: How many equal shares of the alpha the proposers will ask for.

    Attributes:
        asked: The groups that the user named, or that a search of their naming found.
        suggested: Those that a search of `auto` found.
        entry_alpha: One of those shares.
        later_alphas: The alphas of joins and of searches' second suggestions, in turn.
        follow_up_alphas: The alphas of further tests of groups that have passed, in turn.
    """

    def __init__(
        self,
        lab: Lab,
        options: Options,
        price: Price,
        *,
        asked: list[Group],
        entries: int,
    ) -> None:
        self.options = options
        self.asked = asked
        self.suggested: list[Group] = []
        self.record = Record(lab, options.max_shots)
        self.chooser = Chooser(self.record, options)
        self.family = Family(weak=options.mode != "strong")
        self.prices = Prices(price, lab.space, options.mode)
        self._confined: dict[Trial, Evidence | None] = {}

        later = _LATER_SHARE if entries > 1 else 0.0
        follow_ups = _FOLLOW_UPS_SHARE if options.mode != "strong" else 0.0
        self.entry_alpha = options.alpha * (1 - later - follow_ups) / max(entries, 1)
        self.later_alphas = _series(options.alpha * later)
        self.follow_up_alphas = _series(options.alpha * follow_ups)

    def judge(self, groups: Sequence[Group], alpha: float) -> list[Trial]:
        """The groups' trials, after running those that are new, each at this alpha."""
        rule, trials = self._rule(), []
        for group in groups:
            if self.family.find(group) is None:
                trials.append(self.chooser.trial(group, rule, alpha))
                self.family.trials.append(trials[-1])
        self.family.infer()
        with self.record.apart():
            while trials:
                now = [
                    t for t in trials if self.family.is_lowest(t, trials) or not self._is_deep(t)
                ]
                trials = [trial for trial in trials if trial not in now]
                self._begin([trial for trial in now if trial.ruling == "undecided"])
                self._settle()
        return [trial for trial in map(self.family.find, groups) if trial is not None]

    def search_budget(self, searches_left: int, *, asked: bool) -> float:
        """The shots for the next search. Some stay for the verdict on what it finds."""
        return 0.7 * self.record.remaining / searches_left

    def is_worth_joining(self, joined: Group, parts: Sequence[Trial]) -> bool:
        """Whether to judge a join. One that cannot be measured by must not displace its parts."""
        if math.isfinite(self.prices.least(joined)):
            return True
        return all(math.isinf(self.prices.least(trial.group)) for trial in parts)

    def ranking(self) -> list[Choice]:
        """The ways to measure, best first: the largest groups, and among those the cheapest."""
        leading = self.family.maximal(self.usable())
        choices = self._choices(leading)
        first = [choice for choice in choices if choice.trial in leading]
        # A price can take seconds to work out.
        if len(first) > 1:
            first.sort(key=self.price_of)
        return first + [choice for choice in choices if choice.trial not in leading]

    def price_of(self, choice: Choice) -> float:
        return self.prices.of(choice.selection)

    def selections(self) -> tuple[list[Selection], list[str]]:
        """The final ranking, each strong selection followed by its weak one, and any warnings."""
        ranked = []
        for choice in self.ranking():
            ranked.append(choice.selection)
            if choice.selection.sector is not None and self.options.mode == "auto":
                ranked.append(replace(choice.selection, sector=None, leakage=None))
        return ranked, []

    def usable(self) -> list[Trial]:
        return [trial for trial in self.family.passed if not is_trivial(trial.group)]

    def verdicts(self) -> tuple[Verdict, ...]:
        return tuple(
            replace(trial.verdict, sector=self._known_sector(trial)) for trial in self.family.trials
        )

    def _rule(self) -> Rule:
        return self.chooser.rule()

    def _is_deep(self, trial: Trial) -> bool:
        """Whether its circuits are so costly to build that the groups below should go first."""
        lab = self.record.lab
        large = lab.max_qubits is not None or lab.space.num_qubits > MAX_ONE_ARM_QUBITS
        return large and not acts_locally(trial.group)

    def _settle(self) -> None:
        while True:
            self._note_purity()
            if all(trial.looks_taken or trial.look is None for trial in self.family.trials):
                self.family.infer()
            if not (ready := self.family.ready()):
                return
            self._advance(ready)

    def _begin(self, trials: Sequence[Trial]) -> None:
        for trial in trials:
            trial.begin()

    def _advance(self, trials: Sequence[Trial]) -> None:
        take_looks(self.record, trials)

    def _note_purity(self) -> None:
        """Take the estimate of the test that ran longest, or else the pilot's."""
        trials = [trial for trial in self.family.trials if trial.evidence.purity is not None]
        longest = max(trials, key=lambda trial: trial.shots, default=None)
        self.prices.purity = self.chooser.pilot.purity
        if longest is not None and longest.shots >= self.chooser.pilot.shots:
            self.prices.purity = longest.evidence.purity

    def _choices(self, sought: Sequence[Trial]) -> list[Choice]:
        """Each usable group, the larger first, then blind. Some have their sector sought."""
        passed = self.usable()
        passed = sorted(
            passed, key=lambda t: -sum(self.family.contains(t, each) for each in passed)
        )
        choices = [Choice(self._selection(t, find_sector=t in sought), t) for t in passed]
        trivial = Trivial(self.record.lab.space)
        return [*choices, Choice(Selection(trivial, weak_bias=0.0, purity=self.prices.purity))]

    def _selection(self, trial: Trial, *, find_sector: bool) -> Selection:
        group, evidence, mode = trial.group, trial.evidence, self.options.mode
        sector = evidence.sector if mode == "strong" else None
        wants_sector = mode == "auto" or (mode == "weak" and _has_signs(group))
        if find_sector and wants_sector and trial not in self._confined:
            before, alpha = self.record.spent, next(self.follow_up_alphas)
            with self.record.apart():
                self._confined[trial] = confinement(self.chooser, group, evidence, alpha)
            trial.shots += self.record.spent - before
        if (confined := self._confined.get(trial)) is not None:
            evidence = confined.after(evidence)
            sector = confined.sector if mode == "auto" else None
        leakage = None if sector is None else evidence.leakage
        return Selection(group, sector, evidence.weak_bias, leakage, self.prices.purity)

    def _known_sector(self, trial: Trial) -> Sector | None:
        if self.options.mode == "strong":
            return trial.evidence.sector
        confined = self._confined.get(trial)
        return None if confined is None else confined.sector


def _series(total: float) -> Iterator[float]:
    """Risks for any number of tests, which add up to `total`."""
    return (total * series_share(index) for index in count())


def _has_signs(group: Group) -> bool:
    """Whether the generators' names depend on the sector, so that it matters in weak mode too."""
    try:
        return group.generator_names(group.sectors[-1]) != group.generator_names()
    except InputError:
        return False
