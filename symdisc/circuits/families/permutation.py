"""S_n on the qubits: the Schur transform, and checks that pairs of qubits are triplets."""

from functools import partial

import numpy as np

from symdisc.circuits import schur
from symdisc.circuits.controlled import ControlledAction
from symdisc.circuits.cycles import momentum_check, network_action
from symdisc.circuits.families.qubit_permutations import QubitPermutationCircuits
from symdisc.circuits.group_circuits import StructuredCircuits, check_by_compression
from symdisc.circuits.readout import (
    BasisChange,
    ChargeReadout,
    Compression,
    SectorCheck,
    ShallowChecks,
    frozen,
)
from symdisc.circuits.registry import serves
from symdisc.groups.group import Sector
from symdisc.groups.permutation import Permutation
from symdisc.groups.stabilizer_chain import Image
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
        circuit = frozen(gate.on(*self.qubits))
        return Compression(circuit, gate.packed_qubits, zeros, np.arange(sector.dimension))

    def _sector_check(self, sector: Sector) -> SectorCheck:
        if sector != self.group.trivial_sector:
            return super()._sector_check(sector)
        return check_by_compression(self.compression(sector))

    def element_checks(self, sector: Sector, weight: int | None) -> ShallowChecks | None:
        """Pair the qubits off in rounds, so that each pair meets once, and look for a singlet.

        A state of spin n / 2 - k has k (n - k + 1) / 2 singlets among all its pairs on average,
        and at most k in one round. So at least (n - k + 1) / 2 rounds find one, on average.
        """
        if sector != self.group.trivial_sector:
            return super().element_checks(sector, weight)
        n = self.num_qubits
        rounds = [list(map(partial(_exchange, n), pairs)) for pairs in _round_robin(n)]
        checks = tuple(momentum_check(swaps, [0] * len(swaps), weight) for swaps in rounds)
        return ShallowChecks(checks, (n - n // 2 + 1) / (2 * len(checks)))

    def _controlled_action(self) -> ControlledAction:
        return network_action(ControlledPermutations.symmetric(self.num_qubits))


def _round_robin(n: int) -> list[list[tuple[int, int]]]:
    """In round r, the pairs that add up to r modulo an odd number, and the odd one out."""
    odd = n - 1 + n % 2
    rounds = []
    for total in range(odd):
        pairs = ((first, (total - first) % odd) for first in range(odd))
        paired = ((a, odd if a == b else b) for a, b in pairs if a <= b)
        rounds.append([(a, b) for a, b in paired if b < n])
    return rounds


def _exchange(n: int, pair: tuple[int, int]) -> Image:
    return tuple(sum(pair) - point if point in pair else point for point in range(n))
