"""S_L, permuting every register's values alike."""

from collections.abc import Iterable, Sequence
from functools import cache, cached_property
from itertools import accumulate, permutations
from math import comb, factorial, perm, prod

import numpy as np
import sympy
from numpy.typing import NDArray
from scipy.linalg import dft
from scipy.sparse import csc_array
from sympy.functions.combinatorial.numbers import stirling
from sympy.utilities.iterables import partitions

from symdisc.groups.algebra.decomposition import Decomposed, Isotype, characters_of
from symdisc.groups.algebra.value_patterns import ValuePatterns, pattern_codes, twirl_by_patterns
from symdisc.groups.elements import (
    AffinePermutation,
    Element,
    Factor,
    Matrix,
    ValuePermutation,
    ValueSwap,
)
from symdisc.groups.forms import permutes_values
from symdisc.groups.formulas import Formulas, L
from symdisc.groups.group import Overlap, Sector, squared_norm
from symdisc.groups.space import Space
from symdisc_devices.errors import InputError

# The patterns of two tuples number 4,140 at four registers and 115,975 at five.
MAX_PATTERN_REGISTERS = 4
MAX_WRITTEN_FACTORIAL = 2**17

Shape = tuple[int, ...]


class Relabel(Decomposed):
    """A sector is labelled by its Young diagram's rows, as in "[7,1]"."""

    name = "relabel"

    def __init__(self, space: Space) -> None:
        self.space = space

    @property
    def order(self) -> int:
        if self.space.levels > MAX_WRITTEN_FACTORIAL:
            raise InputError(
                f"The order of relabel is {self.space.levels}!, which is too long to write out. "
                "Use `order_up_to`."
            )
        return factorial(self.space.levels)

    def order_up_to(self, limit: int) -> int | None:
        return None if self.space.levels > limit.bit_length() + 1 else super().order_up_to(limit)

    @property
    def _size(self) -> str:
        return f"order {self.space.levels:,}!"

    @property
    def is_abelian(self) -> bool:
        return self.space.levels == 2

    @property
    def generators(self) -> tuple[Element, ...]:
        cycle = AffinePermutation(1, 1, self.space)
        return (cycle,) if self.is_abelian else (ValueSwap(self.space), cycle)

    def sample(self, rng: np.random.Generator) -> Element:
        return ValuePermutation(rng.permutation(self.space.levels), self.space)

    def _elements(self) -> Iterable[Element]:
        return (ValuePermutation(p, self.space) for p in permutations(range(self.space.levels)))

    def __contains__(self, element: Element) -> bool:
        return permutes_values(element, self.space)

    @cached_property
    def _shapes(self) -> list[Shape]:
        """The diagrams with at most one box a register below their first row."""
        levels, shapes = self.space.levels, []
        for below in range(min(self.space.registers, levels - 1) + 1):
            for parts in partitions(below, k=levels - below):
                rows = [row for row, count in parts.items() for _ in range(count)]
                shapes.append((levels - below, *sorted(rows, reverse=True)))
        return sorted(shapes, reverse=True)

    @cached_property
    def sectors(self) -> Sequence[Sector]:
        return tuple(
            Sector(f"[{','.join(map(str, shape))}]", _dimension(shape), self._copies(shape))
            for shape in self._shapes
        )

    def _copies(self, shape: Shape) -> int:
        """By Young's rule, summed over the patterns with each number of distinct values."""
        registers = self.space.registers
        return sum(
            int(stirling(registers, distinct)) * _ways_to_one_row(shape, distinct)
            for distinct in range(1, min(registers, self.space.levels) + 1)
        )

    @property
    def trivial_sector(self) -> Sector:
        return self.sectors[0]

    @property
    def formulas(self) -> Formulas:
        r = self.space.registers
        return Formulas(L, L**r, sympy.factorial(L), _pattern_count(2 * r), _pattern_count(r))

    def _in_order(self, isotypes: Sequence[Isotype]) -> Sequence[Isotype]:
        swaps = characters_of(isotypes, [ValueSwap(self.space)], self.space)[:, 0].real
        found = {(i.irrep_dimension, round(c)): i for i, c in zip(isotypes, swaps, strict=True)}
        pairs = comb(self.space.levels, 2)
        return [found[_dimension(s), _dimension(s) * _content(s) // pairs] for s in self._shapes]

    def _basis(self, sector: Sector) -> csc_array:
        levels = self.space.levels
        if sector == self.trivial_sector:
            codes = pattern_codes(levels, self.space.registers)
            entries = np.bincount(codes)[codes] ** -0.5 + 0j
            return csc_array((entries, (np.arange(len(codes)), codes)))
        if self.space.registers > 1:
            return super()._basis(sector)
        self._check_entries(levels**2)
        return csc_array(dft(levels, scale="sqrtn").conj()[:, 1:])

    @cached_property
    def _patterns(self) -> ValuePatterns | None:
        """None for many registers, where L is small and the adapted basis serves."""
        return ValuePatterns(self.space) if self.space.registers <= MAX_PATTERN_REGISTERS else None

    def project(self, sector: Sector, columns: Factor) -> Factor:
        index = self.sector_index(sector)
        # On a sector, the sum of all transpositions is the diagram's content.
        contents = [_content(shape) for shape in self._shapes]
        own = contents.pop(index)
        if index == 0 or self._patterns is None or own in contents:
            return super().project(sector, columns)
        flat = columns.reshape(len(columns), -1)
        for other in contents:
            flat = (self._patterns.sum_transpositions(flat) - other * flat) / (own - other)
        return flat.reshape(columns.shape)

    def sector_traces(self, state: Factor) -> NDArray[np.float64]:
        return np.array([squared_norm(self.project(sector, state)) for sector in self.sectors])

    def overlap_with_twirl(self, state: Factor) -> Overlap:
        patterns = self._patterns
        if patterns is None:
            return super().overlap_with_twirl(state)
        own = patterns.orbit_sums(state)
        return lambda other: float(
            np.vdot(own, own if other is state else patterns.orbit_sums(other)).real
        )

    def _twirl(self, matrix: Matrix) -> Matrix:
        return twirl_by_patterns(self.space, matrix)


def _pattern_count(registers: int) -> sympy.Expr:
    """The orbits on tuples: a Bell number, unless there are too few values for every pattern."""
    counts = list(accumulate(stirling(registers, k) for k in range(registers + 1)))
    scarce = ((counts[k], sympy.Eq(L, k)) for k in range(2, registers))
    return sympy.Piecewise(*scarce, (counts[-1], True))


def _dimension(shape: Shape) -> int:
    """The hook length formula, with the long first row cancelled against L!."""
    first, *rest = shape
    heights = [sum(row > column for row in rest) for column in range(max(rest, default=0))]
    hooks = prod(first - column + height for column, height in enumerate(heights))
    hooks *= prod(row - c + heights[c] - r - 1 for r, row in enumerate(rest) for c in range(row))
    return perm(sum(shape), sum(rest) + len(heights)) // hooks


def _content(shape: Shape) -> int:
    return sum(comb(length, 2) - row * length for row, length in enumerate(shape))


@cache
def _ways_to_one_row(shape: Shape, boxes: int) -> int:
    """The orders in which this many boxes can be taken from corners, leaving at most one row."""
    if boxes == 0:
        return int(not any(shape[1:]))
    return sum(
        _ways_to_one_row((*shape[:row], length - 1, *shape[row + 1 :]), boxes - 1)
        for row, length in enumerate(shape)
        if length > (*shape, 0)[row + 1]
    )
