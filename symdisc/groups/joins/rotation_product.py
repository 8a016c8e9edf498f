"""`number` or `spin` times a group of qubit permutations, by formulas at any size."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array, eye_array, hstack, kron

from symdisc.groups.algebra.decomposition import pin_down
from symdisc.groups.elements import Factor, Matrix
from symdisc.groups.families.number import Number
from symdisc.groups.families.permutation import Permutation
from symdisc.groups.families.qubit_permutations import QubitPermutations
from symdisc.groups.families.spin import Spin
from symdisc.groups.group import Group, Overlap, Sector
from symdisc.groups.joins.direct_product import Product


class RotationProduct(Product):
    """Both count by Hamming weight: the spin with index w has its highest vectors at weight w."""

    def __init__(self, factors: Sequence[Group]) -> None:
        super().__init__(factors)
        self._rotations = next(f for f in factors if isinstance(f, Number | Spin))
        self._permutations = next(f for f in factors if isinstance(f, QubitPermutations))
        # Turns (weight, the permutations' index) into the order of `factors`, and back.
        self._way = 1 if factors[0] is self._rotations else -1

    @cached_property
    def _multiplicities(self) -> dict[tuple[int, ...], int]:
        found = {}
        for index, sector in enumerate(self._permutations.sectors):
            counts = self._permutations.weight_multiplicities(sector)
            for weight in range(len(self._rotations.sectors)):
                lowered = counts[weight - 1] if weight and isinstance(self._rotations, Spin) else 0
                found[(weight, index)[:: self._way]] = counts[weight] - lowered
        return {key: found[key] for key in sorted(found) if found[key]}

    def _basis(self, sector: Sector) -> csc_array:
        weight, index = self._keys[self.sector_index(sector)][:: self._way]
        part = self._permutations.sectors[index]
        copies = np.flatnonzero(self._permutations.copy_weights(part) == weight)
        columns = np.arange(part.irrep_dimension)[:, None] * part.multiplicity + copies
        vectors = self._permutations.sector_basis(part)[:, columns.ravel()]
        if isinstance(self._rotations, Number):
            return vectors
        self._check_entries(sector.dimension * self.space.dimension)
        n = self.space.num_qubits
        lowering = _lowering(n)
        # The highest vectors are those that raising sends to zero, alike for each irrep vector.
        raised = lowering.T @ vectors[:, : len(copies)]
        highest = _kernel((raised.conj().T @ raised).toarray(), sector.multiplicity)
        ladder = [csc_array(vectors @ kron(eye_array(part.irrep_dimension), highest))]
        for step in range(n - 2 * weight):
            ladder.append(lowering @ ladder[-1] / np.sqrt((step + 1) * (n - 2 * weight - step)))
        return hstack(ladder, format="csc")

    def sector_traces(self, state: Factor) -> NDArray[np.float64]:
        table = np.zeros((len(self._rotations.sectors), len(self._permutations.sectors)))
        for row, sector in zip(table, self._rotations.sectors, strict=True):
            inside = self._rotations.project(sector, state)
            if inside.any():
                row[:] = self._permutations.sector_traces(inside)
        return np.array([table[key[:: self._way]] for key in self._keys])

    def overlap_with_twirl(self, state: Factor) -> Overlap:
        if not isinstance(self._permutations, Permutation):
            return super().overlap_with_twirl(state)
        # No sector has two copies, so the twirled state is flat on each.
        levels = self.sector_traces(state) / [sector.dimension for sector in self.sectors]
        return lambda other: float(levels @ self.sector_traces(other))


def _lowering(num_qubits: int) -> csc_array:
    """The collective S_-, which turns a 0 into a 1."""
    states, bits = np.nonzero(~np.arange(2**num_qubits)[:, None] >> np.arange(num_qubits) & 1)
    places = (states | 1 << bits, states)
    return csc_array((np.ones(len(states)), places), shape=(2**num_qubits,) * 2)


def _kernel(matrix: Matrix, size: int) -> Matrix:
    values, vectors = np.linalg.eigh(matrix)
    return pin_down(values[None], vectors[None], 0.5, np.random.RandomState(0))[0, :, :size]
