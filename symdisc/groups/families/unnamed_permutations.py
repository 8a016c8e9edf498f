"""A group of qubit permutations that has no formulas of its own."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from symdisc.groups.algebra.characters import CharacterTable
from symdisc.groups.algebra.decomposition import (
    Decomposed,
    Isotype,
    characters_of,
    lettered_sectors,
)
from symdisc.groups.algebra.stabilizer_chain import Image
from symdisc.groups.algebra.work import is_affordable, is_quick
from symdisc.groups.algebra.young import YoungSubgroup
from symdisc.groups.elements import Element, Factor, QubitPermutation, cycle_notation
from symdisc.groups.families.permutation import Permutation
from symdisc.groups.families.qubit_permutations import (
    QubitPermutations,
    Reflection,
    Ring,
    Translation,
    fixed_states,
)
from symdisc.groups.families.trivial import Trivial
from symdisc.groups.group import MAX_LISTED_ORDER, Overlap, Sector, block_overlap
from symdisc.groups.space import Space
from symdisc_devices.errors import InputError

# Multiplicities are rounded from sums of floating-point characters.
MAX_CHARACTER_QUBITS = 30
MAX_CLASSES = 1024


def permutation_group(space: Space, images: Iterable[Image]) -> QubitPermutations | Trivial:
    """The group that these permutations generate, under its name if it has one."""
    group = UnnamedPermutations(space, [])
    for image in images:
        if not group.has_image(image):
            group = UnnamedPermutations(space, [*group.images, image])
    if not group.images:
        return Trivial(space)
    for family in (Permutation, Ring, Translation, Reflection):
        named = family(space)
        if named.contains(group) and named.order == group.order:
            return named
    return group


class UnnamedPermutations(QubitPermutations, Decomposed):
    """Sectors come from the character table where the group can be listed, else numerically."""

    @property
    def name(self) -> str:
        return "qubits:" + ("/".join(map(cycle_notation, self.images)) or "()")

    @cached_property
    def _table(self) -> CharacterTable | None:
        if self.order > MAX_LISTED_ORDER or self.space.num_qubits > MAX_CHARACTER_QUBITS:
            return None
        table = CharacterTable(self.chain)
        return table if len(table.sizes) <= MAX_CLASSES else None

    @cached_property
    def _irreps(self) -> tuple[NDArray[np.complex128], NDArray[np.int64]]:
        """By sector: the characters of the classes, and the copies of each Hamming weight."""
        table = self._table
        assert table is not None
        fixed = np.array([fixed_states(image) for image in table.representatives], dtype=float)
        counts = np.rint(((table.characters * table.sizes).conj() @ fixed).real / self.order)
        occurs = counts.any(axis=1)
        return table.characters[occurs], counts[occurs].astype(np.int64)

    @cached_property
    def sectors(self) -> Sequence[Sector]:
        if self._table is None:
            return super().sectors
        rows = zip(*self._irreps, strict=True)
        return lettered_sectors([(round(row[0].real), int(counts.sum())) for row, counts in rows])

    def _in_order(self, isotypes: Sequence[Isotype]) -> Sequence[Isotype]:
        if self._table is None:
            return super()._in_order(isotypes)
        elements = [QubitPermutation(image) for image in self._table.representatives]
        found = characters_of(isotypes, elements, self.space)
        agreement = (self._irreps[0] * self._table.sizes).conj() @ found.T
        return [isotypes[index] for index in np.abs(agreement).argmax(axis=1)]

    def weight_multiplicities(self, sector: Sector) -> tuple[int, ...]:
        if self._table is not None:
            return tuple(self._irreps[1][self.sector_index(sector)].tolist())
        weights = self.copy_weights(sector)
        return tuple(np.bincount(weights, minlength=self.space.num_qubits + 1).tolist())

    def character(self, sector: Sector, element: Element) -> complex:
        if self._table is None or not isinstance(element, QubitPermutation):
            return super().character(sector, element)
        row = self._irreps[0][self.sector_index(sector)]
        return complex(row[self._table.class_of(element.image)])

    def project_invariant(self, columns: Factor) -> Factor:
        for level in reversed(self.chain.transversals):
            total = np.zeros_like(columns)
            for image in level.tolist():
                total += QubitPermutation(tuple(image)).apply(columns)
            columns = total / len(level)
        return columns

    def _sums_elements(self, count: int, columns: Factor) -> bool:
        """Whether to sum over `count` elements, rather than use the adapted basis."""
        if is_quick(count, columns):
            return True
        try:
            return not self._isotypes
        except InputError:
            if is_affordable(count, columns):
                return True
            raise

    def project(self, sector: Sector, columns: Factor) -> Factor:
        index = self.sector_index(sector)
        if index == 0:
            return self.project_invariant(columns)
        if self._table is None or not self._sums_elements(self.order, columns):
            return super().project(sector, columns)
        factors = self._irreps[0][index].conj() * sector.irrep_dimension / self.order
        total = np.zeros(columns.shape, dtype=np.complex128)
        for element, factor in zip(self._elements(), factors[self._table.classes], strict=True):
            total += factor * element.apply(columns)
        return total

    def sector_traces(self, state: Factor) -> NDArray[np.float64]:
        if self._table is None or not self._sums_elements(self.order, state):
            return super().sector_traces(state)
        traces = np.array([np.vdot(state, element.apply(state)) for element in self._elements()])
        characters = self._irreps[0]
        sums = characters[:, self._table.classes].conj() @ traces * characters[:, 0]
        return np.asarray(np.maximum(sums.real / self.order, 0))

    def overlap_with_twirl(self, state: Factor) -> Overlap:
        young = YoungSubgroup(self.chain)
        if not self._sums_elements(young.complement.order * (8 if young.classes else 1), state):
            return super().overlap_with_twirl(state)
        cosets = [QubitPermutation(tuple(image)) for image in young.complement.images().tolist()]
        adapted = young.adapt(state)

        def overlap(other: Factor) -> float:
            moved = (young.adapt(coset.apply(other)) for coset in cosets)
            return sum(sum(map(block_overlap, adapted, each)) for each in moved) / len(cosets)

        return overlap
