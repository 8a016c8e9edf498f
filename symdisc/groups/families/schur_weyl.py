"""What S_n and collective SU(2) share: each is the other's commutant."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array
from sympy import Expr, Symbol, binomial

from symdisc.groups.algebra.schur import (
    doubled_spins,
    inverse_schur_transform,
    path_count,
    schur_basis,
    schur_transform,
    spin_label,
)
from symdisc.groups.elements import Factor
from symdisc.groups.formulas import Formulas, N
from symdisc.groups.group import Coefficients, Group, Sector


class SchurWeyl(Group):
    """A group with one sector for each total spin J, from n / 2 down."""

    @property
    @abstractmethod
    def _acts_on_paths(self) -> bool:
        """Whether the coupling paths are the irrep and S_z counts the copies, or the reverse."""

    @cached_property
    def sectors(self) -> Sequence[Sector]:
        n, way = self.space.num_qubits, 1 if self._acts_on_paths else -1
        return tuple(
            Sector(spin_label(spin), *(path_count(n, spin), spin + 1)[::way])
            for spin in doubled_spins(n)
        )

    @staticmethod
    def _formulas(order: Expr | None, commutant_dimension: Expr) -> Formulas:
        spin = Symbol("J")
        dimension = (2 * spin + 1) ** 2 * binomial(N + 1, N / 2 - spin) / (N + 1)
        return Formulas(N, 2**N, order, commutant_dimension, dimension, spin)

    def doubled_spin(self, sector: Sector) -> int:
        return self.space.num_qubits - 2 * self.sector_index(sector)

    def _basis(self, sector: Sector) -> csc_array:
        n, spin = self.space.num_qubits, self.doubled_spin(sector)
        self._check_entries(path_count(n, spin) * self.space.dimension)
        basis = schur_basis(n, spin)
        if self._acts_on_paths:
            return basis
        return basis[:, np.arange(sector.dimension).reshape(-1, spin + 1).T.ravel()]

    def _run(self, part: NDArray[np.complex128]) -> Coefficients:
        return (part if self._acts_on_paths else part.swapaxes(0, 1))[None]

    def adapt(self, columns: Factor) -> list[Coefficients]:
        return list(map(self._run, schur_transform(self.space.num_qubits, columns).values()))

    def _coefficients(self, sector: Sector, columns: Factor) -> Coefficients:
        spin = self.doubled_spin(sector)
        return self._run(schur_transform(self.space.num_qubits, columns, spin)[spin])

    def project(self, sector: Sector, columns: Factor) -> Factor:
        n, spin = self.space.num_qubits, self.doubled_spin(sector)
        inside = schur_transform(n, columns, spin)[spin]
        return inverse_schur_transform(n, spin, inside).reshape(columns.shape)
