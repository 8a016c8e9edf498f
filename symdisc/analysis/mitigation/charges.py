"""The charges that detect errors, and what share of the errors each detects.

Errors are taken to be independent, with a Poisson count, and to depolarise the two qubits of a
gate, which twirling makes nearly true. Of the 15 Pauli errors, 8 flip a parity. Those 8 change
the number too, and so do the 4 that flip both qubits, if the two were equal.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import i0e, i1e

from symdisc.data.counts import Reals
from symdisc.groups.families.number import Number
from symdisc.groups.families.pauli import PauliGroup
from symdisc.groups.group import Group, Sector
from symdisc.groups.parsing import parse_group
from symdisc.groups.space import Space
from symdisc.groups.symplectic import anticommute, decode, encode
from symdisc_devices.errors import InputError

# Mean numbers of detected errors, on which the surviving fraction is inverted.
_FAULTS = np.linspace(0, 6, 1201)
# Past this mean, the weight of a sector says too little of the errors, or of the ideal state.
_MOST_DETECTED = 2.0


@dataclass(frozen=True)
class Charge:
    """The number of ones, or the parity of one Pauli string: 0 for +1, and 1 for -1."""

    group: Group

    @cached_property
    def is_number(self) -> bool:
        return isinstance(self.group, Number)

    @cached_property
    def word(self) -> str:
        """The string whose sign is the charge's parity."""
        group = self.group
        return group.strings[0] if isinstance(group, PauliGroup) else "Z" * group.space.num_qubits

    @cached_property
    def parity(self) -> int:
        return encode(self.word)

    @property
    def modulus(self) -> int:
        return len(self.word) + 1 if self.is_number else 2

    def sector(self, value: int) -> Sector:
        return self.group.sectors[value]

    def forms(self, pauli: int) -> list[tuple[int, int]]:
        """Signed strings that have this one's value in a sector; none if that value is 0."""
        if anticommute(pauli, self.parity):
            return []
        if not self.is_number or len(ends := self.flips(pauli)) != 2:
            return [(pauli, 1)]
        # A quarter turn about Z takes XX to YY, and XY to -YX.
        turned = pauli ^ (pauli >> 1 & self.parity)
        letters = decode(pauli, len(self.word))
        return sorted([(pauli, 1), (turned, 1 if letters[ends[0]] == letters[ends[1]] else -1)])

    def flips(self, pauli: int) -> list[int]:
        """The qubits on which a string has X or Y."""
        return [q for q, letter in enumerate(decode(pauli, len(self.word))) if letter in "XY"]

    def direct_harm(self, paulis: Sequence[int]) -> Reals:
        """For each string, the undetected one-qubit errors that flip it over the detected ones.

        On each qubit the charge's own letter goes undetected, and so do all if it has none.
        """
        ratios = []
        for pauli in paulis:
            letters = zip(decode(pauli, len(self.word)), self.word, strict=True)
            detected = [0 if own == "I" else 1 + (a == own) for a, own in letters if a != "I"]
            ratios.append(2 * len(detected) / sum(detected) - 1 if any(detected) else 0.0)
        return np.array(ratios)

    def errors_in(self, value: int, *, by_parity: bool = False) -> "Detection":
        """In this sector, for a readout of the charge or of its parity alone."""
        if by_parity or not self.is_number:
            return Detection(8 / 15, None)
        filling = value / len(self.word)
        return Detection((12 - 8 * filling * (1 - filling)) / 15, filling)


@dataclass(frozen=True)
class Detection:
    """How errors show in a charge.

    Attributes:
        share: Of all errors, those that change it.
        filling: The chance that such an error lowers the number; None for a parity.
    """

    share: float
    filling: float | None

    def surviving(self, detected: Reals | float) -> Reals:
        """The weight in the sector at this mean number of detected errors, which may cancel."""
        if self.filling is None:
            return np.asarray((1 + np.exp(-2 * detected)) / 2)
        mixing = self._mixing(detected)
        return np.asarray(np.exp(mixing - detected) * i0e(mixing))

    def detected(self, surviving: Reals | float) -> Reals:
        """The inverse of `surviving`."""
        return np.asarray(np.interp(-surviving, -self.surviving(_FAULTS), _FAULTS))

    def stands_out(self, surviving: float, error: float) -> bool:
        """Whether enough shots survive, by three standard errors, to divide by their share."""
        return bool(surviving - 3 * error > self.surviving(_MOST_DETECTED))

    def extrapolation(self, surviving: Reals, direct: Reals) -> Reals:
        """The k [string, replica] in: ideal = kept + k (kept - unfiltered).

        Each error shifts a value by the same amount on average. All shots have d detected and
        u undetected errors, and survivors have the u and c that cancelled: k = (u + c) / (d - c).
        That holds for errors that the circuit scrambles. For those that reach a string as they
        are, u / d becomes `direct`. Without the gates neither is likelier, so each has half.
        """
        detected = self.detected(surviving)
        cancelled = np.tanh(detected)
        if self.filling is not None:
            mixing = self._mixing(detected)
            cancelled = self._mixing(1.0) * i1e(mixing) / i0e(mixing)
        undetected = (1 / self.share - 1 + direct[:, None]) / 2
        return np.asarray((undetected + cancelled) / (1 - cancelled))

    def _mixing(self, detected: Reals | float) -> Reals:
        filling = self.filling or 0.0
        return np.asarray(2 * math.sqrt(filling * (1 - filling)) * detected)


def charges_of(candidates: Sequence[Group | str], space: Space) -> list[Charge]:
    """The candidates' charges, those that detect most first. `auto` is number and three flips."""
    groups: list[Group] = []
    for each in candidates:
        if each == "auto":
            names = "number", "flip:Z", "flip:X", "flip:Y"
            groups += [parse_group(name, space) for name in names]
        elif isinstance(each, Number) or (isinstance(each, PauliGroup) and len(each.strings) == 1):
            groups.append(each)
        elif isinstance(each, str) or each.order_up_to(1) != 1:
            raise InputError(
                f"--mitigate cannot use {each if isinstance(each, str) else each.name}. It takes "
                "number, one Pauli string such as flip:X or pauli:ZZII, or trivial. With --assume, "
                "a spatial group may be added, as in number+translation."
            )
    return sorted(map(Charge, dict.fromkeys(groups)), key=lambda charge: not charge.is_number)
