"""What Bell measurements of two copies say about every Pauli string at once.

An outcome is a joint eigenstate of SWAP, with eigenvalue s, and of each P (x) P, with eigenvalue
c_P. The mean of c_P is Tr[P rho]^2, and the mean of s c_P is Tr[P rho P rho]. The latter equals
the purity, the mean of s, exactly when P is a symmetry, whether the state is pure or mixed.

With strings encoded as in `groups.symplectic`, c_P is the parity of P & outcome, with a further
minus sign for each Y in P.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from symdisc.circuits.bell_test import is_antisymmetric
from symdisc.data.counts import Reals
from symdisc.data.dataset import Dataset
from symdisc.data.design import Design
from symdisc.discovery.measurements.overlap import bell_setting
from symdisc.discovery.search.decoding import agreeing_parities, constant_parities, is_decodable
from symdisc.discovery.search.generators import LEAST_SHARE, Shortfall
from symdisc.groups.elements import Indices
from symdisc.groups.space import Space
from symdisc.groups.symplectic import split_centre, y_count


def bell_design(space: Space, pairs: int) -> Design:
    return Design.of([bell_setting("pauli_search", space)], pairs)


class BellSamples:
    """The outcomes so far, as `PauliSamples` whose margins fail with probability `alpha`.

    Args:
        strong: Take every s as 1. A group's score is then the sum of its sectors' squared
            weights, which is 1 exactly when each of its strings has a definite sign.

    Attributes:
        purity: An estimate, kept to what a state can have. It is 1 if no outcome denies that.
    """

    def __init__(
        self, data: Dataset, alpha: float, rng: np.random.Generator, *, strong: bool = False
    ) -> None:
        (counts,) = data.counts
        self._counts, self._rng = counts, rng
        self._sigmas = -float(ndtri(alpha))
        self._swaps = 1.0 - (0.0 if strong else 2.0) * is_antisymmetric(counts.outcomes)
        self.pairs = counts.total
        least = 0.5 ** (counts.width // 2)
        self.purity = max(float(counts.tallies @ self._swaps) / self.pairs, least)

    @property
    def highest_purity(self) -> float:
        return self.purity + self._sigmas * math.sqrt((1 - self.purity**2) / self.pairs)

    @property
    def is_decodable(self) -> bool:
        return is_decodable(self._counts, min(self.highest_purity, 1))

    def unbroken(self) -> list[int]:
        return constant_parities(self._counts)

    def promising(self) -> Indices:
        return agreeing_parities(self._counts, self._swaps, self.purity, LEAST_SHARE, self._rng)

    def shortfall(self, smaller: Sequence[int], larger: Sequence[int]) -> Shortfall:
        drops = (self._overlaps(smaller) - self._overlaps(larger)) / (self.pairs * self.purity)
        tallies = self._counts.tallies
        return Shortfall(float(tallies @ drops), self._sigmas * math.sqrt(tallies @ drops**2))

    def _eigenvalues(self, string: int) -> Reals:
        """c_P for each outcome."""
        flips = np.bitwise_count(self._counts.outcomes & string) + y_count(string)
        return np.asarray(1.0 - 2.0 * (flips & 1))

    def _overlaps(self, strings: Sequence[int]) -> Reals:
        """For each outcome, s c_P averaged over the group; its mean is Tr[T(rho) rho]."""
        centre, pairs = split_centre(strings)
        values = self._swaps.copy()
        for string in centre:
            values *= (1 + self._eigenvalues(string)) / 2
        for first, second in pairs:
            a, b = self._eigenvalues(first), self._eigenvalues(second)
            # The product of two strings that anticommute is i times a string.
            values *= (1 + a + b - a * b) / 4
        return values
