"""Multiplexed rotations and diagonal gates, as walks over the parities of their controls."""

from collections.abc import Iterator, Sequence
from typing import Literal

import cirq
import numpy as np
from numpy.typing import ArrayLike, NDArray

from symdisc_compile.synthesis.one_qubit import NEGLIGIBLE, Reals

Axis = Literal["x", "y", "z"]

_ROTATIONS = {"x": cirq.rx, "y": cirq.ry, "z": cirq.rz}


def multiplexed_rotation_ops(
    axis: Axis, angles: ArrayLike, controls: Sequence[cirq.Qid], target: cirq.Qid
) -> list[cirq.Operation]:
    """Rotate the target by exp(-i angles[j] P / 2) where the controls hold j, big-endian.

    It takes at most 2^k two-qubit gates for k controls, half of them from the last control, and
    fewer where the angles do not depend on some parities of the controls.
    """
    walk, left_over = open_rotation(axis, angles, controls, target)
    return [*walk, *_flips(axis, left_over, controls, target)]


def open_rotation(
    axis: Axis, angles: ArrayLike, controls: Sequence[cirq.Qid], target: cirq.Qid
) -> tuple[Iterator[cirq.Operation], int]:
    """A multiplexed rotation without its last flips, and the mask of the controls that they have.

    The flips are CNOTs for the z axis, and CZs for the others. Read backwards, the operations
    are the same rotation without its first flips.
    """
    values = np.asarray(angles, dtype=float)
    if values.shape != (2 ** len(controls),):
        raise ValueError(f"{len(controls)} controls take {2 ** len(controls)} angles.")
    terms = _walsh_terms(values)
    masks = _visited(terms).tolist()

    def walk() -> Iterator[cirq.Operation]:
        for previous, mask in zip([0, *masks], masks, strict=False):
            yield from _flips(axis, previous ^ mask, controls, target)
            yield _ROTATIONS[axis](float(terms[mask])).on(target)

    return walk(), masks[-1] if masks else 0


def parity_signs(mask: int, size: int) -> Reals:
    """For each value below `size`, -1 if it has an odd number of the mask's bits, else 1."""
    signs: Reals = 1.0 - 2.0 * (np.bitwise_count(np.arange(size) & mask) & 1)
    return signs


def diagonal_ops(phases: ArrayLike, qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
    """diag(exp(i phases)) up to a global phase, for at most 2^n - 2 CZ gates."""
    return list(diagonal_walk(phases, qubits))


def diagonal_walk(phases: ArrayLike, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
    """The operations of `diagonal_ops`, one at a time."""
    given = np.asarray(phases, dtype=float)
    if given.shape != (2 ** len(qubits),):
        raise ValueError(f"{len(qubits)} qubits take {2 ** len(qubits)} phases.")
    # Phases read off a matrix are wrapped into one turn, which hides that few qubits interact.
    # As a polynomial in the bits, each coefficient can be brought into one turn by itself.
    monomials = _on_each_bit(np.array([[1.0, 0], [-1, 1]]), given)
    monomials -= 2 * np.pi * np.rint(monomials / (2 * np.pi))
    (masks,) = np.nonzero(np.abs(monomials) > NEGLIGIBLE)
    if np.all(np.bitwise_count(masks) <= 2):
        for mask in masks[masks > 0].tolist():
            involved = [qubit for bit, qubit in enumerate(reversed(qubits)) if mask >> bit & 1]
            gate = cirq.CZPowGate if len(involved) == 2 else cirq.ZPowGate
            yield gate(exponent=float(monomials[mask] / np.pi)).on(*involved)
        return
    unwrapped = _on_each_bit(np.array([[1.0, 0], [1, 1]]), monomials)
    values = min(given, unwrapped, key=lambda choice: len(_visited(_walsh_terms(choice))))
    for last in reversed(range(len(qubits))):
        zero, one = values.reshape(-1, 2).T
        walk, left_over = open_rotation("z", one - zero, qubits[:last], qubits[last])
        yield from walk
        yield from _flips("z", left_over, qubits[:last], qubits[last])
        values = (zero + one) / 2


def _walsh_terms(values: Reals) -> Reals:
    """The coefficient of each parity: values[j] is the sum of terms[m] (-1)^(j . m)."""
    return _on_each_bit(np.array([[0.5, 0.5], [0.5, -0.5]]), values)


def _on_each_bit(matrix: Reals, values: Reals) -> Reals:
    for _ in range(len(values).bit_length() - 1):
        values = (values.reshape(2, -1).T @ matrix.T).ravel()
    return values


def _visited(terms: Reals) -> NDArray[np.intp]:
    """The parities that have a rotation, in the order of the Gray code."""
    steps = np.arange(len(terms))
    code: NDArray[np.intp] = steps ^ (steps >> 1)
    return code[np.abs(terms[code]) > NEGLIGIBLE]


def _flips(
    axis: Axis, mask: int, controls: Sequence[cirq.Qid], target: cirq.Qid
) -> list[cirq.Operation]:
    """Gates that reverse the rotation where the masked controls have odd parity."""
    gate = cirq.CNOT if axis == "z" else cirq.CZ
    return [gate.on(controls[-1 - bit], target) for bit in range(len(controls)) if mask >> bit & 1]
