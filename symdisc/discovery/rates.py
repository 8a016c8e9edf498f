"""Chernoff bounds on the rate of an event, and their correction for readout errors."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import rel_entr

from symdisc.circuits.readout import Outcomes
from symdisc.execution.experiment import Counts, Experiment, Lab

Event = Callable[[Outcomes], NDArray[np.bool_]]
Floats = NDArray[np.float64]

MAX_CORRECTED_BITS = 20
_HALVINGS = 32


def level_of(risk: float) -> float:
    """The log-likelihood ratio that chance exceeds, on one side, with at most this risk."""
    return -math.log(risk)


@dataclass(frozen=True)
class Rate:
    """The mean of independent trials with values in [0, 1].

    Calibration may say that the rate of interest is `offset + gain * observed`. The estimate and
    the bounds are of that rate, and so can lie outside [0, 1].
    """

    observed: float
    trials: float
    offset: float = 0.0
    gain: float = 1.0

    @property
    def estimate(self) -> float:
        return self.offset + self.gain * self.observed

    def upper(self, level: ArrayLike) -> Floats:
        """A bound that fails with probability at most exp(-level), for each level."""
        return self.offset + self.gain * _greatest_mean(self.observed, self.trials, level)

    def lower(self, level: ArrayLike) -> Floats:
        return self.offset + self.gain * (1 - _greatest_mean(1 - self.observed, self.trials, level))

    def undamped(self, visibility: float) -> "Rate":
        """The rate before noise shrank its distance from 1/2 by this factor."""
        return replace(
            self, offset=0.5 + (self.offset - 0.5) / visibility, gain=self.gain / visibility
        )


def _greatest_mean(observed: float, trials: float, level: ArrayLike) -> Floats:
    """The largest p with trials * KL(observed, p) <= level, rounded up."""
    divergence = np.asarray(level, dtype=np.float64) / trials
    if observed <= 0:
        return np.asarray(-np.expm1(-divergence))
    low = np.full(divergence.shape, observed)
    # By Pinsker's inequality the answer is no farther off than this.
    high = np.minimum(1, observed + np.sqrt(divergence / 2))
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        inside = rel_entr(observed, middle) + rel_entr(1 - observed, 1 - middle) <= divergence
        low, high = np.where(inside, middle, low), np.where(inside, high, middle)
    return np.asarray(high)


def rate_of(
    lab: Lab, arms: Sequence[Experiment], counts: Sequence[Counts], events: Sequence[Event]
) -> Rate:
    """How often each arm's event happened, pooled, with calibrated readout errors undone."""
    trials = sum(each.total for each in counts)
    seen, corrected, gain = 0.0, 0.0, 1.0
    for arm, each, event in zip(arms, counts, events, strict=True):
        hits = float(each.tallies @ event(each.outcomes))
        seen += hits
        errors = lab.readout_errors(arm)
        if errors is None or each.width > MAX_CORRECTED_BITS:
            corrected += hits
        else:
            corrected += float(each.tallies @ unbiased_indicator(event, errors)[each.outcomes])
            gain = max(gain, float(1 / np.prod(1 - errors.sum(axis=1))))
    return Rate(seen / trials, trials, offset=(corrected - gain * seen) / trials, gain=gain)


def unbiased_indicator(event: Event, errors: Floats) -> Floats:
    """A value for each outcome as read, whose mean is the event's probability before readout."""
    values = event(np.arange(1 << len(errors))).astype(np.float64)
    for place, (raised, lowered) in enumerate(errors):
        read_given_true = np.array([[1 - raised, raised], [lowered, 1 - lowered]])
        values = (np.linalg.inv(read_given_true) @ values.reshape(1 << place, 2, -1)).ravel()
    return values
