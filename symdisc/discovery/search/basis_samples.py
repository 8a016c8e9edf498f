"""What single copies, read in all mutually unbiased bases, say about every Pauli string.

Each string Q belongs to one basis, whose counts give an unbiased estimate of Tr[Q rho]^2. A
group's twirl removes the strings that anticommute with one of its own. So its weak score is the
share of those squares that is left, and an error in it falls as 1 / shots, not as the root.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtri

from symdisc.circuits.unbiased_bases import UnbiasedBases
from symdisc.circuits.walsh import walsh_hadamard
from symdisc.data.dataset import Dataset
from symdisc.discovery.search.generators import LEAST_SHARE, Shortfall
from symdisc.groups.elements import Indices


class BasisSamples:
    """Equally many shots in each basis, as `PauliSamples` whose margins fail with `alpha`."""

    def __init__(self, data: Dataset, alpha: float) -> None:
        counts = data.counts
        bases, shots = UnbiasedBases(counts[0].width), counts[0].total
        rho = bases.invert(np.array([each.dense() for each in counts]) / shots)
        values = np.arange(bases.dimension)
        means = np.abs(walsh_hadamard(rho[values, values[:, None] ^ values]))
        # Indexed with X and Z exchanged, so that commuting with a string is an even overlap.
        spread = np.array([int(f"{value:b}", 4) for value in values])
        self._squares = np.empty(bases.dimension**2)
        self._squares[spread[:, None] + 2 * spread] = (shots * means**2 - 1) / (shots - 1)
        self._total = max(float(self._squares.sum()), 1.0)
        self._purity = min(self._total / bases.dimension, 1.0)
        self._shots, self._alpha = shots, alpha

    @property
    def shows_symmetries(self) -> bool:
        """Whether chance is too small to push a symmetry below `LEAST_SHARE`."""
        return 2 * self.shortfall([], [1]).margin < 1 - LEAST_SHARE

    def unbroken(self) -> list[int]:
        return []

    def promising(self) -> Indices:
        overlaps = walsh_hadamard(self._squares)
        strings = np.flatnonzero(overlaps >= LEAST_SHARE * self._squares.sum())
        return strings[np.argsort(-overlaps[strings], kind="stable")]

    def shortfall(self, smaller: Sequence[int], larger: Sequence[int]) -> Shortfall:
        kept = np.arange(len(self._squares))
        for string in smaller:
            kept = kept[np.bitwise_count(kept & string) & 1 == 0]
        lost = np.zeros(len(kept), dtype=bool)
        for string in larger[len(smaller) :]:
            lost |= np.bitwise_count(kept & string) & 1 == 1
        # Strings of one basis share their shots, which widens a chi-square by this factor.
        widening, terms = 1 + self._purity, int(lost.sum())
        chance = (widening * chdtri(terms / widening, self._alpha) - terms) / (self._shots - 1)
        return Shortfall(self._squares[kept[lost]].sum() / self._total, chance / self._total)
