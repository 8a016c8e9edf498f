"""Rotations and reflections of a ring of qubits."""

from functools import cached_property, partial

import numpy as np

from symdisc.circuits import orbits
from symdisc.circuits.cheapest import cheapest
from symdisc.circuits.cycles import cycle_readout, estimated_momentum, order_of
from symdisc.circuits.families.qubit_permutations import AbelianCircuits, QubitPermutationCircuits
from symdisc.circuits.group_circuits import ReadoutChecks
from symdisc.circuits.guards import Guard
from symdisc.circuits.joint import in_turn
from symdisc.circuits.momentum import dihedral_indices, partners_adjacent, with_mirror
from symdisc.circuits.readout import BasisChange, ChargeReadout, Compression
from symdisc.circuits.registry import serves
from symdisc.groups.algebra.stabilizer_chain import Image
from symdisc.groups.families.qubit_permutations import (
    Reflection,
    Ring,
    Translation,
    reversal,
    rotation,
)
from symdisc.groups.group import Sector
from symdisc_compile.gates.permutations import ControlledPermutations


@serves(Translation, when=lambda group: bool(group.images))
@serves(Reflection, when=lambda group: bool(group.images))
class CyclicCircuits(AbelianCircuits[Translation | Reflection]):
    def _momentum(self, image: Image, sector: Sector) -> int:
        return self.group.charges[self.group.sector_index(sector)].momentum

    def _basis_change(self) -> BasisChange:
        def by_orbits() -> BasisChange:
            orbits.require_small(self._network)
            momenta = self.group.momenta
            return orbits.momentum_basis_change(
                self._network, momenta, np.arange(len(momenta.table))
            )

        return cheapest(by_orbits, super()._basis_change)

    @cached_property
    def _network(self) -> ControlledPermutations:
        if isinstance(self.group, Reflection):
            return ControlledPermutations.reflection(self.num_qubits)
        return ControlledPermutations.rotations(self.num_qubits)


@serves(Ring, when=lambda group: group.space.num_qubits > 2)
class RingCircuits(ReadoutChecks[Ring], QubitPermutationCircuits[Ring]):
    def _charge_readout(self) -> ChargeReadout:
        return self._after_mirror(cycle_readout([rotation(self.num_qubits)]))

    def _gentle_readout(self) -> ChargeReadout:
        return self._after_mirror(estimated_momentum(rotation(self.num_qubits)))

    def _after_mirror(self, momentum: ChargeReadout) -> ChargeReadout:
        n = self.num_qubits
        parity = estimated_momentum(reversal(n))
        return in_turn([parity, momentum], n, dihedral_indices(self.group, n))

    @cached_property
    def _guard(self) -> Guard:
        """Each of the n reflections. In any other irrep, at least half have the other sign."""
        n = self.num_qubits
        return Guard([[tuple(np.roll(reversal(n), turn).tolist())] for turn in range(n)], gap=0.5)

    def _momentum(self, image: Image, sector: Sector) -> int:
        """Of a reflection, which is the reversal followed by a rotation."""
        momentum, parity = self.group.charges[self.group.sector_index(sector)]
        turns = image[-1]
        return ((parity < 0) + turns * (momentum > 0)) % order_of(image)

    def _basis_change(self) -> BasisChange:
        def by_orbits() -> BasisChange:
            rotations = ControlledPermutations.rotations(self.num_qubits)
            orbits.require_small(rotations)
            mirrored = self.group.momenta
            positions = partners_adjacent(mirrored)
            waves = orbits.momentum_basis_change(rotations, mirrored.momenta, positions)
            return with_mirror(waves, self.group, mirrored)

        return cheapest(by_orbits, super()._basis_change)

    def _compression(self, sector: Sector) -> Compression:
        options = self._packed_by_basis_change, super()._compression
        return cheapest(*(partial(option, sector) for option in options))

    @cached_property
    def _network(self) -> ControlledPermutations:
        return ControlledPermutations.ring(self.num_qubits)
