"""A Hermitian matrix as real coefficients of the Pauli strings, and back.

Coefficient P is Tr[rho P] / sqrt(d), so that dot products are traces of products. Strings are
numbered as in `groups.symplectic`. Leading axes are a batch.
"""

from functools import cache

import numpy as np
from scipy.linalg import hadamard

from symdisc.data.counts import Integers, Reals
from symdisc.estimation.support import Matrices


def to_coefficients(matrices: Matrices) -> Reals:
    size = matrices.shape[-1]
    diagonals, _, signs, transform = _tables(size)
    # Each string is real or imaginary, so one real matrix holds both parts without overlap.
    flat = (matrices.real + matrices.imag).reshape(*matrices.shape[:-2], -1)
    table = (flat[..., diagonals] @ transform * signs).reshape(flat.shape)
    return np.asarray(table[..., _inverses(size)[1]])


def to_matrices(coefficients: Reals) -> Matrices:
    size = round(coefficients.shape[-1] ** 0.5)
    _, strings, signs, transform = _tables(size)
    table = (coefficients[..., strings] * signs @ transform).reshape(coefficients.shape)
    both = table[..., _inverses(size)[0]].reshape(*table.shape[:-1], size, size)
    mirrored = both.swapaxes(-1, -2)
    return np.asarray((both + mirrored) / 2 + 0.5j * (both - mirrored))


def anticommuting_sums(values: Reals) -> Reals:
    """For each string, the sum of the values of the strings that anticommute with it."""
    size = round(len(values) ** 0.5)
    _, strings, _, transform = _tables(size)
    signed = size * (transform @ values[strings] @ transform).T
    return np.asarray((values.sum() - signed.ravel()[_inverses(size)[1]]) / 2)


def letters(num_qubits: int) -> Integers:
    """[string, qubit]: 0 to 3 for I, Z, X and Y."""
    return np.arange(4**num_qubits)[:, None] >> 2 * np.arange(num_qubits)[::-1] & 3


@cache
def _tables(size: int) -> tuple[Integers, Integers, Reals, Reals]:
    """By [X bits, row]: an entry's place. By [X bits, Z bits]: a string's number and its sign."""
    values = np.arange(size)
    flips = values[:, None]
    spread = np.array([int(f"{value:b}", 4) for value in range(size)])
    signs = np.array([1.0, -1.0, -1.0, 1.0])[np.bitwise_count(flips & values) % 4]
    transform = hadamard(size) / np.sqrt(size)
    return values * size + (values ^ flips), 2 * spread[:, None] + spread, signs, transform


@cache
def _inverses(size: int) -> tuple[Integers, Integers]:
    diagonals, strings, _, _ = _tables(size)
    return np.argsort(diagonals, axis=None), np.argsort(strings, axis=None)
