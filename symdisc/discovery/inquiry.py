"""The state of one discovery: its trials, how its risk is shared, and what would be selected."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import count

from symdisc.discovery.choice import Chooser
from symdisc.discovery.evidence import Evidence, Rule
from symdisc.discovery.family import Family
from symdisc.discovery.looks import series_share
from symdisc.discovery.options import DiscoveryOptions
from symdisc.discovery.prediction import is_trivial
from symdisc.discovery.record import Record
from symdisc.discovery.results import Verdict
from symdisc.discovery.sectors import confinement
from symdisc.discovery.trial import Trial
from symdisc.execution.experiment import Lab
from symdisc.groups.group import Group, Sector
from symdisc.groups.selection import Selection
from symdisc.groups.trivial import Trivial
from symdisc_devices.errors import InputError

# The predicted shots to measure the target by a selection; infinite if that cannot be done.
Price = Callable[[Selection], float]

_JOINS_SHARE = 0.15
_SECTORS_SHARE = 0.1


def rule_for(lab: Lab, options: DiscoveryOptions, *, strict: bool = False) -> Rule:
    """Under noise, and for a sector's weight, half the tolerance is too little to fail on."""
    if lab.noisy or options.mode == "strong":
        return Rule(options.tolerance, slack=options.tolerance / 2)
    return Rule(options.tolerance, strict=strict)


def new_trial(
    chooser: Chooser, group: Group, rule: Rule, risk: float, sector: Sector | None = None
) -> Trial:
    """A trial whose bounds fail, on either side, with at most this risk in all."""
    if is_trivial(group):
        trial = Trial(group, (), rule)
        trial.learn(Evidence(score=1.0, low=1.0, weak_bias=0.0), "none")
        return trial
    if sector is not None or chooser.options.mode == "strong":
        tests = chooser.strong_tests(group, sector, tolerance=rule.tolerance, risk=risk / 2)
    else:
        tests = chooser.weak_tests(group, tolerance=rule.tolerance, risk=risk / 2)
    return Trial(group, tests, rule)


class Inquiry:
    """Judges groups as they are proposed, and ranks the ways to measure by those that pass.

    Args:
        entries: How many equal shares of the risk the proposers will ask for.
        worthwhile: Whether only the price matters. Otherwise the whole symmetry is wanted.
    """

    def __init__(
        self, lab: Lab, options: DiscoveryOptions, price: Price, *, entries: int, worthwhile: bool
    ) -> None:
        self.options = options
        self.price = price
        self.worthwhile = worthwhile
        self.record = Record(lab, options.max_shots)
        self.chooser = Chooser(self.record, options)
        self.family = Family(self.record, weak=options.mode != "strong")
        # A group that the data show to be broken would bias an estimate, however slightly it is.
        self._rule = rule_for(lab, options, strict=worthwhile)
        self._confined: dict[Trial, Evidence | None] = {}

        joins = _JOINS_SHARE if entries > 1 else 0.0
        sectors = _SECTORS_SHARE if options.mode != "strong" else 0.0
        self.entry_risk = options.risk * (1 - joins - sectors) / max(entries, 1)
        self.join_risks = _series(options.risk * joins)
        self._sector_risks = _series(options.risk * sectors)

    @property
    def purity(self) -> float | None:
        """The estimate of the test that ran longest, or else the pilot's."""
        trials = [trial for trial in self.family.trials if trial.evidence.purity is not None]
        longest = max(trials, key=lambda trial: trial.shots, default=None)
        if longest is None or longest.shots < self.record.spent / 10:
            return self.chooser.pilot.purity
        return longest.evidence.purity

    @property
    def blind(self) -> Selection:
        return Selection(Trivial(self.record.lab.space), weak_bias=0.0, purity=self.purity)

    def least_price(self, group: Group) -> float:
        """The price if the group passes, in the best of a few sectors that it might be in."""
        sectors: list[Sector | None] = [] if self.options.mode == "strong" else [None]
        try:
            if self.options.mode != "weak":
                known = group.sectors
                sectors += [known[0], known[len(known) // 2], known[-1]]
        except InputError:
            pass
        selections = (Selection(group, sector, 0.0, 0.0, self.purity) for sector in sectors)
        return min(map(self.price, selections), default=math.inf)

    def saving(self, group: Group, price: float) -> float:
        """The most that the group could take off this price, if that matters and is known."""
        if not self.worthwhile or math.isinf(price):
            return math.inf
        return max(price - self.least_price(group), 0.0)

    def propose(self, groups: Sequence[Group], risk: float, *, against: float) -> None:
        """Give new groups their first looks, each at this risk, the most promising first."""
        trials: dict[str, Trial] = {}
        for group in groups:
            if self.family.find(group) is None and group.name not in trials:
                trial = trials[group.name] = new_trial(self.chooser, group, self._rule, risk)
                trial.allowance = self.saving(group, against)
        self.family.scout(list(trials.values()))

    def ranking(self) -> list[Selection]:
        """The ways to measure, best first: by price, then the larger group, then strong."""
        passed = [trial for trial in self.family.passed if not is_trivial(trial.group)]
        leading = passed
        if self.worthwhile:
            leading = [trial for trial in passed if math.isfinite(self.least_price(trial.group))]
        leading = self.family.maximal(leading)

        ranked = [(self.price(self.blind), not self.worthwhile, 0, False, self.blind)]
        for trial in passed:
            size = sum(self.family.contains(trial, other) for other in passed)
            ways = list(self._selections(trial, find_sector=trial in leading))
            for way in ways:
                whole = trial in leading and way is ways[0]
                lesser = not (self.worthwhile or whole)
                ranked.append((self.price(way), lesser, -size, way.sector is None, way))
        ranked.sort(key=lambda row: (row[1], row[0], row[2], row[3]))
        return [row[-1] for row in ranked]

    def verdicts(self) -> tuple[Verdict, ...]:
        return tuple(
            replace(trial.verdict, sector=self._known_sector(trial)) for trial in self.family.trials
        )

    def _selections(self, trial: Trial, *, find_sector: bool) -> Iterator[Selection]:
        """The ways to measure by a group that passed, the strong one first."""
        group, evidence, mode = trial.group, trial.evidence, self.options.mode
        if mode == "strong":
            yield self._selection(group, evidence, evidence.sector)
            return
        if find_sector and trial not in self._confined and (mode == "auto" or _has_signs(group)):
            before = self.record.spent
            risk = next(self._sector_risks)
            self._confined[trial] = confinement(self.chooser, group, evidence, risk)
            trial.shots += self.record.spent - before
        confined = self._confined.get(trial)
        if confined is not None and mode == "auto":
            yield self._selection(group, confined, confined.sector)
        yield self._selection(group, confined or evidence, None)

    def _selection(self, group: Group, evidence: Evidence, sector: Sector | None) -> Selection:
        leakage = None if sector is None else evidence.leakage
        return Selection(group, sector, evidence.weak_bias, leakage, self.purity)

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
