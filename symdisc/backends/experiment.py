"""What a statistical method asks for, and what it gets back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import cirq
import numpy as np
from numpy.typing import NDArray

from symdisc.data.counts import Counts
from symdisc.data.setting import NO_GATES
from symdisc.groups.space import Space


@dataclass(frozen=True)
class Experiment:
    """Prepare copies of the state, apply `body` then `tail`, and measure.

    With n qubits in the state, copy c is on `LineQubit(c * n)` to `LineQubit(c * n + n - 1)`.
    Higher line qubits are ancillas that start in zeros.

    Attributes:
        name: What the circuit is for. Hardware costs are reported under it.
        measured: The line qubits that are read, most significant bit first; at most 63.
        body: Gates that many experiments share, so that they are compiled and simulated once.
        tail: Gates of this experiment alone.
    """

    name: str
    measured: tuple[int, ...]
    repetitions: int
    body: cirq.FrozenCircuit = NO_GATES
    tail: cirq.FrozenCircuit = NO_GATES
    copies: int = 1


class Lab(Protocol):
    """All that discovery and exploitation may know of the state: its size, and samples."""

    @property
    def space(self) -> Space: ...

    @property
    def shots(self) -> int:
        """The state preparations spent so far, in all stages."""

    @property
    def max_qubits(self) -> int | None:
        """How many qubits the device has, or None when circuits run as they are written."""

    @property
    def noisy(self) -> bool:
        """Whether the counts come from a noisy device or its simulation."""

    def run(self, experiments: Sequence[Experiment]) -> list[Counts]:
        """Fresh counts for each experiment, charged to the ledger."""

    def refusal(self, experiment: Experiment) -> str | None:
        """Why the experiment cannot run (too wide for the device or for memory), or None."""

    def readout_errors(self, experiment: Experiment) -> NDArray[np.float64] | None:
        """Calibrated [P(1|0), P(0|1)] for each measured qubit, or None without noise."""

    def duration_ns(self, experiment: Experiment) -> float | None:
        """The device time of one repetition, or None without a device."""

    def two_qubit_gates(self, experiment: Experiment) -> int | None:
        """The compiled circuit's two-qubit gates, preparation included; None without a device."""

    def fidelity(self, experiment: Experiment) -> float | None:
        """The estimated fidelity of the compiled circuit, or None without calibration."""

    def preparation_gate(self) -> cirq.Gate:
        """An opaque gate for the preparation, to use in experiments with no copies.

        Each use of it or its inverse costs a shot. Raises `InputError` if it is not unitary.
        """

    def rng(self, purpose: str) -> np.random.Generator:
        """A stream of its own, derived from the run's seed; a new one on each call."""
