"""Classes of terms packed into commuting sets, the largest coefficient first.

Sets whose values have standard deviations s_i cost (sum s_i)^2 shots at unit accuracy. Each class
goes where it adds least to that sum, with uncorrelated terms of unit variance as the guess, and
its coefficient is spread over as many of its members as the set can hold.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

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
    sets: list[_Set] = []
    for each in sorted(classes, key=lambda each: -abs(each.coefficient)):
        fresh = _Set(qubitwise)
        offers = [(place, place.accepted(each.signs)) for place in (*sets, fresh)]
        place, members = min(
            (offer for offer in offers if offer[1]),
            key=lambda offer: offer[0].growth(each.coefficient**2 / len(offer[1])),
        )
        share = each.coefficient / len(members)
        place.add({member: each.signs[member] * share for member in members})
        if place is fresh:
            sets.append(fresh)
    return [each.weights for each in sets]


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

    def add(self, weights: Terms) -> None:
        for pauli, weight in weights.items():
            self.weights[pauli] = self.weights.get(pauli, 0.0) + weight
            self.variance += weight**2
            self.basis |= pauli
            self.exchanged.add(exchange(pauli))


def _clashes(first: int, second: int) -> bool:
    """Whether the strings have different letters, other than I, on some qubit."""
    return bool((first ^ second) & (first | exchange(first)) & (second | exchange(second)))
