"""Trajectories with another basis for each shot, many at a time.

Each qubit is read as soon as its last gate is done. In the order of the light cones, a shallow
circuit of any width then holds only a few qubits at once, and its channels are exact.
"""

from collections.abc import Sequence
from functools import cached_property, partial

import cirq
import numpy as np
from qsimcirq import qsim

from symdisc.backends.simulation.outcomes.trajectories import add_to_qsim, trajectory_ns
from symdisc.backends.simulation.readout.sampler import Z_CODE
from symdisc.backends.simulation.states.kernels import Amplitudes, in_qsim, qsim_options
from symdisc.backends.simulation.states.memory import reserve
from symdisc.backends.simulation.translation.last_layer import bras
from symdisc.backends.simulation.translation.ordering import by_light_cones, lines
from symdisc.backends.simulation.translation.steps import Channel, Linear, Step, Wires, wires_of
from symdisc.cache import by_identity
from symdisc.data.bases import Bases
from symdisc.data.counts import Integers, Reals
from symdisc.data.shots import Bits

_AMPLITUDES_AT_ONCE = 2**17
# Predicted, for one step.
_NS_AN_AMPLITUDE = 4
_STEPS_A_READOUT = 16


class HistorySampler:
    """Gates and channels that start from zeros.

    Where no order of the steps holds far fewer qubits than there are, qsim runs them all.

    Attributes:
        qubits: The most that are held at once.
        shot_ns: The predicted time of a shot.
    """

    note = None

    def __init__(self, channels: list[Step]) -> None:
        orders = (by_light_cones(channels, line) for line in lines(channels))
        self._steps = min([channels, *orders], key=_amplitudes)
        self._wires = wires_of(channels)
        ordered_ns = _NS_AN_AMPLITUDE * _amplitudes(self._steps) + 100 * (1 + len(channels))
        whole_ns = trajectory_ns(len(self._wires), len(channels) + _STEPS_A_READOUT)
        self._is_whole = whole_ns < ordered_ns
        self.shot_ns = min(ordered_ns, whole_ns)
        self.qubits = len(self._wires) if self._is_whole else max(_widths(self._steps), default=0)

    def draw(self, wires: Wires, bases: Bases, shots: Integers, rng: np.random.Generator) -> Bits:
        reserve(2 ** (self.qubits + 1))
        settings = np.repeat(np.arange(len(shots)), shots)
        size = max(1, _AMPLITUDES_AT_ONCE >> self.qubits)
        parts = (settings[start : start + size] for start in range(0, len(settings), size))
        return np.concatenate([self._draw(wires, bases.vectors(part), rng) for part in parts])

    def _draw(self, wires: Wires, axes: Reals, rng: np.random.Generator) -> Bits:
        along = dict(zip(wires, axes.swapaxes(0, 1), strict=True))
        along_z = np.tile(np.eye(3)[Z_CODE], (len(axes), 1))
        bits: dict[cirq.Qid, Bits] = {}
        if self._is_whole:
            batch, order = _Batch(self._wires, self._final_vectors(len(axes), rng)), self._wires
        else:
            batch, order = _Batch((), np.ones(len(axes), dtype=np.complex64)), ()
            last_use = _last_uses(self._steps)
            for index, (action, targets) in enumerate(self._steps):
                assert isinstance(action, Linear | Channel)
                batch.apply(action, targets, rng)
                for wire in (wire for wire in targets if last_use[wire] == index):
                    bits[wire] = batch.read(wire, along.get(wire, along_z), rng)
        for wire in order + wires:
            if wire not in bits:
                bits[wire] = batch.read(wire, along.get(wire, along_z), rng)
        return np.stack([bits[wire] for wire in wires], axis=1)

    def _final_vectors(self, shots: int, rng: np.random.Generator) -> Amplitudes:
        """[amplitude, shot]."""
        options, vectors = {**qsim_options(self.qubits), "c": self._circuit}, []
        for seed in rng.integers(2**31, size=shots).tolist():
            work = partial(qsim.qtrajectory_simulate_fullstate, {**options, "s": seed}, 0)
            vectors.append(in_qsim(options, work).view(np.complex64))
        return np.stack(vectors, axis=1)

    @cached_property
    def _circuit(self) -> object:
        circuit = qsim.NoisyCircuit()
        circuit.num_qubits = self.qubits
        # qsim's qubit 0 is the least significant.
        place = {wire: index for index, wire in enumerate(reversed(self._wires))}
        for time, (action, wires) in enumerate(self._steps):
            assert isinstance(action, Linear | Channel)
            add_to_qsim(circuit, time, action, [place[wire] for wire in wires])
        return circuit


class _Batch:
    """One vector for each shot, not normalised, as [qubit, ..., qubit, shot]."""

    def __init__(self, wires: Wires, tensor: Amplitudes) -> None:
        self._wires = list(wires)
        self._tensor = tensor

    def apply(self, action: Linear | Channel, wires: Wires, rng: np.random.Generator) -> None:
        kraus, floor = _operators(action)
        before = self._in_front(wires)
        after = (kraus[0] @ before.reshape(len(before), -1)).reshape(before.shape)
        # Whatever its state, a shot whose number is below the floor takes the first operator.
        numbers = rng.random(before.shape[2:])
        if len(others := np.flatnonzero(numbers > floor)):
            states = np.ascontiguousarray(before[:, :, others].transpose(2, 0, 1))
            reduced = states @ states.conj().swapaxes(1, 2)
            weights = np.vecdot(kraus, kraus @ reduced[:, None]).real.sum(axis=2).clip(0)
            edges = np.cumsum(weights, axis=1, dtype=np.float64)
            chosen = (edges < numbers[others, None] * edges[:, -1:]).sum(axis=1)
            norms = np.sqrt(weights[np.arange(len(others)), chosen])[:, None, None]
            after[:, :, others] = (kraus[chosen] / norms @ states).transpose(1, 2, 0)
        self._tensor = after

    def read(self, wire: cirq.Qid, axes: Reals, rng: np.random.Generator) -> Bits:
        """Measure a qubit along each shot's axis, and drop it."""
        zero, one = self._in_front((wire,))
        first, second = bras(axes).T.astype(np.complex64)
        plus, minus = first * zero + second * one, first.conj() * one - second.conj() * zero
        up, down = (np.vecdot(each.T, each.T).real for each in (plus, minus))
        bits = rng.random(len(axes)) * (up + down) >= up
        self._tensor = np.where(bits, minus, plus) * np.where(bits, down, up) ** -0.5
        del self._wires[0]
        return np.asarray(bits, dtype=np.uint8)

    def _in_front(self, wires: Wires) -> Amplitudes:
        """[value of `wires`, rest, shot], with the qubits so reordered. New ones join in zeros."""
        shots, tensor = self._tensor.shape[-1], self._tensor
        if fresh := [wire for wire in wires if wire not in self._wires]:
            tensor = np.zeros((2 ** len(fresh), *tensor.shape), dtype=np.complex64)
            tensor[0] = self._tensor
        held = fresh + self._wires
        self._wires = [*wires, *(wire for wire in held if wire not in wires)]
        axes = [*map(held.index, self._wires), len(held)]
        tensor = tensor.reshape(*(2,) * len(held), shots).transpose(axes)
        return np.ascontiguousarray(tensor).reshape(2 ** len(wires), -1, shots)


@by_identity(8192)
def _operators(action: Linear | Channel) -> tuple[Amplitudes, float]:
    """The Kraus operators, and the least chance of the first."""
    if isinstance(action, Linear):
        return action.matrix[None].astype(np.complex64), 1.0
    return action.kraus.astype(np.complex64), float(np.linalg.norm(action.kraus[0], -2)) ** 2


def _last_uses(steps: Sequence[Step]) -> dict[cirq.Qid, int]:
    return {wire: index for index, step in enumerate(steps) for wire in step.wires}


def _widths(steps: Sequence[Step]) -> list[int]:
    """The qubits that are held during each step."""
    last, widths = _last_uses(steps), []
    held: set[cirq.Qid] = set()
    for index, step in enumerate(steps):
        held.update(step.wires)
        widths.append(len(held))
        held.difference_update(wire for wire in step.wires if last[wire] == index)
    return widths


def _amplitudes(steps: Sequence[Step]) -> int:
    return sum(1 << width for width in _widths(steps))
