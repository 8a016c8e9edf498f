"""Shortening Pauli strings by two-qubit Clifford gates.

A letter is 0 to 3 for I, X, Z, Y, so that XOR multiplies letters up to a phase. The one gate used
is a CZ between any two axes, and each step takes the gate that leaves the fewest letters in all.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

import cirq
import numpy as np
import stim
from numpy.typing import NDArray

from symdisc_compile.gates.structured import Integers, Operations, Qubits

LETTERS = "IXZY"
X, Z, Y = 1, 2, 3
_TO_Z: dict[int, list[cirq.Gate]] = {X: [cirq.H], Z: [], Y: [cirq.X**0.5]}


class Step(NamedTuple):
    """A Clifford gate and the positions on which it acts."""

    gate: cirq.Gate
    positions: tuple[int, ...]


class Frame:
    """Pauli strings without their signs, as they are after the steps taken so far."""

    def __init__(self, letters: Integers) -> None:
        self.letters = letters.copy()
        self.steps: list[Step] = []

    def apply(self, gate: cirq.Gate, *positions: int) -> None:
        """Conjugate every string by a gate."""
        self.letters[:, positions] = _conjugation(gate)[tuple(self.letters[:, positions].T)]
        self.steps.append(Step(gate, positions))

    def turn_to_z(self, letter: int, position: int) -> None:
        """Turn one qubit's axis to Z."""
        for gate in _TO_Z[letter]:
            self.apply(gate, position)

    def shorten(self, row: int) -> None:
        """Bring one string down to a single letter."""
        while len(support := np.flatnonzero(self.letters[row])) > 1:
            first, first_axis, second, second_axis = self._best_gate(row, support)
            turns = [(g, first) for g in _TO_Z[first_axis]]
            turns += [(g, second) for g in _TO_Z[second_axis]]
            for gate, position in turns:
                self.apply(gate, position)
            self.apply(cirq.CZ, first, second)
            for gate, position in turns:
                self.apply(gate**-1, position)

    def _best_gate(self, row: int, support: Integers) -> list[int]:
        """The qubit to clear and its partner, each with its axis."""
        own = self.letters[row, support]
        held = (self.letters[:, support, None] == np.arange(4)).reshape(len(self.letters), -1)
        counts = (held.T.astype(float) @ held).reshape(len(support), 4, len(support), 4)
        growth = np.einsum("aubv,akuv->abk", counts, _growth()[own])
        distance = abs(support[:, None] - support)[..., None]
        allowed = anticommute(own[:, None], np.arange(4)) & (distance > 0)
        cost = np.where(allowed, growth + distance / self.letters.shape[1], np.inf)
        first, second, axis = np.unravel_index(np.argmin(cost), cost.shape)
        return [int(value) for value in (support[first], own[first], support[second], axis)]


def letters_of(strings: Iterable[stim.PauliString]) -> Integers:
    """A row for each string."""
    bits = np.array([string.to_numpy() for string in strings], dtype=np.int64)
    return bits[:, 0] + 2 * bits[:, 1]


def tableau_of(steps: Iterable[Step], width: int) -> stim.Tableau:
    """What the steps do to any string, with its sign."""
    tableau = stim.Tableau(width)
    for gate, positions in steps:
        tableau.append(_tableau(gate), positions)
    return tableau


def anticommute(first: Integers, second: Integers) -> NDArray[np.bool_]:
    """Letter by letter."""
    result: NDArray[np.bool_] = (first != 0) & (second != 0) & (first != second)
    return result


def commutant(letters: Integers) -> Integers:
    """Generators, each with few letters, of the strings that commute with all of these."""
    n = letters.shape[1]
    # Bit 2 q of a row tests for an X on qubit q, and the next for a Z. Integers beat small arrays.
    reduced: dict[int, int] = {}
    for tests in (letters >> 1 | (letters & 1) << 1).tolist():
        row = sum(test << 2 * qubit for qubit, test in enumerate(tests))
        for pivot, other in reduced.items():
            row ^= other if row & pivot else 0
        if lowest := row & -row:
            reduced = {p: other ^ row if other & lowest else other for p, other in reduced.items()}
            reduced[lowest] = row
    free = (1 << bit for bit in range(2 * n) if 1 << bit not in reduced)
    strings = [bit + sum(p for p, row in reduced.items() if row & bit) for bit in free]
    found = [[string >> 2 * qubit & 3 for qubit in range(n)] for string in _thinned(strings, n)]
    return np.array(found, dtype=np.int64).reshape(-1, n)


def bulk(letters: Integers) -> Integers:
    """Orders strings by their number of letters, and then by how far apart those lie."""
    n, is_letter = letters.shape[1], letters != 0
    span = n - 1 - is_letter.argmax(axis=1) - is_letter[:, ::-1].argmax(axis=1)
    order: Integers = n * is_letter.sum(axis=1) + span
    return order


def step_ops(steps: Sequence[Step], qubits: Qubits) -> Operations:
    """The steps as operations on these qubits."""
    return [step.gate.on(*(qubits[position] for position in step.positions)) for step in steps]


def _thinned(strings: list[int], n: int) -> list[int]:
    """The same group, after multiplying generators together for as long as that shortens one."""
    low_bits = (1 << 2 * n) // 3

    def bulk_of(string: int) -> int:
        used = (string | string >> 1) & low_bits
        return n * used.bit_count() + (used.bit_length() - (used & -used).bit_length()) // 2

    weights, changed = list(map(bulk_of, strings)), True
    while changed:
        changed = False
        for row in sorted(range(len(strings)), key=weights.__getitem__):
            for other, string in enumerate(strings):
                if other != row and (weight := bulk_of(string ^ strings[row])) < weights[other]:
                    strings[other], weights[other], changed = string ^ strings[row], weight, True
    return strings


@cache
def _growth() -> Integers:
    """[first axis, second axis, first letter, second letter]: how many letters a gate adds."""
    a, b, u, v = np.indices((4,) * 4)
    after = np.count_nonzero([u ^ a * anticommute(v, b), v ^ b * anticommute(u, a)], axis=0)
    growth: Integers = after - np.count_nonzero([u, v], axis=0)
    return growth


@cache
def _tableau(gate: cirq.Gate) -> stim.Tableau:
    return stim.Tableau.from_unitary_matrix(cirq.unitary(gate), endian="big")


@cache
def _conjugation(gate: cirq.Gate) -> Integers:
    """The letters that each letter or pair of letters becomes."""
    width = cirq.num_qubits(gate)
    strings = (stim.PauliString("".join(each)) for each in product(LETTERS, repeat=width))
    return letters_of(map(_tableau(gate), strings)).reshape(*(4,) * width, width)
