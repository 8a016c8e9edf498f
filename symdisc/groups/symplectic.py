"""Pauli strings without signs, as vectors over GF(2) held in integers.

Each qubit takes two bits, qubit 0 the highest: 00 is I, 01 is Z, 10 is X and 11 is Y. The
product of two strings is the exclusive or of their integers.
"""

from collections.abc import Iterable

_LETTERS = "IZXY"


def encode(string: str) -> int:
    return int(string.translate(str.maketrans(_LETTERS, "0123")), 4)


def decode(vector: int, num_qubits: int) -> str:
    return "".join(_LETTERS[vector >> 2 * place & 3] for place in reversed(range(num_qubits)))


def _z_bits(vector: int) -> int:
    return ((1 << 2 * (vector.bit_length() // 2 + 1)) - 1) // 3


def exchange(vector: int) -> int:
    """The string with X and Z exchanged, so that commutation becomes a dot product."""
    mask = _z_bits(vector)
    return (vector & mask) << 1 | vector >> 1 & mask


def anticommute(first: int, second: int) -> bool:
    return bool((first & exchange(second)).bit_count() & 1)


def weight(vector: int) -> int:
    """On how many qubits the string acts."""
    return ((vector | vector >> 1) & _z_bits(vector)).bit_count()


def y_count(vector: int) -> int:
    return (vector & vector >> 1 & _z_bits(vector)).bit_count()


class Span:
    """A subspace, which remembers how to make its members from the vectors that built it."""

    def __init__(self, vectors: Iterable[int] = ()) -> None:
        self.basis: list[int] = []
        self._rows: list[tuple[int, int]] = []
        for vector in vectors:
            self.add(vector)

    def _reduce(self, vector: int) -> tuple[int, int]:
        used = 0
        for row, parts in self._rows:
            if vector ^ row < vector:
                vector, used = vector ^ row, used ^ parts
        return vector, used

    def add(self, vector: int) -> bool:
        """Extend the span, and tell whether it grew."""
        rest, used = self._reduce(vector)
        if rest:
            self._rows.append((rest, used | 1 << len(self.basis)))
            self.basis.append(vector)
        return bool(rest)

    def __contains__(self, vector: int) -> bool:
        return not self._reduce(vector)[0]

    def __len__(self) -> int:
        return len(self.basis)

    def canonical_basis(self) -> list[int]:
        """The reduced echelon form, which does not depend on the vectors that built the span."""
        rows: list[int] = []
        for row in sorted(row for row, _ in self._rows):
            for lower in rows:
                row = min(row, row ^ lower)
            rows.append(row)
        return rows

    def coordinates(self, vector: int) -> list[int]:
        """The places in `basis` of the vectors that add up to a member."""
        used = self._reduce(vector)[1]
        return [place for place in range(len(self.basis)) if used >> place & 1]


def split_centre(vectors: Iterable[int]) -> tuple[list[int], list[tuple[int, int]]]:
    """Independent strings as central ones, and pairs that anticommute within themselves alone."""
    rest, centre, pairs = list(vectors), [], []
    while rest:
        first = rest.pop(0)
        second = next((other for other in rest if anticommute(first, other)), None)
        if second is None:
            centre.append(first)
            continue
        rest.remove(second)
        pairs.append((first, second))
        rest = [v ^ first * anticommute(v, second) ^ second * anticommute(v, first) for v in rest]
    return centre, pairs


def _bulk(vector: int) -> tuple[int, int]:
    """The weight, then the distance between the outermost qubits that the string acts on."""
    first, last = vector.bit_length() - 1, (vector & -vector).bit_length() - 1
    return weight(vector), first // 2 - last // 2


def shorten(vectors: Iterable[int]) -> list[int]:
    """A basis of the same span that no product of two of its strings makes lighter or closer."""
    basis, improved = list(vectors), True
    while improved:
        improved = False
        for place, vector in enumerate(basis):
            products = [vector ^ other for other in basis if other != vector]
            basis[place] = min([vector, *products], key=_bulk)
            improved |= basis[place] != vector
    return sorted(basis, key=lambda vector: (weight(vector), -vector))


def orthogonal(vectors: Iterable[int], bits: int) -> list[int]:
    """A basis of the vectors of this many bits that have an even overlap with all the given."""
    basis = [1 << bit for bit in range(bits)]
    for vector in vectors:
        odd = [each for each in basis if (each & vector).bit_count() & 1]
        if odd:
            basis = [each ^ odd[0] if each in odd else each for each in basis if each != odd[0]]
        if not basis:
            break
    return basis
