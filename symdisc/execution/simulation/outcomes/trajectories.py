"""Noisy circuits too wide for a density matrix: qsim follows one random history for each shot."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import cirq
import numpy as np
from qsimcirq import qsim

from symdisc.execution.experiment import Counts
from symdisc.execution.histograms import add_counts, tally
from symdisc.execution.simulation.outcomes.sampling import chunks
from symdisc.execution.simulation.states.density import fuse_superoperators
from symdisc.execution.simulation.states.kernels import qsim_options
from symdisc.execution.simulation.states.memory import reserve
from symdisc.execution.simulation.translation.fusion import Block
from symdisc.execution.simulation.translation.lowering import without_wholes
from symdisc.execution.simulation.translation.steps import (
    DISCARD,
    Channel,
    Linear,
    Matrix,
    Step,
    Wires,
    light_cone,
)

_RESET = np.array(cirq.kraus(cirq.ResetChannel()), dtype=np.complex128)
# Kraus operators that are rarer than this are rounding.
_ROUNDING = 1e-12


class Layout(NamedTuple):
    """Channels, and the places of each one's qubits in a state of `qubits` qubits."""

    items: list[Block | Step]
    places: list[list[int]]
    qubits: int


def lay_out(steps: list[Step], measured: Wires) -> Layout:
    """Merge each run of steps on a pair of qubits, and reuse the places of finished qubits."""
    needed = light_cone(without_wholes(steps), measured)
    items = fuse_superoperators([step for step in needed if step.action is not DISCARD])
    places = list(_assign_slots([item.wires for item in items]))
    return Layout(items, places, 1 + max(map(max, places), default=0))


class Trajectories:
    """The outcomes of channels that start from zeros."""

    def __init__(self, layout: Layout, measured: Wires) -> None:
        self.wires = measured
        self._circuit = qsim.NoisyCircuit()
        self._time = 0
        self._read: list[cirq.Qid] = []
        slots: dict[int, cirq.Qid] = {}
        for item, places in zip(layout.items, layout.places, strict=True):
            for wire, place in zip(item.wires, places, strict=True):
                if slots.setdefault(place, wire) != wire:
                    self._measure({place: slots[place]})
                    self._add(_RESET, [place])
                    slots[place] = wire
            self._add(_kraus(item), places)
        self._measure(slots)
        self.qubits = self._circuit.num_qubits = layout.qubits
        self.nbytes = 2**15 * len(layout.items)

    def draw(self, shots: int, rng: np.random.Generator) -> Counts:
        reserve(2**self.qubits)
        return add_counts(len(self.wires), (self._draw(size, rng) for size in chunks(shots, 2**14)))

    def _draw(self, shots: int, rng: np.random.Generator) -> Counts:
        options = {**qsim_options(self.qubits), "c": self._circuit}
        bits = np.zeros((shots, len(self._read)), dtype=np.int64)
        for shot, seed in enumerate(rng.integers(2**31, size=shots if self._read else 0).tolist()):
            options["s"] = seed
            bits[shot] = qsim.qtrajectory_sample(options)
        values = [2 ** self.wires[::-1].index(wire) for wire in self._read]
        return tally(len(self.wires), bits @ np.array(values, dtype=np.int64))

    def _add(self, kraus: Matrix, places: Sequence[int]) -> None:
        if len(kraus) == 1:
            qsim.add_matrix_gate_channel(self._time, places, Linear(kraus[0]).floats, self._circuit)
        else:
            # With a lower bound on each chance, qsim seldom has to look at the state.
            bounds = np.linalg.svd(kraus, compute_uv=False)[:, -1] ** 2
            floats = kraus.astype(np.complex64).reshape(len(kraus), -1).view(np.float32)
            operators = [(bound, row, False) for bound, row in zip(bounds, floats, strict=True)]
            qsim.add_channel(self._time, places, operators, self._circuit)
        self._time += 1

    def _measure(self, slots: dict[int, cirq.Qid]) -> None:
        places = sorted(place for place, wire in slots.items() if wire in self.wires)
        if places:
            qsim.add_gate_channel(qsim.kMeasurement, self._time, places, {}, self._circuit)
            self._read += [slots[place] for place in places]
            self._time += 1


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


def _kraus(item: Block | Step) -> Matrix:
    """Kraus operators, the likeliest first. Those of a block are its Choi matrix's eigenvectors."""
    if isinstance(item, Step):
        assert isinstance(item.action, Linear | Channel)
        return item.action.kraus if isinstance(item.action, Channel) else item.action.matrix[None]
    bits = 4 * len(item.wires)
    choi = item.matrix.reshape((2,) * bits).transpose([*range(0, bits, 2), *range(1, bits, 2)])
    weights, vectors = np.linalg.eigh(choi.reshape(item.matrix.shape))
    kept = np.flatnonzero(weights > _ROUNDING)[::-1]
    operators = np.ascontiguousarray((vectors[:, kept] * np.sqrt(weights[kept])).T)
    return operators.reshape(len(kept), 2 ** len(item.wires), -1)
