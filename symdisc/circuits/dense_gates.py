"""Gates given by their entries. A simulator applies each whole; a device needs its synthesis."""

import hashlib
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property
from types import NotImplementedType
from typing import Any

import cirq
import numpy as np
import scipy.linalg
from numpy.typing import NDArray
from scipy.sparse import csr_array

from symdisc_compile.gates.fitting import MOST_QUBITS_TO_FIT, fitted_ops
from symdisc_compile.gates.reflections import RegionReflection
from symdisc_compile.logical.counts import LogicalCounts
from symdisc_compile.logical.predictions import WIDEST_BUILT_MATRIX, matrix_counts
from symdisc_compile.synthesis import dense

Matrix = NDArray[np.complex128]


def unitary_cost(num_qubits: int) -> int:
    """About how many two-qubit gates the synthesis of any unitary on so many qubits takes."""
    if 2 < num_qubits <= MOST_QUBITS_TO_FIT:
        return 1 << 2 * num_qubits - 2
    return round(23 / 48 * 4**num_qubits - 1.5 * 2**num_qubits + 4 / 3) if num_qubits > 1 else 0


def reflection_cost(num_qubits: int) -> int:
    """The same for a reflection in one state, which is prepared and unprepared."""
    return 3 << num_qubits


def synthesis_cost(circuit: cirq.AbstractCircuit) -> int:
    """The predicted two-qubit gates of the dense gates in a circuit, before routing."""
    gates = (operation.gate for operation in circuit.all_operations())
    return sum(gate.predicted_cost for gate in gates if isinstance(gate, DenseGate))


class DenseGate(cirq.Gate):
    """What the dense gates share: equality by content, and application as a linear map."""

    @property
    @abstractmethod
    def predicted_cost(self) -> int:
        """About how many two-qubit gates the decomposition has."""

    def predicted_counts(self) -> LogicalCounts | None:
        """For `logical_counts`, where the synthesis would take long."""
        is_small = self.num_qubits() <= WIDEST_BUILT_MATRIX
        return None if is_small else matrix_counts(self, self.predicted_cost)

    @abstractmethod
    def _entries(self) -> Sequence[NDArray[Any]]: ...

    @abstractmethod
    def _times(self, columns: Matrix) -> Matrix: ...

    @abstractmethod
    def _inverse(self) -> "DenseGate": ...

    @cached_property
    def digest(self) -> str:
        """Names the entries, to the digits that are the same on every machine."""
        digest = hashlib.blake2b(digest_size=12)
        for entries in self._entries():
            # Adding zero turns -0.0 into 0.0.
            digest.update(repr(entries.shape).encode() + (np.round(entries, 9) + 0).tobytes())
        return digest.hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} on {self.num_qubits()} qubits, {self.digest}>"

    def __pow__(self, exponent: Any) -> "DenseGate | NotImplementedType":
        if exponent not in (1, -1):
            return NotImplemented
        return self if exponent == 1 else self._inverse()

    def _has_unitary_(self) -> bool:
        return True

    def _apply_unitary_(self, args: cirq.ApplyUnitaryArgs) -> NDArray[Any]:
        front = range(len(args.axes))
        source = np.moveaxis(args.target_tensor, args.axes, front)
        result = self._times(source.reshape(2 ** len(front), -1))
        np.moveaxis(args.available_buffer, args.axes, front)[...] = result.reshape(source.shape)
        return args.available_buffer

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> list[str]:
        return [type(self).__name__, *(f"#{i + 1}" for i in range(1, self.num_qubits()))]


class DenseUnitary(DenseGate):
    """Any unitary. It is stored sparse, as most adapted bases are."""

    def __init__(self, matrix: Matrix | csr_array) -> None:
        self._matrix = csr_array(matrix, dtype=np.complex128)
        self._matrix.sum_duplicates()

    @property
    def predicted_cost(self) -> int:
        return unitary_cost(self.num_qubits())

    def _num_qubits_(self) -> int:
        return int(self._matrix.shape[0]).bit_length() - 1

    def _entries(self) -> Sequence[NDArray[Any]]:
        return self._matrix.data, self._matrix.indices, self._matrix.indptr

    def _times(self, columns: Matrix) -> Matrix:
        return np.asarray(self._matrix @ columns)

    def _inverse(self) -> "DenseUnitary":
        return DenseUnitary(self._matrix.conj().T)

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Sequence[cirq.Operation]:
        matrix = self._matrix.toarray()
        by_formula = dense.unitary_ops(matrix, qubits)
        # A fit needs no routing, so the formula wins only where it finds structure.
        is_long = sum(len(op.qubits) > 1 for op in by_formula) > 0.75 * self.predicted_cost
        if is_long and 2 < len(qubits) <= MOST_QUBITS_TO_FIT:
            return fitted_ops(matrix, qubits)
        return by_formula


class StateReflection(DenseGate):
    """I - 2|v><v| for a unit vector v."""

    def __init__(self, vector: Matrix) -> None:
        self._vector = vector

    @property
    def predicted_cost(self) -> int:
        return reflection_cost(self.num_qubits())

    def _num_qubits_(self) -> int:
        return len(self._vector).bit_length() - 1

    def _entries(self) -> Sequence[NDArray[Any]]:
        return (self._vector,)

    def _times(self, columns: Matrix) -> Matrix:
        return columns - np.outer(2 * self._vector, self._vector.conj() @ columns)

    def _inverse(self) -> "StateReflection":
        return self

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.OP_TREE]:
        preparation = dense.state_ops(self._vector, qubits)
        yield cirq.inverse(preparation)
        yield RegionReflection(len(qubits), (0,)).on(*qubits)
        yield preparation


class Multiplexer(DenseGate):
    """`unitaries[v]` on the last qubits, where the first qubits hold the value v."""

    def __init__(self, unitaries: Matrix) -> None:
        self._unitaries = unitaries

    @property
    def predicted_cost(self) -> int:
        count, size, _ = self._unitaries.shape
        return int(count * (unitary_cost(size.bit_length() - 1) + size * count.bit_length() // 2))

    def _num_qubits_(self) -> int:
        count, size, _ = self._unitaries.shape
        return int(count * size).bit_length() - 1

    def _entries(self) -> Sequence[NDArray[Any]]:
        return (self._unitaries,)

    def _times(self, columns: Matrix) -> Matrix:
        blocks = columns.reshape(*self._unitaries.shape[:2], -1)
        return (self._unitaries @ blocks).reshape(columns.shape)

    def _inverse(self) -> "Multiplexer":
        return Multiplexer(self._unitaries.conj().transpose(0, 2, 1))

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.OP_TREE]:
        """Split off one control: A (+) B = V (D (+) D^dagger) W, as A B^dagger = V D^2 V^dagger."""
        if len(self._unitaries) == 1:
            yield dense.unitary_ops(self._unitaries[0], qubits)
            return
        before, angles, after = [], [], []
        for first, second in zip(*np.split(self._unitaries, 2), strict=True):
            # Schur vectors stay orthonormal where eigenvalues repeat, as they do in groups.
            squared, vectors = scipy.linalg.schur(first @ second.conj().T, output="complex")
            angles.append(np.angle(np.diag(squared)))
            before.append(np.exp(0.5j * angles[-1])[:, None] * (vectors.conj().T @ second))
            after.append(vectors)
        yield Multiplexer(np.array(before)).on(*qubits[1:])
        yield dense.multiplexed_rotation_ops("z", -np.concatenate(angles), qubits[1:], qubits[0])
        yield Multiplexer(np.array(after)).on(*qubits[1:])
