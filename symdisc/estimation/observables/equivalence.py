"""Which terms of an observable a symmetry fixes, and which it makes equal.

Clifford elements of the group are followed symbolically, at any size, and give whole orbits.
Generic states of the support then reveal what else is fixed or equal, for any group.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import cirq
import numpy as np

from symdisc.circuits.walsh import walsh_hadamard
from symdisc.estimation.paulis import IDENTITY, Terms
from symdisc.estimation.support import Reals, Support
from symdisc.groups.elements import PAULI_MATRICES, CollectiveRotation, Factor, PauliElement
from symdisc.groups.forms import LocalForm, local_form
from symdisc.groups.group import Group
from symdisc.groups.symplectic import decode, encode, y_count
from symdisc_devices.errors import InputError

# Orbits are cut off, sooner when there are many. That loses a little averaging and nothing else.
_MAX_ORBIT = 512
_LEAST_ORBIT = 8
_ALL_ORBITS = 4096
_MAX_TWIRLED_DIMENSION = 256
_MAX_PROBED_DIMENSION = 2**20
_MAX_PROBE_WORK = 2**28
_MAX_TABULATED_DIMENSION = 2**10
_DIGITS = 9

# From a string to its image and the image's sign.
_Conjugation = Callable[[int], tuple[int, int]]


@dataclass(frozen=True, eq=False)
class TermClass:
    """Strings that all have the same value once multiplied by their signs."""

    coefficient: float
    signs: dict[int, int]


@dataclass(frozen=True, eq=False)
class Reduced:
    """An observable that has the original's value on every state of the support."""

    constant: float
    classes: tuple[TermClass, ...]

    @property
    def reach(self) -> float:
        """The furthest that its value can be from the constant."""
        return sum(abs(each.coefficient) for each in self.classes)

    @property
    def strings(self) -> set[int]:
        return {pauli for each in self.classes for pauli in each.signs}

    @classmethod
    def unchanged(cls, terms: Terms) -> "Reduced":
        classes = (TermClass(value, {pauli: 1}) for pauli, value in terms.items() if pauli)
        return cls(terms.get(IDENTITY, 0.0), tuple(classes))


def reduce_terms(terms: Terms, support: Support) -> Reduced:
    """Drop the terms that the symmetry fixes, and merge those that it makes equal."""
    conjugations = _conjugations(support.group) if support.twirled else []
    left, classes = dict(terms), []
    constant = left.pop(IDENTITY, 0.0)
    longest = min(max(_ALL_ORBITS // max(len(left), 1), _LEAST_ORBIT), _MAX_ORBIT)
    for pauli in terms:
        if pauli in left:
            signs, vanishes = _orbit(pauli, conjugations, longest)
            coefficient = sum(sign * left.pop(member, 0.0) for member, sign in signs.items())
            if not vanishes:
                classes.append(TermClass(coefficient, signs))
    reduced = _merged_by_probes(Reduced(constant, tuple(classes)), support)
    least = 1e-12 * max(map(abs, terms.values()), default=0)
    kept = (each for each in reduced.classes if abs(each.coefficient) > least)
    return Reduced(reduced.constant, tuple(kept))


@lru_cache(maxsize=4)
def generic_states(support: Support) -> tuple[Factor, ...]:
    """Two random states of the support, on all values of the qubits; none if it is too large."""
    group, sector, space = support.group, support.sector, support.group.space
    if space.dimension > (_MAX_TWIRLED_DIMENSION if sector is None else _MAX_PROBED_DIMENSION):
        return ()
    parts = np.random.default_rng(0).normal(size=(2, 2, space.dimension, 1))
    states = []
    for column in parts[0] + 1j * parts[1]:
        try:
            if sector is None:
                values, vectors = np.linalg.eigh(group.twirl(column @ column.conj().T))
                factor = vectors * np.sqrt(values.clip(0))
            else:
                factor = group.project(sector, column)
        except InputError:
            return ()
        states.append(space.pad(factor / np.linalg.norm(factor)))
    return tuple(states)


def _merged_by_probes(reduced: Reduced, support: Support) -> Reduced:
    probes = generic_states(support)
    if not probes or len(reduced.classes) * probes[0].size > _MAX_PROBE_WORK:
        return reduced
    constant = reduced.constant
    expectations = _expectations(probes, len(reduced.classes))
    merged: dict[tuple[float, ...], TermClass] = {}
    for each in reduced.classes:
        pauli, own_sign = next(iter(each.signs.items()))
        values = own_sign * expectations(pauli)
        if np.ptp(values) < 10.0 ** -(_DIGITS + 2):
            constant += each.coefficient * round(float(values[0]), _DIGITS + 3)
            continue
        sign = 1 if values[0] > 0 else -1
        key = tuple(np.round(sign * values, _DIGITS))
        known = merged.get(key, TermClass(0.0, {}))
        signs = known.signs | {member: sign * own for member, own in each.signs.items()}
        merged[key] = TermClass(known.coefficient + sign * each.coefficient, signs)
    return Reduced(constant, tuple(merged.values()))


def _expectations(probes: tuple[Factor, ...], count: int) -> Callable[[int], Reals]:
    """A string's value on each probe. For many strings, one transform gives the values of all."""
    size = len(probes[0])
    width, rows = size.bit_length() - 1, np.arange(size)
    is_tabulated = size <= _MAX_TABULATED_DIMENSION and count * probes[0].size > 4 * size**2

    def by_applying(pauli: int) -> Reals:
        element = PauliElement(decode(pauli, width))
        return np.array([np.vdot(probe, element.apply(probe)).real for probe in probes])

    if not is_tabulated:
        return by_applying
    states = np.array([probe @ probe.conj().T for probe in probes])
    table = walsh_hadamard(states[:, rows, rows[:, None] ^ rows])

    def from_table(pauli: int) -> Reals:
        bits = f"{pauli:0{2 * width}b}"
        return np.asarray(
            (table[:, int(bits[::2], 2), int(bits[1::2], 2)] * 1j ** y_count(pauli)).real
        )

    return from_table


def _orbit(
    pauli: int, conjugations: list[_Conjugation], longest: int
) -> tuple[dict[int, int], bool]:
    """The strings that equal this one, by sign, and whether one of them equals its own negative."""
    signs, queue = {pauli: 1}, [pauli]
    for member in queue:
        for conjugate in conjugations:
            image, sign = conjugate(member)
            if image not in signs and len(signs) < longest:
                signs[image] = sign * signs[member]
                queue.append(image)
            elif signs.get(image) == -sign * signs[member]:
                return signs, True
    return signs, False


def _conjugations(group: Group) -> list[_Conjugation]:
    """The generators of a continuous group are not Clifford, but some of its rotations are."""
    space = group.space
    if space.is_padded:
        return []
    qubits = tuple(range(space.num_qubits))
    rotations = [CollectiveRotation(cirq.unitary(gate), qubits) for gate in (cirq.S, cirq.H)]
    elements = [*group.generators, *(each for each in rotations if each in group)]
    forms = (local_form(element, space) for element in elements)
    found = (_conjugation(form) for form in forms if form is not None)
    return [each for each in found if each is not None]


def _conjugation(form: LocalForm) -> _Conjugation | None:
    paulis = np.array([PAULI_MATRICES[letter] for letter in "IXYZ"])
    turned = np.einsum("qab,pbc,qdc,rda->qpr", form.matrices, paulis, form.matrices.conj(), paulis)
    overlaps = turned.real / 2
    if not np.allclose(overlaps, overlaps.round(), atol=1e-9):
        return None
    width = len(overlaps)
    codes = [encode(letter) for letter in "IXYZ"]
    # For each qubit: where its two bits lie, and for each value of them the image and its sign.
    moves = [
        (
            2 * (width - 1 - source),
            {
                code: (codes[np.abs(row).argmax()] << 2 * (width - 1 - target), round(row.sum()))
                for code, row in zip(codes, overlaps[target], strict=True)
            },
        )
        for source, target in enumerate(map(int, form.image))
    ]

    def conjugate(pauli: int) -> tuple[int, int]:
        image, sign = 0, 1
        for shift, table in moves:
            letter, own_sign = table[pauli >> shift & 3]
            image, sign = image | letter, sign * own_sign
        return image, sign

    return conjugate
