"""U(1) of the Hamming weight, which the computational basis reads with no gate."""

from collections.abc import Sequence
from itertools import pairwise

import cirq
import numpy as np

from symdisc.circuits.controlled import ControlledAction, stepwise_action
from symdisc.circuits.group_circuits import ReadoutChecks
from symdisc.circuits.readout import (
    BasisChange,
    ChargeReadout,
    Compression,
    Outcomes,
    count_ones,
    frozen,
    lines,
    with_ancillas,
)
from symdisc.circuits.registry import serves
from symdisc.groups.elements import CollectiveRotation
from symdisc.groups.families.number import Number
from symdisc.groups.group import Sector
from symdisc_compile.gates.compression import WeightPacking
from symdisc_compile.gates.hamming_weight import HammingWeight


@serves(Number)
class NumberCircuits(ReadoutChecks[Number]):
    def _charge_readout(self) -> ChargeReadout:
        return ChargeReadout(frozen(), lines(self.qubits), count_ones)

    def _gentle_readout(self) -> ChargeReadout:
        n = self.num_qubits
        counter = self.ancillas(n.bit_length())
        return ChargeReadout(
            frozen(HammingWeight(n).on(*self.qubits, *counter)),
            lines(counter),
            lambda weight: np.where(weight <= n, weight, -1),
        )

    def _basis_change(self) -> BasisChange:
        """Count the ones, and turn the last qubit into their parity, which joins the label.

        Up to eight qubits, the largest block needs all the other qubits anyway.
        """
        n, counting = self.num_qubits, self.gentle_readout()
        parities = [cirq.CNOT(*pair) for pair in pairwise(self.qubits)]

        def locate(weight: int) -> Outcomes:
            states = np.flatnonzero(count_ones(np.arange(2**n)) == weight)
            running = np.bitwise_xor.reduce([states >> place for place in range(1, n + 1)])
            return np.asarray((2 * weight + weight % 2) << n - 1 | running)[None]

        label = (*counting.measured, n - 1)
        return BasisChange(frozen(counting.circuit, parities), label, tuple(range(n - 1)), locate)

    def _compression(self, sector: Sector) -> Compression:
        n = self.num_qubits
        gate = WeightPacking(n, self.group.sector_index(sector))
        return Compression(
            self._wide_compression(sector),
            gate.packed_qubits,
            tuple(range(n - len(gate.packed_qubits))),
            np.arange(sector.dimension),
        )

    def _wide_compression(self, sector: Sector) -> cirq.FrozenCircuit:
        gate = WeightPacking(self.num_qubits, self.group.sector_index(sector))
        return frozen(with_ancillas(gate, self.qubits, self.num_qubits))

    def _controlled_action(self) -> ControlledAction:
        return phase_action(range(self.num_qubits), self.num_qubits)


def phase_action(members: Sequence[int], first_control: int) -> ControlledAction:
    """Collective phases of these qubits. More angles than they have qubits average exactly."""
    controls = cirq.LineQubit.range(first_control, first_control + len(members).bit_length())
    half_turns = [0.5**place for place in range(len(controls))]
    circuit = [
        cirq.CZ(control, cirq.LineQubit(member)) ** angle
        for control, angle in zip(controls, half_turns, strict=True)
        for member in members
    ]
    steps = [CollectiveRotation(cirq.unitary(cirq.Z**a), tuple(members)) for a in half_turns]
    return stepwise_action(controls, steps, cirq.H.on_each(controls), circuit)
