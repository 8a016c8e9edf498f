"""What a test or an estimator may know of the machine, with no way to spend a shot on it."""

from typing import Protocol

from symdisc.data.counts import Reals
from symdisc.data.setting import Setting
from symdisc.data.variant import Site
from symdisc.groups.space import Space


class Hardware(Protocol):
    """The state's size, what fits, and what the calibration predicts."""

    @property
    def space(self) -> Space: ...

    @property
    def max_qubits(self) -> int | None:
        """How many qubits the device has, or None when circuits run as they are written."""

    @property
    def noisy(self) -> bool:
        """Whether the counts come from a noisy device or its simulation."""

    def refusal(self, setting: Setting) -> str | None:
        """Why the setting cannot run (too wide for the device or for memory), or None."""

    def readout_errors(self, setting: Setting) -> Reals | None:
        """Calibrated [P(1|0), P(0|1)] for each measured qubit, or None without noise."""

    def fidelity(self, setting: Setting) -> float | None:
        """The estimated fidelity of the compiled circuit, or None without calibration."""

    def faults(self, setting: Setting) -> float | None:
        """The predicted mean number of errors before the readout, or None if it is unknown."""

    def sites(self, setting: Setting) -> tuple[Site, ...]:
        """Where each bit is read."""
