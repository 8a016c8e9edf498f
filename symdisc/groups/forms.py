"""Normal forms of elements, by which one family recognises another's.

The forms ignore a global phase. Between the named families they need no array of the
space's size.
"""

from dataclasses import dataclass

import numpy as np

from symdisc.groups.elements import (
    PAULI_MATRICES,
    AffinePermutation,
    CollectiveRotation,
    Composition,
    Element,
    Factor,
    Indices,
    Matrix,
    PauliElement,
    QubitPermutation,
    ValuePermutation,
    ValueSwap,
    apply_to_qubit,
)
from symdisc.groups.space import Space

TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class LocalForm:
    """Qubit i's state moves to qubit `image[i]`; then qubit j gets the 2 x 2 `matrices[j]`."""

    image: tuple[int, ...]
    matrices: Matrix

    @property
    def moves_qubits(self) -> bool:
        return self.image != tuple(range(len(self.image)))

    @property
    def pauli_string(self) -> str | None:
        """The Pauli string that the one-qubit matrices spell, if they do."""
        paulis = np.array(list(PAULI_MATRICES.values()))
        matches = np.abs(np.einsum("pab,qba->qp", paulis, self.matrices)) > TOLERANCE
        if (matches.sum(axis=1) != 1).any():
            return None
        return "".join("IXYZ"[index] for index in matches.argmax(axis=1))

    def then(self, later: "LocalForm") -> "LocalForm":
        moved = self.matrices[np.argsort(later.image)]
        return LocalForm(tuple(later.image[qubit] for qubit in self.image), later.matrices @ moved)


def proportional(first: Matrix, second: Matrix) -> bool:
    """Whether two arrays of equal norm differ by a phase alone."""
    phase = np.exp(1j * np.angle(np.vdot(first, second)))
    return bool(np.linalg.norm(second - phase * first) <= TOLERANCE * np.linalg.norm(first))


def probe_vector(dimension: int) -> Factor:
    """A fixed generic column: unitaries that agree on it are equal, but for measure zero."""
    parts = np.random.default_rng(dimension).normal(size=(2, dimension, 1))
    return np.asarray((parts[0] + 1j * parts[1]) / np.linalg.norm(parts))


def local_form(element: Element, space: Space) -> LocalForm | None:
    """The element as a permutation of qubits and one-qubit unitaries, if it is that."""
    if space.is_padded:
        return None
    image = tuple(range(space.num_qubits))
    matrices = np.tile(PAULI_MATRICES["I"], (space.num_qubits, 1, 1))
    match element:
        case QubitPermutation():
            return LocalForm(element.image, matrices)
        case PauliElement():
            return LocalForm(image, np.array([PAULI_MATRICES[p] for p in element.string]))
        case CollectiveRotation():
            matrices[list(element.qubits)] = element.matrix
            return LocalForm(image, matrices)
        case ValuePermutation():
            return _local_from_values(element)
        case Composition():
            total = LocalForm(image, matrices)
            for factor in element.factors:
                form = local_form(factor, space)
                if form is None:
                    break
                total = total.then(form)
            else:
                return total
    return _local_from_action(element, space)


def _local_from_values(element: ValuePermutation) -> LocalForm | None:
    space, width = element.space, element.space.register_qubits
    flips = element(0)
    steps = [element(1 << (width - 1 - qubit)) ^ flips for qubit in range(width)]
    if sorted(steps) != [1 << bit for bit in range(width)] or element(space.levels - 1) != (
        flips ^ (space.levels - 1)
    ):
        return None
    inside = tuple(width - step.bit_length() for step in steps)
    if isinstance(element, AffinePermutation):
        # Flipping and moving bits is affine over the integers, so the single bits decide.
        if any(
            (_flipped_step(step, flips) - element.sign * (1 << (width - 1 - qubit))) % space.levels
            for qubit, step in enumerate(steps)
        ):
            return None
    elif not np.array_equal(QubitPermutation(inside).basis_image() ^ flips, element.image):
        return None
    matrices = [PAULI_MATRICES["IX"[int(bit)]] for bit in f"{flips:0{width}b}"]
    image = tuple(r * width + qubit for r in range(space.registers) for qubit in inside)
    return LocalForm(image, np.array(matrices * space.registers))


def _flipped_step(bit: int, flips: int) -> int:
    return -bit if bit & flips else bit


def _local_from_action(element: Element, space: Space) -> LocalForm | None:
    """Read the form off the images of zeros and of each single one, then check it."""
    n = space.num_qubits
    singles = 1 << np.arange(n)[::-1]
    columns = np.zeros((space.dimension, n + 1), dtype=np.complex128)
    columns[[0, *singles], range(n + 1)] = 1
    columns = element.apply(columns)
    peak = int(np.abs(columns[:, 0]).argmax())
    matrices = np.empty((n, 2, 2), dtype=np.complex128)
    for qubit, bit in enumerate(singles):
        pair = columns[[peak & ~bit, peak | bit], 0]
        a, b = pair / np.linalg.norm(pair)
        matrices[qubit] = [[a, -b.conjugate()], [b, a.conjugate()]]
    for qubit, matrix in enumerate(matrices):
        columns = apply_to_qubit(matrix.conj().T, qubit, columns)
    image = np.abs(columns[singles, 1:]).argmax(axis=0)
    if len(set(image)) < n or abs(columns[0, 0]) < 0.5:
        return None
    matrices[image, :, 1] *= (columns[singles[image], range(1, n + 1)] / columns[0, 0])[:, None]
    probe = probe_vector(space.dimension)
    expected = QubitPermutation(tuple(image.tolist())).apply(probe)
    for qubit, matrix in enumerate(matrices):
        expected = apply_to_qubit(matrix, qubit, expected)
    if not proportional(expected, element.apply(probe)):
        return None
    return LocalForm(tuple(image.tolist()), matrices)


def permutes_values(element: Element, space: Space) -> bool:
    """Whether the element permutes every register's values alike."""
    if isinstance(element, ValuePermutation):
        return True
    form = local_form(element, space)
    if form is not None:
        return _register_action(form, space) is not None
    return _value_image(element, space) is not None


def affine_form(element: Element, space: Space) -> AffinePermutation | None:
    """The element as x -> +-x + offset on every register, if it is that."""
    if isinstance(element, AffinePermutation):
        return element
    if isinstance(element, ValueSwap) and space.levels > 4:
        return None
    form = None if isinstance(element, ValuePermutation) else local_form(element, space)
    if form is not None:
        action = _register_action(form, space)
        if action is None:
            return None
        offset, steps = action
        for sign in (1, -1):
            if not any((step - sign * 2**bit) % space.levels for bit, step in enumerate(steps)):
                return AffinePermutation(sign, offset, space)
        return None
    image = _value_image(element, space)
    if image is None:
        return None
    maps = (AffinePermutation(sign, int(image[0]), space) for sign in (1, -1))
    return next((each for each in maps if np.array_equal(each.image, image)), None)


def _register_action(form: LocalForm, space: Space) -> tuple[int, list[int]] | None:
    """The image of 0, and what each bit adds to it, if all registers are permuted alike."""
    width, string = space.register_qubits, form.pauli_string
    if string is None or set(string) - set("IX") or string != string[:width] * space.registers:
        return None
    inside = form.image[:width]
    if form.image != tuple(r * width + qubit for r in range(space.registers) for qubit in inside):
        return None
    flips = int(string[:width].replace("I", "0").replace("X", "1"), 2)
    return flips, [_flipped_step(1 << (width - 1 - qubit), flips) for qubit in reversed(inside)]


def _value_image(element: Element, space: Space) -> Indices | None:
    if isinstance(element, ValuePermutation):
        return element.image
    marks = np.arange(1, space.dimension + 1, dtype=np.complex128)[:, None]
    image = np.argsort(np.abs(element.apply(marks)[:, 0]))[: space.levels] % space.levels
    if len(np.unique(image)) < space.levels:
        return None
    probe = probe_vector(space.dimension)
    matches = proportional(ValuePermutation(image, space).apply(probe), element.apply(probe))
    return image if matches else None


def commute(first: Element, second: Element, space: Space) -> bool:
    """Whether the two commute exactly, with no phase."""
    probe = probe_vector(space.dimension)
    difference = first.apply(second.apply(probe)) - second.apply(first.apply(probe))
    return bool(np.linalg.norm(difference) <= TOLERANCE)
