"""The weak score from one copy at a time: 1 - score = |rho - T(rho)|^2 / purity."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import cirq
import numpy as np
from scipy.sparse import hstack
from scipy.special import chdtri

from symdisc.circuits import actions
from symdisc.circuits.readout import frozen
from symdisc.circuits.registry import circuits_for
from symdisc.circuits.scrambled_bases import BASIS_VARIANCE, ScrambledBases, choice_variance
from symdisc.data.counts import Counts, Reals
from symdisc.data.dataset import Dataset
from symdisc.data.design import Design
from symdisc.data.hardware import Hardware
from symdisc.data.setting import NO_GATES, Setting
from symdisc.discovery.measurements.calibration import own_fidelity
from symdisc.discovery.measurements.evidence import Evidence, SymmetryTest
from symdisc.discovery.measurements.weights import charge_setting
from symdisc.discovery.statistics.collisions import (
    SquaredLength,
    deviations,
    distance_evidence,
    distance_from_prediction,
    excess_purity,
    spread_between_elements,
)
from symdisc.groups.elements import Element
from symdisc.groups.group import Group
from symdisc.statistics.sequential import PLANNED_SHARE

MAX_ONE_ARM_QUBITS = 10

# The one-arm test reads the charge on this many shots for each one in a scrambled basis.
_CHARGE_SHARE = 1 / 8

# Each cell has errors of its own, which pass for an asymmetry. In simulations of calibrated
# devices they lowered a score by at most this much, times the odds that a shot has an error.
_SPURIOUS_DISTANCE = 0.35
_NOISY_RUNGS = 6


def basis_count(num_qubits: int, alpha: float) -> int:
    """Enough bases that their choice takes up a fifth of the squared margin, or a complete set."""
    dimension = 1 << num_qubits
    count = math.ceil(5 * BASIS_VARIANCE * deviations(alpha / 200) ** 2 / dimension)
    return dimension + 1 if 1.25 * count > dimension else max(count, 2)


@dataclass(frozen=True)
class Cells:
    """The cells of a single-copy test: so many bases, each after so many elements.

    Attributes:
        elements: 1 for the one-arm test.
        listed: Whether the elements are the whole group. Otherwise each basis draws its own.
    """

    num_qubits: int
    bases: int
    elements: int = 1
    listed: bool = True

    @classmethod
    def two_arms(cls, group: Group, bases: int, alpha: float) -> "Cells":
        """Enough draws that bad luck hides at most half of a deviation, or the whole group."""
        layout = cls(group.space.num_qubits, bases, elements=2, listed=False)
        draws = 1 + math.ceil(2 * layout.hidden_share(alpha / 50))
        order = group.order_up_to(2 * draws)
        return replace(layout, elements=order or draws, listed=order is not None)

    @property
    def cells(self) -> int:
        return self.bases * self.elements

    def hidden_share(self, alpha: float) -> float:
        """The share of the squared distance that the draws hide, except with this alpha.

        The worst case is a state that half of the group leaves alone. Then the share in each
        basis is (chi^2 - 1) / (elements - 1), with one degree of freedom.
        """
        if self.listed:
            return 0.0
        freedom = self.bases / (1 + BASIS_VARIANCE / (1 << self.num_qubits))
        return (float(chdtri(freedom, alpha)) / freedom - 1) / (self.elements - 1)

    def choice(self, alpha: float) -> float:
        """The relative variance from bases and draws, inflated for the draws' long tail."""
        draws = (self.hidden_share(alpha) / deviations(alpha)) ** 2
        return choice_variance(self.num_qubits, self.bases) + draws

    def planned_shots(self, *, purity: float, tolerance: float, alpha: float) -> float:
        """The shots over all cells at which an estimated distance of zero passes."""
        alpha *= PLANNED_SHARE
        dimension, z = 2**self.num_qubits, deviations(alpha)
        freedom = max(self.elements - 1, 1)
        gain = 1.0 if self.listed else self.elements / freedom
        floor = 2 * dimension * (1 + purity) * self.bases * freedom * gain**2
        slope = 4 * (1 + 2 * math.sqrt(purity)) * gain
        purity_choice = choice_variance(self.num_qubits, self.bases)
        lead = max(1 - z**2 * (self.choice(alpha) + purity_choice), 0.1)
        half = z**2 * slope / 2
        return (half + math.sqrt(half**2 + lead * z**2 * floor)) / (lead * tolerance * purity)


def basis_setting(
    name: str, basis: cirq.FrozenCircuit, action: cirq.FrozenCircuit = NO_GATES
) -> Setting:
    """One copy, read in a scrambled basis after an element's gates."""
    return Setting(name, tuple(range(len(basis.all_qubits()))), body=action, tail=basis)


def visibility_of(hardware: Hardware, arms: Sequence[Setting]) -> float:
    """The factor by which calibrated gate and readout errors shrink a squared length."""
    return min(1.0, own_fidelity(hardware, arms, corrected=False)) ** 2


class SingleCopyTest(SymmetryTest):
    """Counts in scrambled bases. The size is the number of shots in each cell."""

    name = "single-copy"
    rungs = 16

    def __init__(
        self,
        hardware: Hardware,
        layout: Cells,
        cells: list[Setting],
        *,
        purity: float,
        tolerance: float,
        alpha: float,
    ) -> None:
        """`cells` are the layout's settings, basis after basis."""
        self._cells, self.sized_for = cells, purity
        self.alpha = alpha
        self._layout = layout
        self._visibility = visibility_of(hardware, cells)
        shots = layout.planned_shots(purity=purity, tolerance=tolerance, alpha=alpha)
        self.planned = shots / (layout.cells * self._visibility)
        # The variances hold once collisions are many, and the purity has to be known roughly.
        many_collisions = math.sqrt(400 * 2**layout.num_qubits / layout.cells)
        self.smallest = math.ceil(max(8, many_collisions, self.planned * tolerance))
        self.unreadable = self.smallest - 1
        if hardware.noisy:
            self.rungs = _NOISY_RUNGS

    def design(self, size: int) -> Design:
        return Design.of(self._cells, size)

    def analyze(self, size: int, data: Dataset, alpha: float) -> Evidence:
        layout, counts, dimension = self._layout, data.counts, 2**self._layout.num_qubits
        cells = [counts[i : i + layout.elements] for i in range(0, layout.cells, layout.elements)]
        excess = excess_purity(cells, choice=choice_variance(layout.num_qubits, layout.bases))
        purity = min(max(excess.estimate, 0) + 1 / dimension, 1)
        distance = self._distance(cells, counts[-1], purity=purity, choice=layout.choice(alpha))
        gain = 1 / self._visibility
        evidence = distance_evidence(
            distance.scaled(gain), excess.scaled(gain), dimension=dimension, alpha=alpha
        )
        spurious = _SPURIOUS_DISTANCE * (math.sqrt(gain) - 1)
        return replace(evidence, high=min(evidence.high + spurious, 1.0))

    @abstractmethod
    def _distance(
        self, cells: Sequence[Sequence[Counts]], last: Counts, *, purity: float, choice: float
    ) -> SquaredLength: ...


class TwoArmTest(SingleCopyTest):
    """For any group: whether the counts depend on which element was applied first.

    The identity's cells serve all candidates. Under noise a random element takes its place, so
    that every cell carries an element's gates.
    """

    def __init__(
        self,
        hardware: Hardware,
        group: Group,
        bases: ScrambledBases,
        rng: np.random.Generator,
        *,
        purity: float,
        tolerance: float,
        alpha: float,
    ) -> None:
        layout = Cells.two_arms(group, len(bases.circuits), alpha)
        qubits = cirq.LineQubit.range(layout.num_qubits)

        def gates(element: Element) -> cirq.FrozenCircuit:
            return frozen(actions.action(element, qubits, group.space))

        def drawn() -> list[cirq.FrozenCircuit]:
            first = gates(group.sample(rng)) if hardware.noisy else NO_GATES
            return [first, *(gates(group.sample(rng)) for _ in range(layout.elements - 1))]

        listed = [NO_GATES, *map(gates, group.elements()[1:])] if layout.listed else None
        cells = [
            basis_setting("single_copy_test", basis, action)
            for basis in bases.circuits
            for action in listed or drawn()
        ]
        super().__init__(hardware, layout, cells, purity=purity, tolerance=tolerance, alpha=alpha)

    def _distance(
        self, cells: Sequence[Sequence[Counts]], last: Counts, *, purity: float, choice: float
    ) -> SquaredLength:
        spread = spread_between_elements(cells, purity=purity, choice=choice)
        # Pairs from a listed group are never of equal elements, as independent draws can be.
        return spread.scaled(1 - 1 / self._layout.elements) if self._layout.listed else spread


def has_one_arm(group: Group) -> bool:
    """Whether the sectors' weights determine T(rho), and its distributions can be computed."""
    if group.space.num_qubits > MAX_ONE_ARM_QUBITS:
        return False
    return all(multiplicity == 1 for _, multiplicity in group.sector_shapes)


class OneArmTest(SingleCopyTest):
    """Where no irrep repeats: whether the counts are those that the sectors' weights predict.

    No element is ever applied, so all such candidates share the same shots.
    """

    def __init__(
        self,
        hardware: Hardware,
        group: Group,
        bases: ScrambledBases,
        *,
        purity: float,
        tolerance: float,
        alpha: float,
    ) -> None:
        self._group = group
        self._bases = bases
        self._readout = circuits_for(group).charge_readout()
        layout = Cells(bases.num_qubits, len(bases.circuits))
        cells = [basis_setting("single_copy_test", basis) for basis in bases.circuits]
        super().__init__(hardware, layout, cells, purity=purity, tolerance=tolerance, alpha=alpha)

    def design(self, size: int) -> Design:
        charges = max(2, math.ceil(_CHARGE_SHARE * size * self._layout.bases))
        return super().design(size) + Design.of([charge_setting(self._readout)], charges)

    @cached_property
    def _responses(self) -> list[Reals]:
        group = self._group
        adapted = hstack([group.sector_basis(sector) for sector in group.sectors]).toarray()
        sizes = np.array([sector.dimension for sector in group.sectors])
        columns, starts = group.space.pad(adapted), np.cumsum(sizes) - sizes
        return [
            np.add.reduceat(np.abs(unitary @ columns) ** 2, starts, axis=1) / sizes
            for unitary in self._bases.unitaries
        ]

    def _distance(
        self, cells: Sequence[Sequence[Counts]], last: Counts, *, purity: float, choice: float
    ) -> SquaredLength:
        # An invalid charge is counted in a last column, which predicts no outcome.
        columns = len(self._group.sectors) + 1
        sectors = self._readout.decode(last.outcomes) % columns
        return distance_from_prediction(
            [basis[0] for basis in cells],
            [np.pad(response, ((0, 0), (0, 1))) for response in self._responses],
            np.bincount(sectors, last.tallies, columns).astype(np.float64),
            purity=purity,
            choice=choice,
        )
