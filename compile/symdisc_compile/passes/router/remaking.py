"""A route without SWAPs, for a circuit that is mostly Clifford gates: made anew on its patch."""

from symdisc_compile.passes.chip import Chip
from symdisc_compile.passes.dependencies import find_dependencies
from symdisc_compile.passes.program import Local, Opaque, Program, Step, count_couplings, moved
from symdisc_compile.passes.rewriting.stages import stages
from symdisc_compile.passes.router.embedding import UNPLACED
from symdisc_compile.passes.router.itinerary import Routed
from symdisc_compile.passes.router.steiner import steiner_network
from symdisc_compile.passes.simplification import simplify

# Gathering a rotation's string takes a gate for at least about this share of the wires.
_LEAST_SHARE_OF_WIRES = 0.4


def remake(program: Program, layout: list[int], chip: Chip, gate: str, most: int) -> Routed | None:
    """A route from this layout of at most `most` native gates, or None if none is found.

    Each stretch between measurements, barriers and the like is made anew by itself.
    """
    wire_on = {qubit: wire for wire, qubit in enumerate(layout) if qubit != UNPLACED}
    neighbours = [
        [] if qubit == UNPLACED else [wire_on[q] for q in chip.neighbours[qubit] if q in wire_on]
        for qubit in layout
    ]
    # The other native gates take two for each CZ.
    left = most // (1 if gate == "cz" else 2)
    holder = list(range(len(layout)))
    steps: list[Step] = []
    for is_unitary, given in stages(program, lambda step: not isinstance(step, Opaque)):
        stretch = Program([moved(step, holder) for step in given], tuple(range(len(layout))))
        if not all(_is_runnable(step, neighbours) for step in stretch.steps):
            rotations = int(left / (_LEAST_SHARE_OF_WIRES * len(wire_on)))
            network = steiner_network(stretch, neighbours, left, rotations) if is_unitary else None
            if network is None:
                return None
            stretch = network
        left -= count_couplings(stretch)
        steps += stretch.steps
        holder = [stretch.outputs[wire] for wire in holder]
    outputs = (*(holder[wire] for wire in program.outputs), *holder[program.width :])
    remade = simplify(Program(steps, outputs, program.error), relabel=False)
    cost = find_dependencies(remade, gate).cost
    return Routed(remade, layout, cost) if cost <= most else None


def _is_runnable(step: Step, neighbours: list[list[int]]) -> bool:
    if isinstance(step, Opaque):
        return not step.needs_coupler or step.wires[1] in neighbours[step.wires[0]]
    return isinstance(step, Local) or step.b in neighbours[step.a]
