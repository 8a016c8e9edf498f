"""Histograms of outcomes that fit an integer."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]
Reals = NDArray[np.float64]

# An outcome is a signed 64-bit integer. Shots in one-qubit bases have no such limit.
MAX_MEASURED_QUBITS = 63
# The widest state whose two copies can be read. Past it, a weak score takes some 2^(n/2) shots.
MAX_PAIRED_QUBITS = MAX_MEASURED_QUBITS // 2


@dataclass(frozen=True, eq=False)
class Counts:
    """A histogram: the distinct outcomes of `width` bits, ascending, and how often each came."""

    width: int
    outcomes: Integers
    tallies: Integers

    @property
    def total(self) -> int:
        return int(self.tallies.sum())

    def dense(self) -> Integers:
        """The tally of every one of the 2^width outcomes."""
        tallies = np.zeros(2**self.width, dtype=np.int64)
        tallies[self.outcomes] = self.tallies
        return tallies

    def bits(self) -> NDArray[np.uint8]:
        """[outcome, bit], the most significant first."""
        return (self.outcomes[:, None] >> np.arange(self.width)[::-1] & 1).astype(np.uint8)

    def split(self, size: int, rng: np.random.Generator) -> tuple["Counts", "Counts"]:
        """So many of the shots, drawn at random, and the rest."""
        early = rng.multivariate_hypergeometric(self.tallies, size)
        first, rest = (
            Counts(self.width, self.outcomes[part > 0], part[part > 0])
            for part in (early, self.tallies - early)
        )
        return first, rest


def tally(width: int, outcomes: Integers, tallies: Integers | None = None) -> Counts:
    """The histogram of outcomes in any order, each seen once or as often as `tallies` says."""
    if tallies is None:
        return Counts(width, *np.unique(outcomes, return_counts=True))
    if not len(outcomes):
        return Counts(width, outcomes, tallies)
    order = np.argsort(outcomes)
    ascending = outcomes[order]
    starts = np.flatnonzero(np.concatenate(([True], ascending[1:] != ascending[:-1])))
    return Counts(width, ascending[starts], np.add.reduceat(tallies[order], starts))


def add_counts(width: int, histograms: Iterable[Counts]) -> Counts:
    total = Counts(width, np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64))
    for counts in histograms:
        if len(total.outcomes):
            outcomes = np.concatenate((total.outcomes, counts.outcomes))
            total = tally(width, outcomes, np.concatenate((total.tallies, counts.tallies)))
        else:
            total = counts
    return total
