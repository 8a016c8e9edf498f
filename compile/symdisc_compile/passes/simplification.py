"""Everything that shortens a program without regard to the device."""

from symdisc_compile.passes.blocks import consolidate
from symdisc_compile.passes.commutation import merge_commuting
from symdisc_compile.passes.program import Program, count_couplings
from symdisc_compile.passes.relabelling import absorb_swaps

# Each round can uncover more only where the one before changed a block's axes, which is rare.
_MAX_ROUNDS = 5


def simplify(program: Program, *, relabel: bool) -> Program:
    """Cancel, merge and consolidate until nothing is gained.

    With `relabel`, SWAPs become changes of name, also those hidden in other gates.
    """
    # Fusing waits for the plain cancellations, which it could otherwise hide.
    program = merge_commuting(absorb_swaps(program) if relabel else program)
    for _ in range(_MAX_ROUNDS):
        count = count_couplings(program)
        fused = merge_commuting(program, fuse=True)
        program = consolidate(fused, mirror=relabel)
        if program is fused:
            break
        program = merge_commuting(absorb_swaps(program) if relabel else program)
        if count_couplings(program) == count:
            break
    return program
