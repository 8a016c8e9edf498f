"""Shots set beside gates: the device time and the expected error of a measurement."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from symdisc.backends.experiment import Experiment, Lab
from symdisc.circuits.dense_gates import synthesis_cost
from symdisc.estimation.results import DeviceCost
from symdisc_devices.errors import InputError

# Means over a design come from this many of its settings, since each must be compiled.
SAMPLED_SETTINGS = 4
# A circuit whose dense synthesis takes more two-qubit gates than this is not compiled.
MAX_DENSE_GATES = 20_000


@dataclass(frozen=True)
class Forecast:
    """The predicted cost of a method.

    Attributes:
        settings: Builds a few typical ones, where they are known.
    """

    shots: float
    description: str
    settings: Callable[[], Sequence[Experiment]] = tuple


OUT_OF_REACH = Forecast(math.inf, "out of reach")


def typical_indices(shots: Sequence[float] | np.typing.NDArray[np.int64]) -> list[int]:
    """A few settings that stand for equal parts of the shots."""
    ends = np.cumsum(shots, dtype=float)
    middles = (np.arange(SAMPLED_SETTINGS) + 0.5) / SAMPLED_SETTINGS
    return np.searchsorted(ends, middles * ends[-1]).tolist() if len(ends) else []


def device_cost(
    lab: Lab, forecast: Forecast, error: float, shift: float, surviving: float = 1.0
) -> DeviceCost | None:
    """None without a device, or where the settings do not fit on it.

    Args:
        shift: The error that a fully depolarised circuit would cause.
        surviving: The share of shots kept by post-selection, which discards only faulty ones.
    """
    try:
        settings = () if lab.max_qubits is None else forecast.settings()
    except InputError:
        return None
    if not settings or any(synthesis_cost(each.body) > MAX_DENSE_GATES for each in settings):
        return None
    if any(map(lab.refusal, settings)):
        return None
    durations = [(lab.duration_ns(setting) or 0.0) / setting.copies for setting in settings]
    gates = [(lab.two_qubit_gates(setting) or 0) / setting.copies for setting in settings]
    fidelities = [each for each in map(lab.fidelity, settings) if each is not None]
    fidelity = float(np.mean(fidelities)) if fidelities else None
    return DeviceCost(
        shots=math.ceil(forecast.shots),
        seconds=float(forecast.shots * np.mean(durations) * 1e-9),
        two_qubit_gates=float(np.mean(gates)),
        fidelity=fidelity,
        expected_error=None
        if fidelity is None
        else math.hypot(error, shift * max(1 - fidelity / max(surviving, 1e-12), 0)),
    )
