"""Groups of Pauli strings, all of whose circuits are Cliffords."""

from functools import cached_property

import cirq
import numpy as np

from symdisc.circuits.actions import action
from symdisc.circuits.cheapest import cheapest
from symdisc.circuits.controlled import ControlledAction, stepwise_action
from symdisc.circuits.group_circuits import StructuredCircuits
from symdisc.circuits.readout import (
    BasisChange,
    ChargeReadout,
    Outcomes,
    count_ones,
    frozen,
    lines,
)
from symdisc.circuits.registry import serves
from symdisc.groups.elements import PauliElement
from symdisc.groups.families.number import Number
from symdisc.groups.families.pauli import PauliGroup
from symdisc_compile.gates.paulis import PauliDiagonalizer
from symdisc_compile.gates.structured import register_value

# An outcome is a signed 64-bit integer.
_MOST_QUBITS_READ = 63
_CLIFFORDS = {"H": cirq.H, "S": cirq.S, "CX": cirq.CNOT, "CZ": cirq.CZ}


@serves(PauliGroup)
class PauliCircuits(StructuredCircuits[PauliGroup]):
    def _charge_readout(self) -> ChargeReadout:
        if not self.group.centre:
            return self.gentle_readout()
        if self.num_qubits > _MOST_QUBITS_READ:
            return self._by_reducing()
        return cheapest(self._by_diagonalizing, self._by_reducing)

    def _by_diagonalizing(self) -> ChargeReadout:
        """Make each string a product of Z, and multiply the outcomes."""
        gate = PauliDiagonalizer(self.group.centre)
        circuit = frozen(cirq.decompose_once(gate.on(*self.qubits)))
        keeps_weight = set("".join(self.group.centre)) <= set("IZ")
        return ChargeReadout(
            circuit,
            lines(self.qubits),
            lambda outcomes: register_value(gate.decode(outcomes)),
            {Number(self.group.space): count_ones} if keeps_weight else {},
        )

    def _by_reducing(self) -> ChargeReadout:
        reduction = self.group.reduction
        return ChargeReadout(self._reducing, reduction.centre_qubits, reduction.sector_indices)

    def _gentle_readout(self) -> ChargeReadout:
        controls = self.ancillas(len(self.group.centre))
        turns = cirq.H.on_each(controls)
        circuit = frozen(turns, self._controlled_strings(controls, self.group.centre), turns)
        return ChargeReadout(circuit, lines(controls), np.asarray)

    @cached_property
    def _reducing(self) -> cirq.FrozenCircuit:
        return frozen(
            _CLIFFORDS[name].on(*map(cirq.LineQubit, qubits))
            for name, *qubits in self.group.reduction.gates
        )

    def _basis_change(self) -> BasisChange:
        reduction = self.group.reduction
        shape = 2 ** len(reduction.irrep_qubits), 2 ** len(reduction.block_qubits)

        def locate(index: int) -> Outcomes:
            inside = np.arange(shape[0] * shape[1]).reshape(shape)
            return reduction.centre_outcome(index) * inside.size + inside

        label = reduction.centre_qubits + reduction.irrep_qubits
        return BasisChange(self._reducing, label, reduction.block_qubits, locate)

    def _controlled_action(self) -> ControlledAction:
        controls = self.ancillas(len(self.group.strings))
        circuit = self._controlled_strings(controls, self.group.strings)
        return stepwise_action(controls, self.group.generators, cirq.H.on_each(controls), circuit)

    def _controlled_strings(
        self, controls: list[cirq.LineQubit], strings: tuple[str, ...]
    ) -> list[cirq.Operation]:
        return [
            letter.controlled_by(control)
            for control, string in zip(controls, strings, strict=True)
            for letter in action(PauliElement(string), self.qubits)
        ]
