"""U(1) of the Hamming weight."""

from collections.abc import Sequence
from functools import cached_property
from math import comb

import numpy as np
from scipy.sparse import csc_array
from sympy import Symbol, binomial

from symdisc.groups.elements import CollectiveRotation, Element, Factor, Indices, Matrix
from symdisc.groups.families.spin import Spin
from symdisc.groups.forms import TOLERANCE, local_form
from symdisc.groups.formulas import Formulas, N
from symdisc.groups.group import Coefficients, Group, Sector
from symdisc.groups.space import Space


class Number(Group):
    """Multiplies a basis state of Hamming weight w, which is sector "w", by exp(i theta w)."""

    name = "number"
    order = None
    is_abelian = True

    def __init__(self, space: Space) -> None:
        self.space = space
        self._qubits = tuple(range(space.whole_qubits(self.name)))

    @property
    def generators(self) -> tuple[Element, ...]:
        # One radian is no rational part of a turn.
        return (CollectiveRotation(np.diag([1, np.exp(1j)]), self._qubits),)

    @staticmethod
    def random_rotation(rng: np.random.Generator) -> Matrix:
        return np.diag([1, np.exp(2j * np.pi * rng.random())])

    @staticmethod
    def allows(matrices: Matrix) -> bool:
        """Whether these one-qubit unitaries are one collective phase."""
        return bool(abs(matrices[0, 0, 1]) < TOLERANCE) and Spin.allows(matrices)

    def sample(self, rng: np.random.Generator) -> Element:
        return CollectiveRotation(self.random_rotation(rng), self._qubits)

    def __contains__(self, element: Element) -> bool:
        form = local_form(element, self.space)
        return form is not None and not form.moves_qubits and self.allows(form.matrices)

    @cached_property
    def sectors(self) -> Sequence[Sector]:
        n = self.space.num_qubits
        return tuple(Sector(str(weight), 1, comb(n, weight)) for weight in range(n + 1))

    @property
    def trivial_sector(self) -> Sector:
        return self.sectors[0]

    @property
    def formulas(self) -> Formulas:
        weight = Symbol("w")
        return Formulas(N, 2**N, None, binomial(2 * N, N), binomial(N, weight), weight)

    def _states(self, sector: Sector) -> Indices:
        weights = np.bitwise_count(np.arange(self.space.dimension))
        return np.flatnonzero(weights == self.sector_index(sector))

    def _basis(self, sector: Sector) -> csc_array:
        size = sector.multiplicity
        entries = (np.ones(size, dtype=np.complex128), self._states(sector), np.arange(size + 1))
        return csc_array(entries, shape=(self.space.dimension, size))

    def adapt(self, columns: Factor) -> list[Coefficients]:
        return split_by_charge(np.bitwise_count(np.arange(len(columns))).astype(np.int64), columns)


def split_by_charge(charges: Indices, columns: Factor) -> list[Coefficients]:
    """The rows of each charge 0, 1, 2, ..., for a group that is diagonal."""
    ordered = columns[np.argsort(charges, kind="stable")]
    return [rows[None, None] for rows in np.split(ordered, np.cumsum(np.bincount(charges))[:-1])]
