"""One way to measure the state: its gates, and what its bits mean."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import cirq
import numpy as np
import stim

from symdisc.cache import by_identity
from symdisc.data.bases import axis_after
from symdisc.data.counts import Reals
from symdisc.data.digest import circuit_digest, digest_of, small_unitary
from symdisc.data.variant import Variant

NO_GATES = cirq.FrozenCircuit()


@dataclass(frozen=True)
class Setting:
    """Prepare copies of the state, apply `body` then `tail`, and measure.

    With n qubits in the state, copy c is on `LineQubit(c * n)` to `LineQubit(c * n + n - 1)`.
    Higher line qubits are ancillas that start in zeros.

    Attributes:
        name: The basis change, or its purpose. Hardware costs are reported under it.
        measured: The line qubits that are read, most significant bit first; at most 63.
        body: Gates that many settings share, so that they are compiled and simulated once.
        tail: Gates of this setting alone.
        variant: For a circuit of a mitigated batch: its twirl, or the calibration that it is.
    """

    name: str
    measured: tuple[int, ...]
    body: cirq.FrozenCircuit = NO_GATES
    tail: cirq.FrozenCircuit = NO_GATES
    copies: int = 1
    variant: Variant | None = None

    @classmethod
    def computational(cls, name: str, num_qubits: int) -> "Setting":
        """Every qubit of one copy along Z."""
        return cls(name, tuple(range(num_qubits)))

    @cached_property
    def key(self) -> str:
        """Names the content, the same in every process and release."""
        circuits = map(circuit_digest, (self.body, self.tail))
        key = digest_of(self.name, *circuits, tuple(map(int, self.measured)), int(self.copies))
        variant = self.variant
        return key if variant is None else digest_of(key, variant.twirl, variant.prepared)

    @property
    def reads_one_copy(self) -> bool:
        return self.copies == 1 and (self.variant is None or self.variant.prepared is None)

    @cached_property
    def axes(self) -> Reals | None:
        """[bit, 3]: the axis that each bit reads, if one copy gets only one-qubit gates."""
        if not self.reads_one_copy:
            return None
        turns = {qubit: np.eye(2, dtype=np.complex128) for qubit in self.measured}
        for operation in (*self.body.all_operations(), *self.tail.all_operations()):
            matrix = _matrix(operation)
            if matrix is None or len(matrix) > 2:
                return None
            for qubit in turns.keys() & _lines(operation):
                turns[qubit] = matrix @ turns[qubit]
        return axis_after(np.array(list(turns.values())).reshape(-1, 2, 2))

    @cached_property
    def paulis(self) -> tuple[stim.PauliString, ...] | None:
        """The signed string that each bit reads, if one copy gets only Clifford gates.

        The strings span the line qubits that the gates use: ancillas too, if there are any.
        """
        if not self.reads_one_copy:
            return None
        operations = [*self.body.all_operations(), *self.tail.all_operations()]
        width = 1 + max((*self.measured, *(q for op in operations for q in _lines(op))), default=0)
        tableau = tableau_of(operations, width)
        return None if tableau is None else tuple(map(tableau.inverse_z_output, self.measured))


@dataclass(frozen=True, kw_only=True, eq=False)
class StoredSetting(Setting):
    """A setting that was read from a file, which keeps its meaning and not its gates."""

    key: str = ""
    axes: Reals | None = None
    paulis: tuple[stim.PauliString, ...] | None = None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Setting) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)


def tableau_of(operations: Iterable[cirq.Operation], width: int) -> stim.Tableau | None:
    """The tableau of gates on the first line qubits, if each is a small Clifford."""
    tableau = stim.Tableau(width)
    for operation in operations:
        clifford = None if operation.gate is None else _clifford(operation.gate)
        if clifford is None:
            return None
        tableau.append(clifford, _lines(operation))
    return tableau


def _lines(operation: cirq.Operation) -> list[int]:
    return [qubit.x for qubit in operation.qubits if isinstance(qubit, cirq.LineQubit)]


def _matrix(operation: cirq.Operation) -> np.typing.NDArray[np.complex128] | None:
    return None if operation.gate is None else small_unitary(operation.gate)


@by_identity(4096)
def _clifford(gate: cirq.Gate) -> stim.Tableau | None:
    matrix = small_unitary(gate)
    if matrix is None:
        return None
    try:
        tableau = stim.Tableau.from_unitary_matrix(matrix, endian="big")
    except ValueError:
        return None
    # stim rounds a matrix that is merely near a Clifford.
    overlap = np.vdot(tableau.to_unitary_matrix(endian="big"), matrix) / len(matrix)
    return tableau if abs(overlap) > 1 - 1e-6 and _has_clifford_entries(matrix) else None


def _has_clifford_entries(matrix: np.typing.NDArray[np.complex128]) -> bool:
    """Whether all entries have one size or none, and phases that differ by quarter turns."""
    ratios = matrix / matrix.flat[np.abs(matrix).argmax()]
    return bool(np.allclose(ratios, ratios.round(), rtol=0, atol=1e-8))
