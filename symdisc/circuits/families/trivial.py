"""A group of one element needs no gates."""

import numpy as np

from symdisc.circuits.controlled import ControlledAction, in_sequence
from symdisc.circuits.group_circuits import StructuredCircuits
from symdisc.circuits.readout import BasisChange, ChargeReadout, frozen
from symdisc.circuits.registry import serves
from symdisc.groups.families.qubit_permutations import QubitPermutations
from symdisc.groups.families.shift import Shift
from symdisc.groups.families.trivial import Trivial
from symdisc.groups.group import Group


@serves(Trivial)
@serves(Shift, when=lambda group: group.order == 1)
@serves(QubitPermutations, when=lambda group: not group.images)
class TrivialCircuits(StructuredCircuits[Group]):
    def _charge_readout(self) -> ChargeReadout:
        return ChargeReadout(frozen(), (), np.zeros_like)

    def _basis_change(self) -> BasisChange:
        block = tuple(range(self.num_qubits))
        return BasisChange(frozen(), (), block, lambda _: self.group.space.qubit_indices[None])

    def _controlled_action(self) -> ControlledAction:
        return in_sequence([], self.num_qubits)
