"""S_n on the qubits."""

from collections.abc import Iterable
from itertools import permutations
from math import factorial

import numpy as np
import sympy

from symdisc.groups.algebra.stabilizer_chain import Image
from symdisc.groups.elements import Element, QubitPermutation
from symdisc.groups.families.qubit_permutations import QubitPermutations, rotation
from symdisc.groups.families.schur_weyl import SchurWeyl
from symdisc.groups.formulas import Formulas, N
from symdisc.groups.group import Sector
from symdisc.groups.space import Space


class Permutation(SchurWeyl, QubitPermutations):
    """Sector "J" is total spin J: the irrep (n/2 + J, n/2 - J), once for each S_z."""

    name = "permutation"
    _acts_on_paths = True

    def __init__(self, space: Space) -> None:
        n = space.whole_qubits(self.name)
        super().__init__(space, [(1, 0, *range(2, n)), rotation(n)] if n > 1 else [])

    @property
    def order(self) -> int:
        return factorial(self.space.num_qubits)

    @property
    def formulas(self) -> Formulas:
        return self._formulas(sympy.factorial(N), sympy.binomial(N + 3, 3))

    def sample(self, rng: np.random.Generator) -> Element:
        return QubitPermutation(tuple(rng.permutation(self.space.num_qubits).tolist()))

    def _elements(self) -> Iterable[Element]:
        return map(QubitPermutation, permutations(range(self.space.num_qubits)))

    def has_image(self, image: Image) -> bool:
        return True

    def weight_multiplicities(self, sector: Sector) -> tuple[int, ...]:
        n, spin = self.space.num_qubits, self.doubled_spin(sector)
        return tuple(int(abs(n - 2 * weight) <= spin) for weight in range(n + 1))
