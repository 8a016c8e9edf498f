"""Asking Cirq's operations what they are, and refusing by name those that cannot be compiled."""

import cmath
import math
from collections.abc import Iterable

import cirq
import numpy as np
import sympy
from numpy.typing import NDArray

from symdisc_compile.gates.structured import placed
from symdisc_compile.passes.program import Opaque, Step
from symdisc_compile.passes.symbolic.affine import Angle, angle_of
from symdisc_devices.errors import InputError

# A dense unitary on this many qubits already takes half a million two-qubit gates.
MAX_DENSE_QUBITS = 10
_MAX_CHECKED_QUBITS = 5


def describe(operation: cirq.Operation) -> str:
    """An operation's name for a message, on one short line."""
    text = " ".join(str(operation.untagged).split())
    if len(text) <= 100 and " object at 0x" not in text:
        return text
    name = type(operation.gate or operation.untagged).__name__
    return f"{name} on {', '.join(map(str, operation.qubits))}"


def refusal(operation: cirq.Operation, reason: str) -> InputError:
    """The error for an operation that cannot be compiled."""
    return InputError(f"Cannot compile {describe(operation)}: {reason}.")


def unroll(operation: cirq.CircuitOperation) -> cirq.Circuit:
    """A subcircuit with its repetitions written out and its maps applied."""
    if operation.repeat_until is not None or cirq.is_parameterized(operation.repetitions):
        raise refusal(operation, "the number of its repetitions must be fixed")
    return operation.mapped_circuit()


def checked_parts(operation: cirq.Operation) -> list[cirq.Operation] | None:
    """An operation's decomposition, unless it has none or that contradicts the gate's own matrix.

    Cirq's three-qubit gates are taken apart on a row of line qubits, because they reorder qubits
    that are no neighbours, and `ThreeQubitDiagonalGate` then forgets to reorder its angles.
    """
    gate, qubits, parts = operation.gate, operation.qubits, None
    if gate is not None and type(gate).__module__.startswith("cirq.ops.three_qubit_gates"):
        parts = placed(cirq.decompose_once(gate.on(*cirq.LineQubit.range(3))), qubits)
    parts = parts or cirq.decompose_once(operation, None)
    own_matrix = getattr(gate, "_unitary_", None)
    if parts is None or own_matrix is None or len(qubits) > _MAX_CHECKED_QUBITS:
        return parts
    matrix = own_matrix()
    if not isinstance(matrix, np.ndarray) or not all(
        set(qubits).issuperset(part.qubits) and cirq.has_unitary(part) for part in parts
    ):
        return parts
    made = cirq.Circuit(parts).unitary(qubit_order=qubits, qubits_that_should_be_present=qubits)
    overlap = np.vdot(made, matrix) / len(matrix)
    if not np.abs(made * overlap - matrix).max() < 1e-6:
        return None
    # The phase matters under a control.
    return [*parts, cirq.global_phase_operation(overlap / abs(overlap))]


def exponent_of(operation: cirq.Operation, gate: cirq.EigenGate) -> Angle:
    """A finite number, or an expression with symbols."""
    if cirq.parameter_names(gate):
        return angle_of(gate.exponent)
    if not math.isfinite(exponent := float(gate.exponent)):
        raise refusal(operation, "its angle is not a finite number")
    return exponent


def phase_of(operation: cirq.Operation, gate: cirq.GlobalPhaseGate) -> Angle:
    """The angle of a symbolic coefficient that is a power of a constant."""
    base, exponent = sympy.sympify(gate.coefficient).as_base_exp()
    phase = sympy.expand(exponent * cmath.log(base) / sympy.I) if base.is_number else sympy.I
    if phase.has(sympy.I):
        raise refusal(operation, "its phase cannot be controlled until its symbols have values")
    return angle_of(phase)


def matrix_of(operation: cirq.Operation, controls: int) -> NDArray[np.complex128]:
    """The unitary of an operation without a decomposition, if it is small enough to synthesise."""
    size = len(operation.qubits)
    if size > 1 and size + controls > MAX_DENSE_QUBITS:
        raise refusal(
            operation,
            f"it has no decomposition, and a matrix may act on at most {MAX_DENSE_QUBITS} qubits",
        )
    matrix = cirq.unitary(operation, None)
    if matrix is None:
        if cirq.is_parameterized(operation):
            raise refusal(operation, "it has no decomposition until its symbols have values")
        if cirq.has_kraus(operation):
            raise refusal(operation, "it is a channel, and a device runs only unitary gates")
        raise refusal(operation, "it has neither a unitary nor a decomposition")
    if not np.abs(matrix.conj().T @ matrix - np.eye(len(matrix))).max() < 1e-5:
        raise refusal(operation, "its matrix is not unitary")
    return matrix.astype(np.complex128)


def check_conditions(steps: Iterable[Step]) -> None:
    """Refuse a classical control that reads a key before any measurement has written it."""
    measured: set[cirq.MeasurementKey] = set()
    for step in steps:
        if isinstance(step, Opaque) and step.keys:
            if unknown := cirq.control_keys(step.operation) - measured:
                raise InputError(
                    f"Cannot compile an operation conditioned on the key '{min(unknown)}': "
                    "no measurement before it has that key."
                )
            measured |= cirq.measurement_key_objs(step.operation)
