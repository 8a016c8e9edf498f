"""Trading a bounded error for fewer gates."""

import math

from symdisc_compile.passes.program import CZ_ANGLE, Ising, Program, is_cz_like


def round_angles(program: Program, budget: float) -> Program:
    """Drop weak Ising steps and round nearly full ones to a CZ, best bargains first.

    The result's `error` is at most `budget`.
    Moving an angle by d moves the unitary by 2 sin(d / 2), and the errors add.
    """
    offers = []
    for index, step in enumerate(program.steps):
        if isinstance(step, Ising) and not is_cz_like(step):
            size = abs(step.angle)
            # Dropping a step saves two gates, and rounding it saves one.
            if size / 2 <= CZ_ANGLE - size:
                offers.append((size / 2, index, step, 0.0))
            else:
                offers.append((CZ_ANGLE - size, index, step, math.copysign(CZ_ANGLE, step.angle)))
    steps, spent = list(program.steps), program.error
    for _, index, step, angle in sorted(offers):
        error = 2 * math.sin(abs(step.angle - angle) / 2)
        if spent + error <= budget:
            steps[index] = step._replace(angle=angle)
            spent += error
    return Program(steps, program.outputs, spent)
