"""Preparing a state from zeros, by whichever of several constructions suits it."""

from collections.abc import Iterable, Iterator, Sequence

import cirq
import numpy as np

from symdisc_compile.synthesis.costs import cheapest
from symdisc_compile.synthesis.factors import tensor_factors
from symdisc_compile.synthesis.multiplexers import diagonal_walk, open_rotation
from symdisc_compile.synthesis.one_qubit import NEGLIGIBLE, Matrices
from symdisc_compile.synthesis.shannon import isometry, up_to_diagonal
from symdisc_compile.synthesis.sparse_states import merged_pairwise, packed

# Finding the pairs takes time quadratic in the number of amplitudes.
_MOST_AMPLITUDES_TO_MERGE = 512


def state_ops(vector: Matrices, qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
    """One- and two-qubit operations that take zeros to this state, up to its norm and phase.

    A generic state takes about (11/12) 2^n CZ gates. Products, states of low Schmidt rank,
    sparse states and states with simple magnitudes and phases take far fewer.
    """
    state = np.asarray(vector, dtype=complex)
    if state.shape != (2 ** len(qubits),) or not 0 < np.linalg.norm(state) < np.inf:
        raise ValueError(f"{len(qubits)} qubits take {2 ** len(qubits)} amplitudes, not all zero.")
    tensor = (state / np.linalg.norm(state)).reshape((2,) * len(qubits))
    return [
        operation
        for axes, factor in tensor_factors(tensor)
        for operation in _entangled(factor.ravel(), [qubits[axis] for axis in axes])
    ]


def _entangled(state: Matrices, qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
    if len(qubits) <= 2:
        return _by_schmidt_rank(state, qubits)
    # The constructions that keep to neighbouring qubits come first, and win ties.
    candidates: list[Iterable[cirq.Operation]] = [_by_schmidt_rank(state, qubits)]
    core, holders, spreading = packed(state, qubits)
    if len(holders) < len(qubits):
        candidates.append([*state_ops(core, holders), *spreading])
    candidates.append(_by_multiplexers(state, qubits))
    if np.count_nonzero(np.abs(state) > NEGLIGIBLE) <= min(
        _MOST_AMPLITUDES_TO_MERGE, len(state) // 2
    ):
        candidates.append(merged_pairwise(state, qubits))
    return cheapest(candidates)


def _by_schmidt_rank(state: Matrices, qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
    """Site by site, as a matrix product state, while the rank is low; then by halves."""
    n = len(qubits)
    if n == 1:
        zero, one = state / np.linalg.norm(state)
        if abs(one) < NEGLIGIBLE:
            return []
        matrix = np.array([[zero, -one.conjugate()], [one, zero.conjugate()]])
        return [cirq.MatrixGate(matrix, unitary_check=False).on(qubits[0])]
    for k in range(1, n // 2 + 1):
        # With the last qubit first among the last k, it is the one that the isometry adds.
        table = state.reshape(-1, 2 ** (k - 1), 2).swapaxes(1, 2).reshape(-1, 2**k)
        tail = [qubits[-1], *qubits[n - k : -1]]
        left, weights, right = np.linalg.svd(table, full_matrices=False)
        if weights[2 ** (k - 1)] < NEGLIGIBLE:
            owed, operations = isometry(right.T, tail)
            shorter = (left * weights)[:, : 2 ** (k - 1)] * owed
            return _by_schmidt_rank(shorter.ravel(), qubits[:-1]) + operations
    # Prepare the Schmidt coefficients on one half, copy them, and turn each half to its basis.
    head = qubits[: n - len(tail)]
    if len(head) > len(tail):
        completion = np.linalg.qr(left, mode="complete")[0][:, len(weights) :]
        head_owed, head_operations = isometry(np.hstack([left, completion]), head)
    else:
        head_owed, head_operations = up_to_diagonal(left, head)
    tail_owed, tail_operations = up_to_diagonal(right.T, tail)
    holders = head[-len(tail) :]
    return [
        *_by_schmidt_rank(weights * head_owed * tail_owed, holders),
        *map(cirq.CNOT, holders, tail),
        *head_operations,
        *tail_operations,
    ]


def _by_multiplexers(state: Matrices, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
    """A multiplexed Y rotation for each qubit, and then the phases, unless the state is real."""
    aligned = state / state[np.abs(state).argmax()]
    is_real = np.abs(aligned.imag).max() < NEGLIGIBLE
    has_phases = not is_real or np.ptp(np.abs(aligned)) < NEGLIGIBLE
    amplitudes = np.abs(aligned) if has_phases else aligned.real
    walks = []
    for last in reversed(range(len(qubits))):
        zero, one = np.where(np.abs(amplitudes) > NEGLIGIBLE, amplitudes, 0).reshape(-1, 2).T
        # The target starts in 0, so the CZs that would open the rotation are left out.
        walk, _ = open_rotation("y", 2 * np.arctan2(one, zero), qubits[:last], qubits[last])
        walks.append(walk)
        amplitudes = np.hypot(zero, one)
    for walk in reversed(walks):
        yield from reversed(list(walk))
    if has_phases:
        yield from diagonal_walk(np.angle(aligned), qubits)
