"""What collective rotations, Pauli strings and permutations of qubits generate together.

The permutations carry the strings into a larger Pauli group. The strings that do not commute
with the rotations split the qubits into classes, each of which then turns on its own. So every
element is a permutation, then a string, then one rotation for each class.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from symdisc.groups.algebra.stabilizer_chain import Image
from symdisc.groups.elements import (
    PAULI_MATRICES,
    CollectiveRotation,
    Composition,
    Element,
    Indices,
    Matrix,
)
from symdisc.groups.families.number import Number
from symdisc.groups.families.pauli import PauliGroup
from symdisc.groups.families.qubit_permutations import QubitPermutations
from symdisc.groups.families.spin import Spin
from symdisc.groups.forms import TOLERANCE, local_form, proportional
from symdisc.groups.group import Group
from symdisc.groups.symplectic import Span, decode, encode

LOCAL_FAMILIES = (Number, Spin, PauliGroup, QubitPermutations)


class LocalClosure:
    """From at most one factor of each kind.

    Attributes:
        paulis: The strings and all their permuted images.
        classes: The sets of qubits that turn together; none without rotations.
    """

    def __init__(self, factors: Sequence[Group]) -> None:
        self.space = factors[0].space
        self.rotations = next((f for f in factors if isinstance(f, Number | Spin)), None)
        self.permutations = next((f for f in factors if isinstance(f, QubitPermutations)), None)
        strings = [s for f in factors if isinstance(f, PauliGroup) for s in f.strings]
        span, n = Span(map(encode, strings)), self.space.num_qubits
        for vector in span.basis:  # grows as it is read
            for image in self.permutations.images if self.permutations else ():
                span.add(encode(permuted(decode(vector, n), image)))
        self.paulis = PauliGroup(self.space, (decode(vector, n) for vector in span.basis))
        classes: dict[tuple[str, ...], list[int]] = {}
        for qubit in range(n if self.rotations else 0):
            signature = tuple(self._unabsorbed(string)[qubit] for string in self.paulis.strings)
            classes.setdefault(signature, []).append(qubit)
        self.classes = [tuple(members) for members in classes.values()]

    def _unabsorbed(self, string: str) -> str:
        """The part of a string by which it fails to commute with the rotations."""
        return string if isinstance(self.rotations, Spin) else _flips(string)

    @property
    def order(self) -> int | None:
        if self.rotations:
            return None
        return self.paulis.order * (self.permutations.order if self.permutations else 1)

    def sample(self, rng: np.random.Generator) -> Element:
        parts = [self.permutations.sample(rng)] if self.permutations else []
        if self.paulis.strings:
            parts.append(self.paulis.sample(rng))
        if self.rotations:
            turn = self.rotations.random_rotation
            parts += [CollectiveRotation(turn(rng), members) for members in self.classes]
        return Composition(tuple(parts))

    def elements(self) -> Iterable[Element]:
        moves = self.permutations.elements() if self.permutations else ()
        strings = self.paulis.elements()
        return (Composition((move, string)) for move in moves for string in strings)

    def __contains__(self, element: Element) -> bool:
        form = local_form(element, self.space)
        if form is None:
            return False
        if form.moves_qubits and not (
            self.permutations and self.permutations.has_image(form.image)
        ):
            return False
        if self.rotations is None:
            return form.pauli_string is not None and self.paulis.has_string(form.pauli_string)
        if isinstance(self.rotations, Spin):
            return all(Spin.allows(form.matrices[list(members)]) for members in self.classes)
        return self._is_phases_and_string(form.matrices)

    def _is_phases_and_string(self, matrices: Matrix) -> bool:
        """Within a class, each qubit must differ from the first by a Z or by nothing."""
        letters = ["I"] * len(matrices)
        for members in self.classes:
            first = matrices[members[0]]
            flipped = abs(first[0, 0]) < TOLERANCE
            if not flipped and abs(first[0, 1]) >= TOLERANCE:
                return False
            for qubit in members:
                same = proportional(first, matrices[qubit])
                if not same and not proportional(PAULI_MATRICES["Z"] @ first, matrices[qubit]):
                    return False
                letters[qubit] = "IZXY"[2 * int(flipped) + (not same)]
        return self._with_class_parities.has_string("".join(letters))

    @cached_property
    def _with_class_parities(self) -> PauliGroup:
        """The strings of the group: a half turn of one class is Z on each of its qubits."""
        qubits = range(self.space.num_qubits)
        parities = ("".join("IZ"[q in members] for q in qubits) for members in self.classes)
        return PauliGroup(self.space, [*self.paulis.strings, *parities])

    def class_weights(self) -> Indices:
        """For each basis state, a number that tells the Hamming weights of all classes."""
        n, states = self.space.num_qubits, np.arange(self.space.dimension)
        codes = np.zeros_like(states)
        for members in self.classes:
            mask = sum(1 << n - 1 - qubit for qubit in members)
            codes = codes * (len(members) + 1) + np.bitwise_count(states & mask)
        return codes


def permuted(string: str, image: Image) -> str:
    """The string that a permutation of qubits carries this one into."""
    return "".join(string[qubit] for qubit in np.argsort(image))


def _flips(string: str) -> str:
    return string.replace("Z", "I").replace("Y", "X")
