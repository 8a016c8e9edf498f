"""Calibrated readout errors."""

from collections.abc import Sequence

import numpy as np

from symdisc.backends.experiment import Experiment, Lab
from symdisc.data.counts import Reals


def readout_errors(lab: Lab, settings: Sequence[Experiment]) -> Reals | None:
    """[setting, measured qubit, (P(1|0), P(0|1))], or None where there is nothing to correct."""
    errors = [lab.readout_errors(setting) for setting in settings] if lab.noisy else []
    known = [each for each in errors if each is not None and each.size]
    return np.stack(known) if known and len(known) == len(settings) else None
