"""Pauli sums at any width, as one sparse matrix over the strings that they share."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import cirq
import numpy as np
from numpy.typing import NDArray
from scipy.linalg import hadamard
from scipy.sparse import csr_array

from symdisc.data.bases import LETTERS
from symdisc.data.counts import Reals

# The qubits of a Pauli string, ascending, each with its letter: 0, 1, 2 for X, Y, Z.
String = tuple[tuple[int, int], ...]

# A state of more qubits has too many strings to list.
MAX_EXPANDED_QUBITS = 10
_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class PauliSums:
    """Sum k is `constants[k]` plus row k of `coefficients` [sum, string] times the strings."""

    strings: tuple[String, ...]
    coefficients: csr_array
    constants: Reals

    @classmethod
    def of(cls, observables: Iterable[cirq.PauliSum]) -> Self:
        """From Hermitian sums on line qubits."""
        return cls.of_terms(
            [
                {_string(term): complex(term.coefficient).real for term in observable}
                for observable in observables
            ]
        )

    @classmethod
    def of_terms(cls, sums: Sequence[Mapping[String, float]]) -> Self:
        places: dict[String, int] = {}
        rows, columns, values = [], [], []
        for row, terms in enumerate(sums):
            for string, coefficient in terms.items():
                if string and coefficient:
                    rows.append(row)
                    columns.append(places.setdefault(string, len(places)))
                    values.append(coefficient)
        matrix = csr_array((values, (rows, columns)), (len(sums), len(places)), dtype=np.float64)
        return cls(tuple(places), matrix, np.array([terms.get((), 0.0) for terms in sums]))

    @classmethod
    def of_projector(cls, amplitudes: NDArray[np.complex128], most_strings: int) -> Self | None:
        """|psi><psi| as one sum, if it has no more strings than that."""
        size = len(amplitudes)
        width = size.bit_length() - 1
        if width > MAX_EXPANDED_QUBITS:
            return None
        indices = np.arange(size)
        # [x, z] is the mean of X^x Z^z, which lacks a factor i for each Y.
        means = (amplitudes[indices[:, None] ^ indices].conj() * amplitudes) @ hadamard(size)
        found = np.argwhere(abs(means) > _ROUNDING)
        if len(found) > most_strings:
            return None
        terms = {}
        for x, z in found.tolist():
            bits = ((q, x >> width - 1 - q & 1, z >> width - 1 - q & 1) for q in range(width))
            string = tuple((q, sign if flip else 2) for q, flip, sign in bits if flip or sign)
            terms[string] = float((1j ** (x & z).bit_count() * means[x, z]).real) / size
        return cls.of_terms([terms])

    def __len__(self) -> int:
        return len(self.constants)

    @property
    def weight(self) -> int:
        """The most qubits that a string acts on."""
        return max(map(len, self.strings), default=0)


def string_name(string: String) -> str:
    """Such as "X0 Z3"."""
    return " ".join(f"{LETTERS[letter]}{qubit}" for qubit, letter in string)


def _string(term: cirq.PauliString[cirq.LineQubit]) -> String:
    return tuple(sorted((qubit.x, LETTERS.index(str(pauli))) for qubit, pauli in term.items()))
