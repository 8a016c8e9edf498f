"""From any Cirq circuit to a `Program`."""

import cmath
import math
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence

import cirq
import numpy as np
import scipy.linalg
from cirq.ops.control_values import AbstractControlValues
from numpy.typing import NDArray

from symdisc_compile.passes import controlled, rotations
from symdisc_compile.passes.native import to_native
from symdisc_compile.passes.program import (
    PLAIN_BLOCK,
    Dense,
    Ising,
    Local,
    Opaque,
    Program,
    Step,
    Swap,
    cnot,
    controlled_phase,
)
from symdisc_compile.passes.rotations import HADAMARD, PAULI_X, Rotation, about_x, about_z, product
from symdisc_compile.synthesis import dense
from symdisc_devices.errors import InputError

# A dense unitary on this many qubits already takes half a million two-qubit gates.
MAX_DENSE_QUBITS = 10

# Each style is simplified and routed, which a long circuit should not wait for.
_MAX_STEPS_FOR_STYLES = 20_000

# Given an operation whose gate has `constructions`, the operations to use in its place.
Chooser = Callable[[cirq.Operation], Iterable[cirq.Operation]]

_Y_FROM_Z = about_x(math.pi / 4)
_H_FROM_Z: Rotation = (complex(math.cos(math.pi / 8)), complex(math.sin(math.pi / 8)))

# Powers of a reflection under some controls: the rotation that takes Z to the reflection.
_REFLECTIONS: tuple[tuple[type[cirq.EigenGate], Rotation], ...] = (
    (cirq.ZPowGate, rotations.IDENTITY),
    (cirq.XPowGate, HADAMARD),
    (cirq.YPowGate, _Y_FROM_Z),
    (cirq.HPowGate, _H_FROM_Z),
    (cirq.CZPowGate, rotations.IDENTITY),
    (cirq.CXPowGate, HADAMARD),
    (cirq.CCZPowGate, rotations.IDENTITY),
    (cirq.CCXPowGate, HADAMARD),
)


def read_circuit(
    circuit: cirq.AbstractCircuit,
    qubits: Sequence[cirq.Qid],
    *,
    gate: str = "cz",
    choose: Chooser = cirq.decompose_once,
    kept_tags: Collection[Hashable] = (),
) -> list[Program]:
    """The circuit as steps, with `qubits[i]` on wire i: once for each style of its Toffoli gates.

    Args:
        circuit: Any circuit on qubits, without noise.
        qubits: Every qubit of the circuit, and any idle ones.
        gate: The native gate. Classically controlled operations are lowered to it at once.
        choose: Picks among a structured gate's constructions.
        kept_tags: An operation with one of these tags is left as it is.
    """
    reader = _Reader({qubit: wire for wire, qubit in enumerate(qubits)}, gate, choose)
    for index, moment in enumerate(circuit):
        for operation in moment.operations:
            if kept_tags and any(tag in kept_tags for tag in operation.tags):
                wires = tuple(map(qubits.index, operation.qubits))
                reader.steps.append(Opaque(wires, operation, PLAIN_BLOCK))
            elif isinstance(operation.gate, cirq.PauliMeasurementGate) and (
                circuit.next_moment_operating_on(operation.qubits, index + 1) is None
            ):
                reader.read_last_pauli_measurement(operation)
            else:
                reader.read(operation, PLAIN_BLOCK)
    _check_conditions(reader.steps)
    has_styles = reader.choices and len(reader.steps) <= _MAX_STEPS_FOR_STYLES
    styles = range(controlled.STYLES if has_styles else 1)
    return [Program(reader.in_style(style), tuple(range(len(qubits)))) for style in styles]


def describe(operation: cirq.Operation) -> str:
    """An operation's name for a message, on one short line."""
    text = " ".join(str(operation.untagged).split())
    if len(text) <= 100:
        return text
    name = type(operation.gate or operation.untagged).__name__
    return f"{name} on {', '.join(map(str, operation.qubits))}"


def _refusal(operation: cirq.Operation, reason: str) -> InputError:
    return InputError(f"Cannot compile {describe(operation)}: {reason}.")


def _check_conditions(steps: list[Step]) -> None:
    measured: set[cirq.MeasurementKey] = set()
    for step in steps:
        if isinstance(step, Opaque) and step.keys:
            if unknown := cirq.control_keys(step.operation) - measured:
                raise InputError(
                    f"Cannot compile an operation conditioned on the key '{min(unknown)}': "
                    "no measurement before it has that key."
                )
            measured |= cirq.measurement_key_objs(step.operation)


class _Reader:
    def __init__(self, wire_of: dict[cirq.Qid, int], gate: str, choose: Chooser) -> None:
        self.steps: list[Step] = []
        # The slices of `steps` that can be written in other styles.
        self.choices: list[tuple[int, int, controlled.ManyControls]] = []
        self._wire_of = wire_of
        self._gate = gate
        self._choose = choose
        self._unmatched: dict[frozenset[int], controlled.ManyControls] = {}

    def read(self, operation: cirq.Operation, block: str) -> None:
        if operation.tags:
            if block == PLAIN_BLOCK:
                block = next((tag for tag in operation.tags if isinstance(tag, str)), block)
            operation = operation.untagged
        try:
            wires = [self._wire_of[qubit] for qubit in operation.qubits]
        except KeyError as missing:
            reason = f"its decomposition asks for the extra qubit {missing.args[0]}"
            raise _refusal(operation, f"{reason}; make that a qubit of the gate") from None
        gate = operation.gate
        if gate is not None and self._read_common(gate, wires, block):
            return
        if block == PLAIN_BLOCK and gate is not None and len(wires) > 2:
            block = type(gate).__name__.strip("_")
        if isinstance(gate, cirq.MeasurementGate | cirq.ResetChannel | cirq.WaitGate):
            self.steps.append(Opaque(tuple(wires), operation, block))
        elif isinstance(operation, cirq.ClassicallyControlledOperation):
            self._read_conditional(operation, block)
        elif isinstance(operation, cirq.CircuitOperation):
            self._read_all(unroll(operation).all_operations(), block)
        elif hasattr(gate, "constructions"):
            self._read_all(self._choose(operation), block)
        else:
            self._read_controlled(operation, [], block)

    def read_last_pauli_measurement(self, operation: cirq.Operation) -> None:
        """Nothing sees the qubits again, so the change of basis need not be undone."""
        for part in cirq.decompose_once(operation.untagged):
            self.read(part, PLAIN_BLOCK)
            if cirq.is_measurement(part):
                return

    def in_style(self, style: int) -> list[Step]:
        steps: list[Step] = []
        copied = 0
        for start, end, gate in self.choices if style else ():
            steps += self.steps[copied:start] + gate.steps(style)
            copied = end
        return steps + self.steps[copied:]

    def _read_all(self, operations: Iterable[cirq.Operation], block: str) -> None:
        for operation in operations:
            self.read(operation, block)

    def _read_common(self, gate: cirq.Gate, wires: list[int], block: str) -> bool:
        """Read the gates that make up most circuits by formula; False for any other."""
        if isinstance(gate, cirq.EigenGate):
            exponent = gate.exponent
            if not isinstance(exponent, float | int) or not math.isfinite(exponent):
                return False
            angle = math.pi * exponent
            if isinstance(gate, cirq.ZPowGate):
                self.steps.append(Local(wires[0], about_z(-angle / 2)))
            elif isinstance(gate, cirq.XPowGate):
                self.steps.append(Local(wires[0], about_x(-angle / 2)))
            elif isinstance(gate, cirq.YPowGate):
                self.steps.append(Local(wires[0], (math.cos(angle / 2), math.sin(angle / 2))))
            elif isinstance(gate, cirq.CZPowGate):
                self.steps += controlled_phase(wires[0], wires[1], angle, block)
            elif isinstance(gate, cirq.ZZPowGate):
                self.steps.append(Ising(wires[0], wires[1], -angle / 2, block))
            elif exponent != 1:
                return False
            elif isinstance(gate, cirq.CXPowGate):
                self.steps += cnot(wires[0], wires[1], block)
            elif isinstance(gate, cirq.HPowGate):
                self.steps.append(Local(wires[0], HADAMARD))
            elif isinstance(gate, cirq.SwapPowGate):
                self.steps.append(Swap(wires[0], wires[1], block))
            else:
                return False
            return True
        if isinstance(gate, cirq.PhasedXZGate):
            x, z, axis = gate.x_exponent, gate.z_exponent, gate.axis_phase_exponent
            if all(isinstance(e, float | int) and math.isfinite(e) for e in (x, z, axis)):
                tilt = product(about_x(-math.pi * x / 2), about_z(math.pi * axis / 2))
                self.steps.append(
                    Local(wires[0], product(about_z(-math.pi * (axis + z) / 2), tilt))
                )
                return True
        return isinstance(gate, cirq.IdentityGate | cirq.GlobalPhaseGate)

    def _read_conditional(self, operation: cirq.ClassicallyControlledOperation, block: str) -> None:
        inner = _Reader(self._wire_of, self._gate, self._choose)
        conditions = sorted(operation.classical_controls, key=str)
        inner.read(operation.without_classical_controls(), block)
        for native in to_native(inner.steps, len(self._wire_of), self._gate):
            conditional = native.on(cirq.LineQubit.range(len(native.wires)))
            self.steps.append(
                Opaque(native.wires, conditional.with_classical_controls(*conditions), block)
            )

    def _read_controlled(self, operation: cirq.Operation, controls: list[int], block: str) -> None:
        """Read an operation that acts only where all of `controls` are 1."""
        operation = operation.untagged
        gate = operation.gate
        if not self._wire_of.keys() >= set(operation.qubits):
            self.read(operation, block)
        wires = [self._wire_of[qubit] for qubit in operation.qubits]
        if isinstance(gate, cirq.ControlledGate) and isinstance(operation, cirq.GateOperation):
            count = gate.num_controls()
            inner = gate.sub_gate.on(*operation.qubits[count:])
            self._read_for_values(inner, controls, wires[:count], gate.control_values, block)
        elif isinstance(operation, cirq.ControlledOperation):
            extra = wires[: len(operation.controls)]
            inner = operation.sub_operation
            self._read_for_values(inner, controls, extra, operation.control_values, block)
        elif isinstance(gate, cirq.CSwapGate) or (controls and gate == cirq.SWAP):
            *extra, a, b = wires
            self.steps += cnot(b, a, block)
            self._reflect([*controls, *extra, a, b], HADAMARD, math.pi, block)
            self.steps += cnot(b, a, block)
        elif isinstance(gate, cirq.EigenGate) and (basis := _reflection_basis(gate)):
            phase = math.pi * _exponent(operation, gate)
            self._reflect([*controls, *wires], basis, phase, block)
            if gate.global_shift:
                self.steps += controlled.phase_on_ones(controls, phase * gate.global_shift, block)
        elif isinstance(gate, cirq.PhasedXZGate) and not controls and cirq.is_parameterized(gate):
            self.steps.append(Opaque(tuple(wires), operation, block))
        else:
            self._read_general(operation, controls, wires, block)

    def _read_for_values(
        self,
        operation: cirq.Operation,
        controls: list[int],
        extra: list[int],
        values: AbstractControlValues,
        block: str,
    ) -> None:
        for bits in values.expand():
            flips = [Local(wire, PAULI_X) for wire, bit in zip(extra, bits, strict=True) if not bit]
            self.steps += flips
            self._read_controlled(operation, controls + extra, block)
            self.steps += flips

    def _reflect(
        self, wires: list[int], basis: Rotation, phase: controlled.Angle, block: str
    ) -> None:
        self.steps.append(Local(wires[-1], rotations.inverse(basis)))
        start = len(self.steps)
        if len(wires) > 2 and isinstance(phase, float):
            earlier = self._unmatched.pop(frozenset(wires[:-1]), None)
            gate = controlled.ManyControls(wires, phase, block, earlier)
            if earlier is None:
                self._unmatched[frozenset(wires[:-1])] = gate
            self.steps += gate.steps(0)
            self.choices.append((start, len(self.steps), gate))
        else:
            self.steps += controlled.phase_on_ones(wires, phase, block)
        self.steps.append(Local(wires[-1], basis))

    def _read_general(
        self, operation: cirq.Operation, controls: list[int], wires: list[int], block: str
    ) -> None:
        by_matrix = len(wires) <= 2 or isinstance(operation.gate, cirq.MatrixGate)
        if not (by_matrix and cirq.has_unitary(operation)):
            parts = cirq.decompose_once(operation, None)
            if parts is not None:
                for part in parts:
                    if controls:
                        self._read_controlled(part, controls, block)
                    else:
                        self.read(part, block)
                return
        matrix = _matrix(operation, len(controls))
        if not wires:
            self.steps += controlled.phase_on_ones(controls, cmath.phase(matrix[0, 0]), block)
        elif controls and len(wires) == 1:
            self.steps += controlled.controlled_unitary(controls, wires[0], matrix, block)
        elif controls:
            self._read_controlled_matrix(matrix, controls, operation.qubits, block)
        else:
            self._read_matrix(matrix, operation.qubits, block)

    def _read_matrix(
        self, matrix: NDArray[np.complex128], qubits: Sequence[cirq.Qid], block: str
    ) -> None:
        wires = [self._wire_of[qubit] for qubit in qubits]
        if len(wires) == 1:
            self.steps.append(Local(wires[0], rotations.from_matrix(matrix)))
        elif len(wires) == 2:
            self.steps.append(Dense(wires[0], wires[1], matrix, block))
        else:
            self._read_all(dense.unitary_ops(matrix, qubits), block)

    def _read_controlled_matrix(
        self,
        matrix: NDArray[np.complex128],
        controls: list[int],
        qubits: Sequence[cirq.Qid],
        block: str,
    ) -> None:
        """In the matrix's eigenbasis, only the phases need the controls."""
        triangle, basis = scipy.linalg.schur(matrix, output="complex")
        phases = np.angle(np.diag(triangle))
        self._read_matrix(basis.conj().T, qubits, block)
        if len(qubits) == 2:
            a, b = (self._wire_of[qubit] for qubit in qubits)
            neither, only_b, only_a, both = phases.tolist()
            for wires, phase in (
                ([], neither),
                ([a], only_a - neither),
                ([b], only_b - neither),
                ([a, b], both - only_a - only_b + neither),
            ):
                self.steps += controlled.phase_on_ones([*controls, *wires], phase, block)
        else:
            everything = list(self._wire_of)
            padded = np.pad(phases, ((len(phases) << len(controls)) - len(phases), 0))
            involved = [*(everything[wire] for wire in controls), *qubits]
            self._read_all(dense.diagonal_ops(padded, involved), block)
        self._read_matrix(basis, qubits, block)


def _reflection_basis(gate: cirq.EigenGate) -> Rotation | None:
    return next((basis for kind, basis in _REFLECTIONS if isinstance(gate, kind)), None)


def _exponent(operation: cirq.Operation, gate: cirq.EigenGate) -> controlled.Angle:
    if cirq.parameter_names(gate):
        return gate.exponent
    if not math.isfinite(exponent := float(gate.exponent)):
        raise _refusal(operation, "its angle is not a finite number")
    return exponent


def unroll(operation: cirq.CircuitOperation) -> cirq.Circuit:
    """A subcircuit with its repetitions written out and its maps applied."""
    if operation.repeat_until is not None or cirq.is_parameterized(operation.repetitions):
        raise _refusal(operation, "the number of its repetitions must be fixed")
    return operation.mapped_circuit()


def _matrix(operation: cirq.Operation, controls: int) -> NDArray[np.complex128]:
    size = len(operation.qubits)
    if size > 1 and size + controls > MAX_DENSE_QUBITS:
        raise _refusal(
            operation,
            f"it has no decomposition, and a matrix may act on at most {MAX_DENSE_QUBITS} qubits",
        )
    matrix = cirq.unitary(operation, None)
    if matrix is None:
        if cirq.is_parameterized(operation):
            raise _refusal(operation, "it has no decomposition until its symbols have values")
        if cirq.has_kraus(operation):
            raise _refusal(operation, "it is a channel, and a device runs only unitary gates")
        raise _refusal(operation, "it has neither a unitary nor a decomposition")
    if not np.abs(matrix.conj().T @ matrix - np.eye(len(matrix))).max() < 1e-5:
        raise _refusal(operation, "its matrix is not unitary")
    return matrix.astype(np.complex128)
