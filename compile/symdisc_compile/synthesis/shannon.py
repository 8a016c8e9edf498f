"""Any unitary from one- and two-qubit gates, by the block-ZXZ form of the Shannon decomposition.

A unitary on n qubits is four on n - 1, with three multiplexed Z rotations of the first qubit
between them. Every part but the earliest is built only up to a diagonal gate before it, which
commutes with the multiplexers and joins the part before. That brings a generic unitary to
(22/48) 4^n - (3/2) 2^n + 5/3 CZ gates, as in Qiskit's `qs_decomposition`, which credits the form
to Krol and Al-Ars.
"""

from collections.abc import Sequence
from typing import NamedTuple

import cirq
import numpy as np
import scipy.linalg

from symdisc_compile.synthesis.multiplexers import (
    diagonal_ops,
    multiplexed_rotation_ops,
    open_rotation,
    parity_signs,
)
from symdisc_compile.synthesis.one_qubit import NEGLIGIBLE, Matrices, Reals, Y, dagger

_YY = np.kron(Y, Y)
_ZZ = np.array([1, -1, -1, 1])


class Partial(NamedTuple):
    """A unitary as a diagonal gate that is still owed, followed by operations."""

    diagonal: Matrices
    operations: list[cirq.Operation]


def shannon_ops(unitary: Matrices, qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
    """A unitary, up to a global phase."""
    return _unitary(unitary, qubits, exact=True).operations


def up_to_diagonal(unitary: Matrices, qubits: Sequence[cirq.Qid]) -> Partial:
    """A unitary, but for a diagonal gate before it."""
    return _unitary(unitary, qubits, exact=False)


def isometry(unitary: Matrices, qubits: Sequence[cirq.Qid]) -> Partial:
    """A unitary whose first qubit comes in as 0, but for a diagonal gate on the other qubits."""
    half = len(unitary) // 2
    if len(qubits) <= 2:
        diagonal, operations = up_to_diagonal(unitary, qubits)
        return Partial(diagonal[:half], operations)
    return _zxz(unitary, qubits, exact=False, from_zero=True)


def _unitary(unitary: Matrices, qubits: Sequence[cirq.Qid], *, exact: bool) -> Partial:
    n, nothing = len(qubits), np.ones(len(unitary), dtype=complex)
    rows, columns = np.nonzero(np.abs(unitary) > NEGLIGIBLE)
    changed = int(np.bitwise_or.reduce(rows ^ columns))
    if not changed and not exact:
        return Partial(unitary.diagonal(), [])
    if n <= 2:
        owed = _two_gate_diagonal(unitary) if n == 2 and not exact else nothing
        return Partial(owed, [cirq.MatrixGate(unitary / owed, unitary_check=False).on(*qubits)])
    if not changed:
        return Partial(nothing, diagonal_ops(np.angle(unitary.diagonal()), qubits))
    controls = [q for q in range(n) if not changed >> (n - 1 - q) & 1]
    if controls:
        return _multiplexed(unitary, qubits, controls, exact=exact)
    diagonal, operations = _zxz(unitary, qubits, exact=exact, from_zero=False)
    return Partial(np.tile(diagonal, 2), operations)


def _multiplexed(
    unitary: Matrices, qubits: Sequence[cirq.Qid], controls: list[int], *, exact: bool
) -> Partial:
    """A unitary that never changes the bits at some positions."""
    axes = [*controls, *(q for q in range(len(qubits)) if q not in controls)]
    ordered = [qubits[axis] for axis in axes]
    states = np.arange(len(unitary)).reshape((2,) * len(qubits)).transpose(axes)
    rows = states.reshape(2 ** len(controls), -1)
    blocks = unitary[rows[:, :, None], rows[:, None, :]]
    owed = np.ones(len(unitary), dtype=complex)
    if len(controls) > 1:
        # Blocks that commute, as in any controlled gate, are diagonal in one basis.
        mixture = np.tensordot(np.exp(1j * np.arange(len(blocks)) ** 2), blocks, axes=1)
        _, basis = scipy.linalg.schur(mixture, output="complex")
        turned = dagger(basis) @ blocks @ basis
        if np.abs(turned * (1 - np.eye(len(basis)))).max() < NEGLIGIBLE:
            targets = ordered[len(controls) :]
            phases = np.angle(turned.diagonal(axis1=1, axis2=2)).ravel()
            # The diagonal that this leaves out cancels against that of its inverse.
            back = up_to_diagonal(basis, targets).operations
            there = [cirq.inverse(operation) for operation in reversed(back)]
            return Partial(owed, [*there, *diagonal_ops(phases, ordered), *back])
    early, angles, late = zip(*map(_demultiplex, *np.split(blocks, 2)), strict=True)
    between = multiplexed_rotation_ops("z", np.concatenate(angles), ordered[1:], ordered[0])
    parts = [scipy.linalg.block_diag(*early), scipy.linalg.block_diag(*late)]
    owed[states.reshape(2, -1)], operations = _chain(parts, [between], ordered[1:], exact=exact)
    return Partial(owed, operations)


def _zxz(unitary: Matrices, qubits: Sequence[cirq.Qid], *, exact: bool, from_zero: bool) -> Partial:
    """One level of the decomposition. The diagonal that is owed leaves out the first qubit."""
    half, target, controls = len(unitary) // 2, qubits[0], qubits[1:]
    (late0, late1), theta, (early0, early1) = scipy.linalg.cossin(
        unitary, p=half, q=half, separate=True
    )
    # The cosine-sine factor is S H Rz(2 theta) H S^-1. Between the Hadamards, the outer
    # multiplexers' nearest CNOTs are CZs, and join the middle block for nothing.
    inner_late, angles, last = _demultiplex(late0, 1j * late1)
    walk, late_mask = open_rotation("z", angles, controls, target)
    closing = [cirq.H(target), *reversed(list(walk))]
    if from_zero:
        inner_early, early_mask = early0, 0
    else:
        first, angles, inner_early = _demultiplex(early0, -1j * early1)
        walk, early_mask = open_rotation("z", angles, controls, target)
        opening = [*walk, cirq.H(target)]
    signs = np.outer(parity_signs(late_mask, half), parity_signs(early_mask, half))
    second, angles, third = _demultiplex(
        inner_late * np.exp(-1j * theta) @ inner_early,
        signs * (inner_late * np.exp(1j * theta) @ inner_early),
    )
    if from_zero:
        # The target is in the state |+>, which the multiplexer's first CNOTs would leave alone.
        walk, _ = open_rotation("z", angles, controls, target)
        middle = [cirq.H(target), *reversed(list(walk))]
        return _chain([second, third, last], [middle, closing], controls, exact=exact)
    middle = multiplexed_rotation_ops("z", angles, controls, target)
    return _chain([first, second, third, last], [opening, middle, closing], controls, exact=exact)


def _demultiplex(zero: Matrices, one: Matrices) -> tuple[Matrices, Reals, Matrices]:
    """The two blocks as one unitary, a multiplexed Z rotation, and another unitary."""
    # Schur vectors stay orthogonal where eigenvalues repeat, which eigenvectors need not.
    triangle, late = scipy.linalg.schur(zero @ dagger(one), output="complex", check_finite=False)
    phases = np.angle(triangle.diagonal())
    return np.exp(0.5j * phases)[:, None] * (dagger(late) @ one), -phases, late


def _chain(
    unitaries: Sequence[Matrices],
    between: Sequence[list[cirq.Operation]],
    qubits: Sequence[cirq.Qid],
    *,
    exact: bool,
) -> Partial:
    """Unitaries on the qubits, earliest first, between operations that they only control."""
    owed = np.ones(len(unitaries[0]), dtype=complex)
    operations: list[cirq.Operation] = []
    for index in reversed(range(len(unitaries))):
        owed, part = _unitary(owed[:, None] * unitaries[index], qubits, exact=exact and not index)
        operations = [*(between[index - 1] if index else ()), *part, *operations]
    return Partial(owed, operations)


def _two_gate_diagonal(unitary: Matrices) -> Matrices:
    """A diagonal D = exp(i t ZZ) such that U D^-1 takes two CZ gates, or none if that can be.

    A special unitary V takes two if the trace of V YY V^T YY is real, and none if it is +-4.
    """
    terms = (_YY @ unitary.T @ _YY @ unitary).diagonal() / np.sqrt(np.linalg.det(unitary))
    plain, twisted = terms.sum(), terms @ _ZZ
    if np.hypot(plain.real, twisted.imag) > 4 - NEGLIGIBLE:
        angle = np.arctan2(twisted.imag, plain.real)
    elif abs(plain.imag) < NEGLIGIBLE / 100:
        angle = 0.0
    else:
        angle = np.arctan2(plain.imag, twisted.real)
    diagonal: Matrices = np.exp(0.5j * angle * _ZZ)
    return diagonal
