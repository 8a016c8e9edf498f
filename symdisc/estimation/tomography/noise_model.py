"""Predicted errors of tomography, from a Gaussian model of its shot noise.

In a 2-design, entry (i, j) of the linear estimate, in the state's eigenbasis, has a variance near
(1 + lambda_i + lambda_j) / shots. Projection onto density matrices lowers all eigenvalues by one
shift and clips them at zero. The noise on the null space has a semicircular spectrum, which
denoising narrows, and the shift is what cancels the part of it that is left above zero.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from symdisc.estimation.support import Reals
from symdisc.estimation.tomography.denoising import remaining_radius

# A state of more than this purity is taken to be pure: an estimate of purity is no sharper.
PURE = 0.9

_LEVELS = 48

# The unit semicircle's first two moments above each cut, which are dense near its edges.
_ANGLES = np.linspace(np.pi, 0, 2001)
_CUTS = np.cos(_ANGLES)
_MASS_ABOVE = (_ANGLES - np.sin(_ANGLES) * _CUTS) / np.pi
_FIRST_ABOVE = np.maximum(2 * np.sin(_ANGLES) ** 3 / (3 * np.pi) - _CUTS * _MASS_ABOVE, 0)
_SECOND_ABOVE = 2 * np.cumsum((np.gradient(_CUTS) * _FIRST_ABOVE)[::-1])[::-1]


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Descending eigenvalues and how often each occurs, which need not be a whole number."""

    values: Reals
    degeneracies: Reals

    @classmethod
    def typical(cls, purity: float, size: int) -> "Spectrum":
        """Eigenvalues that fall linearly: a guess for when only the purity is known."""
        if purity > PURE or size == 1:
            return cls(np.ones(1), np.ones(1))
        rank = min(max(round(1.2 / purity), 2), size)
        levels = min(rank, _LEVELS)
        ramp = np.linspace(1, -1, levels)
        slope = np.sqrt(max(purity * rank - 1, 0) / np.mean(ramp**2))
        return cls((1 + min(slope, 1) * ramp) / rank, np.full(levels, rank / levels))

    @cached_property
    def purity(self) -> float:
        return float(self.degeneracies @ self.values**2)


@dataclass(frozen=True)
class BlockNoise:
    """The tomography of one block.

    Attributes:
        read_size: The dimension that the 2-design acts on, which may exceed the block's.
        empty_blocks: How many other blocks of this size, without weight, get the same noise.
        eigenvalues_only: Count the error of the eigenvalues, and not that of the eigenvectors.
    """

    spectrum: Spectrum
    size: int
    read_size: int
    empty_blocks: float = 0.0
    eigenvalues_only: bool = False

    def squared_error(self, shots: float) -> float:
        """The least error over the choices of how many eigenvalues stand out of the noise."""
        outer = float(self.read_size)
        variance = (outer + 1) * (outer - self.spectrum.purity) / (outer * (outer + 2) * shots)
        ends = np.geomspace(1, len(self.spectrum.values), _LEVELS).round().astype(int)
        return min(self._split_error(variance, end) for end in np.unique(ends))

    def _split_error(self, variance: float, end: int) -> float:
        values, degeneracies = self.spectrum.values, self.spectrum.degeneracies
        rank, weight = float(degeneracies[:end].sum()), float(degeneracies[:end] @ values[:end])
        rest = max(self.size - rank, 0)
        entries = rank**2 + 2 * rank * weight + 2 * rest * (rank + weight)
        error = variance * (rank + 2 * weight - 1 if self.eigenvalues_only else entries)
        null = rest + self.empty_blocks * self.size
        if null < 0.5:
            return float(error)
        spread = self.size if self.empty_blocks else rest
        floor = max(1 - weight, 0.0) / null
        radius = remaining_radius(spread, floor, 2 * np.sqrt(variance * spread))
        surplus = rank * radius * _CUTS + floor * (null + rank) - null * radius * _FIRST_ABOVE
        cut = np.interp(0, surplus, _CUTS)
        first, second = (np.interp(cut, _CUTS, table) for table in (_FIRST_ABOVE, _SECOND_ABOVE))
        shift = max(float(cut) * radius + floor, 0.0)
        unresolved = max(float(degeneracies[end:] @ values[end:] ** 2) - null * floor**2, 0.0)
        left_above = null * (radius**2 * second - 2 * floor * radius * first + floor**2)
        clipped = min(float(rank * shift**2 + left_above), null * radius**2 / 4)
        # Of the outliers' bias, denoising and the shift cancel about half.
        return float(error + clipped * (0.5 if self.eigenvalues_only else 1) + unresolved)


def shots_for(error: float, squared_error: Callable[[float], float], guess: float) -> float:
    """The shots at which an error that falls about as their square root reaches this value."""
    shots = guess
    for _ in range(12):
        growth = squared_error(shots) / error**2
        shots = max(shots * growth, 1.0)
        if abs(growth - 1) < 0.04:
            break
    return shots
