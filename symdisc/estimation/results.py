"""What exploitation returns."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from symdisc.estimation.block_state import BlockState
from symdisc.estimation.correlators.joint import JointEstimate
from symdisc.estimation.correlators.maps import CorrelationMaps
from symdisc.estimation.stages import Mitigation
from symdisc.estimation.storage import save_state
from symdisc.groups.selection import Selection
from symdisc_devices.errors import InputError

_MAX_COVARIANCE = 10_000


@dataclass(frozen=True)
class Quantity:
    """A number and its root-mean-square error."""

    value: float
    error: float


@dataclass(frozen=True)
class SectorEstimate:
    """One sector's probability, and figures of the twirled state normalised within it.

    Attributes:
        entropy: In bits.
        value: The observable's value, if one was given.
    """

    label: str
    probability: Quantity
    purity: Quantity
    entropy: Quantity
    value: Quantity | None


@dataclass(frozen=True, kw_only=True, eq=False)
class Estimate:
    """The answer. Fields that do not apply to the target are None or empty.

    Attributes:
        error: The statistical error, as a root mean square in the target's norm.
        bias_bound: A bound on the further error from a symmetry that holds only within
            tolerance. For a symmetry that was assumed, it is that of the worst case.
        bias: The size of that further error as the data show it, where they were able to.
        value: An observable's value.
        values: The sectors' probabilities by label, the eigenvalues, descending, or the values
            of correlators or of several observables.
        errors: Of each of those correlators or observables. `error` is their root mean square.
        plain_values: Their unbiased estimates, with no symmetry and no shrinking.
        plain_errors: The errors of these.
        plain_value: The same for one observable.
        state: The density matrix in compressed form, where tomography was run.
        sectors: The occupied sectors, for resolved charges.
    """

    error: float
    bias_bound: float = 0.0
    bias: float | None = None
    value: float | None = None
    values: dict[Any, float] | Sequence[float] | None = None
    errors: dict[Any, float] | Sequence[float] | None = None
    plain_values: dict[Any, float] | Sequence[float] | None = None
    plain_errors: dict[Any, float] | Sequence[float] | None = None
    plain_value: float | None = None
    state: BlockState | None = None
    sectors: tuple[SectorEstimate, ...] = ()
    joint: JointEstimate | None = field(default=None, repr=False)
    maps: CorrelationMaps | None = field(default=None, repr=False)

    @property
    def total_error(self) -> float:
        """The root-mean-square distance from the truth: statistics, and the bias or its bound."""
        return math.hypot(self.error, self.bias_bound if self.bias is None else self.bias)

    def covariance(self, keys: Iterable[Any] | None = None) -> NDArray[np.float64]:
        """The covariance matrix of these keys or indices of `values`; by default, of all."""
        deviations = self._required_joint().deviations
        chosen = deviations if keys is None else deviations[self._places(keys)]
        if len(chosen) > _MAX_COVARIANCE:
            raise InputError(
                f"A covariance matrix holds at most {_MAX_COVARIANCE:,} values, not "
                f"{len(chosen):,}. Name the keys, or use weighted_sum."
            )
        return np.asarray(chosen.astype(np.float64) @ chosen.T)

    def weighted_sum(self, weights: Mapping[Any, float] | Sequence[float]) -> Quantity:
        """A sum of `values` with its error, from weights by key, or one for each value in turn.

        Where shrinking could bias the sum, it lies nearer to the sum of the `plain_values`.
        """
        joint = self._required_joint()
        row = np.zeros(len(joint.values))
        given = np.asarray(list(weights.values()) if isinstance(weights, Mapping) else weights)
        if given.dtype.kind not in "biuf" or not np.isfinite(given).all():
            raise InputError("Weights must be real numbers. For exp(i x), take cos and sin apart.")
        if isinstance(weights, Mapping):
            np.add.at(row, self._places(weights), given)
        elif given.shape == row.shape:
            row += given
        else:
            raise InputError(f"There are {len(row):,} values, but {given.size:,} weights.")
        found = joint.sums(csr_array(row[None]))
        return Quantity(float(found.values[0]), found.total_error)

    def _required_joint(self) -> JointEstimate:
        if self.joint is None:
            raise InputError("Covariances come with correlators, or with a list of observables.")
        return self.joint

    @cached_property
    def _index(self) -> dict[Any, int]:
        keys = self.values if isinstance(self.values, Mapping) else range(len(self.values or ()))
        return {key: place for place, key in enumerate(keys)}

    def _places(self, keys: Iterable[Any]) -> list[int]:
        try:
            return [self._index[key] for key in keys]
        except KeyError as error:
            example = next(reversed(self._index))
            raise InputError(f"There is no value {error}. A key is such as {example!r}.") from None

    def density_matrix(self) -> NDArray[np.complex128]:
        """The estimated state in the computational basis, big-endian and without padding."""
        return self._required_state().density_matrix()

    def save(self, path: str | Path) -> None:
        """Write the state: the density matrix to a .npy file, the compressed form to a .npz."""
        save_state(self._required_state(), path)

    def _required_state(self) -> BlockState:
        if self.state is None:
            raise InputError("This estimate holds no density matrix. Use the target 'state'.")
        return self.state


@dataclass(frozen=True)
class Baseline:
    """The cost of the same accuracy without the symmetry: run if `measured`, else predicted."""

    shots: int
    method: str
    measured: bool


@dataclass(frozen=True)
class DeviceCost:
    """What a measurement costs on a device. Means are over shots and include the preparation.

    Attributes:
        seconds: Gates and readout, summed over repetitions, with no reset or latency.
        fidelity: The mean estimated fidelity of the circuits. None without calibration.
        expected_error: The statistical error together with the shift that this fidelity would
            cause if the noise were depolarising. A prediction. None without calibration.
    """

    shots: int
    seconds: float
    two_qubit_gates: float
    fidelity: float | None
    expected_error: float | None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Exploitation:
    """An estimate, and how it was reached.

    Attributes:
        selected: The symmetry that was used in the end, after any fallback.
        method: The measurement, in words.
        blind: The `shots` and `method` of blind readout, and whether they were `measured`.
        surviving_fraction: The share of shots kept by post-selection under noise.
        device_cost: The cost on the device, if there is one.
        blind_device_cost: The same for the baseline, where its circuits fit.
        mitigation: With `mitigate`: each stage's value, and the evidence for the sector.
    """

    estimate: Estimate
    selected: Selection
    method: str
    blind: Baseline
    surviving_fraction: float | None = None
    device_cost: DeviceCost | None = None
    blind_device_cost: DeviceCost | None = None
    mitigation: Mitigation | None = None
    warnings: tuple[str, ...] = ()
