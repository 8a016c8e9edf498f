"""What the two-copy tests share: two arms, whose overlaps have the weak score as their ratio."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from functools import cache

from symdisc.circuits.bell_test import bell_test, entangles
from symdisc.circuits.paper_test import PaperTest
from symdisc.data.dataset import Dataset
from symdisc.data.design import Design
from symdisc.data.hardware import Hardware
from symdisc.data.setting import Setting
from symdisc.discovery.measurements.calibration import own_fidelity
from symdisc.discovery.measurements.damping import Damping
from symdisc.discovery.measurements.evidence import Evidence, SymmetryTest
from symdisc.discovery.statistics.overlap_bounds import Twirl, overlap_evidence, planned_pairs
from symdisc.groups.elements import IDENTITY, Element, ValuePermutation
from symdisc.groups.group import Group
from symdisc.groups.space import Space
from symdisc.statistics.rates import Event, Rate
from symdisc_devices.errors import InputError

MAX_LISTED_ELEMENTS = 32
_FEWEST_PAIRS = 40
# Below this purity, the pairs needed grow as its inverse square.
_NEARLY_PURE = 0.7

# The reference arm's size over the twirled arm's, while the state seems pure.
PURE_REFERENCE_SHARE = 1 / 3

# Past these looks, doubt about the noise stands in the way, and not the number of shots.
_NOISY_RUNGS = 10
_SAMPLED_ARMS = 8


def bell_setting(
    name: str, space: Space, first: Element = IDENTITY, second: Element = IDENTITY
) -> Setting:
    """The Bell test of two copies after an element on each; by default, of the purity."""
    circuit, measured = bell_test(space, first, second)
    return Setting(name, measured, tail=circuit, copies=2)


def paper_setting(name: str, test: PaperTest) -> Setting:
    return Setting(name, test.measured, body=test.circuit, copies=2)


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
    """A twirled arm and a reference arm, of which the size counts the twirled arm's pairs.

    Under noise, gates that only the twirled arm has would pass for a broken symmetry. So the arms
    are matched where that matters, and calibration corrects for what still differs.
    """

    smallest = _FEWEST_PAIRS
    rejects: Event
    _coherent: bool
    _hiding_power: float
    matched = False

    def __init__(self, hardware: Hardware, group: Group, *, purity: float, alpha: float) -> None:
        self.alpha = alpha
        self._hardware = hardware
        self._group = group
        self._expected_purity = purity
        self.is_exact = purity >= 1 and not hardware.noisy
        if hardware.noisy:
            self.rungs = _NOISY_RUNGS

    def size_to_pass(self, purity: float | None) -> float:
        if purity is None or self._expected_purity >= _NEARLY_PURE:
            return self.planned
        return self.planned * (self._expected_purity / purity) ** 2

    def design(self, size: int) -> Design:
        return _evenly(self._twirled(size), size) + _evenly(
            self._reference(size), self._reference_pairs(size)
        )

    def analyze(self, size: int, data: Dataset, alpha: float) -> Evidence:
        parts, split = data.histograms, len(self._twirled(size))
        twirled, reference = (
            Rate.of(arm, [self.rejects] * len(arm)) for arm in (parts[:split], parts[split:])
        )
        dimension, twirl = self._group.space.dimension, self._twirl(size)

        @cache
        def evidence(visibility: float) -> Evidence:
            return overlap_evidence(
                twirled.undamped(visibility), reference, twirl, dimension=dimension, alpha=alpha
            )

        return self._damping(self._twirled(size), self._reference(size)).allowed_for(evidence)

    def _damping(self, twirled: Sequence[Setting], reference: Sequence[Setting]) -> Damping:
        fidelity = own_fidelity(self._hardware, twirled)
        ratio = fidelity / own_fidelity(self._hardware, reference)
        return Damping(min(fidelity, 1.0), ratio, self.matched, self._hiding_power)

    def _expected_damping(self, plain: Setting) -> Damping:
        """From a few of the twirled arm's circuits, against the plain test of the purity."""
        twirled = self._twirled(self.smallest) if self._hardware.noisy else []
        return self._damping(twirled[:: len(twirled) // _SAMPLED_ARMS + 1], [plain])

    def _plan(self, plain: Setting, order: int | None, tolerance: float) -> None:
        """Size the test for the pilot's purity, which `plain` measured."""
        damping = self._expected_damping(plain)
        self._expected_purity *= min(damping.ratio, 1.0)
        self.planned = planned_pairs(
            order,
            coherent=self._coherent,
            purity=self._expected_purity,
            tolerance=max(damping.margin(tolerance), tolerance / 3),
            alpha=self.alpha,
        )

    def _reference_pairs(self, size: int) -> int:
        # A pure state passes on its twirled arm alone, since no purity exceeds 1.
        if self._expected_purity >= 1 and size <= math.ceil(self.planned):
            return min(size, max(self.smallest, math.ceil(PURE_REFERENCE_SHARE * self.planned)))
        return size

    @abstractmethod
    def _twirl(self, size: int) -> Twirl: ...

    @abstractmethod
    def _twirled(self, size: int) -> list[Setting]: ...

    @abstractmethod
    def _reference(self, size: int) -> list[Setting]:
        """The settings that go with the twirled arm of this size."""


def _evenly(settings: Sequence[Setting], pairs: int) -> Design:
    return Design.of(settings, math.ceil(pairs / len(settings)))
