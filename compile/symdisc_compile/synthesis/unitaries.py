"""Any matrix as gates, by whichever of several constructions suits each of its tensor factors."""

from collections.abc import Sequence

import cirq
import numpy as np
import scipy.linalg

from symdisc_compile.synthesis.costs import cheapest
from symdisc_compile.synthesis.factors import tensor_factors
from symdisc_compile.synthesis.one_qubit import Matrices
from symdisc_compile.synthesis.shannon import shannon_ops
from symdisc_compile.synthesis.special_unitaries import (
    clifford,
    few_reflections,
    permutation_with_phases,
)


def unitary_ops(matrix: Matrices, qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
    """One- and two-qubit operations with this unitary, big-endian, up to a global phase."""
    unitary = np.asarray(matrix, dtype=complex)
    size, n = 2 ** len(qubits), len(qubits)
    if unitary.shape != (size, size):
        raise ValueError(f"{n} qubits take a matrix of shape {(size, size)}, not {unitary.shape}.")
    by_qubit = unitary.reshape((2,) * 2 * n).transpose([a for q in range(n) for a in (q, n + q)])
    operations = []
    for axes, factor in tensor_factors(by_qubit.reshape((4,) * n)):
        k = len(axes)
        rows_first = factor.reshape((2,) * 2 * k).transpose(
            [*range(0, 2 * k, 2), *range(1, 2 * k, 2)]
        )
        # The nearest unitary: the factor has lost its scale, and the input may have been rounded.
        part, _ = scipy.linalg.polar(rows_first.reshape(2**k, 2**k))
        operations += _entangling(part, [qubits[axis] for axis in axes])
    return operations


def _entangling(unitary: Matrices, qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
    generic = shannon_ops(unitary, qubits)
    if len(qubits) <= 2:
        return generic
    tried = (kind(unitary, qubits) for kind in (clifford, few_reflections, permutation_with_phases))
    special = [construction for construction in tried if construction is not None]
    return cheapest([generic, *special]) if special else generic
