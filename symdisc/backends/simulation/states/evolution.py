"""Advancing a product of registers, merging them only when a step makes them meet."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from math import prod

import cirq
import numpy as np
from numpy.typing import DTypeLike

from symdisc.backends.simulation.states.density import Density
from symdisc.backends.simulation.states.kernels import apply, placed
from symdisc.backends.simulation.states.register import Register, axes_of, merged
from symdisc.backends.simulation.translation.steps import (
    DISCARD,
    Channel,
    Step,
    Wires,
    rename,
    without_swaps,
)

# Past this, a density matrix takes too long to diagonalise.
_MAX_DENSITY_QUBITS = 11
# A mixed state with more amplitudes than this is left to trajectories.
MAX_MIXED_QUBITS = 24
# Tracing qubits out early interrupts qsim's fusion, so it pays only from this size on.
DISCARDING_QUBITS = 21

# Each register's wires, and the qubits of its purification.
Shapes = Mapping[Wires, int]


class TooMixedError(Exception):
    """Channels have raised the rank of a state beyond what is worth holding."""


@dataclass
class Component:
    """Qubits that some steps join: whole registers, qubits still in zeros, and those steps."""

    registers: list[Wires]
    fresh: list[cirq.Qid]
    steps: list[Step]

    @property
    def wires(self) -> Wires:
        return (*self.fresh, *(wire for wires in self.registers for wire in wires))

    def qubits(self, shapes: Shapes) -> int:
        return len(self.fresh) + sum(shapes[wires] for wires in self.registers)


def shapes_of(registers: Sequence[Register]) -> dict[Wires, int]:
    return {register.wires: register.qubits for register in registers}


def components(registers: Sequence[Wires], steps: Sequence[Step]) -> list[Component]:
    """The independent parts of the registers under the steps, untouched registers included."""
    parts = [Component([wires], [], []) for wires in registers]
    owner = {wire: part for part in parts for wire in part.registers[0]}
    for step in steps:
        home = None
        for wire in step.wires:
            part = owner.get(wire)
            if part is None:
                part = owner[wire] = Component([], [wire], [])
                parts.append(part)
            if home is None:
                home = part
            elif part is not home:
                owner.update(dict.fromkeys(part.wires, home))
                home.registers += part.registers
                home.fresh += part.fresh
                part.registers, part.fresh = [], []
    for step in steps:
        owner[step.wires[0]].steps.append(step)
    return [part for part in parts if part.registers or part.fresh]


def advance(
    registers: Sequence[Register], steps: Sequence[Step], dtype: DTypeLike = np.complex64
) -> list[Register]:
    """The registers after the steps. A qubit that is in none of them is in zeros."""
    kept, destinations = without_swaps(steps)
    state = list(registers)
    for discards, run in _runs(kept):
        by_wires = {register.wires: register for register in state}
        if discards:
            gone = {wire for step in run for wire in step.wires}
            state = [
                register if wires == register.wires else register.traced_to(wires)
                for register in state
                if (wires := tuple(wire for wire in register.wires if wire not in gone))
            ]
        else:
            state = [_evolve(part, by_wires, dtype) for part in components(list(by_wires), run)]
    return [register.renamed(destinations) for register in state] if destinations else state


def forecast(shapes: Shapes, steps: Sequence[Step]) -> tuple[dict[Wires, int], int]:
    """Upper bounds on the shapes that `advance` returns, and on the qubits of any on the way."""
    kept, destinations = without_swaps(steps)
    state, peak = dict(shapes), max(shapes.values(), default=0)
    for discards, run in _runs(kept):
        if discards:
            gone = {wire for step in run for wire in step.wires}
            state = {
                wires: min(qubits, 2 * len(wires))
                for before, qubits in state.items()
                if (wires := tuple(wire for wire in before if wire not in gone))
            }
        else:
            state = {
                part.wires: min(part.qubits(state) + _added_qubits(part.steps), 2 * len(part.wires))
                for part in components(list(state), run)
            }
            peak = max([peak, *state.values()])
    return {rename(wires, destinations): qubits for wires, qubits in state.items()}, peak


def gather(registers: Sequence[Register], wires: Wires, dtype: DTypeLike) -> Register:
    """One register that holds all of `wires`, and whatever they are entangled with."""
    parts = [register for register in registers if not set(wires).isdisjoint(register.wires)]
    held = {wire for register in parts for wire in register.wires}
    fresh = tuple(wire for wire in wires if wire not in held)
    return merged([Register.zeros(fresh, dtype), *parts] if fresh or not parts else parts)


def _runs(steps: Sequence[Step]) -> Iterator[tuple[bool, list[Step]]]:
    for discards, run in groupby(steps, key=lambda step: step.action is DISCARD):
        yield discards, list(run)


def _added_qubits(steps: Sequence[Step]) -> int:
    branches = prod(len(step.action.kraus) for step in steps if isinstance(step.action, Channel))
    return (branches - 1).bit_length()


def _evolve(part: Component, registers: Mapping[Wires, Register], dtype: DTypeLike) -> Register:
    inputs = [registers[wires] for wires in part.registers]
    if not part.steps:
        return inputs[0]
    added = _added_qubits(part.steps)
    if not inputs and not added and dtype == np.complex64:
        # qsim makes its own zeros, which saves holding a second vector.
        wires = tuple(sorted(part.fresh))
        amplitudes = apply(None, len(wires), placed(part.steps, axes_of(wires, len(wires))))
        return Register(wires, amplitudes[None])
    zeros = [Register.zeros(tuple(sorted(part.fresh)), dtype)] if part.fresh else []
    register = merged(zeros + inputs)
    if not added:
        return register.evolved(part.steps)
    width = len(register.wires)
    if width <= _MAX_DENSITY_QUBITS and register.qubits + added > 2 * width:
        return Density.of(register).evolved(part.steps).register()
    for noisy, run in groupby(part.steps, key=lambda step: isinstance(step.action, Channel)):
        steps = list(run)
        register = _through(register, steps) if noisy else register.evolved(steps)
    return register


def _through(register: Register, channels: Sequence[Step]) -> Register:
    for action, wires in channels:
        assert isinstance(action, Channel)
        register = register.through(action, wires)
        if len(register.rows) > 1 and register.qubits > MAX_MIXED_QUBITS:
            raise TooMixedError
    return register
