"""What the bits of a setting read: Pauli strings, and perhaps a charge."""

import math
from typing import NamedTuple

import stim

from symdisc.analysis.mitigation.charges import Charge
from symdisc.data.setting import Setting
from symdisc.groups.symplectic import Span, decode, encode

# A sum of signed parities of the bits at these places.
Parities = list[tuple[tuple[int, ...], float]]


class ChargeBits(NamedTuple):
    """The charge is `offset` plus the sum of these bits, up to its modulus."""

    bits: tuple[int, ...]
    offset: int


class Meaning:
    """Of a setting that reads every qubit, after Clifford gates or pair rotations."""

    def __init__(self, setting: Setting) -> None:
        self.width = len(setting.measured)
        self._pairs = () if setting.variant is None else setting.variant.pairs
        self._paulis = () if self._pairs else setting.paulis or ()
        self._words = [str(each)[1:].replace("_", "I") for each in self._paulis]
        self._span = Span(map(encode, self._words))

    def __str__(self) -> str:
        if self._pairs:
            return "pairs " + " ".join(f"{a}{'-~'[kind]}{b}" for a, b, kind in self._pairs)
        if all(len(word.replace("I", "")) == 1 for word in self._words):
            return "".join(word.replace("I", "") for word in self._words)
        return "Clifford " + " ".join(self._words)

    def reading(self, pauli: int, charge: Charge | None) -> Parities:
        """The string, or one that equals it in a sector of the charge; empty if it is not read."""
        if self._pairs:
            return self._of_pairs(pauli) if charge is not None and charge.is_number else []
        forms = [(pauli, 1)] if charge is None else charge.forms(pauli)
        read = [(self._parity(form), sign) for form, sign in forms if form in self._span]
        return [(bits, sign * own / len(read)) for (bits, own), sign in read]

    def charge_bits(self, charge: Charge) -> ChargeBits | None:
        if charge.is_number:
            in_z = self._pairs or str(self) == charge.word
            return ChargeBits(tuple(range(self.width)), 0) if in_z else None
        if self._pairs or charge.parity not in self._span:
            return None
        bits, sign = self._parity(charge.parity)
        return ChargeBits(bits, int(sign < 0))

    def _parity(self, pauli: int) -> tuple[tuple[int, ...], float]:
        bits = self._span.coordinates(pauli)
        product = math.prod((self._paulis[bit] for bit in bits), start=stim.PauliString(0))
        return tuple(bits), product.sign.real

    def _of_pairs(self, pauli: int) -> Parities:
        letters = decode(pauli, self.width)
        along_z = tuple(q for q, letter in enumerate(letters) if letter == "Z")
        ends = tuple(q for q, letter in enumerate(letters) if letter in "XY")
        if any((a in along_z) != (b in along_z) for a, b, _ in self._pairs):
            return []
        if not ends:
            return [(along_z, 1.0)]
        word = "".join(letters[q] for q in ends)
        if (*ends, int(word in ("XY", "YX"))) not in self._pairs:
            return []
        half = -0.5 if word == "YX" else 0.5
        return [((*along_z, ends[0]), half), ((*along_z, ends[1]), -half)]
