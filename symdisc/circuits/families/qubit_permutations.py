"""Any group that permutes qubits: controlled SWAPs, and checks of a few of its elements."""

from collections.abc import Sequence
from functools import cached_property
from typing import TypeVar

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator, eigsh

from symdisc.circuits.controlled import ControlledAction
from symdisc.circuits.cycles import (
    cycle_readout,
    estimated_momentum,
    momentum_check,
    network_action,
    order_of,
)
from symdisc.circuits.group_circuits import GroupCircuits, ReadoutChecks, check_by_herald
from symdisc.circuits.joint import in_turn
from symdisc.circuits.readout import ChargeReadout, Outcomes, SectorCheck, ShallowChecks
from symdisc.circuits.registry import serves
from symdisc.groups.elements import QubitPermutation
from symdisc.groups.group import Sector
from symdisc.groups.qubit_permutations import QubitPermutations
from symdisc.groups.stabilizer_chain import Image
from symdisc_compile.gates.permutations import ControlledPermutations

P = TypeVar("P", bound=QubitPermutations)

# The gap of a few elements is an eigenvalue of a matrix with a row for each of the group's.
_MAX_ORDER_WITH_GAP = 5040
_MOST_CHECKS = 12
LEAST_USEFUL_GAP = 1 / 8


@serves(QubitPermutations)
class QubitPermutationCircuits(GroupCircuits[P]):
    def element_checks(self, sector: Sector, weight: int | None) -> ShallowChecks | None:
        """Checks without ancillas that single elements have a one-dimensional irrep's values.

        With a weight, they guard the part of the sector that has this Hamming weight. None if no
        few elements are known to guard the sector well.
        """
        if self.group.order > _MAX_ORDER_WITH_GAP:
            return None
        images, gap = self._guards
        if gap < LEAST_USEFUL_GAP:
            return None
        return ShallowChecks(tuple(self._check([g], sector, weight) for g in images), gap)

    def _check(self, images: Sequence[Image], sector: Sector, weight: int | None) -> SectorCheck:
        return momentum_check(images, [self._momentum(g, sector) for g in images], weight)

    def _momentum(self, image: Image, sector: Sector) -> int:
        turns = -np.angle(self._character(sector)(QubitPermutation(image))) / (2 * np.pi)
        return round(float(turns) * order_of(image)) % order_of(image)

    @cached_property
    def _guards(self) -> tuple[list[Image], float]:
        """A few elements and their gap. Those of order two, if they serve, take one layer."""
        elements = self.group.chain.images()
        others: list[Image] = [tuple(image) for image in elements[1:].tolist()]
        for pool in [image for image in others if order_of(image) == 2], others:
            # The legacy generator's stream never changes, and a journal relies on the circuits.
            chosen = [pool[i] for i in np.random.RandomState(0).permutation(len(pool))]
            gap = _gap(elements, chosen[:_MOST_CHECKS]) if chosen else 0.0
            if gap >= LEAST_USEFUL_GAP:
                break
        return chosen[:_MOST_CHECKS], gap

    def _shallow_checks(self, sector: Sector) -> ShallowChecks:
        checks = self.element_checks(sector, None) if sector.irrep_dimension == 1 else None
        return checks or super()._shallow_checks(sector)

    def _sector_check(self, sector: Sector) -> SectorCheck:
        if sector.irrep_dimension > 1:
            return super()._sector_check(sector)
        return check_by_herald(self.controlled_action(sector))

    def _controlled_action(self) -> ControlledAction:
        levels = [level.tolist() for level in self.group.chain.transversals]
        return network_action(ControlledPermutations.from_transversals(levels))


@serves(QubitPermutations, when=lambda group: bool(group.images) and group.is_abelian)
class AbelianCircuits(ReadoutChecks[P], QubitPermutationCircuits[P]):
    """A sector is told by the momenta of the generators."""

    @cached_property
    def _batches(self) -> list[list[Image]]:
        """The generators in sets that share no qubit. The first is read with no ancilla."""
        batches: list[list[Image]] = []
        for image in sorted(self.group.images, key=lambda image: -len(_support(image))):
            apart = (b for b in batches if all(_support(g).isdisjoint(_support(image)) for g in b))
            if (batch := next(apart, None)) is None:
                batches.append([image])
            else:
                batch.append(image)
        return batches

    def _charge_readout(self) -> ChargeReadout:
        return self._ending_in(cycle_readout(self._batches[0]))

    def weighing_readout(self) -> ChargeReadout:
        return self._ending_in(cycle_readout(self._batches[0], weighs=True))

    def _gentle_readout(self) -> ChargeReadout:
        first, *rest = self._batches
        return self._reading([estimated_momentum(g) for batch in (*rest, first) for g in batch])

    def _ending_in(self, last: ChargeReadout) -> ChargeReadout:
        earlier = [estimated_momentum(image) for batch in self._batches[1:] for image in batch]
        return self._reading([*earlier, last])

    def _reading(self, readouts: list[ChargeReadout]) -> ChargeReadout:
        """The sector, from readouts of the generators' momenta with the first batch's last."""
        images = [image for batch in (*self._batches[1:], self._batches[0]) for image in batch]
        orders = [order_of(image) for image in images]
        sector_at = np.full(orders, -1)
        for index, sector in enumerate(self.group.sectors):
            sector_at[tuple(self._momentum(image, sector) for image in images)] = index
        table = sector_at.reshape(*orders[: len(readouts) - 1], -1)

        def indices(*momenta: Outcomes) -> Outcomes:
            return np.asarray(table[momenta])

        return in_turn(readouts, self.num_qubits, indices)

    def element_checks(self, sector: Sector, weight: int | None) -> ShallowChecks | None:
        checks = tuple(self._check(batch, sector, weight) for batch in self._batches)
        return ShallowChecks(checks, 1 / len(checks))


def _support(image: Image) -> set[int]:
    return {point for point, target in enumerate(image) if point != target}


def _gap(elements: Outcomes, chosen: Sequence[Image]) -> float:
    """The least rate at which checks of the chosen elements reject a state outside the sector.

    Every irrep occurs in the regular representation, and a one-dimensional character only
    reorders them. So one gap holds for the sector of any such character.
    """
    count = len(elements)
    index = {image.tobytes(): row for row, image in enumerate(elements)}
    passing = csr_array((count, count))
    for image in chosen:
        step = np.array([index[row.tobytes()] for row in np.take(image, elements)])
        order, rows = order_of(image), np.arange(count)
        for _ in range(order):
            share = np.full(count, 1 / (order * len(chosen)))
            passing += csr_array((share, (rows, np.arange(count))), shape=(count, count))
            rows = step[rows]
    if count <= 200:
        return float(1 - np.linalg.eigvalsh(passing.toarray())[-2])

    # Without the uniform vector, the second eigenvalue is the first.
    start = np.random.RandomState(0).normal(size=count)
    deflated = LinearOperator((count, count), lambda v: passing @ v - v.mean(), dtype=float)
    return float(1 - eigsh(deflated, 1, which="LA", v0=start, return_eigenvectors=False)[0])
