"""The group that every state carries."""

from collections.abc import Iterable

import numpy as np
from scipy.sparse import csc_array
from sympy import Integer

from symdisc.groups.elements import IDENTITY, AffinePermutation, Element, Factor
from symdisc.groups.forms import affine_form
from symdisc.groups.formulas import Formulas, L, N
from symdisc.groups.group import Coefficients, Group, Sector
from symdisc.groups.space import Space


class Trivial(Group):
    """The identity alone. Its one sector, "all", is the whole space."""

    name = "trivial"
    order = 1
    generators = ()
    is_abelian = True

    def __init__(self, space: Space) -> None:
        self.space = space

    @property
    def sectors(self) -> tuple[Sector, ...]:
        return (self.trivial_sector,)

    @property
    def trivial_sector(self) -> Sector:
        return Sector("all", 1, self.space.dimension)

    @property
    def formulas(self) -> Formulas:
        on_qubits = self.space.registers == 1 and not self.space.is_padded
        size, dimension = (N, 2**N) if on_qubits else (L, L**self.space.registers)
        return Formulas(size, dimension, Integer(1), dimension**2, dimension)

    def sample(self, rng: np.random.Generator) -> Element:
        return IDENTITY

    def __contains__(self, element: Element) -> bool:
        return affine_form(element, self.space) == AffinePermutation(1, 0, self.space)

    def _elements(self) -> Iterable[Element]:
        return [IDENTITY]

    def _basis(self, sector: Sector) -> csc_array:
        return IDENTITY.sparse(self.space)

    def adapt(self, columns: Factor) -> list[Coefficients]:
        return [columns[None, None]]

    def project(self, sector: Sector, columns: Factor) -> Factor:
        self.sector_index(sector)
        return columns
