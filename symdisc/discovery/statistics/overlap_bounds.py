"""Bounds on the weak score from the two arms of a two-copy test. They hold at any sample size.

A pair of copies is rejected with probability (1 - overlap) / 2. The twirled arm's overlap is
Tr[T(rho) rho] and the reference arm's is the purity, so they differ by the squared distance
|rho - T(rho)|^2, and the score is their ratio.

Each arm's one-sided p-value, written as a normal deviate, is no likelier to be large than a
standard normal variable is. The arms are independent, so the two deviates stay within a quarter
circle, and a bound is the extreme over that circle.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from symdisc.data.counts import Reals
from symdisc.discovery.measurements.evidence import Evidence
from symdisc.statistics.rates import Rate
from symdisc.statistics.sequential import PLANNED_SHARE

_FEWEST_DRAWS, _MOST_DRAWS = 24, 192

# The outer corners of the steps that cover a quarter of the unit circle.
_ANGLES = np.linspace(0, np.pi / 2, 65)
_REFERENCE_DEVIATES, _TWIRLED_DEVIATES = np.cos(_ANGLES[:-1]), np.sin(_ANGLES[1:])
_TILTS = 48


@dataclass(frozen=True)
class Twirl:
    """How the twirled arm's elements stand in for the whole group.

    Attributes:
        draws: The number of random elements, each used equally often. None if the twirl is exact.
        factor: What the squared distance is multiplied by. Leaving out the identity raises it.
    """

    draws: int | None = None
    factor: float = 1.0

    @classmethod
    def classical(cls, order: int | None, pairs: float, alpha: float) -> Self:
        """Every element of a listed group; else so many draws that they add little variance."""
        if order is not None:
            return cls(factor=order / (order - 1))
        level = -math.log(alpha)
        draws = math.ceil(level * (pairs / level) ** 0.35)
        fewest = max(_FEWEST_DRAWS, math.ceil(3 * level))
        return cls(draws=min(max(min(draws, _MOST_DRAWS), fewest), math.ceil(pairs)))

    def distance(self, twirled: Rate, purities: Reals, alphas: Reals, *, upper: bool) -> Reals:
        """A bound on the squared distance, for each purity at its own alpha."""
        untwirled = (1 - purities) / 2
        if self.draws is None:
            rates = twirled.upper(alphas) if upper else twirled.lower(alphas)
            return np.clip(2 * (rates - untwirled) / self.factor, 0, purities)
        as_read = np.clip((untwirled - twirled.offset) / twirled.gain, 0, 0.5)
        spread = _spread_limit(twirled, self.draws, as_read, alphas, upper=upper)
        return np.clip(twirled.gain * spread, 0, purities)


def _spread_limit(rate: Rate, draws: int, least: Reals, alphas: Reals, *, upper: bool) -> Reals:
    """A Chernoff bound on D, where each draw's rate lies in [least, least + D] and averages midway.

    The worst case is a state that half of the group leaves alone, so that each draw is at one end.
    Its moment generating function can be solved for D at each tilt, and the best tilt is kept.
    """
    each = rate.trials / draws
    tilts = np.geomspace(0.5 / math.sqrt(rate.trials), 30 if upper else 8, _TILTS)[:, None]
    tilts = -tilts if upper else tilts
    step = np.expm1(tilts)
    low_end = each * np.log1p(least * step)
    allowed = math.log(2) + (np.log(alphas) + tilts * rate.hits) / draws
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        high_end = allowed + np.log1p(-np.exp(low_end - allowed))
        limits = np.expm1(high_end / each) / step - least
    if upper:
        return np.asarray(np.nan_to_num(limits, nan=1.0).min(axis=0))
    return np.asarray(np.nan_to_num(limits, nan=0.0).max(axis=0))


@lru_cache(maxsize=4096)
def _radius(alpha: float) -> float:
    """The length that the positive parts of two standard normals exceed with this alpha."""
    return float(brentq(lambda r: ndtr(-r) + math.exp(-(r**2) / 2) / 4 - alpha, 0, 40))


def overlap_evidence(
    twirled: Rate, reference: Rate, twirl: Twirl, *, dimension: int, alpha: float
) -> Evidence:
    """The score's bounds, of which each fails with at most this alpha."""
    reference_alphas = ndtr(-_radius(alpha) * _REFERENCE_DEVIATES)
    twirled_alphas = ndtr(-_radius(alpha) * _TWIRLED_DEVIATES)
    purest = np.clip(1 - 2 * reference.lower(reference_alphas), 1 / dimension, 1)
    least_pure = np.clip(1 - 2 * reference.upper(reference_alphas), 1 / dimension, 1)
    farthest = twirl.distance(twirled, purest, twirled_alphas, upper=True)
    nearest = twirl.distance(twirled, least_pure, twirled_alphas, upper=False)

    # |T(rho)|^2 is at most the sum over sectors of weight^2 / irrep dimension. So if it is past
    # 1/2, most of the weight lies in one sector of a one-dimensional irrep.
    kept = float(np.min(purest - twirl.factor * farthest))

    purity = min(max(1 - 2 * reference.estimate, 1 / dimension), 1)
    return Evidence(
        score=1 - (1 - (1 - 2 * twirled.estimate) / purity) / twirl.factor,
        low=1 - float(np.max(farthest / purest)),
        high=1 - float(np.min(nearest / least_pure)),
        weak_bias=math.sqrt(float(np.max(farthest))),
        leakage=(1 - math.sqrt(2 * kept - 1)) / 2 if kept > 0.5 else 1.0,
        leak_seen=twirled.hits > 0,
        purity=purity,
    )


@lru_cache(maxsize=1024)
def planned_pairs(
    order: int | None, *, coherent: bool, purity: float, tolerance: float, alpha: float
) -> int:
    """The least size of the twirled arm at which the expected counts of a carried group pass.

    Args:
        order: The group's order if all its elements are used, and None if they are drawn.
        coherent: Whether a control register does the twirl, exactly.
    """
    alpha *= PLANNED_SHARE

    def passes(pairs: float) -> bool:
        twirl = Twirl() if coherent else Twirl.classical(order, pairs, alpha)
        rate = Rate(pairs * (1 - purity) / 2, pairs)
        return overlap_evidence(rate, rate, twirl, dimension=2**62, alpha=alpha).low > 1 - tolerance

    low, high = 1.0, 100 * -math.log(alpha) / (tolerance * purity) ** 2
    while high > 1.02 * low:
        middle = math.sqrt(low * high)
        low, high = (low, middle) if passes(middle) else (middle, high)
    return math.ceil(high)
