"""Whether the state is sharp: one outcome of the computational basis, all but surely."""

import numpy as np

from symdisc.backends.experiment import Experiment
from symdisc.discovery.measurements.calibration import rate_of
from symdisc.discovery.measurements.weights import shots_to_exclude
from symdisc.discovery.record import Record
from symdisc.options import Options

_FIRST_SHOTS = 16
_BUDGET_SHARE = 1 / 4


def computational_readout(
    record: Record, shots: int = _FIRST_SHOTS, name: str = "screen"
) -> Experiment:
    return Experiment(name, tuple(range(record.lab.space.num_qubits)), shots)


def sharp_outcome(record: Record, options: Options) -> str | None:
    """The bits of the outcome that holds all the weight, to within the tolerance; else None."""
    lab = record.lab
    first = record.take_within([computational_readout(record)], _BUDGET_SHARE)
    if first is None or first[0].tallies.max() < (0.5 if lab.noisy else 1) * _FIRST_SHOTS:
        return None
    outcome = int(first[0].outcomes[np.argmax(first[0].tallies)])
    shots = max(_FIRST_SHOTS, round(shots_to_exclude(options.tolerance, options.alpha)))
    arm = computational_readout(record, 4 * shots if lab.noisy else shots)
    counts = record.take_within([arm], _BUDGET_SHARE)
    if counts is None:
        return None
    others = rate_of(lab, [arm], counts, [lambda outcomes: outcomes != outcome])
    if others.estimate > (options.tolerance if lab.noisy else 0):
        return None
    return format(outcome, f"0{lab.space.num_qubits}b")
