"""Between symmetries of sites and `Group`s, which act on the whole state where it is small."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
from scipy.linalg import expm

from symdisc.groups.algebra.closures import ListedClosure, RandomWalk
from symdisc.groups.algebra.decomposition import Decomposed
from symdisc.groups.algebra.stabilizer_chain import Image, StabilizerChain
from symdisc.groups.elements import (
    PAULI_MATRICES,
    CollectiveRotation,
    Composition,
    Element,
    Matrix,
    PauliElement,
    QubitPermutation,
)
from symdisc.groups.families.unnamed_permutations import UnnamedPermutations
from symdisc.groups.forms import TOLERANCE, local_form
from symdisc.groups.group import Group
from symdisc.groups.sites.lattice import OUTSIDE
from symdisc.groups.sites.strings import Floats
from symdisc.groups.sites.symmetry import Move
from symdisc.groups.space import Space
from symdisc_devices.errors import InputError

# Listing tells elements apart by their action on a state vector.
_MOST_QUBITS_LISTED = 20
_PAULIS = np.array([PAULI_MATRICES[letter] for letter in "XYZ"])
# No whole state of more qubits is estimated and stored.
_MAX_STORED_QUBITS = 24


class LatticePermutations(UnnamedPermutations):
    """Permutations under the name that they were `written` with."""

    def __init__(self, space: Space, written: str, images: Iterable[Image]) -> None:
        super().__init__(space, images)
        self.written = written

    @property
    def name(self) -> str:
        # A stored state names its group and not its lattice.
        lattice = self.space.lattice
        on_ring = lattice is None or (lattice.is_line and lattice.periodic)
        keeps = on_ring or self.space.num_qubits > _MAX_STORED_QUBITS
        return self.written if keeps else super().name


class SiteGroup(Decomposed):
    """What moves of the qubits and one-qubit unitaries generate, with no formula for its sectors.

    Args:
        generators: Elements of finite order, which permute the Pauli letters.
        continuous: The groups of rotations that it also holds.
    """

    def __init__(
        self,
        space: Space,
        name: str,
        generators: Sequence[Element],
        continuous: Sequence[Group] = (),
    ) -> None:
        self.space, self._name = space, name
        self._discrete, self._continuous = tuple(generators), tuple(continuous)

    @classmethod
    def joining(cls, factors: Sequence[Group], name: str) -> "SiteGroup":
        finite = [each for each in factors if not _is_continuous(each)]
        generators = [generator for each in finite for generator in each.generators]
        return cls(factors[0].space, name, generators, list(filter(_is_continuous, factors)))

    @property
    def name(self) -> str:
        return self._name

    @property
    def generators(self) -> tuple[Element, ...]:
        return (*(g for each in self._continuous for g in each.generators), *self._discrete)

    @property
    def order(self) -> int | None:
        return None if self._continuous else self._chain.order

    @property
    def is_abelian(self) -> bool:
        return len(self.generators) == 1

    @cached_property
    def _chain(self) -> StabilizerChain:
        images = (_signed_image(each, self.space) for each in self._discrete)
        return StabilizerChain(6 * self.space.num_qubits, filter(None, images))

    @cached_property
    def _listed(self) -> ListedClosure:
        if self.space.num_qubits > _MOST_QUBITS_LISTED:
            raise InputError(
                f"The elements of {self.name} are listed on at most {_MOST_QUBITS_LISTED} qubits."
            )
        return ListedClosure(self.name, self._discrete, self.space, ignore_phase=True)

    def sample(self, rng: np.random.Generator) -> Element:
        if not self._continuous:
            return self._listed.sample(rng)
        return RandomWalk([*self._continuous, self._finite_part]).sample(rng)

    @cached_property
    def _finite_part(self) -> Group:
        return SiteGroup(self.space, self.name, self._discrete)

    def _elements(self) -> Iterable[Element]:
        return self._listed.elements()

    def __contains__(self, element: Element) -> bool:
        if self._continuous:
            return element in RandomWalk([*self._continuous, self._finite_part])
        image = _signed_image(element, self.space)
        return image is not None and image in self._chain


class AxisRotations(SiteGroup):
    """U(1): the same rotation of every qubit about one axis."""

    def __init__(self, space: Space, name: str, axis: Floats) -> None:
        super().__init__(space, name, ())
        self._axis = axis

    def _turn(self, angle: float) -> Element:
        matrix = expm(-0.5j * angle * np.tensordot(self._axis, _PAULIS, 1))
        return CollectiveRotation(matrix, tuple(range(self.space.num_qubits)))

    @property
    def generators(self) -> tuple[Element, ...]:
        # One radian is no rational part of a turn.
        return (self._turn(1),)

    @property
    def order(self) -> None:
        return None

    def sample(self, rng: np.random.Generator) -> Element:
        return self._turn(2 * math.tau * rng.random())

    def __contains__(self, element: Element) -> bool:
        form = local_form(element, self.space)
        if form is None or form.moves_qubits:
            return False
        turns = _bloch_rotations(form.matrices)
        alike = np.allclose(turns, turns[0], atol=TOLERANCE)
        return alike and np.allclose(turns[0] @ self._axis, self._axis, atol=TOLERANCE)


def permutation_of(move: Move) -> Image:
    """Where the qubits go. Those that leave an open lattice come in again at its other end."""
    image, sources = move.sites.tolist(), {int(site): q for q, site in enumerate(move.sites)}
    for qubit in np.flatnonzero(move.sites == OUTSIDE).tolist():
        first = qubit
        while first in sources:
            first = sources[first]
        image[qubit] = first
    return tuple(image)


def element_of(move: Move) -> Element:
    """A move that only permutes the qubits and flips them all alike, as a unitary."""
    kept = np.flatnonzero(move.signs[0] > 0)
    flip = PauliElement(("XYZ"[kept[0]] if len(kept) == 1 else "I") * len(move.sites))
    permutation = QubitPermutation(permutation_of(move))
    moves_qubits = (move.sites != np.arange(len(move.sites))).any()
    return Composition((permutation, flip)) if moves_qubits else flip


def move_of(element: Element, space: Space) -> Move | None:
    """The element as a move, if it maps Pauli letters to Pauli letters."""
    form = local_form(element, space)
    if form is None:
        return None
    turns = _bloch_rotations(form.matrices[list(form.image)])
    if not np.allclose(turns, turns.round(), atol=TOLERANCE):
        return None
    return Move.of(np.array(form.image), turns)


def _bloch_rotations(matrices: Matrix) -> Floats:
    traces = np.einsum("aij,qjk,bkl,qil->qab", _PAULIS, matrices, _PAULIS, matrices.conj())
    return np.asarray(traces.real / 2)


def _signed_image(element: Element, space: Space) -> Image | None:
    """What the element does to the one-qubit strings and their negatives."""
    move = move_of(element, space)
    if move is None:
        return None
    images = 2 * (3 * move.sites[:, None] + move.letters) + (move.signs < 0)
    return tuple(np.stack([images, images ^ 1], axis=-1).ravel().tolist())


def _is_continuous(group: Group) -> bool:
    return isinstance(group, AxisRotations) or group.name in ("number", "spin")
