"""Constructions for states that have few amplitudes, or whose support obeys parity checks."""

from collections.abc import Sequence

import cirq
import numpy as np
from numpy.typing import NDArray

from symdisc_compile.synthesis.multiplexers import multiplexed_rotation_ops
from symdisc_compile.synthesis.one_qubit import NEGLIGIBLE, Matrices

Bits = NDArray[np.bool_]


def packed(
    state: Matrices, qubits: Sequence[cirq.Qid]
) -> tuple[Matrices, list[cirq.Qid], list[cirq.Operation]]:
    """The state on as few qubits as its parity checks allow, those qubits, and the way back.

    A qubit whose bit is a parity of earlier bits throughout the support is computed from them.
    """
    bits, amplitudes = _support(state, len(qubits))
    # Gaussian elimination, on each qubit's column of bits held as one integer.
    columns = [int.from_bytes(np.packbits(column ^ column[0]).tobytes()) for column in bits.T]
    pivots: dict[int, tuple[int, frozenset[int]]] = {}
    free: list[int] = []
    spreading: list[cirq.Operation] = []
    for index, column in enumerate(columns):
        rest, sources = column, frozenset[int]()
        while rest.bit_length() in pivots:
            pivot, members = pivots[rest.bit_length()]
            rest, sources = rest ^ pivot, sources ^ members
        if rest:
            pivots[rest.bit_length()] = rest, sources | {index}
            free.append(index)
            continue
        if twins := [other for other in range(index) if columns[other] == column]:
            sources = frozenset(twins[-1:])
        if (bits[0, index] + bits[0, sorted(sources)].sum()) % 2:
            spreading.append(cirq.X(qubits[index]))
        spreading += [cirq.CNOT(qubits[source], qubits[index]) for source in sorted(sources)]
    core = np.zeros(2 ** len(free), dtype=complex)
    core[_values(bits[:, free])] = amplitudes
    return core, [qubits[index] for index in free], spreading


def merged_pairwise(state: Matrices, qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
    """A preparation whose inverse merges two basis states at a time, until one is left.

    For s amplitudes, each merge takes at most n CNOTs and a rotation with about log2(s) controls.
    """
    bits, amplitudes = _support(state, len(qubits))
    backwards: list[cirq.Operation] = []
    while len(bits) > 1:
        stays, goes = _easy_pair(bits)
        target, *others = np.flatnonzero(bits[stays] ^ bits[goes]).tolist()
        if bits[stays, target]:
            stays, goes = goes, stays
        bits[:, others] ^= bits[:, [target]]
        backwards += [cirq.CNOT(qubits[target], qubits[other]) for other in others]
        controls = _telling_apart(bits, stays, goes)
        zero, one = amplitudes[stays], amplitudes[goes]
        angles = np.zeros(2 ** len(controls))
        angles[_values(bits[stays, controls])] = 2 * np.arctan2(abs(one), abs(zero))
        turn = float(np.angle(one / zero))
        rotation = multiplexed_rotation_ops(
            "y", angles, [qubits[control] for control in controls], qubits[target]
        )
        backwards += [cirq.rz(turn).on(qubits[target]), *reversed(rotation)]
        backwards.append(cirq.rz(-turn).on(qubits[target]))
        amplitudes[stays] *= np.hypot(abs(zero), abs(one)) / abs(zero)
        bits, amplitudes = np.delete(bits, goes, axis=0), np.delete(amplitudes, goes)
    backwards += [cirq.X(qubits[index]) for index in np.flatnonzero(bits[0]).tolist()]
    return backwards[::-1]


def _support(state: Matrices, n: int) -> tuple[Bits, Matrices]:
    (indices,) = np.nonzero(np.abs(state) > NEGLIGIBLE)
    return (indices[:, None] >> np.arange(n)[::-1] & 1).astype(bool), state[indices]


def _values(bits: Bits) -> NDArray[np.intp]:
    values: NDArray[np.intp] = bits @ (1 << np.arange(bits.shape[-1])[::-1])
    return values


def _easy_pair(bits: Bits) -> tuple[int, int]:
    """A string that few bits single out, and the nearest of those that were last ruled out."""
    rows = previous = np.arange(len(bits))
    while len(rows) > 1:
        ones = bits[rows].sum(axis=0)
        minority = np.minimum(ones, len(rows) - ones)
        column = np.where(minority > 0, minority, len(rows)).argmin()
        previous, rows = rows, rows[bits[rows, column] == (2 * ones[column] <= len(rows))]
    partners = previous[previous != rows[0]]
    return int(rows[0]), int(partners[(bits[partners] ^ bits[rows[0]]).sum(axis=1).argmin()])


def _telling_apart(bits: Bits, first: int, second: int) -> list[int]:
    """A few bits on which the two strings agree, and on which every other string differs."""
    differs = np.delete(bits ^ bits[first], [first, second], axis=0) & (bits[first] == bits[second])
    controls = []
    while len(differs):
        controls.append(int(differs.sum(axis=0).argmax()))
        differs = differs[~differs[:, controls[-1]]]
    return controls
