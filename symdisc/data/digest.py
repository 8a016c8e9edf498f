"""Names for circuits and arrays that depend on their content alone.

They key the journal and seed each setting's shots, so they must be the same in every process and
every release: a change here makes the journals that users have unreadable.
"""

import cmath
from hashlib import sha256

import cirq
import numpy as np
from numpy.typing import NDArray

from symdisc.cache import by_identity
from symdisc.groups.elements import Matrix

_SMALL_QUBITS = 3
# Libraries differ between machines in the last bits of a sine or an eigenvector.
_DECIMALS = 9


def digest_of(*parts: object) -> str:
    """The digest of strings, integers, None and tuples of them."""
    return sha256(repr(parts).encode()).hexdigest()[:32]


def with_integer_controls(gate: cirq.Gate) -> cirq.Gate:
    """The same gate. Cirq's matrix is wrong where a control's value is True or False."""
    if not isinstance(gate, cirq.ControlledGate):
        return gate
    rows = list(gate.control_values.expand())
    if not any(isinstance(value, bool) for row in rows for value in row):
        return gate
    values = cirq.SumOfProducts([[int(value) for value in row] for row in rows])
    return cirq.ControlledGate(gate.sub_gate, None, values, gate.control_qid_shape)


@by_identity(4096)
def small_unitary(gate: cirq.Gate) -> Matrix | None:
    """The matrix of a unitary gate on at most three qubits."""
    if type(gate) is cirq.PhasedXZGate:
        exponents = gate.x_exponent, gate.z_exponent, gate.axis_phase_exponent
        if all(isinstance(exponent, int | float) for exponent in exponents):
            return _phased_xz(*map(float, exponents))
    shape = cirq.qid_shape(gate)
    if len(shape) > _SMALL_QUBITS or any(levels != 2 for levels in shape):
        return None
    matrix = cirq.unitary(with_integer_controls(gate), None)
    return None if matrix is None else np.ascontiguousarray(matrix, dtype=np.complex128)


@by_identity(4096)
def gate_digest(gate: cirq.Gate) -> str:
    if (matrix := small_unitary(gate)) is not None:
        return array_digest(matrix)
    if isinstance(gate, cirq.MatrixGate):
        return array_digest(cirq.unitary(gate))
    try:
        return digest_of(cirq.to_json(gate, indent=None))
    except (TypeError, ValueError):
        # A user's own gate need not be serializable.
        parts = cirq.decompose_once_with_qubits(gate, cirq.LineQid.for_gate(gate), None)
    if parts is None:
        # The placeholder of the preparation has no action of its own.
        channel = cirq.kraus(gate, None)
        return digest_of(repr(gate)) if channel is None else array_digest(np.array(channel))
    return digest_of(*map(_operation_digest, parts))


@by_identity(2048)
def circuit_digest(circuit: cirq.FrozenCircuit) -> str:
    """The digest of the operations in order, whatever their tags."""
    operations = [_operation_digest(op) for moment in circuit.moments for op in moment.operations]
    return sha256(";".join(operations).encode()).hexdigest()[:32]


def _phased_xz(*exponents: float) -> Matrix:
    """Most gates of a compiled circuit are these, and Cirq takes ten times as long."""
    x, z, axis = (cmath.exp(1j * cmath.pi * exponent) for exponent in exponents)
    stay, flip = (1 + x) / 2, (1 - x) / 2
    return np.array([[stay, flip / axis], [flip * axis * z, stay * z]])


def _operation_digest(operation: cirq.Operation) -> str:
    gate = operation.gate
    if gate is not None:
        return gate_digest(gate) + ",".join([_qubit_name(qubit) for qubit in operation.qubits])
    if conditions := operation.classical_controls:
        inner = _operation_digest(operation.without_classical_controls())
        return digest_of(inner, *sorted(map(str, conditions)))
    return digest_of(*map(_operation_digest, cirq.decompose_once(operation)))


def _qubit_name(qubit: cirq.Qid) -> str:
    return str(qubit.x) if isinstance(qubit, cirq.LineQubit) else str(qubit)


def array_digest(array: NDArray[np.generic]) -> str:
    floats = np.ascontiguousarray(array, dtype=np.complex128).view(np.float64)
    return sha256(np.rint(floats * 10**_DECIMALS).astype("<i8").tobytes()).hexdigest()[:32]
