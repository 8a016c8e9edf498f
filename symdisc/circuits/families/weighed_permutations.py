"""`number` together with a group that permutes qubits, whose copies each have one weight."""

from functools import cached_property, partial
from typing import Any

import cirq
import numpy as np

from symdisc.circuits.cheapest import cheapest
from symdisc.circuits.families.product import ProductCircuits
from symdisc.circuits.families.qubit_permutations import QubitPermutationCircuits
from symdisc.circuits.group_circuits import check_by_compression
from symdisc.circuits.readout import (
    BasisChange,
    Compression,
    Outcomes,
    SectorCheck,
    circuit_width,
    frozen,
    shift_ancillas,
)
from symdisc.circuits.registry import circuits_for, serves
from symdisc.groups.families.number import Number
from symdisc.groups.families.permutation import Permutation
from symdisc.groups.families.qubit_permutations import QubitPermutations
from symdisc.groups.group import Sector
from symdisc.groups.joins.direct_product import Product


def _weighed_factor(group: Product) -> QubitPermutations | None:
    """The permutations, if the only other factor is `number`."""
    first, *others = (factor for factor in group.factors if not isinstance(factor, Number))
    return first if isinstance(first, QubitPermutations) and not others else None


@serves(Product, when=lambda group: not isinstance(_weighed_factor(group), Permutation | None))
class WeighedCircuits(ProductCircuits):
    @cached_property
    def _moves(self) -> QubitPermutationCircuits[Any]:
        factor = _weighed_factor(self.group)
        assert factor is not None
        circuits = circuits_for(factor)
        assert isinstance(circuits, QubitPermutationCircuits)
        return circuits

    def _weight_and_part(self, sector: Sector) -> tuple[int, Sector]:
        """The Hamming weight, and the sector of the permutations."""
        parts = dict(zip(self.group.factors, self.group.factor_sectors(sector), strict=True))
        number = Number(self.group.space)
        return number.sector_index(parts[number]), parts[self._moves.group]

    def _basis_change(self) -> BasisChange:
        return cheapest(self._after_counting, super()._basis_change)

    def _after_counting(self) -> BasisChange:
        """Count the ones into more label qubits, then change to the permutations' basis."""
        n, moves = self.num_qubits, self._moves.group
        change = self._moves.basis_change()
        counting = circuits_for(Number(self.group.space)).gentle_readout()
        width = len(change.label_qubits + change.block_qubits)
        taken = circuit_width(change.circuit, n) - n

        def locate(index: int) -> Outcomes:
            weight, part = self._weight_and_part(self.group.sectors[index])
            copies = change.locate(moves.sector_index(part))[:, moves.copy_weights(part) == weight]
            return weight << width | copies

        return BasisChange(
            frozen(shift_ancillas(counting.circuit, start=n, by=taken), change.circuit),
            (*(line + taken for line in counting.measured), *change.label_qubits),
            change.block_qubits,
            locate,
        )

    def _compression(self, sector: Sector) -> Compression:
        _, part = self._weight_and_part(sector)
        by_dense_synthesis = partial(super()._compression, sector)
        if part.irrep_dimension > 1:
            return by_dense_synthesis()
        basis = partial(self.group.sector_basis, sector)
        return cheapest(partial(self._moves.by_orbits, part, basis), by_dense_synthesis)


@serves(Product, when=lambda group: isinstance(_weighed_factor(group), Permutation))
class DickeCircuits(WeighedCircuits):
    """Each sector is one spin at one weight, which the Schur transform tells apart."""

    def _basis_change(self) -> BasisChange:
        change = self._moves.basis_change()

        def locate(index: int) -> Outcomes:
            weight, part = self._weight_and_part(self.group.sectors[index])
            lowerings = self._moves.group.sector_index(part)
            return change.locate(lowerings)[:, [weight - lowerings]]

        return BasisChange(change.circuit, change.label_qubits + change.block_qubits, (), locate)

    def _compression(self, sector: Sector) -> Compression:
        weight, part = self._weight_and_part(sector)
        if part != self._moves.group.trivial_sector:
            return self._packed_by_basis_change(sector)
        dicke = self._moves.compression(part)
        places = enumerate(reversed(dicke.block_qubits))
        flips = [cirq.X(cirq.LineQubit(line)) for place, line in places if weight >> place & 1]
        zeros = dicke.zero_qubits + dicke.block_qubits
        return Compression(frozen(dicke.circuit, flips), (), zeros, np.arange(1))

    def _sector_check(self, sector: Sector) -> SectorCheck:
        if self._weight_and_part(sector)[1] != self._moves.group.trivial_sector:
            return self._check_by_readout(sector)
        return check_by_compression(self.compression(sector))
