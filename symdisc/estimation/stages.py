"""What a mitigated estimate reports beside its value."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Stage:
    """The estimate after one more step, shaped as the final one.

    Attributes:
        name: `raw`, `readout corrected`, `twirled`, `post-selected`, `extrapolated`,
            `adjusted` or `symmetrised`.
        error: The statistical error, as a root mean square.
        distance: The root-mean-square distance from the final values.
    """

    name: str
    value: float | None
    values: dict[Any, float] | list[float] | None
    error: float
    distance: float


@dataclass(frozen=True)
class Survival:
    """The share of a setting's shots inside the sector, after readout correction.

    It is None where the setting does not show the charge.
    """

    setting: str
    shots: int
    fraction: float | None


@dataclass(frozen=True)
class Violation:
    """How far the noisy shots are from a symmetry, and whether noise explains that.

    Attributes:
        sector: The most occupied one, or the one that was named.
        outside: The weight outside it, after readout correction, and `error` its standard error.
        predicted: The weight that the calibration's errors would move outside, if it is known.
        coherence: The summed squares of the measured strings that change the charge.
        objection: Why the ideal state is not taken to keep to the sector, or None if it is.
    """

    group: str
    sector: str
    outside: float
    error: float
    predicted: float | None
    coherence: float
    objection: str | None


@dataclass(frozen=True)
class Mitigation:
    """The stages that exist, in order, with the evidence for them.

    Attributes:
        spatial_group: The one inferred from the shots, if any.
        spatial_weight: How far the values moved to its average, from 0 to 1.
    """

    stages: tuple[Stage, ...]
    settings: tuple[Survival, ...]
    violations: tuple[Violation, ...]
    twirls: int
    calibration_shots: int
    spatial_group: str | None = None
    spatial_weight: float = 0.0
