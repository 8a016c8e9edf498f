"""Any group that permutes qubits: controlled SWAPs, and checks of a few of its elements."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import TypeVar

import numpy as np
from scipy.sparse import csc_array

from symdisc.circuits import orbits
from symdisc.circuits.cheapest import cheapest
from symdisc.circuits.controlled import ControlledAction
from symdisc.circuits.cycles import (
    cycle_readout,
    estimated_momentum,
    momentum_check,
    network_action,
    order_of,
)
from symdisc.circuits.group_circuits import GroupCircuits, ReadoutChecks
from symdisc.circuits.guards import Guard, guard_of
from symdisc.circuits.joint import in_turn
from symdisc.circuits.readout import (
    ChargeReadout,
    Compression,
    Outcomes,
    SectorCheck,
    ShallowChecks,
)
from symdisc.circuits.registry import serves
from symdisc.groups.algebra.stabilizer_chain import Image
from symdisc.groups.elements import QubitPermutation
from symdisc.groups.families.qubit_permutations import QubitPermutations
from symdisc.groups.group import Sector
from symdisc_compile.gates.permutations import ControlledPermutations

P = TypeVar("P", bound=QubitPermutations)


@serves(QubitPermutations)
class QubitPermutationCircuits(GroupCircuits[P]):
    def element_checks(self, sector: Sector, weight: int | None) -> ShallowChecks | None:
        """Checks without ancillas that single elements have a one-dimensional irrep's values.

        With a weight, they guard the part of the sector that has this Hamming weight. None if no
        few elements are known to guard the sector well.
        """
        if self._guard is None:
            return None
        checks = (
            momentum_check(images, [self._momentum(image, sector) for image in images], weight)
            for images in self._guard.rounds
        )
        return ShallowChecks(tuple(checks), self._guard.gap)

    def _momentum(self, image: Image, sector: Sector) -> int:
        turns = -np.angle(self._character(sector)(QubitPermutation(image))) / (2 * np.pi)
        return round(float(turns) * order_of(image)) % order_of(image)

    @cached_property
    def _guard(self) -> Guard | None:
        return guard_of(self.group.chain)

    def _shallow_checks(self, sector: Sector) -> ShallowChecks:
        checks = self.element_checks(sector, None) if sector.irrep_dimension == 1 else None
        return checks or super()._shallow_checks(sector)

    def _sector_check(self, sector: Sector) -> SectorCheck:
        return self._heralded_or(super()._sector_check, sector)

    def by_orbits(self, sector: Sector, basis: Callable[[], csc_array]) -> Compression:
        """Pack columns that span all or part of the sector of a one-dimensional irrep."""
        orbits.require_small(self._network)
        return orbits.orbit_compression(self._network, self.controlled_action(sector), basis())

    def _compression(self, sector: Sector) -> Compression:
        by_dense_synthesis = partial(super()._compression, sector)
        if sector.irrep_dimension > 1:
            return cheapest(partial(self._packed_by_basis_change, sector), by_dense_synthesis)
        basis = partial(self.group.sector_basis, sector)
        return cheapest(partial(self.by_orbits, sector, basis), by_dense_synthesis)

    def _controlled_action(self) -> ControlledAction:
        return network_action(self._network)

    @cached_property
    def _network(self) -> ControlledPermutations:
        levels = [level.tolist() for level in self.group.chain.transversals]
        return ControlledPermutations.from_transversals(levels)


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

    @cached_property
    def _guard(self) -> Guard:
        return Guard(self._batches, 1 / len(self._batches))


def _support(image: Image) -> set[int]:
    return {point for point, target in enumerate(image) if point != target}
