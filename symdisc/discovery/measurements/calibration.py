"""What a device's calibration says of a test's own errors. Without noise, all of it is neutral."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from symdisc.backends.experiment import Experiment, Lab
from symdisc.data.counts import Counts, Reals
from symdisc.statistics.rates import Event, Rate

MAX_CORRECTED_BITS = 20


def rate_of(
    lab: Lab, arms: Sequence[Experiment], counts: Sequence[Counts], events: Sequence[Event]
) -> Rate:
    """How often each arm's event happened, pooled, with calibrated readout errors undone."""
    trials = sum(each.total for each in counts)
    seen, corrected, gain = 0, 0.0, 1.0
    for arm, each, event in zip(arms, counts, events, strict=True):
        hits = int(each.tallies @ event(each.outcomes))
        seen += hits
        errors = _correctable_errors(lab, arm)
        if errors is None:
            corrected += hits
        else:
            corrected += float(each.tallies @ unbiased_indicator(event, errors)[each.outcomes])
            gain = max(gain, float(1 / np.prod(1 - errors.sum(axis=1))))
    return Rate(seen, trials, offset=(corrected - gain * seen) / trials, gain=gain)


def unbiased_indicator(event: Event, errors: Reals) -> Reals:
    """A value for each outcome as read, whose mean is the event's probability before readout."""
    values = event(np.arange(1 << len(errors))).astype(np.float64)
    for place, (raised, lowered) in enumerate(errors):
        read_given_true = np.array([[1 - raised, raised], [lowered, 1 - lowered]])
        values = (np.linalg.inv(read_given_true) @ values.reshape(1 << place, 2, -1)).ravel()
    return values


def own_fidelity(lab: Lab, arms: Sequence[Experiment], *, corrected: bool = True) -> float:
    """The predicted chance that the arms add no error to those of the state's preparation.

    Args:
        corrected: Whether the counts go through `rate_of`, so that readout errors do not count.
    """
    if not lab.noisy:
        return 1.0
    bare = Experiment("preparation", tuple(range(lab.space.num_qubits)), 1)
    preparation = (lab.fidelity(bare) or 1.0) / _readout_fidelity(lab.readout_errors(bare))
    fidelities = []
    for arm in arms:
        single = replace(arm, repetitions=1)
        fidelity = lab.fidelity(single)
        if fidelity is None:
            return 1.0
        if corrected:
            fidelity /= _readout_fidelity(_correctable_errors(lab, single))
        fidelities.append(fidelity / preparation**arm.copies)
    return float(np.mean(fidelities))


def _correctable_errors(lab: Lab, arm: Experiment) -> Reals | None:
    return lab.readout_errors(arm) if len(arm.measured) <= MAX_CORRECTED_BITS else None


def _readout_fidelity(errors: Reals | None) -> float:
    return 1.0 if errors is None else float(np.prod(1 - errors.mean(axis=1)))
