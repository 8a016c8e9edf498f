"""Z_L, adding the same amount to every register's value, and its subgroups."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np
from scipy.sparse import csc_array
from sympy import Integer

from symdisc.groups.algebra.momenta import Charge, Momenta
from symdisc.groups.elements import AffinePermutation, Element, Factor
from symdisc.groups.forms import affine_form
from symdisc.groups.formulas import Formulas, L
from symdisc.groups.group import Coefficients, Group, Sector
from symdisc.groups.sectors import LazySectors
from symdisc.groups.space import Space
from symdisc_devices.errors import InputError


class Shift(Group):
    """The K shifts by multiples of `step` = L / K.

    In sector "k", the shift by `step` has eigenvalue exp(-2 pi i k / K).
    """

    is_abelian = True

    def __init__(self, space: Space, order: int | None = None) -> None:
        self.space = space
        self._order = space.levels if order is None else order
        if self._order < 1 or space.levels % self._order:
            raise InputError(
                f"shift:{order} does not exist on registers of {space.levels} values: "
                f"the order of a subgroup must divide {space.levels}."
            )
        self.step = space.levels // self._order

    @property
    def name(self) -> str:
        return "shift" if self.step == 1 else f"shift:{self.order}"

    @property
    def order(self) -> int:
        return self._order

    @property
    def generators(self) -> tuple[Element, ...]:
        return (self._power(1),)

    def _power(self, exponent: int) -> Element:
        return AffinePermutation(1, exponent * self.step, self.space)

    def sample(self, rng: np.random.Generator) -> Element:
        return self._power(int(rng.integers(self.order)))

    def _elements(self) -> Iterable[Element]:
        return map(self._power, range(self.order))

    def __contains__(self, element: Element) -> bool:
        form = affine_form(element, self.space)
        return form is not None and form.sign == 1 and form.offset % self.step == 0

    @property
    def sectors(self) -> Sequence[Sector]:
        return LazySectors(self.order, self._sector)

    def _sector(self, momentum: int) -> Sector:
        return Sector(str(momentum), 1, self.space.dimension // self.order)

    @property
    def sector_shapes(self) -> Mapping[tuple[int, int], int]:
        return {(1, self.space.dimension // self.order): self.order}

    @property
    def trivial_sector(self) -> Sector:
        return self._sector(0)

    @property
    def formulas(self) -> Formulas:
        order, dimension = L if self.step == 1 else Integer(self.order), L**self.space.registers
        return Formulas(L, dimension, order, dimension**2 / order, dimension / order)

    def _find_label(self, label: str) -> int | None:
        return int(label) if label.isdecimal() and int(label) < self.order else None

    @cached_property
    def momenta(self) -> Momenta:
        self._check_entries(self.space.dimension)
        least = np.arange(self.space.dimension // self.order)[:, None]
        shifts = np.arange(self.order) * self.step
        table = np.zeros((len(least), self.order), dtype=np.int64)
        for register in range(self.space.registers):
            place = self.space.levels**register
            table += (least // place + shifts) % self.space.levels * place
        return Momenta(table)

    def _basis(self, sector: Sector) -> csc_array:
        return self.momenta.basis(Charge(int(sector.label)))

    def adapt(self, columns: Factor) -> list[Coefficients]:
        return self.momenta.adapt(columns)
