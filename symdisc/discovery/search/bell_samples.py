"""What Bell measurements of two copies say about every Pauli string at once.

An outcome is a joint eigenstate of SWAP, with eigenvalue s, and of each P (x) P, with eigenvalue
c_P. The mean of c_P is Tr[P rho]^2, and the mean of s c_P is Tr[P rho P rho]. The latter equals
the purity, the mean of s, exactly when P is a symmetry, whether the state is pure or mixed.

With strings encoded as in `groups.symplectic`, c_P is the parity of P & outcome, with a further
minus sign for each Y in P.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from symdisc.circuits.bell_test import is_antisymmetric
from symdisc.execution.experiment import Counts
from symdisc.groups.symplectic import orthogonal, split_centre, y_count

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Shortfall:
    """A loss of weak score, as measured, and its standard error if there is truly none."""

    estimate: float
    error: float


class BellSamples:
    """The outcomes so far. `purity` is an estimate, kept to what a state can have."""

    def __init__(self, counts: Counts) -> None:
        self.counts = counts
        self.pairs = counts.total
        self.swaps = 1.0 - 2.0 * is_antisymmetric(counts.outcomes)
        self.purity = max(
            float(counts.tallies @ self.swaps) / self.pairs, 0.5 ** (counts.width // 2)
        )

    @property
    def purity_error(self) -> float:
        return math.sqrt((1 - self.purity**2) / self.pairs)

    def eigenvalues(self, string: int) -> Floats:
        """c_P for each outcome."""
        flips = np.bitwise_count(self.counts.outcomes & string) + y_count(string)
        return np.asarray(1.0 - 2.0 * (flips & 1))

    def unbroken(self) -> list[int]:
        """A basis of the strings on which all outcomes agree: those with a definite sign."""
        outcomes = self.counts.outcomes
        return orthogonal((outcomes ^ outcomes[0]).tolist(), self.counts.width)

    def overlaps(self, strings: Sequence[int]) -> Floats:
        """For each outcome, s c_P averaged over the group; its mean is Tr[T(rho) rho]."""
        centre, pairs = split_centre(strings)
        values = self.swaps.copy()
        for string in centre:
            values *= (1 + self.eigenvalues(string)) / 2
        for first, second in pairs:
            a, b = self.eigenvalues(first), self.eigenvalues(second)
            # The product of two strings that anticommute is i times a string.
            values *= (1 + a + b - a * b) / 4
        return values

    def shortfall(self, before: Floats, after: Floats) -> Shortfall:
        """From the `overlaps` of a group to those of a larger one."""
        drops, scale = before - after, self.pairs * self.purity
        tallies = self.counts.tallies
        return Shortfall(float(tallies @ drops / scale), math.sqrt(tallies @ drops**2) / scale)
