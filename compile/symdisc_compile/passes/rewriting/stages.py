"""Cutting a program into stretches of one kind of step, and the steps between them."""

from collections import defaultdict
from collections.abc import Callable

from symdisc_compile.passes.program import Opaque, Program, Step, wires_of


def stages(program: Program, is_member: Callable[[Step], bool]) -> list[tuple[bool, list[Step]]]:
    """Each step in the earliest stage that it can be in, with whether that is one of members."""
    # The odd stages are the members'.
    reached = [0] * program.width
    found: dict[int, list[Step]] = defaultdict(list)
    last_opaque = 0
    for step in program.steps:
        wires = wires_of(step)
        stage = max([reached[wire] for wire in wires])
        if isinstance(step, Opaque) and step.keys:
            stage = last_opaque = max(stage + stage % 2, last_opaque)
        stage += stage % 2 != is_member(step)
        found[stage].append(step)
        for wire in wires:
            reached[wire] = stage
    return [(bool(stage % 2), found[stage]) for stage in sorted(found)]
