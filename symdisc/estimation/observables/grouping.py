"""Classes of terms packed into commuting sets, the largest coefficient first.

Sets whose values have standard deviations s_i cost (sum s_i)^2 shots at unit accuracy. Each class
goes where it adds least to that sum, with uncorrelated terms of unit variance as the guess, and
its coefficient is spread over as many of its members as the set can hold.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import reduce
from operator import and_

from symdisc.estimation.observables.equivalence import TermClass
from symdisc.estimation.paulis import Terms
from symdisc.groups.symplectic import Span, exchange


def overlay(strings: Iterable[int]) -> int | None:
    """The product basis that measures all the strings, with I where none acts, if there is one."""
    basis = 0
    for pauli in strings:
        if _clashes(basis, pauli):
            return None
        basis |= pauli
    return basis


def commuting_sets(classes: Iterable[TermClass], *, qubitwise: bool) -> list[Terms]:
    """The weights of each set. `qubitwise` sets are measured with no entangling gate."""
    sets = [_Set(qubitwise)]
    index = _ClashIndex(qubitwise)
    for each in sorted(classes, key=lambda each: -abs(each.coefficient)):
        closed = reduce(and_, map(index.clashing, each.signs))
        strings = list(each.signs)
        places = _ones(~closed & (1 << len(sets)) - 1)
        place, members = min(
            ((p, sets[p].accepted(strings) if len(strings) > 1 else strings) for p in places),
            key=lambda offer: sets[offer[0]].growth(each.coefficient**2 / len(offer[1])),
        )
        share = each.coefficient / len(members)
        for member in members:
            if sets[place].add(member, each.signs[member] * share):
                index.add(place, member, len(sets[place].exchanged))
        if sets[-1].weights:
            sets.append(_Set(qubitwise))
    return [each.weights for each in sets[:-1]]


class _ClashIndex:
    """Finds the sets that refuse a string without visiting them: bit i of a mask is set i.

    Each table holds, for each bit of a string, the sets whose generator has the opposite bit.
    There is a table for each qubit if the sets are qubitwise, and else for each generator's rank.
    """

    def __init__(self, qubitwise: bool) -> None:
        self._qubitwise = qubitwise
        self._tables: defaultdict[int, defaultdict[int, int]] = defaultdict(
            lambda: defaultdict(int)
        )

    def add(self, place: int, pauli: int, rank: int) -> None:
        for bit in _ones(exchange(pauli)):
            self._tables[bit // 2 if self._qubitwise else rank][bit] |= 1 << place

    def clashing(self, pauli: int) -> int:
        bits, found = list(_ones(pauli)), 0
        for table in self._tables.values():
            odd = 0
            for bit in bits:
                odd ^= table.get(bit, 0)
            found |= odd
        return found


@dataclass
class _Set:
    qubitwise: bool
    weights: Terms = field(default_factory=dict)
    variance: float = 0.0
    basis: int = 0
    exchanged: Span = field(default_factory=Span)

    def accepted(self, strings: Iterable[int]) -> list[int]:
        """Strings that commute with the set and with each other, taken greedily."""
        members, basis, exchanged = [], self.basis, self.exchanged.basis
        for pauli in strings:
            if self.qubitwise and not _clashes(basis, pauli):
                basis |= pauli
                members.append(pauli)
            elif not self.qubitwise and not any((pauli & e).bit_count() & 1 for e in exchanged):
                exchanged = Span([*exchanged, exchange(pauli)]).basis
                members.append(pauli)
        return members

    def growth(self, variance: float) -> float:
        return math.sqrt(self.variance + variance) - math.sqrt(self.variance)

    def add(self, pauli: int, weight: float) -> bool:
        """Returns whether the string is a new generator."""
        self.weights[pauli] = self.weights.get(pauli, 0.0) + weight
        self.variance += weight**2
        self.basis |= pauli
        return self.exchanged.add(exchange(pauli))


def _ones(mask: int) -> Iterator[int]:
    """The places of the bits that are set, ascending."""
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def _clashes(first: int, second: int) -> bool:
    """Whether the strings have different letters, other than I, on some qubit."""
    return bool((first ^ second) & (first | exchange(first)) & (second | exchange(second)))
