"""A setting as a sampler sees it, and the shares in which it is run."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import cirq

from symdisc.backends.simulation.translation.steps import Wires
from symdisc.data.counts import Counts
from symdisc.data.digest import circuit_digest

MEASUREMENT_KEY = "m"


@dataclass(frozen=True, eq=False)
class Program:
    """Circuits to run one after the other, and the qubits to read at the end.

    Attributes:
        circuits: All but the last are shared with other programs.
        names: One for each circuit, and equal only where the circuits are.
        copies: How many copies of the state our own simulator puts in front. With none, the
            circuits hold the preparation.
    """

    circuits: tuple[cirq.FrozenCircuit, ...]
    names: tuple[str, ...]
    measured: Wires
    copies: int = 0

    @classmethod
    def of(cls, circuits: Sequence[cirq.FrozenCircuit], measured: Wires, copies: int = 0) -> Self:
        """A program whose circuits are named by their digests."""
        return cls(tuple(circuits), tuple(map(circuit_digest, circuits)), measured, copies)

    @property
    def measurement(self) -> cirq.Moment:
        return cirq.Moment(cirq.measure(*self.measured, key=MEASUREMENT_KEY))

    def circuit(self) -> cirq.Circuit:
        """Everything in one circuit. No gate moves from its moment."""
        moments = (moment for circuit in self.circuits for moment in circuit.moments)
        return cirq.Circuit.from_moments(*moments, self.measurement)


class Task(NamedTuple):
    """Repetitions `start` to `start + shots` of the `total` that the setting `key` asks for."""

    key: str
    program: Program
    start: int
    shots: int
    total: int


class Reply(NamedTuple):
    """The counts of a setting's repetitions from `start` on."""

    key: str
    start: int
    counts: Counts
