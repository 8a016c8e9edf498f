"""The cost model: the forecast shots of a selection, and what they take of a device."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import numpy as np

from symdisc.backends.runner import Runner
from symdisc.circuits.dense_gates import synthesis_cost
from symdisc.data.setting import Setting
from symdisc.estimation.results import DeviceCost
from symdisc.estimation.tomography.schemes import MAX_DENSE_GATES
from symdisc.groups.families.trivial import Trivial
from symdisc.groups.group import Group, Sector
from symdisc.groups.selection import Selection
from symdisc.groups.space import Space
from symdisc_devices.errors import InputError

# Means over a design come from this many of its settings, since each must be compiled.
SAMPLED_SETTINGS = 4


@dataclass(frozen=True)
class Forecast:
    """The predicted cost of a method.

    Attributes:
        settings: Builds a few typical ones, where they are known.
    """

    shots: float
    description: str
    settings: Callable[[], Sequence[Setting]] = tuple


OUT_OF_REACH = Forecast(math.inf, "out of reach")


# The predicted shots to measure the target by a selection; infinite if that cannot be done.
Price = Callable[[Selection], float]

# Forecasts are made for a purity on a scale of this many steps to a factor of e.
_PURITY_STEPS = 5


class Prices:
    """Exploitation's forecasts, for a state of which only the purity is known.

    Attributes:
        purity: The latest estimate, or None before there is one.
    """

    def __init__(self, price: Price, space: Space, mode: str) -> None:
        self.purity: float | None = None
        self.of = cache(price)
        self._trivial = Trivial(space)
        self._mode = mode

    @property
    def blind(self) -> float:
        return self.of(Selection(self._trivial, weak_bias=0.0, purity=self._coarse_purity))

    def least(self, group: Group) -> float:
        """The price if the group passes, in the best of a few sectors that it might be in."""
        sectors: list[Sector | None] = [] if self._mode == "strong" else [None]
        if self._mode != "weak":
            with suppress(InputError):
                known = group.sectors
                sectors += [known[0], known[len(known) // 2], known[-1]]
        selections = (Selection(group, sector, 0.0, 0.0, self._coarse_purity) for sector in sectors)
        return min(map(self.of, selections), default=math.inf)

    def saving(self, group: Group, price: float) -> float:
        """The most that measuring by the group could take off this price."""
        least = self.least(group)
        return price - least if least < price else 0.0

    @property
    def _coarse_purity(self) -> float | None:
        if self.purity is None:
            return None
        return math.exp(math.floor(_PURITY_STEPS * math.log(self.purity) + 0.2) / _PURITY_STEPS)


def typical_indices(shots: Sequence[float] | np.typing.NDArray[np.int64]) -> list[int]:
    """A few settings that stand for equal parts of the shots."""
    ends = np.cumsum(shots, dtype=float)
    middles = (np.arange(SAMPLED_SETTINGS) + 0.5) / SAMPLED_SETTINGS
    return np.searchsorted(ends, middles * ends[-1]).tolist() if len(ends) else []


def device_cost(
    hardware: Runner, forecast: Forecast, error: float, shift: float, surviving: float = 1.0
) -> DeviceCost | None:
    """None without a device, or where the settings do not fit on it.

    Args:
        shift: The error that a fully depolarised circuit would cause.
        surviving: The share of shots kept by post-selection, which discards only faulty ones.
    """
    try:
        settings = () if hardware.max_qubits is None else forecast.settings()
    except InputError:
        return None
    if not settings or any(synthesis_cost(each.body) > MAX_DENSE_GATES for each in settings):
        return None
    if any(map(hardware.refusal, settings)):
        return None
    reports = [(hardware.report(setting), setting.copies) for setting in settings]
    durations = [(report.duration_ns or 0.0) / copies for report, copies in reports if report]
    gates = [report.two_qubit_gates / copies for report, copies in reports if report]
    fidelities = [each for each in map(hardware.fidelity, settings) if each is not None]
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
