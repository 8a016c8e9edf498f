"""The user's state as gates, for samplers and devices, and as a gate that hides them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import cirq
import numpy as np

from symdisc.backends.programs.flattening import (
    line_qubits_from,
    unrolled,
    without_channels,
    without_feedback,
)
from symdisc.backends.simulation.states.register import Register
from symdisc.backends.simulation.translation.steps import Wires, from_line
from symdisc.backends.state import ArrayState, State
from symdisc.cache import BoundedCache
from symdisc_compile.synthesis.dense import state_ops
from symdisc_devices.device import Device
from symdisc_devices.errors import InputError

# Where traced-out qubits go when their numbers do not matter: past every ancilla.
_OUT_OF_THE_WAY = 10**6


@dataclass(frozen=True)
class PreparationGate(cirq.Gate):
    """Stands for the preparation, or its inverse. It has no matrix and no decomposition."""

    width: int
    inverted: bool = False

    def _num_qubits_(self) -> int:
        return self.width

    def __pow__(self, exponent: object) -> "PreparationGate":
        if exponent not in (1, -1):
            return NotImplemented
        return PreparationGate(self.width, self.inverted != (exponent == -1))

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> list[str]:
        return ["Prepare^-1" if self.inverted else "Prepare"] * self.width


class Preparation:
    """Circuits that prepare a state.

    The user's operations stay as they are, but for classical control, which no device and few
    samplers run, and for the channels that a device lacks. Both move onto more qubits. A density
    matrix is purified.
    """

    def __init__(self, state: State, device: Device | None = None) -> None:
        self._state = state
        self._device = device
        self._circuits: BoundedCache[cirq.FrozenCircuit] = BoundedCache(32)

    @cached_property
    def width(self) -> int:
        """The qubits of one copy, traced-out ones included."""
        state = self._state
        if isinstance(state, ArrayState):
            return state.space.num_qubits + int(state.factor.shape[1] - 1).bit_length()
        lines = (
            qubit.x for qubit in self._circuit.all_qubits() if isinstance(qubit, cirq.LineQubit)
        )
        return max(state.width, max(lines, default=0) + 1)

    def own_qubits(self, copy: int) -> Wires:
        """The line qubits that hold a copy of the state."""
        count = self._state.space.num_qubits
        return tuple(cirq.LineQubit.range(copy * count, (copy + 1) * count))

    def traced_qubits(self, copy: int, first: int = _OUT_OF_THE_WAY) -> Wires:
        """The other line qubits of its preparation, if those of copy 0 start at `first`."""
        count = self.width - self._state.space.num_qubits
        return tuple(cirq.LineQubit.range(first + copy * count, first + (copy + 1) * count))

    def copies(self, count: int, first_traced: int = _OUT_OF_THE_WAY) -> cirq.FrozenCircuit:
        """Copies side by side, each with measurement keys of its own."""
        if (known := self._circuits.get((count, first_traced))) is not None:
            return known
        circuits = []
        for copy in range(count):
            keys = {key: f"copy{copy}_{key}" for key in self._keys}
            circuit = _moved(
                self._circuit, self.own_qubits(copy) + self.traced_qubits(copy, first_traced)
            )
            circuits.append(cirq.with_measurement_key_mapping(circuit, keys) if keys else circuit)
        return self._circuits.put((count, first_traced), cirq.Circuit.zip(*circuits).freeze())

    def gate(self) -> PreparationGate:
        """The placeholder, on the state's qubits and then the traced-out ones."""
        if not all(map(cirq.has_unitary, self._circuit.all_operations())):
            raise InputError(
                "The preparation measures, resets or holds a channel, so it has no inverse. "
                "This method needs a unitary circuit."
            )
        return PreparationGate(self.width)

    def splice(
        self,
        circuit: cirq.FrozenCircuit,
        rewrite: Callable[[cirq.FrozenCircuit], cirq.FrozenCircuit] = lambda stretch: stretch,
    ) -> tuple[cirq.FrozenCircuit, int]:
        """The circuit with the preparation in place of each placeholder, and how many there were.

        Args:
            rewrite: Applied to the stretches between the placeholders.
        """
        gates = (op.gate for moment in circuit.moments for op in moment.operations)
        if not any(gate is None or type(gate) is PreparationGate for gate in gates):
            return rewrite(circuit), 0
        stretches: list[cirq.FrozenCircuit] = []
        others: list[cirq.Operation] = []
        uses = 0
        for operation in unrolled(circuit.all_operations(), unitary_too=True):
            if isinstance(gate := operation.gate, PreparationGate):
                stretches += [
                    rewrite(cirq.FrozenCircuit(others)),
                    self._use(gate, operation.qubits),
                ]
                others, uses = [], uses + 1
            else:
                others.append(operation)
        stretches.append(rewrite(cirq.FrozenCircuit(others)))
        moments = (moment for stretch in stretches for moment in stretch.moments)
        return cirq.FrozenCircuit.from_moments(*moments), uses

    def _use(self, gate: PreparationGate, qubits: Wires) -> cirq.FrozenCircuit:
        if (known := self._circuits.get((gate, qubits))) is not None:
            return known
        circuit = _moved(self._circuit, qubits)
        if gate.inverted:
            backwards = (cirq.Moment(map(_inverse, moment)) for moment in reversed(circuit.moments))
            circuit = cirq.FrozenCircuit.from_moments(*backwards)
        return self._circuits.put((gate, qubits), circuit)

    @cached_property
    def _keys(self) -> list[str]:
        return sorted({key.name for key in self._circuit.all_measurement_key_objs()})

    @cached_property
    def _circuit(self) -> cirq.FrozenCircuit:
        """One copy, on the first line qubits."""
        state = self._state
        if isinstance(state, ArrayState):
            purified = Register.of((), state.space.pad(state.factor).T).rows.T.ravel()
            vector = np.asarray(purified / np.linalg.norm(purified), dtype=np.complex128)
            return cirq.FrozenCircuit(state_ops(vector, cirq.LineQubit.range(self.width)))
        if all(map(cirq.has_unitary, state.circuit.all_operations())):
            return state.circuit
        fresh = line_qubits_from(state.width)
        plain = list(unrolled(state.circuit.all_operations(), unitary_too=False))
        operations = without_feedback(plain, fresh)
        if self._device is not None:
            operations = without_channels(
                operations, fresh, keep_resets=self._device.supports_reset
            )
        return cirq.FrozenCircuit(operations)


def _moved(circuit: cirq.FrozenCircuit, qubits: Wires) -> cirq.FrozenCircuit:
    """A circuit on the first line qubits, on these instead."""
    names = from_line(qubits)
    if all(old == new for old, new in names.items()):
        return circuit
    return cirq.FrozenCircuit.from_moments(*(m.transform_qubits(names) for m in circuit.moments))


def _inverse(operation: cirq.Operation) -> cirq.Operation:
    inverse: cirq.Operation | None = cirq.inverse(operation.untagged, None)
    if inverse is None:
        inverse = cirq.MatrixGate(cirq.unitary(operation).conj().T).on(*operation.qubits)
    return inverse.with_tags(*operation.tags)
