"""Long stretches of Clifford gates, made anew from their tableaux."""

import math
from collections.abc import Iterator, Sequence

from symdisc_compile.passes.program import (
    CNOT,
    Dense,
    Ising,
    Local,
    Program,
    Step,
    Swap,
    count_couplings,
    is_cz_like,
    joint_block,
    moved,
    wires_of,
)
from symdisc_compile.passes.rewriting.pauli_frame import pauli_frame
from symdisc_compile.passes.rewriting.pauli_network import pauli_network
from symdisc_compile.passes.rewriting.stages import stages
from symdisc_compile.passes.rotations import TOLERANCE, axis_angles

# A random tableau on w wires takes about 0.35 w^2 gates, so a much shorter stretch seldom gains.
_GATES_PER_SQUARED_WIRE = 0.25
_GATES_PER_WIRE = 2


def shorten_cliffords(program: Program) -> Program | None:
    """The program with SWAPs where a stretch moves its wires, or None if none got shorter."""
    if not any(isinstance(step, Dense) or is_cz_like(step) for step in program.steps):
        return None
    is_dense_clifford: dict[bytes, bool] = {}

    def is_clifford(step: Step) -> bool:
        if isinstance(step, Local):
            return all(map(_is_clifford_angle, axis_angles(step.rotation)))
        if not isinstance(step, Dense):
            return isinstance(step, Ising) and _is_clifford_angle(step.angle)
        if step.matrix is CNOT:
            return True
        if (key := step.matrix.tobytes()) not in is_dense_clifford:
            # The entries of a Clifford gate all have one magnitude, which is quick to see.
            weights = set((abs(step.matrix) ** 2).round(6).flat) - {0}
            alone = Program([step._replace(a=0, b=1)], (0, 1))
            is_dense_clifford[key] = len(weights) == 1 and pauli_frame(alone, 0) is not None
        return is_dense_clifford[key]

    steps: list[Step] = []
    has_changed = False
    for is_stretch, gates in stages(program, is_clifford):
        remade = _remade(gates, program.width) if is_stretch else None
        has_changed |= remade is not None
        steps += gates if remade is None else remade
    return program.with_steps(steps) if has_changed else None


def _is_clifford_angle(angle: float) -> bool:
    return abs(math.remainder(angle, math.pi / 4)) < TOLERANCE


def _remade(gates: list[Step], width: int) -> list[Step] | None:
    wires = sorted({w for step in gates if not isinstance(step, Local) for w in wires_of(step)})
    count = count_couplings(Program(gates, ()))
    if count <= max(_GATES_PER_SQUARED_WIRE * len(wires), _GATES_PER_WIRE) * len(wires):
        return None
    index = [-1] * width
    for position, wire in enumerate(wires):
        index[wire] = position
    apart = [step for step in gates if isinstance(step, Local) and index[step.wire] < 0]
    inside = [moved(step, index) for step in gates if index[wires_of(step)[0]] >= 0]
    network = pauli_network(Program(inside, tuple(range(len(wires)))), count - 1)
    if network is None:
        return None
    returning = _swaps_home(network.outputs, joint_block(gates))
    return [*apart, *(moved(step, wires) for step in (*network.steps, *returning))]


def _swaps_home(outputs: Sequence[int], block: str) -> Iterator[Swap]:
    """SWAPs that take each state from the wire on which it ended to its own."""
    places = list(outputs)
    for wire in range(len(places)):
        if (place := places[wire]) != wire:
            yield Swap(wire, place, block)
            places[places.index(wire)], places[wire] = place, wire
