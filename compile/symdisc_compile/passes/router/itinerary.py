"""From the events that the search found to a program whose gates all sit on couplers."""

import math
from dataclasses import dataclass

from symdisc_compile.passes.dependencies import Dependencies
from symdisc_compile.passes.program import (
    ROUTING_BLOCK,
    Ising,
    Local,
    Program,
    Step,
    Swap,
    cnot,
    controlled_phase,
    moved,
)
from symdisc_compile.passes.rotations import about_z
from symdisc_compile.passes.router.tables import (
    BRIDGE,
    GATE,
    RUN,
    SWAP,
)


@dataclass(frozen=True)
class Routed:
    """A program whose wire w is the chip's qubit `layout[w]`, if it needs a coupler.

    Wires past the input's are blanks that start in zeros. `cost` counts native two-qubit gates.
    """

    program: Program
    layout: list[int]
    cost: int
    swaps: int = 0
    bridges: int = 0


def follow(
    form: Dependencies, events: list[list[int]], end: list[int], cost: int, *, backwards: bool
) -> Routed:
    """Play the events of `search.replay`, after which wire w was on the qubit `end[w]`."""
    merged = {node for kind, node, _, _ in events if kind == SWAP}
    ordered = []
    for event in events:
        kind, node, a, b = event
        if kind == SWAP and node >= 0:
            ordered.append([GATE, node, a, b])
        if kind != GATE or node not in merged:
            ordered.append(event)
    ordered.reverse()
    layout = list(end)
    if not backwards:
        for kind, _, a, b in ordered:
            if kind == SWAP:
                layout[a], layout[b] = layout[b], layout[a]
        ordered.reverse()

    holder = list(range(len(layout)))
    before = dict(form.before)
    runs = form.nodes[:, : RUN + 2].tolist()
    steps: list[Step] = []
    for kind, node, a, b in ordered:
        if kind == SWAP:
            steps.append(Swap(holder[a], holder[b], ROUTING_BLOCK))
            holder[a], holder[b] = holder[b], holder[a]
            continue
        first, second, first_run, second_run = runs[node]
        for run in (first, first_run), (second, second_run):
            for local in before.pop(run, ()):
                steps.append(moved(local, holder))
        step = form.steps[node]
        if kind == BRIDGE:
            assert isinstance(step, Ising)
            steps += _bridge(holder[step.a], holder[b], holder[step.b], step)
        elif step is not None:
            steps.append(moved(step, holder))
    steps += [moved(step, holder) for last in before.values() for step in last]
    outputs = [*form.program.outputs, *range(form.program.width, len(layout))]
    program = Program(steps, tuple(holder[wire] for wire in outputs), form.program.error)
    kinds = [event[0] for event in events]
    return Routed(program, layout, cost, kinds.count(SWAP), kinds.count(BRIDGE))


def _bridge(a: int, middle: int, b: int, gate: Ising) -> list[Step]:
    """A CZ-like gate between the two neighbours of a wire, which is left as it was."""
    half = cnot(a, middle, ROUTING_BLOCK)
    correction = about_z(gate.angle)
    return [
        *half,
        *controlled_phase(middle, b, math.pi, gate.block),
        *half,
        *controlled_phase(middle, b, math.pi, ROUTING_BLOCK),
        Local(a, correction),
        Local(b, correction),
    ]
