"""Discovery as part of a run: no look is taken that could not repay its shots."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from symdisc.adaptive import policy
from symdisc.adaptive.discovery.multiple_testing import Choice, MultipleTesting
from symdisc.adaptive.discovery.sequential_test import Ending, SequentialTest, conclude, take_looks
from symdisc.discovery.measurements.evidence import Rule
from symdisc.estimation.support import Support
from symdisc.estimation.tomography.noise_model import PURE
from symdisc.groups.families.pauli import PauliGroup
from symdisc.groups.group import Group
from symdisc.groups.selection import Selection


class CostAwareTesting(MultipleTesting):
    """Spends no more than a group could save, and selects by price alone."""

    _best: Choice | None = None
    _passes_ranked = 0

    def search_budget(self, searches_left: int, *, asked: bool) -> float:
        price = self._least_price()
        worth = (
            policy.NAMED_SHARE * price
            if asked
            else min(self._allowance(policy.GUESSED_SHARE), price / 4)
        )
        return min(super().search_budget(searches_left, asked=asked), worth / searches_left)

    def is_worth_joining(self, joined: Group, parts: Sequence[SequentialTest]) -> bool:
        """A join's price takes its decomposition, which is spared where it could not be chosen."""
        price = self._least_price()
        if not self.sample.hardware.holds_format_1() and self._leaves_nothing_to_join(parts):
            return False
        return self.prices.saving(joined, price) > policy.LEAST_SAVING

    def _leaves_nothing_to_join(self, parts: Sequence[SequentialTest]) -> bool:
        """Whether the best choice fixes the state, or a part does so once its sector is read."""
        assert self._best is not None
        if Support.of(self._best.selection).is_one_state:
            return True
        is_pure = (self.prices.purity or 0.0) > PURE and self.options.mode != "weak"
        paulis = (test.group for test in parts if isinstance(test.group, PauliGroup))
        return is_pure and any(Support(group).largest_block == 1 for group in paulis)

    def _least_price(self) -> float:
        """Where rounds are few, sectors are sought once, after the verdicts."""
        return self.price_of(self.rank(seek_sectors=not self.sample.loop.is_short)[0])

    def rank(self, *, seek_sectors: bool = True) -> list[Choice]:
        """By price. A group below one that saves nearly everything comes last, unpriced."""
        priced: list[SequentialTest] = []
        rest = self.usable()
        while leading := self.family.maximal(rest):
            priced += leading
            for upper in leading:
                rest.remove(upper)
                if seek_sectors:
                    self._seek_sector(upper)
                price = self.prices.of(self._selection(upper))
                if price < policy.AMPLE_SHARE * self.prices.blind:
                    rest = [t for t in rest if t in leading or not self.family.contains(upper, t)]
        choices = self._choices()
        first = sorted((c for c in choices if c.test in (*priced, None)), key=self.price_of)
        self._best, self._passes_ranked = first[0], len(self.family.passed)
        return first + [choice for choice in choices if choice not in first]

    def selections(self) -> tuple[list[Selection], list[str]]:
        """Exploitation notices leakage from a sector, but little of a weak symmetry's breaking."""
        warnings = []
        while (best := self.rank()[0]).test and not self._survives_closer_look(best):
            broken = best.test
            self._broken.update(t for t in self.usable() if self.family.contains(t, broken))
            warnings.append(f"{broken.group.name} holds only nearly, so it was not used.")
        return super().selections()[0], warnings

    def usable(self) -> list[SequentialTest]:
        return [test for test in super().usable() if test not in self._broken]

    @cached_property
    def _broken(self) -> set[SequentialTest]:
        return set()

    def _rule(self) -> Rule:
        """A broken group would bias the estimate, and a wrong failure costs blind readout."""
        return replace(self.chooser.rule(strict=True), conservative=True)

    def _survives_closer_look(self, choice: Choice) -> bool:
        test, sample = choice.test, self.sample
        if test is None or choice.selection.sector is not None or sample.hardware.noisy:
            return True
        rule = Rule(
            policy.CLOSER_TOLERANCE * self.options.tolerance, strict=True, conservative=True
        )
        closer = self.chooser.test(test.group, rule, next(self.budget.follow_ups))
        limit = min(sample.spent + policy.CLOSER_SHARE * self.price_of(choice), self.prices.blind)
        with sample.capped(limit), sample.apart():
            conclude(sample, closer, lambda _, shots: shots <= sample.remaining)
        test.shots += closer.shots
        test.learn(closer.evidence, closer.verdict.test)
        return closer.ruling != "fail"

    def _begin(self, test: SequentialTest) -> None:
        if not self._could_save(test, policy.LEAST_SAVING):
            test.stop(Ending.NOT_WORTHWHILE)
            return
        # The pilot is lost too, if the group is not carried.
        with self.sample.capped(self.sample.spent + self._allowance(self._share(test))):
            test.begin()

    def advance(self, tests: Sequence[SequentialTest]) -> None:
        if len(self.family.passed) > self._passes_ranked:
            self._least_price()
        if self._allowance(policy.GUESSED_SHARE) < policy.NEGLIGIBLE_SHOTS * len(tests):
            tests = sorted(tests, key=lambda t: (t.group not in self.asked, -self._saving(t)))
        with self.sample.capped(self.prices.blind):
            take_looks(self.sample, tests, self._is_worth_a_look)

    def _is_worth_a_look(self, test: SequentialTest, batch: float) -> bool:
        to_pass = self.sample.cost(test.design(to_pass=True))
        if not self._could_save(test, test.shots + to_pass):
            return False
        if self.sample.spent + max(batch, to_pass) > self.prices.blind:
            return False
        return test.is_promising or batch <= self._allowance(self._share(test))

    def _could_save(self, test: SequentialTest, shots: float) -> bool:
        price = self.prices.blind if self._best is None else self.price_of(self._best)
        negligible = (
            0
            if test.group in self.asked
            else min(policy.NEGLIGIBLE_SHARE * price, policy.NEGLIGIBLE_SHOTS)
        )
        return shots <= negligible or shots <= self._saving(test)

    def _saving(self, test: SequentialTest) -> float:
        """The most that the group could save, alone or in a join with the best so far."""
        best, saving = self._best, self.prices.saving
        if best is None or best.test is None:
            return saving(test.group, self.prices.blind)
        if self.family.contains(test, best.test):
            return saving(test.group, self.price_of(best))
        # A join has to be tested too, so half of what it saves is the most that this is worth.
        return min(saving(test.group, self.prices.blind), self.price_of(best) / 2)

    def _share(self, test: SequentialTest) -> float:
        if test.group in self.asked:
            return policy.NAMED_SHARE
        return policy.SUGGESTED_SHARE if test.group in self.suggested else policy.GUESSED_SHARE

    def _allowance(self, share: float) -> float:
        """What is left of this share of the blind price, after the shots that seem lost."""
        blind, tests = self.prices.blind, self.family.tests
        if math.isinf(blind):
            return blind
        saved = 0.0 if self._best is None else max(blind - self.price_of(self._best), 0.0)
        repaid = min(sum(test.shots for test in self.family.passed), saved)
        hoped = sum(test.shots for test in tests if test.look and test.is_promising)
        return max(share * blind - (self.sample.spent - repaid - hoped), 0.0)
