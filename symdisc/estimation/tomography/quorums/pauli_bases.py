"""The 3^k products of X, Y and Z bases, with the interface of `UnbiasedBases`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import cirq
import numpy as np
from numpy.typing import NDArray

from symdisc.circuits.readout import frozen
from symdisc.circuits.unbiased_bases import UnbiasedBases
from symdisc.estimation.support import Matrices, Reals

MAX_PAULI_QUBITS = 8

_ONE_QUBIT = UnbiasedBases(1)


@dataclass(frozen=True)
class PauliBases:
    """Each qubit in one of its own three unbiased bases: digit i of the index in base 3."""

    num_qubits: int

    def __len__(self) -> int:
        return int(3**self.num_qubits)

    def circuit(self, basis: int, qubits: Sequence[cirq.Qid]) -> cirq.FrozenCircuit:
        digits = np.unravel_index(basis, (3,) * self.num_qubits)
        return frozen(
            _ONE_QUBIT.circuit(int(digit), [qubit]).all_operations()
            for digit, qubit in zip(digits, qubits, strict=True)
        )

    def probabilities(self, matrices: Matrices) -> Reals:
        return np.asarray(self._on_each_qubit(_projectors().conj(), matrices).real)

    def invert(self, frequencies: Reals) -> Matrices:
        duals = _projectors() - np.eye(2) / 3
        return self._on_each_qubit(duals.transpose(2, 3, 0, 1), frequencies)

    def _on_each_qubit(self, table: Matrices, values: NDArray[Any]) -> Matrices:
        """Apply table[a, b, c, d] to each qubit: to its digit c of the row and d of the column."""
        new_row, new_column, row, column = table.shape
        result = values.reshape(-1, *values.shape[-2:])
        for _ in range(self.num_qubits):
            batch, rows, columns = result.shape
            split = result.reshape(batch, row, rows // row, column, columns // column)
            # The digit that was first goes last, so every digit has its turn in order.
            turned = np.tensordot(split, table, axes=([1, 3], [2, 3])).transpose(0, 1, 3, 2, 4)
            result = turned.reshape(batch, rows // row * new_row, columns // column * new_column)
        return result.reshape(*values.shape[:-2], *result.shape[-2:])


def _projectors() -> Matrices:
    """[basis, outcome, row, column] for one qubit."""
    qubits = cirq.LineQubit.range(1)
    rows = np.array([_ONE_QUBIT.circuit(basis, qubits).unitary(qubits) for basis in range(3)])
    return np.asarray(rows.conj()[..., :, None] * rows[..., None, :])
