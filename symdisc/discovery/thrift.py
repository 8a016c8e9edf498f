"""Discovery as part of a run: no look is taken that could not repay its shots."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from symdisc.discovery.inquiry import Choice, Inquiry
from symdisc.discovery.measurements.evidence import Rule
from symdisc.discovery.trial import Ending, Trial, conclude, take_looks
from symdisc.groups.group import Group
from symdisc.groups.selection import Selection

# The shares of the blind price that may be lost on groups which the state does not carry.
_GUESSED_SHARE, _SUGGESTED_SHARE, _ASKED_SHARE = 0.085, 0.11, 0.5
# No test passes a group in fewer shots.
_LEAST_SAVING = 50

# A price can take seconds to work out. So a guess is not priced for a trifle: this share of the
# price so far, and at most so many shots.
_TRIFLING_SHARE, _TRIFLING_SHOTS = 0.002, 5000
# Nor is a group below one whose price is within this share of the blind price.
_AMPLE_SHARE = 1 / 20

# A weak selection is tested again at this part of the tolerance, for this share of its price.
_CLOSER_TOLERANCE, _CLOSER_SHARE = 1 / 8, 0.1


class ThriftyInquiry(Inquiry):
    """Spends no more than a group could save, and selects by price alone."""

    _best: Choice | None = None
    _passes_ranked = 0

    def search_budget(self, searches_left: int, *, asked: bool) -> float:
        price = self.price_of(self.ranking()[0])
        worth = _ASKED_SHARE * price if asked else min(self._stake(_GUESSED_SHARE), price / 4)
        return min(super().search_budget(searches_left, asked=asked), worth / searches_left)

    def is_worth_joining(self, joined: Group, parts: Sequence[Trial]) -> bool:
        return self.prices.saving(joined, self.price_of(self.ranking()[0])) > _LEAST_SAVING

    def ranking(self) -> list[Choice]:
        """By price. A group below one that saves nearly everything comes last, unpriced."""
        priced: list[Trial] = []
        rest = self.usable()
        while leading := self.family.maximal(rest):
            priced += leading
            for upper in leading:
                rest.remove(upper)
                price = self.prices.of(self._selection(upper, find_sector=True))
                if price < _AMPLE_SHARE * self.prices.blind:
                    rest = [t for t in rest if t in leading or not self.family.contains(upper, t)]
        choices = self._choices(priced)
        first = sorted((c for c in choices if c.trial in (*priced, None)), key=self.price_of)
        self._best, self._passes_ranked = first[0], len(self.family.passed)
        return first + [choice for choice in choices if choice not in first]

    def selections(self) -> tuple[list[Selection], list[str]]:
        """Exploitation notices leakage from a sector, but little of a weak symmetry's breaking."""
        warnings = []
        while (best := self.ranking()[0]).trial and not self._survives_closer_look(best):
            broken = best.trial
            self._broken.update(t for t in self.usable() if self.family.contains(t, broken))
            warnings.append(f"{broken.group.name} holds only nearly, so it was not used.")
        return super().selections()[0], warnings

    def usable(self) -> list[Trial]:
        return [trial for trial in super().usable() if trial not in self._broken]

    @cached_property
    def _broken(self) -> set[Trial]:
        return set()

    def _rule(self) -> Rule:
        """A broken group would bias the estimate, and a wrong failure costs blind readout."""
        return replace(self.chooser.rule(strict=True), wary=True)

    def _survives_closer_look(self, choice: Choice) -> bool:
        trial, record = choice.trial, self.record
        if trial is None or choice.selection.sector is not None or record.lab.noisy:
            return True
        rule = Rule(_CLOSER_TOLERANCE * self.options.tolerance, strict=True, wary=True)
        closer = self.chooser.trial(trial.group, rule, next(self.follow_up_alphas))
        limit = min(record.spent + _CLOSER_SHARE * self.price_of(choice), self.prices.blind)
        with record.capped(limit), record.apart():
            conclude(record, closer, lambda _, shots: shots <= record.remaining)
        trial.shots += closer.shots
        trial.learn(closer.evidence, closer.verdict.test)
        return closer.ruling != "fail"

    def _begin(self, trials: Sequence[Trial]) -> None:
        for trial in trials:
            if not self._could_save(trial, _LEAST_SAVING):
                trial.stop(Ending.NOT_WORTHWHILE)
                continue
            # The pilot is lost too, if the group is not carried.
            with self.record.capped(self.record.spent + self._stake(self._share(trial))):
                trial.begin()

    def _advance(self, trials: Sequence[Trial]) -> None:
        if len(self.family.passed) > self._passes_ranked:
            self.ranking()
        if self._stake(_GUESSED_SHARE) < _TRIFLING_SHOTS * len(trials):
            trials = sorted(trials, key=lambda t: (t.group not in self.asked, -self._saving(t)))
        with self.record.capped(self.prices.blind):
            take_looks(self.record, trials, self._is_worth_a_look)

    def _is_worth_a_look(self, trial: Trial, batch: int) -> bool:
        (to_pass,) = self.record.costs([trial.request(to_pass=True)])
        if not self._could_save(trial, trial.shots + to_pass):
            return False
        if self.record.spent + max(batch, to_pass) > self.prices.blind:
            return False
        return trial.is_promising or batch <= self._stake(self._share(trial))

    def _could_save(self, trial: Trial, shots: int) -> bool:
        price = self.prices.blind if self._best is None else self.price_of(self._best)
        trifle = 0 if trial.group in self.asked else min(_TRIFLING_SHARE * price, _TRIFLING_SHOTS)
        return shots <= trifle or shots <= self._saving(trial)

    def _saving(self, trial: Trial) -> float:
        """The most that the group could save, alone or in a join with the best so far."""
        best, saving = self._best, self.prices.saving
        if best is None or best.trial is None:
            return saving(trial.group, self.prices.blind)
        if self.family.contains(trial, best.trial):
            return saving(trial.group, self.price_of(best))
        # A join has to be tested too, so half of what it saves is the most that this is worth.
        return min(saving(trial.group, self.prices.blind), self.price_of(best) / 2)

    def _share(self, trial: Trial) -> float:
        if trial.group in self.asked:
            return _ASKED_SHARE
        return _SUGGESTED_SHARE if trial.group in self.suggested else _GUESSED_SHARE

    def _stake(self, share: float) -> float:
        """What is left of this share of the blind price, after the shots that seem lost."""
        blind, trials = self.prices.blind, self.family.trials
        if math.isinf(blind):
            return blind
        saved = 0.0 if self._best is None else max(blind - self.price_of(self._best), 0.0)
        repaid = min(sum(trial.shots for trial in self.family.passed), saved)
        hoped = sum(trial.shots for trial in trials if trial.look and trial.is_promising)
        return max(share * blind - (self.record.spent - repaid - hoped), 0.0)
