"""Exact bounds on the rate of an event."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import betainccinv

from symdisc.data.counts import Integers, Reals
from symdisc.data.shots import SettingShots
from symdisc.statistics.readout import MAX_TABULATED_BITS, unbiased_values

Event = Callable[[Integers], NDArray[np.bool_]]

# Up to this alpha, binomial bounds also hold for the mean of unequal rates (Hoeffding, 1956).
_GREATEST_ALPHA = 1 / 4


@dataclass(frozen=True)
class Rate:
    """How often an event happened in independent trials, with Clopper-Pearson bounds.

    Calibration may say that the rate of interest is `offset + gain * observed`. The estimate and
    the bounds are of that rate, and so can lie outside [0, 1].

    Attributes:
        gap: Where the event is a failed check of a sector: a state with weight l outside it
            fails between `gap * l` and l of the trials. Zero if some leakage cannot be seen.
    """

    hits: float
    trials: float
    offset: float = 0.0
    gain: float = 1.0
    gap: float = 1.0

    @classmethod
    def of(cls, parts: Sequence[SettingShots], events: Sequence[Event], gap: float = 1.0) -> Self:
        """How often each part's event happened, pooled, with calibrated readout errors undone."""
        trials = sum(part.counts.total for part in parts)
        seen, corrected, gain = 0, 0.0, 1.0
        for part, event in zip(parts, events, strict=True):
            counts = part.counts
            if counts.total:
                errors = part.readout_errors if counts.width <= MAX_TABULATED_BITS else None
                seen += int(counts.tallies @ event(counts.outcomes))
                corrected += float(counts.tallies @ unbiased_values(event, counts.outcomes, errors))
                if errors is not None:
                    gain = max(gain, float(1 / np.prod(1 - errors.sum(axis=1))))
        return cls(seen, trials, float(corrected - gain * seen) / max(trials, 1), gain, gap)

    @property
    def as_read(self) -> Self:
        """Without the calibration's correction."""
        return replace(self, offset=0.0, gain=1.0)

    @property
    def estimate(self) -> float:
        return self.offset + self.gain * self.hits / (self.trials or 1)

    def upper(self, alpha: ArrayLike) -> Reals:
        """For each alpha, a bound that fails with at most that probability."""
        return self.offset + self.gain * _greatest_rate(self.hits, self.trials, alpha)

    def lower(self, alpha: ArrayLike) -> Reals:
        misses = self.trials - self.hits
        return self.offset + self.gain * (1 - _greatest_rate(misses, self.trials, alpha))

    def undamped(self, visibility: float) -> Self:
        """The rate before noise shrank its distance from 1/2 by this factor."""
        offset = 0.5 + (self.offset - 0.5) / visibility
        return replace(self, offset=offset, gain=self.gain / visibility)


def _greatest_rate(hits: float, trials: float, alpha: ArrayLike) -> Reals:
    alphas = np.minimum(alpha, _GREATEST_ALPHA)
    if hits >= trials:
        return np.ones_like(alphas)
    return np.asarray(betainccinv(hits + 1, trials - hits, alphas))


def mean_limits(mean: float, trials: int, alpha: float) -> tuple[float, float]:
    """Bounds for the mean of values in [0, 1], of which each fails with at most this alpha.

    Its tails are at most e times a binomial's (Bentkus, 2004). So are those of a U-statistic of
    pairs, if `trials` is half the number of shots.
    """
    low = Rate(math.floor(mean * trials), trials).lower(alpha / math.e)
    return float(low), float(Rate(math.ceil(mean * trials), trials).upper(alpha / math.e))
