"""D_L: the shifts of every register's value, and x -> -x."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np
from scipy.sparse import csc_array
from sympy import Eq, Expr, Mod, Piecewise

from symdisc.groups.algebra.momenta import Charge, MirroredMomenta, self_conjugate_charges
from symdisc.groups.elements import AffinePermutation, Element, Factor
from symdisc.groups.families.shift import Shift
from symdisc.groups.forms import affine_form
from symdisc.groups.formulas import Formulas, L
from symdisc.groups.group import Coefficients, Group, Sector
from symdisc.groups.sectors import LazySectors
from symdisc.groups.space import Space


class Dihedral(Group):
    """Sector "k" holds the momenta k and -k; "0+", "0-" and those of L / 2 have a parity."""

    name = "dihedral"

    def __init__(self, space: Space) -> None:
        self.space = space
        # On two values the mirror does nothing.
        self._signs = (1, -1) if space.levels > 2 else (1,)
        self._mirror = AffinePermutation(-1, 0, space)
        self._pairs = (space.levels - 1) // 2
        self._copies = space.dimension // space.levels

    @property
    def order(self) -> int:
        return len(self._signs) * self.space.levels

    @property
    def is_abelian(self) -> bool:
        return self.space.levels == 2

    @property
    def generators(self) -> tuple[Element, ...]:
        return (AffinePermutation(1, 1, self.space), self._mirror)[: len(self._signs)]

    def sample(self, rng: np.random.Generator) -> Element:
        sign, offset = int(rng.choice(self._signs)), int(rng.integers(self.space.levels))
        return AffinePermutation(sign, offset, self.space)

    def _elements(self) -> Iterable[Element]:
        offsets = range(self.space.levels)
        return (AffinePermutation(s, offset, self.space) for s in self._signs for offset in offsets)

    def __contains__(self, element: Element) -> bool:
        return affine_form(element, self.space) is not None

    @cached_property
    def _ends(self) -> list[Sector]:
        """The one-dimensional sectors, from the mean number of states that a reflection fixes."""
        trace = 1 if self.space.levels % 2 else 2 ** (self.space.registers - 1)
        sectors = (
            Sector(charge.label, 1, (self._copies + charge.parity * trace) // 2)
            for charge in self_conjugate_charges(self.space.levels)
        )
        return [sector for sector in sectors if sector.multiplicity]

    @property
    def _first_pair(self) -> int:
        return sum(sector.label in ("0+", "0-") for sector in self._ends)

    @property
    def sectors(self) -> Sequence[Sector]:
        return LazySectors(len(self._ends) + self._pairs, self._sector)

    def _sector(self, index: int) -> Sector:
        momentum = index - self._first_pair + 1
        if 1 <= momentum <= self._pairs:
            return Sector(str(momentum), 2, self._copies)
        return self._ends[index if momentum < 1 else index - self._pairs]

    def _find_label(self, label: str) -> int | None:
        if label.isdecimal() and 1 <= int(label) <= self._pairs:
            return self._first_pair + int(label) - 1
        for place, sector in enumerate(self._ends):
            if sector.label == label:
                return place if place < self._first_pair else place + self._pairs
        return None

    @property
    def sector_shapes(self) -> Mapping[tuple[int, int], int]:
        ends = Counter((1, sector.multiplicity) for sector in self._ends)
        return ends + Counter({(2, self._copies): self._pairs})

    @property
    def trivial_sector(self) -> Sector:
        return self._ends[0]

    @property
    def formulas(self) -> Formulas:
        def orbits(registers: int) -> Expr:
            fixed = Piecewise((2 ** (registers - 1), Eq(Mod(L, 2), 0)), (1, True))
            return (L ** (registers - 1) + fixed) / 2

        r = self.space.registers
        return Formulas(L, L**r, Piecewise((2 * L, L > 2), (L, True)), orbits(2 * r), orbits(r))

    @cached_property
    def momenta(self) -> MirroredMomenta:
        return MirroredMomenta(Shift(self.space).momenta, self._mirror.basis_image())

    def _basis(self, sector: Sector) -> csc_array:
        return self.momenta.basis(Charge.from_label(sector.label))

    def adapt(self, columns: Factor) -> list[Coefficients]:
        return self.momenta.adapt(columns)
