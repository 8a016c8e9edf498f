"""Everything that shortens a program without regard to the device."""

from symdisc_compile.passes.blocks import consolidate
from symdisc_compile.passes.program import Program
from symdisc_compile.passes.rewriting.commutation import merge_commuting
from symdisc_compile.passes.rewriting.relabelling import absorb_swaps
from symdisc_compile.passes.symbolic.pairs import merge_pairs

# Each round can uncover more only where the one before changed a block's axes, which is rare.
_MAX_ROUNDS = 5


def simplify(program: Program, *, relabel: bool) -> Program:
    """Cancel, merge and consolidate until nothing is gained.

    With `relabel`, SWAPs become changes of name, also those hidden in other gates.
    """
    for _ in range(_MAX_ROUNDS):
        program = merge_commuting(absorb_swaps(program) if relabel else program)
        program, has_opened = consolidate(program, mirror=relabel)
        program, has_merged = merge_pairs(program, mirror=relabel)
        if not (has_opened or has_merged):
            return program
    return merge_commuting(absorb_swaps(program) if relabel else program)
