"""Building and adding histograms."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from symdisc.backends.experiment import Counts

Integers = NDArray[np.int64]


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
