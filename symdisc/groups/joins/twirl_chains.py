"""Scores under a join of qubit families, with no adapted basis of the whole.

The join's twirl is that of its parts, one after another and in any order. One part keeps its own
fast overlap, and the others are written out as sums: T(sigma) is the sum of K sigma K^dagger.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import prod

import numpy as np

from symdisc.groups.algebra.work import is_affordable
from symdisc.groups.elements import Factor, Indices
from symdisc.groups.families.number import Number, split_by_charge
from symdisc.groups.group import MAX_LISTED_ORDER, Group, Overlap, block_overlap
from symdisc.groups.joins.local_closure import LocalClosure

# Roughly how many passes over the state a part's own overlap takes.
PASSES_PER_OVERLAP = 16


@dataclass(frozen=True)
class _Part:
    """A twirl as an overlap, and as `terms` factors K sigma^(1/2)."""

    overlap: Callable[[Factor], Overlap]
    terms: float
    expand: Callable[[Factor], Iterable[Factor]]


def chained_overlap(closure: LocalClosure, state: Factor) -> Overlap | None:
    """None if the sums are too long."""
    parts = [_listed(group) for group in (closure.paulis, closure.permutations) if group]
    if isinstance(closure.rotations, Number):
        parts.append(_diagonal(closure.class_weights()))
    elif len(closure.classes) > 1:
        return None
    elif closure.rotations:
        parts.append(_listed(closure.rotations))
    *outer, inner = sorted(parts, key=lambda part: part.terms)
    terms = prod(part.terms for part in outer)
    if terms > MAX_LISTED_ORDER or not is_affordable(int(terms) * PASSES_PER_OVERLAP, state):
        return None
    overlap = inner.overlap(state)
    return lambda other: sum(map(overlap, _expand(outer, other)))


def _expand(parts: Sequence[_Part], state: Factor) -> Iterator[Factor]:
    if not parts:
        yield state
        return
    for term in parts[0].expand(state):
        yield from _expand(parts[1:], term)


def _listed(group: Group) -> _Part:
    def expand(state: Factor) -> Iterator[Factor]:
        elements = group.elements()
        return (element.apply(state) / np.sqrt(len(elements)) for element in elements)

    return _Part(group.overlap_with_twirl, group.order_up_to(2**64) or np.inf, expand)


def _diagonal(charges: Indices) -> _Part:
    def overlap_with_twirl(state: Factor) -> Overlap:
        blocks = split_by_charge(charges, state)
        return lambda other: sum(map(block_overlap, blocks, split_by_charge(charges, other)))

    def expand(state: Factor) -> Iterator[Factor]:
        occupied = np.unique(charges[np.abs(state).any(axis=1)])
        return (state * (charges == charge)[:, None] for charge in occupied)

    return _Part(overlap_with_twirl, int(charges.max()) + 1, expand)
