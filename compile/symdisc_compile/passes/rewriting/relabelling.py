"""SWAPs as changes of name, which cost no gate."""

from symdisc_compile.passes.program import Program, Step, Swap, moved


def absorb_swaps(program: Program) -> Program:
    """Remove every SWAP, and let the later steps follow the states to their wires."""
    holder = list(range(program.width))
    steps: list[Step] = []
    swapped = False
    for step in program.steps:
        if isinstance(step, Swap):
            holder[step.a], holder[step.b] = holder[step.b], holder[step.a]
            swapped = True
        else:
            steps.append(moved(step, holder) if swapped else step)
    return Program(steps, tuple(holder[wire] for wire in program.outputs), program.error)
