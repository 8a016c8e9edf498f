"""A target as Pauli sums, with the shape of its answer."""

from collections.abc import Hashable
from dataclasses import dataclass
from itertools import combinations, product
from typing import Any, Self

import numpy as np

from symdisc.data.bases import LETTERS
from symdisc.data.counts import MAX_MEASURED_QUBITS, Reals
from symdisc.estimation.pauli_sums import PauliSums, String, string_name
from symdisc.estimation.targets import (
    CorrelatorsTarget,
    ObservablesTarget,
    ObservableTarget,
    Target,
)
from symdisc.groups.space import Space
from symdisc.groups.symplectic import encode
from symdisc_devices.errors import InputError


@dataclass(frozen=True, eq=False)
class Terms:
    """What a mitigated run is asked.

    Attributes:
        paulis: The strings of `sums`, as integers.
        keys: The names of the sums, if the answer is a dictionary.
        is_single: Whether the answer is one value.
    """

    sums: PauliSums
    paulis: tuple[int, ...]
    keys: tuple[Hashable, ...] | None
    is_single: bool

    @classmethod
    def of(cls, target: Target | None, space: Space) -> Self:
        width = space.whole_qubits("--mitigate")
        if width > MAX_MEASURED_QUBITS:
            raise InputError(f"--mitigate reads up to {MAX_MEASURED_QUBITS} qubits, not {width}.")
        keys: tuple[Hashable, ...] | None = None
        match target:
            case ObservableTarget(observable):
                sums = PauliSums.of([observable])
            case ObservablesTarget(observables, keys):
                sums = PauliSums.of(observables)
            case CorrelatorsTarget(words):
                strings = local_strings(width, words)
                sums = PauliSums.of_terms([{each: 1.0} for each in strings])
                keys = tuple(map(string_name, strings))
            case _:
                raise InputError(
                    "--mitigate estimates observables and correlators. Name them with --target."
                )
        if not sums.strings:
            raise InputError("The target is a constant, so there is nothing to mitigate.")
        paulis = tuple(encoded(each, width) for each in sums.strings)
        return cls(sums, paulis, keys, isinstance(target, ObservableTarget))

    @property
    def importance(self) -> Reals:
        """Each string's mean squared coefficient."""
        return np.asarray(self.sums.coefficients.power(2).mean(axis=0))

    def shaped(self, values: Reals) -> Any:
        """As `Estimate.values`."""
        if self.is_single:
            return None
        listed = values.tolist()
        return listed if self.keys is None else dict(zip(self.keys, listed, strict=True))


def local_strings(width: int, words: tuple[str, ...] = ("XYZ",)) -> list[String]:
    """The strings on one and two qubits whose letters are all in one of the words."""
    return [
        tuple(zip(qubits, letters, strict=True))
        for size in (1, 2)
        for qubits in combinations(range(width), size)
        for letters in product(range(3), repeat=size)
        if any(all(LETTERS[letter] in word for letter in letters) for word in words)
    ]


def encoded(string: String, width: int) -> int:
    letters = dict(string)
    return encode("".join(LETTERS[letters.get(q, 3)] for q in range(width)))
