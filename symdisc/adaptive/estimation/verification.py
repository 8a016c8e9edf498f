"""Which symmetries must be shown to cost less than the accuracy, and the price of showing it."""

import math
from dataclasses import dataclass

from symdisc.adaptive.costs import Price
from symdisc.adaptive.estimation.strategies.strategy import Strategy
from symdisc.adaptive.loop import Loop
from symdisc.estimation.checks import twirl_distance
from symdisc.estimation.checks.evidence import needs_twirl_check
from symdisc.estimation.estimator import post_selects
from symdisc.estimation.support import Support
from symdisc.estimation.targets import ChargesTarget, ObservableTarget, Target
from symdisc.groups.group import Group
from symdisc.groups.selection import Candidates, Selection
from symdisc.options import Options

# A selection whose check is out of reach is priced so that any that can be checked goes first.
_UNCHECKED_FACTOR = 10


@dataclass(frozen=True)
class Verification:
    """A symmetry that the user did not name may not cost more than the accuracy.

    Attributes:
        named: The groups that are trusted as far as the tolerance. None stands for all.
        is_one_value: To bound the bias of one value takes more shots than to measure it blind.
    """

    named: frozenset[Group] | None = None
    is_one_value: bool = False

    @classmethod
    def of(
        cls, loop: Loop, candidates: Candidates, target: Target, options: Options
    ) -> "Verification":
        is_one_value = isinstance(target, ObservableTarget)
        # A post-selected estimate is not meant to be of the state as prepared.
        is_filtered = post_selects(loop.backend, options) and (
            options.post_select or options.mode == "strong" or not is_one_value
        )
        if (
            isinstance(candidates, Group)
            or not any(isinstance(each, str) for each in candidates)
            or isinstance(target, ChargesTarget)
            or is_filtered
            or loop.backend.holds_format_1()
        ):
            return cls()
        return cls(frozenset(each for each in candidates if isinstance(each, Group)), is_one_value)

    def applies(self, selection: Selection) -> bool:
        if self.named is None or selection.group in self.named:
            return False
        return not Support.of(selection).is_everything

    def goes_blind(self, selection: Selection) -> bool:
        return self.is_one_value and self.applies(selection)

    def priced(self, price: Price, strategy: Strategy) -> Price:
        """The prices with the checks included, when they and the estimate share the error best."""

        def whole(selection: Selection) -> float:
            if self.goes_blind(selection):
                return price(strategy.blind_selection(selection))
            if not (self.applies(selection) and needs_twirl_check(selection, strategy.accuracy)):
                return price(selection)
            check = twirl_distance.planned_shots(strategy.space, strategy.accuracy)
            if not twirl_distance.is_in_reach(strategy.space, strategy.options.blind_bases):
                check *= _UNCHECKED_FACTOR
            return (math.sqrt(price(selection)) + math.sqrt(check)) ** 2

        return whole


def bias_share(check: float, estimate: float) -> float:
    """The share of the squared error to leave for the bias, if either alone took so many shots."""
    return math.sqrt(check) / (math.sqrt(check) + math.sqrt(estimate))
