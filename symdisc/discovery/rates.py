"""Exact bounds on the rate of an event, and their correction for readout errors."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import betainccinv

from symdisc.circuits.readout import Outcomes
from symdisc.execution.experiment import Counts, Experiment, Lab

Event = Callable[[Outcomes], NDArray[np.bool_]]
Floats = NDArray[np.float64]

MAX_CORRECTED_BITS = 20

# Up to this risk, binomial bounds also hold for the mean of unequal rates (Hoeffding, 1956).
_GREATEST_RISK = 1 / 4


@dataclass(frozen=True)
class Rate:
    """How often an event happened in independent trials, with Clopper-Pearson bounds.

    Calibration may say that the rate of interest is `offset + gain * observed`. The estimate and
    the bounds are of that rate, and so can lie outside [0, 1].
    """

    hits: float
    trials: float
    offset: float = 0.0
    gain: float = 1.0

    @property
    def estimate(self) -> float:
        return self.offset + self.gain * self.hits / self.trials

    def upper(self, risk: ArrayLike) -> Floats:
        """For each risk, a bound that fails with at most that probability."""
        return self.offset + self.gain * _greatest_rate(self.hits, self.trials, risk)

    def lower(self, risk: ArrayLike) -> Floats:
        misses = self.trials - self.hits
        return self.offset + self.gain * (1 - _greatest_rate(misses, self.trials, risk))

    def undamped(self, visibility: float) -> Self:
        """The rate before noise shrank its distance from 1/2 by this factor."""
        offset = 0.5 + (self.offset - 0.5) / visibility
        return replace(self, offset=offset, gain=self.gain / visibility)


def _greatest_rate(hits: float, trials: float, risk: ArrayLike) -> Floats:
    risks = np.minimum(risk, _GREATEST_RISK)
    if hits >= trials:
        return np.ones_like(risks)
    return np.asarray(betainccinv(hits + 1, trials - hits, risks))


def mean_limits(mean: float, trials: int, risk: float) -> tuple[float, float]:
    """Bounds for the mean of values in [0, 1], of which each fails with at most this risk.

    Its tails are at most e times a binomial's (Bentkus, 2004). So are those of a U-statistic of
    pairs, if `trials` is half the number of shots.
    """
    low = Rate(math.floor(mean * trials), trials).lower(risk / math.e)
    return float(low), float(Rate(math.ceil(mean * trials), trials).upper(risk / math.e))


def rate_of(
    lab: Lab, arms: Sequence[Experiment], counts: Sequence[Counts], events: Sequence[Event]
) -> Rate:
    """How often each arm's event happened, pooled, with calibrated readout errors undone."""
    trials = sum(each.total for each in counts)
    seen, corrected, gain = 0, 0.0, 1.0
    for arm, each, event in zip(arms, counts, events, strict=True):
        hits = int(each.tallies @ event(each.outcomes))
        seen += hits
        errors = lab.readout_errors(arm)
        if errors is None or each.width > MAX_CORRECTED_BITS:
            corrected += hits
        else:
            corrected += float(each.tallies @ unbiased_indicator(event, errors)[each.outcomes])
            gain = max(gain, float(1 / np.prod(1 - errors.sum(axis=1))))
    return Rate(seen, trials, offset=(corrected - gain * seen) / trials, gain=gain)


def unbiased_indicator(event: Event, errors: Floats) -> Floats:
    """A value for each outcome as read, whose mean is the event's probability before readout."""
    values = event(np.arange(1 << len(errors))).astype(np.float64)
    for place, (raised, lowered) in enumerate(errors):
        read_given_true = np.array([[1 - raised, raised], [lowered, 1 - lowered]])
        values = (np.linalg.inv(read_given_true) @ values.reshape(1 << place, 2, -1)).ravel()
    return values
