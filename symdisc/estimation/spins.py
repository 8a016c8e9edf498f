"""Collective operators of n qubits, inside one block of total spin.

A block of `size` = 2J + 1 has its rows in the Schur convention, from S_z = +J downwards.
"""

from functools import cache, lru_cache

import numpy as np

from symdisc.estimation.support import Matrices


@cache
def total_paulis(size: int) -> Matrices:
    """The sums over all qubits of X, of Y and of Z."""
    steps = np.arange(1, size)
    raising = np.diag(np.sqrt(steps * (size - steps)), 1)
    z = np.diag(size - 1 - 2 * np.arange(size))
    return np.array([raising + raising.T, 1j * (raising.T - raising), z])


@lru_cache(maxsize=4096)
def pauli_placements(num_qubits: int, size: int, letters: tuple[int, int, int]) -> Matrices:
    """The sum of all Pauli strings that have these numbers of X, Y and Z.

    Half the anticommutator of such a sum with a total Pauli adds that letter on an idle qubit or
    removes it from one that has it, which gives a recurrence.
    """
    if min(letters) < 0:
        return np.zeros((size, size), dtype=np.complex128)
    if max(letters) == 0:
        return np.eye(size, dtype=np.complex128)
    axis = int(np.argmax(letters))

    def with_fewer(removed: int) -> Matrices:
        x, y, z = (count - removed * (place == axis) for place, count in enumerate(letters))
        return pauli_placements(num_qubits, size, (x, y, z))

    total, previous = total_paulis(size)[axis], with_fewer(1)
    idle = num_qubits - sum(letters) + 2
    product = (total @ previous + previous @ total) / 2
    return np.asarray((product - idle * with_fewer(2)) / letters[axis])
