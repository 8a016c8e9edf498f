"""The weak score from two copies: the Bell test, and the paper's SWAP test."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace

from symdisc.circuits.bell_test import bell_test, entangles, is_antisymmetric
from symdisc.circuits.paper_test import PaperTest, paper_test, purity_test
from symdisc.discovery.calibration import own_fidelity, rate_of
from symdisc.discovery.evidence import Evidence, SymmetryTest
from symdisc.discovery.overlap_bounds import Twirl, overlap_evidence, planned_pairs
from symdisc.discovery.rates import Event, Rate
from symdisc.execution.experiment import Counts, Experiment, Lab
from symdisc.groups.elements import IDENTITY, Element, ValuePermutation
from symdisc.groups.group import Group
from symdisc.groups.space import Space
from symdisc_devices.errors import InputError

MAX_LISTED_ELEMENTS = 32
_FEWEST_PAIRS = 40
# Below this purity, the pairs needed grow as its inverse square.
_NEARLY_PURE = 0.7

# The reference arm's size over the twirled arm's, while the state seems pure.
PURE_REFERENCE_SHARE = 1 / 3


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
    # Writing out the gates of a large register's permutation would take a table of its values.
    generators, space = group.generators, group.space
    if space.levels > 2 and any(isinstance(each, ValuePermutation) for each in generators):
        return False
    try:
        return not any(entangles(space, generator) for generator in generators)
    except InputError:
        return False


class OverlapTest(SymmetryTest):
    """A twirled arm and a reference arm, of which the size counts the twirled arm's pairs."""

    smallest = _FEWEST_PAIRS
    rejects: Event

    def __init__(self, lab: Lab, group: Group, *, purity: float, risk: float) -> None:
        self.risk = risk
        self._lab = lab
        self._group = group
        self._pilot_purity = purity

    def size_to_pass(self, purity: float | None) -> float:
        if purity is None or self._pilot_purity >= _NEARLY_PURE:
            return self.planned
        return self.planned * (self._pilot_purity / purity) ** 2

    def arms(self, size: int) -> list[Experiment]:
        return self._twirled(size) + self._reference(size)

    def read(self, size: int, counts: Sequence[Counts], risk: float) -> Evidence:
        twirled, reference = self._twirled(size), self._reference(size)
        # Routing differs between the arms, so under noise their gates never match exactly.
        visibility = own_fidelity(self._lab, twirled) / own_fidelity(self._lab, reference)
        return overlap_evidence(
            self._rate(twirled, counts[: len(twirled)]).undamped(visibility),
            self._rate(reference, counts[len(twirled) :]),
            self._twirl(size),
            dimension=self._group.space.dimension,
            risk=risk,
        )

    def _reference_pairs(self, size: int) -> int:
        # A pure state passes on its twirled arm alone, since no purity exceeds 1.
        if self._pilot_purity >= 1 and size <= math.ceil(self.planned):
            return min(size, max(self.smallest, math.ceil(PURE_REFERENCE_SHARE * self.planned)))
        return size

    def _rate(self, arms: Sequence[Experiment], counts: Sequence[Counts]) -> Rate:
        return rate_of(self._lab, arms, counts, [self.rejects] * len(arms))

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
        return Twirl.classical(self._order, size, self.planned_risk)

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
        elements: list[Element] = [IDENTITY]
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
