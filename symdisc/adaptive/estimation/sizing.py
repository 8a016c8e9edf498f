"""How many shots an estimator gets in each round, until it reaches the accuracy."""

import math
from collections.abc import Callable

import numpy as np

from symdisc.adaptive import policy
from symdisc.adaptive.sample import Sample
from symdisc.data.counts import Integers, Reals
from symdisc.estimation.estimator import AIM, Estimator, Reading


def first_shots(sample: Sample, estimator: Estimator, accuracy: float, forecast: float) -> Reals:
    """Where rounds are too few to grow by steps, the forecast sizes the first."""
    shots, rounds = estimator.fewest_shots(accuracy), sample.loop.rounds_left
    if len(shots) and sample.shots(estimator.settings).all():
        # After a pilot, the fewest shots are not worth a scarce round of their own.
        return estimator.first_shots(accuracy) if sample.loop.is_short else shots
    if rounds > 2 or not len(shots):
        return shots
    share = policy.FIRST_ESTIMATE if rounds > 1 else policy.LAST_ESTIMATE**2
    return shots * max(share * forecast / shots.sum(), 1) if forecast < math.inf else shots


def measure_to_accuracy(
    sample: Sample,
    estimator: Estimator,
    accuracy: float,
    abandon: Callable[[Reading], bool],
    bias: Callable[[Reading], float] = lambda _: 0.0,
) -> Reading:
    """Go on until the accuracy is reached, the budget ends, or the estimator is abandoned.

    Args:
        bias: A further error that these shots bring down too.
    """
    settings = estimator.settings
    is_deferred = sample.loop.is_short and len(settings)
    fewest = estimator.fewest_shots(accuracy) if is_deferred else np.zeros(len(settings))
    while True:
        reading = estimator.analyze(sample.held(settings), sample.hardware.rng("bootstrap"))
        is_abandoned, rounds = abandon(reading), sample.loop.rounds_left
        error = math.hypot(reading.cautious_error, bias(reading))
        if not (is_abandoned or error <= policy.ENOUGH * accuracy or math.isinf(error)):
            growth = (error / (AIM * accuracy)) ** 2
            if rounds == 1:
                growth *= policy.LAST_ESTIMATE ** (1 if growth < 8 else 1.5)
            elif growth >= 4:
                # A long extrapolation stops short, because shots cannot be given back.
                growth *= 0.8 if rounds > 2 else 0.6
            growth = min(
                growth, estimator.max_growth ** max(4 - rounds, 1) if rounds > 1 else growth
            )
            grown = _grown(sample.shots(settings), reading, growth)
            if sample.top_up(estimator.design(np.maximum(grown, fewest))):
                continue
        elif is_deferred and not is_abandoned and sample.top_up(estimator.design(fewest)):
            continue
        if not sample.take_all_paid(settings):
            return reading


def _grown(shots: Integers, reading: Reading, growth: float) -> Reals:
    shares = np.ones(len(shots)) if reading.shares is None else reading.shares
    shares = shares / shares.sum()
    # The shots that would have given this error, had they been divided by these shares.
    effective = 1 / np.sum(shares**2 / np.maximum(shots, 1))
    return np.asarray(shares * effective * growth)
