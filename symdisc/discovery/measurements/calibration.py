"""What a device's calibration says of a test's own errors. Without noise, it is neutral."""

from collections.abc import Sequence

import numpy as np

from symdisc.data.hardware import Hardware
from symdisc.data.setting import Setting
from symdisc.statistics.readout import MAX_TABULATED_BITS


def own_fidelity(hardware: Hardware, arms: Sequence[Setting], *, corrected: bool = True) -> float:
    """The predicted chance that the arms add no error to those of the state's preparation.

    Args:
        corrected: Whether the counts go through `Rate.of`, so that readout errors do not count.
    """

    def fidelity(setting: Setting, *, corrected: bool) -> float:
        errors = hardware.readout_errors(setting) if corrected else None
        readout = 1.0 if errors is None else float(np.prod(1 - errors.mean(axis=1)))
        return (hardware.fidelity(setting) or 0.0) / readout

    bare = Setting.computational("preparation", hardware.space.num_qubits)
    if not hardware.noisy or hardware.fidelity(bare) is None:
        return 1.0
    preparation = fidelity(bare, corrected=True) or 1.0
    own = [
        fidelity(arm, corrected=corrected and len(arm.measured) <= MAX_TABULATED_BITS)
        / preparation**arm.copies
        for arm in arms
    ]
    return float(np.mean(own))
