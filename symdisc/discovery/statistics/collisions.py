"""Squared distances between distributions, from how often their samples coincide.

Every estimate is an unbiased U-statistic. Over scrambled bases, (d + 1) times the squared
distance between two states' distributions averages the squared Frobenius distance of the states.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from symdisc.data.counts import Counts, Reals
from symdisc.discovery.measurements.evidence import Evidence


def deviations(alpha: float) -> float:
    """How many standard deviations a normal variable exceeds with this alpha."""
    return -float(ndtri(alpha))


@dataclass(frozen=True)
class SquaredLength:
    """An estimate of an operator's squared norm x, with variance floor + slope x + choice x^2.

    Attributes:
        floor: The variance from shots when the operator is zero.
        slope: The variance from shots that grows with the operator.
        choice: The relative variance from the choice of bases and of elements.
    """

    estimate: float
    floor: float
    slope: float
    choice: float

    def variance(self, length: float) -> float:
        return self.floor + self.slope * length + self.choice * length**2

    def scaled(self, factor: float) -> "SquaredLength":
        return SquaredLength(
            self.estimate * factor, self.floor * factor**2, self.slope * factor, self.choice
        )


def collision_rate(counts: Counts) -> float:
    """An unbiased estimate of the sum of the squared probabilities."""
    tallies = counts.tallies.astype(np.float64)
    return float(tallies @ (tallies - 1)) / (counts.total * (counts.total - 1))


def _variance_terms(
    rates: Sequence[float], shots: int, freedom: int, *, dimension: int, purity: float
) -> tuple[float, float]:
    """Floor and slope, for bases with these collision rates and `freedom` cells of `shots`."""
    scale = (dimension + 1) / len(rates)
    # The squared norm of a multinomial's covariance is at most C (1 - C), with C its rate.
    spreads = sum(max(rate * (1 - rate), 1 / (2 * dimension)) for rate in rates)
    floor = 2 * scale**2 * spreads / (shots * (shots - 1) * freedom)
    # The mean probability of the outcomes on which a deviation shows: (1 + 2 |rho|) / (d + 2).
    probability = (1 + 2 * math.sqrt(purity)) / (dimension + 2)
    return floor, 4 * scale * probability / (shots * freedom)


def excess_purity(cells: Sequence[Sequence[Counts]], *, choice: float) -> SquaredLength:
    """|rho - I/d|^2, from cells [basis][element] of equal size."""
    dimension = 1 << cells[0][0].width
    rates = [float(np.mean([collision_rate(cell) for cell in basis])) for basis in cells]
    estimate = (dimension + 1) * (float(np.mean(rates)) - 1 / dimension)
    purity = min(max(estimate, 0) + 1 / dimension, 1)
    floor, slope = _variance_terms(
        rates, cells[0][0].total, len(cells[0]), dimension=dimension, purity=purity
    )
    return SquaredLength(estimate, floor, slope, choice)


def spread_between_elements(
    cells: Sequence[Sequence[Counts]], *, purity: float, choice: float
) -> SquaredLength:
    """Half the mean squared distance between the states of two cells [basis][element]."""
    dimension, shots, elements = 1 << cells[0][0].width, cells[0][0].total, len(cells[0])
    within, between = [], []
    for basis in cells:
        tallies = np.concatenate([cell.tallies for cell in basis]).astype(np.float64)
        _, places = np.unique(np.concatenate([c.outcomes for c in basis]), return_inverse=True)
        pooled = np.bincount(places, tallies)
        within.append(float(tallies @ (tallies - 1)) / (elements * shots * (shots - 1)))
        across = float(pooled @ pooled - tallies @ tallies)
        between.append(across / (elements * (elements - 1) * shots**2))
    floor, slope = _variance_terms(between, shots, elements - 1, dimension=dimension, purity=purity)
    estimate = (dimension + 1) * float(np.mean(within) - np.mean(between))
    return SquaredLength(estimate, floor, slope, choice)


def distance_from_prediction(
    cells: Sequence[Counts],
    responses: Sequence[Reals],
    charges: Reals,
    *,
    purity: float,
    choice: float,
) -> SquaredLength:
    """|rho - T(rho)|^2, where the sectors' weights determine T(rho).

    Args:
        cells: The counts of rho in each basis.
        responses: For each basis, [outcome, sector]: the distribution of each sector's
            maximally mixed state.
        charges: How often each sector came up, in shots of their own.
    """
    dimension, shots, total = 1 << cells[0].width, cells[0].total, float(charges.sum())
    rates, distances = [], []
    for cell, response in zip(cells, responses, strict=True):
        predicted = response @ charges
        shared = float(cell.tallies @ predicted[cell.outcomes]) / (shots * total)
        own = float(predicted @ predicted - charges @ (response**2).sum(axis=0))
        rates.append(collision_rate(cell))
        distances.append(rates[-1] - 2 * shared + own / (total * (total - 1)))
    floor, slope = _variance_terms(rates, shots, 1, dimension=dimension, purity=purity)
    # The predicted T(rho) is itself off, by a squared norm of at most 1 / total.
    floor += slope / total + 2 * purity / total**2
    slope += 2 * choice / total
    return SquaredLength((dimension + 1) * float(np.mean(distances)), floor, slope, choice)


def distance_evidence(
    distance: SquaredLength, excess: SquaredLength, *, dimension: int, alpha: float
) -> Evidence:
    """Fieller's interval for 1 - score, the ratio of the squared distance to the purity."""
    z = deviations(alpha)
    above_mixed = min(max(excess.estimate, 0.0), 1 - 1 / dimension)
    purity = above_mixed + 1 / dimension
    purity_choice = excess.variance(above_mixed) / purity**2
    # A sum of squares has a longer tail upwards than a normal variable has.
    skew = (z**2 - 1) * distance.slope / 6

    def limits(estimate: float, choice: float) -> tuple[float, float]:
        """The lengths x with (estimate - x)^2 <= z^2 variance(x)."""
        estimate = max(estimate, -z * math.sqrt(distance.floor) / 2)
        lead, half = 1 - z**2 * choice, estimate + z**2 * distance.slope / 2
        constant = estimate**2 - z**2 * distance.floor
        root = math.sqrt(max(half**2 - lead * constant, 0))
        least = constant / (half + root) if constant > 0 else 0.0
        return least, (half + root) / lead if lead > 0 else math.inf

    least = limits(distance.estimate - skew, distance.choice + purity_choice)[0]
    most = limits(distance.estimate, distance.choice + purity_choice)[1]
    return Evidence(
        score=1 - distance.estimate / purity,
        low=max(0.0, 1 - most / purity),
        high=max(0.0, 1 - least / purity),
        weak_bias=math.sqrt(min(1.0, limits(distance.estimate, distance.choice)[1])),
        purity=purity,
    )
