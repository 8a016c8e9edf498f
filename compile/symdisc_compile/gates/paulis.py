"""Clifford circuits that take Pauli strings to the computational basis, in few CZ gates."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from symdisc_compile.gates.cliffords import (
    LETTERS,
    Frame,
    Step,
    Z,
    anticommute,
    bulk,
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
        letters = _frame(self.strings).letters
        for string, own in zip(self.strings, letters, strict=True):
            if len(others := np.flatnonzero(anticommute(own, letters).sum(axis=1) % 2)):
                raise InputError(
                    f"{string} and {self.strings[others[0]]} must commute, but do not."
                )

    def decode(self, outcomes: ArrayLike) -> Integers:
        """For each outcome, along a new last axis: 1 for each string whose eigenvalue is -1."""
        frame = _replayed(self._steps, self.strings)
        bits = outcome_bits(outcomes, frame.letters.shape[1])
        flipped: Integers = (bits @ (frame.letters != 0).T + frame.negated) % 2
        return flipped

    def image(self, string: str) -> str:
        """U P U^-1 with its sign, for any string P."""
        frame = _replayed(self._steps, _checked([self.strings[0], string])[1:])
        return "+-"[int(frame.negated[0])] + "".join(LETTERS[letter] for letter in frame.letters[0])

    @cached_property
    def _steps(self) -> list[Step]:
        # A string that commutes with all, once it is shortened to one letter, shows that its qubit
        # has one axis in all of them. That qubit needs no more gates.
        frame = _frame(self.strings)
        while len(mixed := _mixed_qubits(frame.letters)):
            found = commutant(frame.letters[:, mixed])
            guides = Frame(found, np.zeros(len(found), dtype=bool))
            guides.shorten(int(np.argmin(bulk(found))))
            for gate, positions in guides.steps:
                frame.apply(gate, *mixed[list(positions)].tolist())
        for position, letter in enumerate(frame.letters.max(axis=0).tolist()):
            frame.turn_to_z(letter or Z, position)
        return frame.steps

    def _wire_symbols(self) -> list[str]:
        return register_symbols("Diagonalize", _length(self.strings[0]))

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
