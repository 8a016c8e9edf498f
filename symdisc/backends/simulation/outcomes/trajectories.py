"""Noisy circuits too wide for a density matrix: qsim follows one random history for each shot."""

from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import cirq
import numpy as np
from qsimcirq import qsim

from symdisc.backends.simulation.outcomes.sampling import chunks
from symdisc.backends.simulation.states.density import fuse_superoperators
from symdisc.backends.simulation.states.kernels import in_qsim, qsim_options
from symdisc.backends.simulation.states.memory import reserve
from symdisc.backends.simulation.translation.fusion import Block
from symdisc.backends.simulation.translation.lowering import without_wholes
from symdisc.backends.simulation.translation.steps import (
    DISCARD,
    Channel,
    Linear,
    Step,
    Wires,
    light_cone,
)
from symdisc.cache import by_identity
from symdisc.data.counts import Counts, add_counts, tally

_RESET = Channel(np.array(cirq.kraus(cirq.ResetChannel()), dtype=np.complex128))
# Kraus operators that are rarer than this are rounding.
_ROUNDING = 1e-12


class PlacedSteps(NamedTuple):
    """Gates and channels, and the places of each one's qubits in a state of `qubits` qubits."""

    steps: list[Step]
    places: list[list[int]]
    qubits: int


def as_channels(steps: list[Step]) -> list[Step]:
    """The steps with each run on a pair of qubits as one channel."""
    plain = [step for step in without_wholes(steps) if step.action is not DISCARD]
    return [
        Step(_channel(item.matrix.tobytes()), item.wires) if isinstance(item, Block) else item
        for item in fuse_superoperators(plain)
    ]


def lay_out(channels: list[Step], measured: Wires) -> PlacedSteps:
    """Keep the channels that matter, and reuse the places of finished qubits."""
    steps = light_cone(channels, measured)
    places = list(_assign_slots([step.wires for step in steps]))
    return PlacedSteps(steps, places, 1 + max(map(max, places), default=0))


class Trajectories:
    """The outcomes of channels that start from zeros."""

    def __init__(self, layout: PlacedSteps, measured: Wires) -> None:
        self.wires = measured
        self._circuit = qsim.NoisyCircuit()
        self._time = 0
        self._read: list[cirq.Qid] = []
        slots: dict[int, cirq.Qid] = {}
        for (action, wires), places in zip(layout.steps, layout.places, strict=True):
            assert isinstance(action, Linear | Channel)
            for wire, place in zip(wires, places, strict=True):
                if slots.setdefault(place, wire) != wire:
                    self._measure({place: slots[place]})
                    self._add(_RESET, [place])
                    slots[place] = wire
            self._add(action, places)
        self._measure(slots)
        self.qubits = self._circuit.num_qubits = layout.qubits
        self.nbytes = 2**15 * len(layout.steps)

    def draw(self, shots: int, rng: np.random.Generator) -> Counts:
        reserve(2**self.qubits)
        return add_counts(len(self.wires), (self._draw(size, rng) for size in chunks(shots, 2**14)))

    def _draw(self, shots: int, rng: np.random.Generator) -> Counts:
        options = {**qsim_options(self.qubits), "c": self._circuit}
        bits = np.zeros((shots, len(self._read)), dtype=np.int64)
        for shot, seed in enumerate(rng.integers(2**31, size=shots if self._read else 0).tolist()):
            options["s"] = seed
            bits[shot] = in_qsim(options, partial(qsim.qtrajectory_sample, options))
        values = [2 ** self.wires[::-1].index(wire) for wire in self._read]
        return tally(len(self.wires), bits @ np.array(values, dtype=np.int64))

    def _add(self, action: Linear | Channel, places: Sequence[int]) -> None:
        add_to_qsim(self._circuit, self._time, action, places)
        self._time += 1

    def _measure(self, slots: dict[int, cirq.Qid]) -> None:
        places = sorted(place for place, wire in slots.items() if wire in self.wires)
        if places:
            qsim.add_gate_channel(qsim.kMeasurement, self._time, places, {}, self._circuit)
            self._read += [slots[place] for place in places]
            self._time += 1


def add_to_qsim(
    circuit: object, time: int, action: Linear | Channel, places: Sequence[int]
) -> None:
    if isinstance(action, Linear):
        qsim.add_matrix_gate_channel(time, places, action.floats, circuit)
    else:
        qsim.add_channel(time, places, _operators(action), circuit)


def trajectory_ns(qubits: int, channels: int) -> int:
    """The time of one trajectory. Up to 13 qubits, most goes on qsim's copy of the channels."""
    return 20_000 + channels * (10_000 + (1 << qubits))


def _assign_slots(uses: Sequence[Wires]) -> Iterator[list[int]]:
    """For each use of some qubits, their places. A place is free after its qubit's last use."""
    last = {wire: index for index, wires in enumerate(uses) for wire in wires}
    slot: dict[cirq.Qid, int] = {}
    free: list[int] = []
    for index, wires in enumerate(uses):
        for wire in wires:
            if wire not in slot:
                slot[wire] = free.pop() if free else len(slot)
        yield [slot[wire] for wire in wires]
        free += [slot.pop(wire) for wire in wires if last[wire] == index]


@by_identity(1024)
def _operators(channel: Channel) -> list[tuple[float, list[float], bool]]:
    """The channel as qsim takes it. With a floor on each chance, it seldom looks at the state."""
    kraus = channel.kraus
    floors = np.linalg.eigvalsh(kraus.conj().swapaxes(1, 2) @ kraus)[:, 0].clip(0).tolist()
    floats = np.ascontiguousarray(kraus).reshape(len(kraus), -1).view(np.float64).tolist()
    return [(floor, row, False) for floor, row in zip(floors, floats, strict=True)]


@lru_cache(maxsize=1024)
def _channel(superoperator: bytes) -> Linear | Channel:
    """Kraus operators are the eigenvectors of the Choi matrix. The likeliest comes first."""
    entries = np.frombuffer(superoperator, dtype=np.complex128)
    bits = len(entries).bit_length() - 1
    choi = entries.reshape((2,) * bits).transpose([*range(0, bits, 2), *range(1, bits, 2)])
    weights, vectors = np.linalg.eigh(choi.reshape(2 ** (bits // 2), -1))
    kept = np.flatnonzero(weights > _ROUNDING)[::-1]
    operators = np.ascontiguousarray((vectors[:, kept] * np.sqrt(weights[kept])).T)
    kraus = operators.reshape(len(kept), 2 ** (bits // 4), -1)
    return Channel(kraus) if len(kraus) > 1 else Linear(kraus[0])
