"""Constructions for kinds of matrix that the Shannon decomposition would treat as generic.

Each returns None for a matrix that is not of its kind.
"""

from collections.abc import Iterable, Iterator, Sequence

import cirq
import numpy as np
import scipy.linalg

from symdisc_compile.synthesis.benes import benes_flips
from symdisc_compile.synthesis.multiplexers import diagonal_walk, open_rotation, parity_signs
from symdisc_compile.synthesis.one_qubit import NEGLIGIBLE, Matrices, dagger
from symdisc_compile.synthesis.states import state_ops

Construction = Iterable[cirq.Operation] | None


def clifford(unitary: Matrices, qubits: Sequence[cirq.Qid]) -> Construction:
    """A matrix that takes Pauli strings to Pauli strings, in O(n^2) gates."""
    n, states = len(qubits), np.arange(len(unitary))
    bits = 1 << np.arange(n)[::-1]
    images = []
    for x, z in [*((bit, 0) for bit in bits), *((0, bit) for bit in bits)]:
        image = (unitary[:, states ^ x] * parity_signs(z, len(states))) @ dagger(unitary)
        flipped = int(np.abs(image[:, 0]).argmax())
        entries = image[states ^ flipped, states]
        signed = int(bits[(entries[bits] * entries[0].conj()).real < 0].sum())
        factor = 1j ** (flipped & signed).bit_count()
        negated = (entries[0] / factor).real < 0
        image[states ^ flipped, states] -= (-1) ** negated * factor * parity_signs(signed, 2**n)
        if np.abs(image).max() > NEGLIGIBLE:
            return None
        images.append((negated, flipped & bits > 0, signed & bits > 0))
    rs, xs, zs = map(np.array, zip(*images, strict=True))
    tableau = cirq.CliffordTableau(n, rs=rs, xs=xs, zs=zs)
    return cirq.decompose_clifford_tableau_to_operations(list(qubits), tableau)


def permutation_with_phases(unitary: Matrices, qubits: Sequence[cirq.Qid]) -> Construction:
    """A matrix with one entry in each column, in at most (n + 1/2) 2^n CZ gates.

    Each step of a Benes network is a multiplexed half turn without its closing CZs. The signs
    that it leaves go into one diagonal gate, with the matrix's own phases.
    """
    states, images = np.nonzero(np.abs(unitary.T) > NEGLIGIBLE)
    if len(states) != len(unitary):
        return None
    phases, n = np.angle(unitary[images, states]), len(qubits)
    walks = []
    for place, before, after in benes_flips(dict(enumerate(images.tolist())), n):
        old, new, bit = np.array(before), np.array(after), 1 << place
        # The value of the other qubits, read as one number.
        others = (old >> 1) & -bit | old & (bit - 1)
        angles = np.zeros(len(unitary) // 2)
        angles[others] = np.pi * (old != new)
        target = qubits[-1 - place]
        walk, left_out = open_rotation("y", angles, [q for q in qubits if q != target], target)
        walks.append(walk)
        phases += np.pi * (old > new)
        phases += np.pi * ((parity_signs(left_out, len(angles))[others] < 0) & (new & bit > 0))
    wrapped = np.angle(np.exp(1j * phases))
    return (operation for part in (diagonal_walk(wrapped, qubits), *walks) for operation in part)


def few_reflections(unitary: Matrices, qubits: Sequence[cirq.Qid]) -> Construction:
    """A matrix that changes the phase of few states, in at most 3 * 2^n CZ gates for each."""
    # With three quarters of the eigenvalues equal, the trace is at least half the size.
    if abs(unitary.trace()) < len(unitary) / 2 - 1e-9:
        return None
    triangle, vectors = scipy.linalg.schur(unitary, output="complex")
    values = triangle.diagonal()
    common = values[(np.abs(values[:, None] - values) < NEGLIGIBLE).sum(axis=1).argmax()]
    (changed,) = np.nonzero(np.abs(values - common) >= NEGLIGIBLE)
    if len(changed) > len(unitary) // 4:
        return None

    def operations() -> Iterator[cirq.Operation]:
        for index in changed:
            preparation = state_ops(vectors[:, index], qubits)
            yield from (cirq.inverse(operation) for operation in reversed(preparation))
            at_zero = np.arange(len(unitary)) == 0
            yield from diagonal_walk(np.angle(values[index] / common) * at_zero, qubits)
            yield from preparation

    return operations()
