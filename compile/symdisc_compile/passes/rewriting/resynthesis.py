"""Long stretches of gates on a few wires, made anew from their matrices."""

from dataclasses import dataclass, field

import cirq

from symdisc_compile.gates.fitting import fitted_ops
from symdisc_compile.passes.matrices import matrix_steps, steps_of, unitary_of
from symdisc_compile.passes.program import (
    Local,
    Opaque,
    Program,
    Step,
    is_cz_like,
    joint_block,
    wires_of,
)

# For each number of wires, the CZs that any matrix takes: by formula, and fitted to a line.
_BY_FORMULA = {3: 19, 4: 95, 5: 423}
_FITTED = {3: 14, 4: 64}
FEWEST_RESYNTHESIZED = min(_FITTED.values())
# Fitting is slow, so it is for circuits that have only a few such stretches.
_MOST_FITS = {3: 4, 4: 1}


@dataclass(slots=True, eq=False)
class _Stretch:
    """Steps that can be brought together. `cost` is at most their number of CZs."""

    wires: set[int]
    steps: list[Step] = field(default_factory=list)
    cost: int = 0


def resynthesize(program: Program) -> Program | None:
    """The program with no stretch dearer than a generic matrix, or None if it had none."""
    result = program
    for size, by_formula in _BY_FORMULA.items():
        most = _FITTED.get(size, by_formula)
        if len(result.steps) <= most:
            break
        stretches = _stretches(result, size)
        dear = [s for s in stretches if s.cost > most and len(s.wires) == size]
        fits = len(dear) <= _MOST_FITS.get(size, 0)
        dear = [stretch for stretch in dear if fits or stretch.cost > by_formula]
        for stretch in dear:
            stretch.steps = _from_matrix(stretch, fits=fits)
        if dear:
            result = result.with_steps([step for s in stretches for step in s.steps])
    return None if result is program else result


def _from_matrix(stretch: _Stretch, *, fits: bool) -> list[Step]:
    wires = sorted(stretch.wires)
    matrix = unitary_of(stretch.steps, wires)
    block = joint_block(stretch.steps)
    if fits:
        return steps_of(fitted_ops(matrix, cirq.LineQubit.range(len(wires))), wires, block)
    return matrix_steps(matrix, wires, block)


def _stretches(program: Program, size: int) -> list[_Stretch]:
    """All the steps, in stretches of at most `size` wires that can run in this order."""
    closed: list[_Stretch] = []
    current = [_Stretch({wire}) for wire in range(program.width)]

    def close(stretch: _Stretch) -> None:
        closed.append(stretch)
        for wire in stretch.wires:
            current[wire] = _Stretch({wire})

    for step in program.steps:
        if isinstance(step, Local):
            current[step.wire].steps.append(step)
        elif isinstance(step, Opaque):
            for wire in wires_of(step):
                close(current[wire])
            closed.append(_Stretch(set(), [step]))
        else:
            while current[step.a] is not current[step.b]:
                small, large = sorted((current[step.a], current[step.b]), key=_breadth)
                if len(small.wires) + len(large.wires) > size:
                    close(large)
                    continue
                large.wires |= small.wires
                large.steps += small.steps
                large.cost += small.cost
                for wire in small.wires:
                    current[wire] = large
            current[step.a].steps.append(step)
            current[step.a].cost += 1 if is_cz_like(step) else 2
    return closed + list(dict.fromkeys(current))


def _breadth(stretch: _Stretch) -> int:
    return len(stretch.wires)
