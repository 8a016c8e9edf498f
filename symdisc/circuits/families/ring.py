"""Rotations and reflections of a ring of qubits."""

import numpy as np

from symdisc.circuits.controlled import ControlledAction
from symdisc.circuits.cycles import cycle_readout, estimated_momentum, network_action, order_of
from symdisc.circuits.families.qubit_permutations import AbelianCircuits, QubitPermutationCircuits
from symdisc.circuits.group_circuits import ReadoutChecks
from symdisc.circuits.joint import in_turn
from symdisc.circuits.momentum import dihedral_indices
from symdisc.circuits.readout import ChargeReadout, ShallowChecks
from symdisc.circuits.registry import serves
from symdisc.groups.group import Sector
from symdisc.groups.qubit_permutations import Reflection, Ring, Translation, reversal, rotation
from symdisc.groups.stabilizer_chain import Image
from symdisc_compile.gates.permutations import ControlledPermutations


@serves(Translation, when=lambda group: bool(group.images))
@serves(Reflection, when=lambda group: bool(group.images))
class CyclicCircuits(AbelianCircuits[Translation | Reflection]):
    def _momentum(self, image: Image, sector: Sector) -> int:
        return self.group.charges[self.group.sector_index(sector)].momentum

    def _controlled_action(self) -> ControlledAction:
        if isinstance(self.group, Reflection):
            return network_action(ControlledPermutations.reflection(self.num_qubits))
        return network_action(ControlledPermutations.rotations(self.num_qubits))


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

    def element_checks(self, sector: Sector, weight: int | None) -> ShallowChecks | None:
        """Each of the n reflections. In any other irrep, at least half have the other sign."""
        n = self.num_qubits
        mirrors = [tuple(np.roll(reversal(n), turn).tolist()) for turn in range(n)]
        return ShallowChecks(tuple(self._check([g], sector, weight) for g in mirrors), gap=0.5)

    def _momentum(self, image: Image, sector: Sector) -> int:
        """Of a reflection, which is the reversal followed by a rotation."""
        momentum, parity = self.group.charges[self.group.sector_index(sector)]
        turns = image[-1]
        return ((parity < 0) + turns * (momentum > 0)) % order_of(image)

    def _controlled_action(self) -> ControlledAction:
        return network_action(ControlledPermutations.ring(self.num_qubits))
