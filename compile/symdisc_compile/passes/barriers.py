"""What barriers forbid, beyond the steps that they part."""

from symdisc_compile.passes.program import Local, Opaque, Program, Step, wires_of
from symdisc_compile.passes.rewriting.relabelling import absorb_swaps


def is_barrier(step: Step) -> bool:
    return type(step) is Opaque and step.is_barrier


def without_last_barriers(steps: list[Step]) -> list[Step]:
    """The steps less the barriers that nothing follows."""
    if not any(step.is_barrier for step in steps if type(step) is Opaque):
        return steps
    busy: set[int] = set()
    kept = []
    for step in reversed(steps):
        if not (is_barrier(step) and busy.isdisjoint(wires_of(step))):
            busy.update(wires_of(step))
            kept.append(step)
    return kept[::-1]


def held_length(program: Program) -> int:
    """The number of steps up to the last barrier that has gates on both sides, or 0.

    A SWAP among them must stay a gate: as a change of names it would cross that barrier.
    """
    if not any(step.is_barrier for step in program.steps if type(step) is Opaque):
        return 0
    inner = set(map(id, without_last_barriers(program.steps)))
    length, has_coupled = 0, False
    for index, step in enumerate(program.steps):
        if not isinstance(step, Local | Opaque) or (type(step) is Opaque and step.needs_coupler):
            has_coupled = True
        elif has_coupled and is_barrier(step) and id(step) in inner:
            length = index + 1
    return length


def with_last_swaps_absorbed(program: Program) -> Program:
    """The program without the SWAPs that no barrier holds."""
    length = held_length(program)
    rest = absorb_swaps(program.with_steps(program.steps[length:]))
    return rest.with_steps(program.steps[:length] + rest.steps)
