"""From estimates for all Pauli strings to the generators of one group."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from symdisc.groups.elements import Indices

# Strings whose overlap Tr[P rho P rho] is below this share of the purity get no closer look.
LEAST_SHARE = 0.5
_MAX_REJECTIONS = 8
# A string is suggested only if its group is known to lose less score than this.
_LOOSEST_SHORTFALL = 0.25


@dataclass(frozen=True)
class Shortfall:
    """A loss of weak score as measured, and how large chance can make it if there is none."""

    estimate: float
    margin: float


class PauliSamples(Protocol):
    """Counts from which the weak score of any Pauli group can be estimated."""

    def unbroken(self) -> list[int]:
        """A basis of the strings that no shot speaks against."""

    def promising(self) -> Indices:
        """The strings that reach `LEAST_SHARE`, best first."""

    def shortfall(self, smaller: Sequence[int], larger: Sequence[int]) -> Shortfall:
        """From the group of some independent strings to that of these and more."""


@dataclass(frozen=True)
class Generators:
    """Generators: the unbroken ones, then the others with the group's shortfall after each.

    Attributes:
        exact: Whether strings were refused for any significant loss, however small.
    """

    unbroken: list[int]
    others: list[int]
    totals: list[Shortfall]
    exact: bool

    @property
    def strings(self) -> list[int]:
        """Without those that only a lack of shots let in."""
        clear = sum(total.estimate + total.margin < _LOOSEST_SHORTFALL for total in self.totals)
        return self.unbroken + self.others[:clear]

    def blur(self, tolerance: float) -> float:
        """At most 1 once a group that is carried can be told from one at the tolerance."""
        return 2 * self.totals[-1].margin / tolerance if self.totals else 0.0


def filter_generators(
    samples: PauliSamples, tolerance: float, *, exact: bool, or_nearly: bool
) -> Generators:
    """Add the best strings for as long as the group loses no more than half the tolerance.

    Args:
        exact: Refuse a string for any significant loss.
        or_nearly: But not if that leaves no string at all.
    """
    promising = samples.promising()
    generators = _grow(samples, promising, tolerance / 2, exact=exact)
    if or_nearly and generators.exact and not generators.unbroken and not generators.others:
        return _grow(samples, promising, tolerance / 2, exact=False)
    return generators


def _grow(samples: PauliSamples, promising: Indices, allowed: float, *, exact: bool) -> Generators:
    unbroken = samples.unbroken()
    strings, rejections = list(unbroken), 0
    totals: list[Shortfall] = []
    # Each promising string is held as the least of its coset, so zero is in the group.
    cosets = np.concatenate([np.array(unbroken, dtype=np.int64), promising])
    for _ in unbroken:
        cosets = _modulo(cosets, int(cosets[0]))
    cosets = cosets[cosets != 0]
    while len(cosets) and rejections < _MAX_REJECTIONS:
        string = int(cosets[0])
        larger = [*strings, string]
        step, total = samples.shortfall(strings, larger), samples.shortfall([], larger)
        # Taking the best first leaves the unluckiest for last, so a step's own margin is too tight.
        is_unbroken = step.estimate <= total.margin
        if total.estimate <= allowed + total.margin and (is_unbroken or not exact):
            strings, cosets = larger, _modulo(cosets, string)
            totals.append(total)
        else:
            cosets, rejections = cosets[cosets != string], rejections + 1
    return Generators(unbroken, strings[len(unbroken) :], totals, exact)


def _modulo(cosets: Indices, string: int) -> Indices:
    """The cosets once the string has joined the group, without those that it absorbs."""
    reduced = np.minimum(cosets, cosets ^ string)
    return np.asarray(reduced[reduced != 0])
