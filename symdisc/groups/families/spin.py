"""Collective SU(2): the same rotation of every qubit."""

import numpy as np
from scipy.linalg import expm
from sympy import catalan

from symdisc.groups.elements import PAULI_MATRICES, CollectiveRotation, Element, Matrix
from symdisc.groups.families.schur_weyl import SchurWeyl
from symdisc.groups.forms import local_form, proportional
from symdisc.groups.formulas import Formulas, N
from symdisc.groups.group import Sector
from symdisc.groups.space import Space


class Spin(SchurWeyl):
    """Sector "J" is total spin J. Its irrep's vectors count down from S_z = J."""

    name = "spin"
    order = None
    is_abelian = False
    _acts_on_paths = False

    def __init__(self, space: Space) -> None:
        self.space = space
        self._qubits = tuple(range(space.whole_qubits(self.name)))

    @property
    def generators(self) -> tuple[Element, ...]:
        # One radian is no rational part of a turn.
        turns = (expm(-0.5j * PAULI_MATRICES[axis]) for axis in "ZX")
        return tuple(CollectiveRotation(turn, self._qubits) for turn in turns)

    @property
    def formulas(self) -> Formulas:
        return self._formulas(None, catalan(N))

    @staticmethod
    def random_rotation(rng: np.random.Generator) -> Matrix:
        a, b = rng.normal(size=2) + 1j * rng.normal(size=2)
        return np.asarray([[a, -np.conj(b)], [b, np.conj(a)]] / np.hypot(abs(a), abs(b)))

    @staticmethod
    def allows(matrices: Matrix) -> bool:
        """Whether these one-qubit unitaries are one collective rotation."""
        return all(proportional(matrices[0], matrix) for matrix in matrices)

    def sample(self, rng: np.random.Generator) -> Element:
        return CollectiveRotation(self.random_rotation(rng), self._qubits)

    def __contains__(self, element: Element) -> bool:
        form = local_form(element, self.space)
        return form is not None and not form.moves_qubits and self.allows(form.matrices)

    @property
    def trivial_sector(self) -> Sector | None:
        return None if self.space.num_qubits % 2 else self.sectors[-1]
