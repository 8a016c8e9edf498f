"""S_n on the qubits: the Schur transform, and checks that pairs of qubits are triplets."""

from functools import cached_property

import cirq
import numpy as np

from symdisc.circuits import schur
from symdisc.circuits.families.qubit_permutations import QubitPermutationCircuits
from symdisc.circuits.group_circuits import StructuredCircuits, check_by_compression
from symdisc.circuits.guards import Guard, pairing_guard
from symdisc.circuits.readout import (
    BasisChange,
    ChargeReadout,
    Compression,
    SectorCheck,
    frozen,
)
from symdisc.circuits.registry import serves
from symdisc.groups.families.permutation import Permutation
from symdisc.groups.group import Sector
from symdisc_compile.gates.compression import DickeCompression
from symdisc_compile.gates.permutations import ControlledPermutations


@serves(Permutation, when=lambda group: bool(group.images))
class PermutationCircuits(StructuredCircuits[Permutation], QubitPermutationCircuits[Permutation]):
    def _charge_readout(self) -> ChargeReadout:
        return schur.spin_readout(self.group.space)

    def weighing_readout(self) -> ChargeReadout:
        return schur.spin_and_weight_readout(self.group.space)

    def _basis_change(self) -> BasisChange:
        return schur.basis_change(self.num_qubits, block="weight")

    def _compression(self, sector: Sector) -> Compression:
        if sector != self.group.trivial_sector:
            return super()._compression(sector)
        gate = DickeCompression(self.num_qubits)
        zeros = tuple(line for line in range(self.num_qubits) if line not in gate.packed_qubits)
        circuit = self._wide_compression(sector)
        return Compression(circuit, gate.packed_qubits, zeros, np.arange(sector.dimension))

    def _wide_compression(self, sector: Sector) -> cirq.FrozenCircuit:
        if sector != self.group.trivial_sector:
            return super()._wide_compression(sector)
        return frozen(DickeCompression(self.num_qubits).on(*self.qubits))

    def _sector_check(self, sector: Sector) -> SectorCheck:
        if sector != self.group.trivial_sector:
            return super()._sector_check(sector)
        return check_by_compression(self.compression(sector))

    @cached_property
    def _guard(self) -> Guard:
        return pairing_guard([range(self.num_qubits)], self.num_qubits)

    @cached_property
    def _network(self) -> ControlledPermutations:
        return ControlledPermutations.symmetric(self.num_qubits)
