"""Whether the ideal state keeps to one sector, judged from the twirled shots of the probe.

Noise and a broken symmetry both put weight outside the sector. But noise moves no more than the
calibration predicts, and in small steps. And twirled noise is incoherent, while a circuit that
moves a weight w leaves strings that change the charge with values of the order of sqrt(w).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import gammainccinv, ndtri

from symdisc.analysis.mitigation.charges import Charge
from symdisc.analysis.mitigation.extrapolation import averages
from symdisc.analysis.mitigation.moments import REDRAWN, REPLICAS, VALUE, Pool, variances
from symdisc.analysis.mitigation.terms import encoded, local_strings
from symdisc.estimation.stages import Violation
from symdisc.groups.symplectic import weight

# The device may make this many times the errors that its calibration predicts.
_EXCESS_FAULTS = 1.25
# Several charges each meet several tests, any of which can reject a symmetry by chance.
_ALPHA_SHARE = 1 / 50
# With no prediction, only a sector that holds this much is taken for the ideal state's.
_LEAST_UNPREDICTED = 0.75
# Strings on qubits further apart would add more shot noise than signal.
_REACH = 8


class Finding(NamedTuple):
    """A charge, its value in the sector, and the evidence."""

    charge: Charge
    value: int
    violation: Violation


def judge(
    probes: Sequence[Pool], charge: Charge, alpha: float, value: int | None = None
) -> Finding | None:
    """For the sector of this value, or else the most occupied. None if no probe reads it."""
    pool = next((each for each in probes if each.meaning.charge_bits(charge)), None)
    if pool is None:
        return None
    alpha *= _ALPHA_SHARE
    values = range(charge.modulus)
    weights = np.concatenate([pool.means([[((), 1.0)]], (charge, each)) for each in values])
    value = int(weights[:, VALUE].argmax()) if value is None else value
    jumps = (np.array(values) - value) ** 2 @ weights
    inside, error = float(weights[value][VALUE]), math.sqrt(variances(weights[value]))
    detection, faults, z = charge.errors_in(value), pool.variant.faults, -ndtri(alpha)
    # A string on a few of the qubits sees only their errors.
    share = detection.share * weight(charge.parity) / len(charge.word)
    predicted = None if faults is None else 1 - float(detection.surviving(share * faults))
    detected = float(detection.detected(inside))
    power, by_chance = _coherence(probes, charge, alpha)
    objection = None
    if not detection.stands_out(inside, error):
        objection = "no sector stands out"
    elif faults is not None and inside + z * error + 1e-9 < detection.surviving(
        _EXCESS_FAULTS * share * faults
    ):
        objection = "more weight is outside than the device's errors explain"
    elif faults is None and inside < _LEAST_UNPREDICTED:
        objection = "much weight is outside, and no calibration explains it"
    # An error on two qubits moves the charge by 2 at most.
    elif jumps[VALUE] - z * math.sqrt(variances(jumps)) > 4 * detected * (1 + detected) + 1e-9:
        objection = "the weight outside lies further away than errors would put it"
    # Errors that favour one axis leave each qubit a coherence of up to its own share of them.
    elif power > by_chance + detected**2 / len(charge.word) + 1e-9:
        objection = "strings that change the charge are not zero"
    name, label = charge.group.name, charge.sector(value).label
    outside = min(max(1 - inside, 0.0), 1.0)
    violation = Violation(name, label, outside, error, predicted, max(power, 0.0), objection)
    return Finding(charge, value, violation)


def _coherence(probes: Sequence[Pool], charge: Charge, alpha: float) -> tuple[float, float]:
    """The summed squares of strings that vanish in a sector, and the most that shot noise gives.

    The noise's mean is taken off both.
    """
    width = len(charge.word)
    near = (encoded(e, width) for e in local_strings(width) if e[-1][0] - e[0][0] <= _REACH)
    paulis = [each for each in near if len(charge.forms(each)) != 1]
    means, shots = averages(probes, paulis, None)
    read = {pauli: mean for pauli, mean, count in zip(paulis, means, shots, strict=True) if count}
    vanishing = []
    for pauli, mean in read.items():
        forms = charge.forms(pauli)
        if not forms:
            vanishing.append(mean)
        elif forms[0][0] == pauli and forms[1][0] in read:
            vanishing.append((mean - forms[1][1] * read[forms[1][0]]) / math.sqrt(2))
    values = np.reshape(vanishing, (-1, REPLICAS))
    # Strings share qubits, and so noise. The replicas show the sum's spread, and a gamma its tail.
    null = ((values[:, REDRAWN] - values[:, :1]) ** 2).sum(axis=0)
    scale = (null.var() + 1e-30) / (null.mean() + 1e-15)
    most = scale * gammainccinv((null.mean() + 1e-15) / scale, alpha)
    return float((values[:, VALUE] ** 2).sum() - null.mean()), float(most - null.mean())
