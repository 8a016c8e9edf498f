"""S_L on several registers at any L, through the patterns of equal values.

The orbits of S_L on tuples of values are the patterns of which registers are equal. The part
of a state with k distinct values is a tensor with k axes of length L, zero where two are equal.
"""

from collections.abc import Iterator
from itertools import combinations, permutations
from math import comb, perm

import numpy as np
from numpy.typing import NDArray
from sympy.utilities.iterables import multiset_partitions

from symdisc.groups.elements import Factor, Indices, Matrix
from symdisc.groups.space import Space

# Pairs (axis of the row's tensor, axis of the column's) that hold the same value.
Matching = frozenset[tuple[int, int]]


class Pattern:
    """The basis states whose registers are equal exactly within each block."""

    def __init__(self, space: Space, blocks: list[list[int]]) -> None:
        self.axes = len(blocks)
        values = np.indices((space.levels,) * self.axes, sparse=True)
        self.states = np.zeros((space.levels,) * self.axes, dtype=np.int64)
        for axis, block in zip(values, blocks, strict=True):
            self.states += axis * sum(space.levels ** (space.registers - 1 - r) for r in block)
        self.distinct = np.ones(self.states.shape, dtype=bool)
        for first, second in combinations(values, 2):
            self.distinct &= first != second

    def tensor(self, columns: Factor) -> NDArray[np.complex128]:
        return np.asarray(columns[self.states] * self.distinct[..., None])


class ValuePatterns:
    """Averages and class sums of S_L that list no element."""

    def __init__(self, space: Space) -> None:
        self.space = space
        self.patterns = [
            Pattern(space, blocks)
            for blocks in multiset_partitions(list(range(space.registers)))
            if len(blocks) <= space.levels
        ]

    def sum_transpositions(self, columns: Factor) -> Factor:
        """The sum of all transpositions, applied to each column."""
        total = np.empty(columns.shape, dtype=np.complex128)
        for pattern in self.patterns:
            tensor, axes = pattern.tensor(columns), range(pattern.axes)
            # A transposition moves none of the values in use, or one of them, or two.
            moved = comb(self.space.levels - pattern.axes, 2) * tensor
            for axis in axes:
                moved += tensor.sum(axis=axis, keepdims=True) - tensor
            for first, second in combinations(axes, 2):
                moved += tensor.swapaxes(first, second)
            total[pattern.states[pattern.distinct]] = moved[pattern.distinct]
        return total

    def orbit_sums(self, state: Factor) -> NDArray[np.complex128]:
        """rho's coordinates in the orthonormal basis of the commutant that the orbits give."""
        tensors = [pattern.tensor(state) for pattern in self.patterns]
        return np.array([s for row in tensors for col in tensors for s in _orbit_sums(row, col)])


def twirl_by_patterns(space: Space, matrix: Matrix) -> Matrix:
    """Each entry replaced by the mean over its orbit."""
    orbits, entries = pattern_codes(space.levels, 2 * space.registers), matrix.ravel()
    sums = np.bincount(orbits, entries.real) + 1j * np.bincount(orbits, entries.imag)
    return np.asarray((sums / np.bincount(orbits))[orbits].reshape(matrix.shape))


def pattern_codes(levels: int, registers: int) -> Indices:
    """For each tuple of values, a number that tells its pattern; the patterns count from 0."""
    values = np.indices((levels,) * registers, sparse=True)
    codes = np.zeros((levels,) * registers, dtype=np.int64)
    for register in range(1, registers):
        first_equal = np.full((1,) * registers, register)
        for earlier in reversed(range(register)):
            first_equal = np.where(values[earlier] == values[register], earlier, first_equal)
        codes = codes * (register + 1) + first_equal
        codes = (np.cumsum(np.bincount(codes.ravel()) > 0) - 1)[codes]
    return codes.ravel()


def _orbit_sums(row: NDArray[np.complex128], column: NDArray[np.complex128]) -> Iterator[complex]:
    rows, columns, levels = row.ndim - 1, column.ndim - 1, len(row)
    loose: dict[Matching, complex] = {}
    for size in range(min(rows, columns) + 1):
        for kept in combinations(range(rows), size):
            left = _marginal(row, kept)
            for partners in permutations(range(columns), size):
                matching = frozenset(zip(kept, partners, strict=True))
                loose[matching] = complex(np.vdot(_marginal(column, partners), left))
    # A loose sum lets the unmatched values coincide too; inclusion and exclusion undoes that.
    for matching in loose:
        size = perm(levels, rows + columns - len(matching))
        if size:
            exact = sum((-1) ** len(m - matching) * s for m, s in loose.items() if m >= matching)
            yield exact / size**0.5


def _marginal(tensor: NDArray[np.complex128], kept: tuple[int, ...]) -> NDArray[np.complex128]:
    """Summed over the other values' axes, with the kept ones in this order before the column's."""
    moved = np.moveaxis(tensor, kept, range(len(kept)))
    return np.asarray(moved.sum(axis=tuple(range(len(kept), tensor.ndim - 1))))
