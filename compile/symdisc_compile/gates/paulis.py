"""Clifford circuits that take Pauli strings to the computational basis, in few CZ gates."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray
from stim import PauliString, Tableau

from symdisc_compile.gates.cliffords import (
    Frame,
    Step,
    Z,
    anticommute,
    bulk,
    commutant,
    letters_of,
    step_ops,
    tableau_of,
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
        letters = letters_of(map(PauliString, self.strings))
        for string, own in zip(self.strings, letters, strict=True):
            if len(others := np.flatnonzero(anticommute(own, letters).sum(axis=1) % 2)):
                raise InputError(
                    f"{string} and {self.strings[others[0]]} must commute, but do not."
                )

    def decode(self, outcomes: ArrayLike) -> Integers:
        """For each outcome, along a new last axis: 1 for each string whose eigenvalue is -1."""
        parities, negated = self._parities
        flipped: Integers = (outcome_bits(outcomes, len(parities)) @ parities + negated) % 2
        return flipped

    @cached_property
    def _parities(self) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """[qubit, string]: the bits that give each string; and which strings change sign."""
        images = [self._tableau(PauliString(string)) for string in self.strings]
        return (letters_of(images) != 0).T, np.array([image.sign == -1 for image in images])

    def image(self, string: str) -> str:
        """U P U^-1 with its sign, for any string P."""
        _checked([self.strings[0], string])
        return str(self._tableau(PauliString(string))).replace("_", "I")

    @cached_property
    def _tableau(self) -> Tableau:
        return tableau_of(self._steps, _length(self.strings[0]))

    @cached_property
    def _steps(self) -> list[Step]:
        # A string that commutes with all, once it is shortened to one letter, shows that its qubit
        # has one axis in all of them. That qubit needs no more gates.
        frame = Frame(letters_of(map(PauliString, self.strings)))
        while len(mixed := _mixed_qubits(frame.letters)):
            found = commutant(frame.letters[:, mixed])
            guides = Frame(found)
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
