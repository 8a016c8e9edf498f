"""What exploitation returns."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from symdisc.estimation.block_state import BlockState
from symdisc.estimation.storage import save_state
from symdisc.groups.selection import Selection
from symdisc_devices.errors import InputError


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
        values: The sectors' probabilities by label, or the eigenvalues, descending.
        state: The density matrix in compressed form, where tomography was run.
        sectors: The occupied sectors, for resolved charges.
    """

    error: float
    bias_bound: float = 0.0
    bias: float | None = None
    value: float | None = None
    values: dict[str, float] | tuple[float, ...] | None = None
    state: BlockState | None = None
    sectors: tuple[SectorEstimate, ...] = ()

    @property
    def total_error(self) -> float:
        """The root-mean-square distance from the truth: statistics, and the bias or its bound."""
        return math.hypot(self.error, self.bias_bound if self.bias is None else self.bias)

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
    """

    estimate: Estimate
    selected: Selection
    method: str
    blind: Baseline
    surviving_fraction: float | None = None
    device_cost: DeviceCost | None = None
    blind_device_cost: DeviceCost | None = None
    warnings: tuple[str, ...] = ()
