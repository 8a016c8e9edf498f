"""The weak score from two copies: the Bell test, and the paper's SWAP test.

Each shot of either gives one bit, which is set with probability (1 - overlap) / 2. The twirled
arm's overlap is Tr[T(rho) rho], the reference arm's is the purity, and the score is their ratio.
"""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from symdisc.circuits.bell_test import bell_test, entangles, is_antisymmetric
from symdisc.circuits.paper_test import PaperTest, paper_test, purity_test
from symdisc.discovery.evidence import Evidence, SymmetryTest
from symdisc.discovery.looks import PLANNED_SHARE
from symdisc.discovery.rates import Event, Rate, level_of, rate_of
from symdisc.execution.experiment import Counts, Experiment, Lab
from symdisc.groups.elements import IDENTITY, Element
from symdisc.groups.group import Group
from symdisc.groups.space import Space

MAX_LISTED_ELEMENTS = 32
_FEWEST_DRAWS, _MOST_DRAWS = 24, 256
_FEWEST_PAIRS = 40

# Ways to divide a likelihood level between the reference arm, the draws and the twirled arm.
_ANGLES = np.linspace(0, np.pi / 2, 25)
_REFERENCE_PART = np.cos(_ANGLES)[:, None] ** 2
_DRAWS_PART = (1 - _REFERENCE_PART) * np.cos(_ANGLES) ** 2
_TWIRLED_PART = (1 - _REFERENCE_PART) * np.sin(_ANGLES) ** 2


@dataclass(frozen=True)
class Twirl:
    """How the twirled arm's elements stand in for the whole group.

    The arm's overlap falls short of the purity by F |rho - T(rho)|^2, where F is a mean over
    its elements of values between 0 and 2. Over the whole group F is 1.

    Attributes:
        draws: The number of random elements, or None if F is known.
        factor: F if it is known. Leaving out the identity raises it above 1.
    """

    draws: int | None = None
    factor: float = 1.0

    @classmethod
    def of(cls, order: int | None, pairs: float, level: float) -> "Twirl":
        """Every element of a small group; else so many draws that they add little variance."""
        if order is not None:
            return cls(factor=order / (order - 1))
        draws = math.ceil(level * (pairs / level) ** 0.4)
        return cls(draws=min(max(draws, _FEWEST_DRAWS), _MOST_DRAWS, math.ceil(pairs)))


def overlap_evidence(
    twirled: Rate, reference: Rate, twirl: Twirl, *, dimension: int, level: float
) -> Evidence:
    """The extremes over all overlaps, purities and F whose joint likelihood is within `level`."""
    least_factor = most_factor = np.asarray(twirl.factor)
    if twirl.draws is not None:
        least_factor = np.maximum(2 * Rate(0.5, twirl.draws).lower(level * _DRAWS_PART), 1e-9)
        most_factor = 2 - least_factor
    least_overlap = np.clip(1 - 2 * twirled.upper(level * _TWIRLED_PART), 0, 1)
    most_overlap = np.clip(1 - 2 * twirled.lower(level * _TWIRLED_PART), 0, 1)
    least_purity = np.clip(1 - 2 * reference.upper(level * _REFERENCE_PART), 1 / dimension, 1)
    most_purity = np.clip(1 - 2 * reference.lower(level * _REFERENCE_PART), 1 / dimension, 1)

    distance = np.maximum(most_purity - least_overlap, 0) / least_factor
    least_shortfall = float(np.min(np.maximum(1 - most_overlap / least_purity, 0) / most_factor))
    # |T(rho)|^2 is at most the sum over sectors of weight^2 / irrep dimension. So if it is past
    # 1/2, most of the weight lies in one sector of a one-dimensional irrep.
    kept = float(np.min(np.minimum(least_overlap, most_purity - distance)))

    purity = min(max(1 - 2 * reference.estimate, 1 / dimension), 1)
    shortfall = (1 - (1 - 2 * twirled.estimate) / purity) / twirl.factor
    return Evidence(
        score=1 - shortfall,
        low=max(0.0, 1 - float(np.max(distance / most_purity))),
        high=max(0.0, 1 - least_shortfall),
        weak_bias=math.sqrt(min(1.0, float(np.max(distance)))),
        leakage=(1 - math.sqrt(2 * kept - 1)) / 2 if kept > 0.5 else 1.0,
        leak_seen=twirled.observed > 0,
        purity=purity,
    )


@lru_cache(maxsize=1024)
def planned_pairs(
    order: int | None, *, coherent: bool, purity: float, tolerance: float, risk: float
) -> int:
    """The least size of the twirled arm at which the expected counts of a carried group pass.

    Args:
        order: The group's order if all its elements are used, and None if they are drawn.
        coherent: Whether a control register does the twirl, exactly.
    """
    level = level_of(risk * PLANNED_SHARE)

    def passes(pairs: float) -> bool:
        twirl = Twirl() if coherent else Twirl.of(order, pairs, level)
        rate = Rate((1 - purity) / 2, pairs)
        evidence = overlap_evidence(rate, rate, twirl, dimension=2**62, level=level)
        return evidence.low > 1 - tolerance

    low, high = 1.0, 2.0**50
    while high > 1.02 * low:
        middle = math.sqrt(low * high)
        low, high = (low, middle) if passes(middle) else (middle, high)
    return math.ceil(high)


def bell_experiment(
    name: str, space: Space, pairs: int, first: Element = IDENTITY, second: Element = IDENTITY
) -> Experiment:
    """The Bell test of two copies after an element on each; by default, of the purity."""
    circuit, measured = bell_test(space, first, second)
    return Experiment(name, measured, pairs, tail=circuit, copies=2)


def paper_experiment(name: str, test: PaperTest, pairs: int) -> Experiment:
    return Experiment(name, test.measured, pairs, body=test.circuit, copies=2)


def listed_order(group: Group) -> int | None:
    """The group's order, if it is so small that the Bell test uses every element."""
    return group.order_up_to(MAX_LISTED_ELEMENTS)


def acts_locally(group: Group) -> bool:
    """Whether its elements only rename and turn single qubits."""
    return not any(entangles(group.space, generator) for generator in group.generators)


class OverlapTest(SymmetryTest):
    """A twirled arm and a reference arm, of which the size counts the twirled arm's pairs."""

    smallest = _FEWEST_PAIRS
    rejects: Event

    def __init__(self, lab: Lab, group: Group, *, purity: float, risk: float) -> None:
        self.risk = risk
        self._lab = lab
        self._group = group
        self._expects_pure = purity >= 1

    def arms(self, size: int) -> list[Experiment]:
        return self._twirled(size) + self._reference(size)

    def read(self, size: int, counts: Sequence[Counts], risk: float) -> Evidence:
        twirled, reference = self._twirled(size), self._reference(size)
        # Routing differs between the arms, so under noise their gates never match exactly.
        visibility = self._fidelity(twirled) / self._fidelity(reference)
        return overlap_evidence(
            self._rate(twirled, counts[: len(twirled)]).undamped(visibility),
            self._rate(reference, counts[len(twirled) :]),
            self._twirl(size),
            dimension=self._group.space.dimension,
            level=level_of(risk),
        )

    def _reference_pairs(self, size: int) -> int:
        # A pure state passes on its twirled arm alone, since no purity exceeds 1.
        if self._expects_pure and size <= math.ceil(self.planned):
            return min(size, max(self.smallest, math.ceil(self.planned / 2)))
        return size

    def _rate(self, arms: Sequence[Experiment], counts: Sequence[Counts]) -> Rate:
        return rate_of(self._lab, arms, counts, [self.rejects] * len(arms))

    def _fidelity(self, arms: Sequence[Experiment]) -> float:
        if not self._lab.noisy:
            return 1.0
        return float(np.mean([self._lab.fidelity(arm) or 1.0 for arm in arms]))

    @abstractmethod
    def _twirl(self, size: int) -> Twirl: ...

    @abstractmethod
    def _twirled(self, size: int) -> list[Experiment]: ...

    @abstractmethod
    def _reference(self, size: int) -> list[Experiment]: ...


class BellTest(OverlapTest):
    """Elements are chosen classically, and applied to the second copy.

    Under noise, an element's own gates would pass for a broken symmetry. Then both arms apply an
    element to each copy: two independent ones in the twirled arm, the same one in the reference.
    """

    name = "bell"

    def __init__(
        self, lab: Lab, group: Group, *, purity: float, tolerance: float, risk: float
    ) -> None:
        super().__init__(lab, group, purity=purity, risk=risk)
        self.rejects = is_antisymmetric
        self._matched = lab.noisy and not acts_locally(group)
        self._order = None if self._matched else listed_order(group)
        self._rng = lab.rng("elements of the Bell test")
        self._drawn: list[Element] = []
        self.planned = planned_pairs(
            self._order, coherent=False, purity=purity, tolerance=tolerance, risk=risk
        )

    def _twirl(self, size: int) -> Twirl:
        return Twirl.of(self._order, size, level_of(self.planned_risk))

    def _element_pairs(self, size: int) -> list[tuple[Element, Element]]:
        draws = self._twirl(size).draws
        if draws is None:
            return [(IDENTITY, element) for element in self._group.elements()[1:]]
        needed = 2 * draws if self._matched else draws
        self._drawn += [self._group.sample(self._rng) for _ in range(needed - len(self._drawn))]
        if self._matched:
            return list(zip(self._drawn[:needed:2], self._drawn[1:needed:2], strict=True))
        return [(IDENTITY, element) for element in self._drawn[:needed]]

    def _twirled(self, size: int) -> list[Experiment]:
        pairs = self._element_pairs(size)
        each = math.ceil(size / len(pairs))
        return [bell_experiment("bell_test", self._group.space, each, *pair) for pair in pairs]

    def _reference(self, size: int) -> list[Experiment]:
        elements = [IDENTITY]
        if self._matched:
            elements = [second for _, second in self._element_pairs(size)]
        each = math.ceil(self._reference_pairs(size) / len(elements))
        space = self._group.space
        return [bell_experiment("purity", space, each, element, element) for element in elements]


class SwapTest(OverlapTest):
    """The paper's circuit: a control register twirls one copy, and an ancilla reads the overlap."""

    name = "swap"

    def __init__(
        self, lab: Lab, group: Group, *, purity: float, tolerance: float, risk: float
    ) -> None:
        super().__init__(lab, group, purity=purity, risk=risk)
        test = paper_test(group)
        self.rejects = lambda outcomes: test.signal(outcomes) < 0
        self._arm = paper_experiment("paper_test", test, 1)
        self.planned = planned_pairs(
            None, coherent=True, purity=purity, tolerance=tolerance, risk=risk
        )

    def _twirl(self, size: int) -> Twirl:
        return Twirl()

    def _twirled(self, size: int) -> list[Experiment]:
        return [replace(self._arm, repetitions=size)]

    def _reference(self, size: int) -> list[Experiment]:
        test = purity_test(self._group.space)
        return [paper_experiment("purity", test, self._reference_pairs(size))]
