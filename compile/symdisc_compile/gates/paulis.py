"""Clifford circuits that take Pauli strings to the computational basis, in few CZ gates."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import cirq
import numpy as np
from numpy.typing import ArrayLike

from symdisc_compile.gates.cliffords import (
    LETTERS,
    Frame,
    Step,
    X,
    Z,
    anticommute,
    commutant,
    step_ops,
)
from symdisc_compile.gates.structured import (
    Integers,
    Operations,
    Qubits,
    StructuredGate,
    outcome_bits,
    register_symbols,
)
from symdisc_devices.errors import InputError


@dataclass(frozen=True, repr=False)
class PauliDiagonalizer(StructuredGate):
    """Takes commuting strings such as "XZZI" or "-YYII" to signed products of Z.

    The strings may depend on one another. Measure every qubit afterwards.
    """

    strings: Sequence[str]

    def __post_init__(self) -> None:
        self._set("strings", _checked(self.strings))
        _require_relations(self.strings, pairs=0)

    def decode(self, outcomes: ArrayLike) -> Integers:
        """For each outcome, along a new last axis: 1 for each string whose eigenvalue is -1."""
        frame = _replayed(self._steps, self.strings)
        bits = outcome_bits(outcomes, frame.letters.shape[1])
        flipped: Integers = (bits @ (frame.letters != 0).T + frame.negated) % 2
        return flipped

    def image(self, string: str) -> str:
        """U P U^-1 with its sign, for any string P."""
        return _image(self._steps, string, self.strings[0])

    @cached_property
    def _steps(self) -> list[Step]:
        # A string that commutes with all, once it is shortened to one letter, shows that its qubit
        # has one axis in all of them. That qubit needs no more gates.
        frame = _frame(self.strings)
        while len(mixed := _mixed_qubits(frame.letters)):
            found = commutant(frame.letters[:, mixed])
            guides = Frame(found, np.zeros(len(found), dtype=bool))
            guides.shorten(int(np.argmin(np.count_nonzero(found, axis=1))), {})
            for gate, positions in guides.steps:
                frame.apply(gate, *mixed[list(positions)].tolist())
        for position, letter in enumerate(frame.letters.max(axis=0).tolist()):
            frame.turn_to_z(letter or Z, position)
        return frame.steps

    def _wire_symbols(self) -> list[str]:
        return register_symbols("Diagonalize", _length(self.strings[0]))

    def _decompose_(self, qubits: Qubits) -> Operations:
        return step_ops(self._steps, qubits)


@dataclass(frozen=True, repr=False)
class PauliReduction(StructuredGate):
    """Takes independent Pauli strings to the Paulis of the first qubits.

    Attributes:
        commuting: Strings that commute with all the others. The i-th becomes +Z on qubit i.
        pairs: Two strings each, which anticommute with one another only. They become +X and +Z
            on one of the qubits that follow.
    """

    commuting: Sequence[str]
    pairs: Sequence[Sequence[str]] = ()

    def __post_init__(self) -> None:
        if any(isinstance(pair, str) or len(pair) != 2 for pair in self.pairs):
            raise InputError("Each of `pairs` must be two Pauli strings.")
        self._set("commuting", _checked(self.commuting) if len(self.commuting) else ())
        self._set("pairs", tuple(_checked(pair) for pair in self.pairs))
        strings = _checked(self._strings)
        _require_relations(strings, pairs=len(self.pairs))
        if len(commutant(_frame(strings).letters)) + len(strings) != 2 * _length(strings[0]):
            raise InputError(
                "The Pauli strings must be independent, but one is a product of others."
            )

    def image(self, string: str) -> str:
        """U P U^-1 with its sign, for any string P."""
        return _image(self._steps, string, self._strings[0])

    @property
    def _strings(self) -> list[str]:
        return [*self.commuting, *(string for pair in self.pairs for string in pair)]

    @cached_property
    def _steps(self) -> list[Step]:
        frame, k = _frame(self._strings), len(self.commuting)
        groups = [[row] for row in range(k)]
        groups += [[row, row + 1] for row in range(k, len(self._strings), 2)]
        pending, locks = list(groups), dict[int, int]()
        while pending:
            weights = np.count_nonzero(frame.letters, axis=1)
            group = min(pending, key=lambda rows: weights[rows].mean())
            pending.remove(group)
            for row in group:
                position = frame.shorten(row, locks)
                locks.setdefault(position, int(frame.letters[row, position]))
        for place, group in enumerate(groups):
            if (position := int(frame.letters[group[0]].argmax())) != place:
                frame.apply(cirq.SWAP, position, place)
            frame.turn_to_z(int(frame.letters[group[-1], place]), place)
            if frame.negated[group[-1]]:
                frame.apply(cirq.X, place)
            if len(group) == 2 and frame.letters[group[0], place] != X:
                frame.apply(cirq.S, place)
            if frame.negated[group[0]]:
                frame.apply(cirq.Z, place)
        return frame.steps

    def _wire_symbols(self) -> list[str]:
        return register_symbols("Reduce", _length(self._strings[0]))

    def _decompose_(self, qubits: Qubits) -> Operations:
        return step_ops(self._steps, qubits)


def _checked(strings: Sequence[str]) -> tuple[str, ...]:
    if isinstance(strings, str) or not len(strings):
        raise InputError('Give a list of at least one Pauli string, as in ["XX", "ZZ"].')
    for string in strings:
        if not isinstance(string, str) or not re.fullmatch("[+-]?[IXYZ]+", string):
            raise InputError(f"{string!r} is not a sign and then letters from I, X, Y and Z.")
        if _length(string) != _length(strings[0]):
            raise InputError(f"{string} and {strings[0]} are on different numbers of qubits.")
    return tuple(string.removeprefix("+") for string in strings)


def _require_relations(strings: Sequence[str], *, pairs: int) -> None:
    """The strings commute, but for the two of each of the last pairs."""
    letters, first_paired = _frame(strings).letters, len(strings) - 2 * pairs
    for row, string in enumerate(strings):
        found = anticommute(letters[row], letters).sum(axis=1) % 2 == 1
        expected = np.zeros(len(strings), dtype=bool)
        if row >= first_paired:
            expected[first_paired + ((row - first_paired) ^ 1)] = True
        if len(wrong := np.flatnonzero(found != expected)):
            relation = "anticommute" if expected[wrong[0]] else "commute"
            raise InputError(f"{string} and {strings[wrong[0]]} must {relation}, but do not.")


def _mixed_qubits(letters: Integers) -> Integers:
    """The qubits on which the strings have more than one axis."""
    return np.flatnonzero(anticommute(letters, letters.max(axis=0)).any(axis=0))


def _length(string: str) -> int:
    return len(string.lstrip("+-"))


def _frame(strings: Sequence[str]) -> Frame:
    letters = [[LETTERS.index(letter) for letter in string.lstrip("+-")] for string in strings]
    return Frame(np.array(letters), np.array([string.startswith("-") for string in strings]))


def _replayed(steps: Sequence[Step], strings: Sequence[str]) -> Frame:
    frame = _frame(strings)
    for gate, positions in steps:
        frame.apply(gate, *positions)
    return frame


def _image(steps: Sequence[Step], string: str, like: str) -> str:
    frame = _replayed(steps, _checked([like, string])[1:])
    return "+-"[int(frame.negated[0])] + "".join(LETTERS[letter] for letter in frame.letters[0])
