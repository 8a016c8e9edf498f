"""Gates with several controls, as Ising steps."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from symdisc_compile.passes.program import (
    Local,
    Step,
    cnot,
    controlled_phase,
    inverted,
    z_rotation,
    zz_rotation,
)
from symdisc_compile.passes.rotations import (
    HADAMARD,
    PAULI_X,
    TOLERANCE,
    diagonalize,
    from_matrix,
    inverse,
)
from symdisc_compile.passes.symbolic.affine import Affine, Angle

# Up to this many controls, visiting every parity in Gray-code order takes the fewest CNOTs.
_GRAY_CODE_CONTROLS = 4
# From this many controls on, a `conjunction` saves more than a third of the gates.
CONTROLS_WORTH_A_SPARE = 4

STYLES = 4


@dataclass(frozen=True)
class ManyControls:
    """`phase_on_ones` for three wires or more. It is symmetric, but its circuits are not.

    Which wire meets all the others, and in what order, decides how well it fits among its
    neighbours, so each of `STYLES` is routed. A gate on the controls of an `earlier` one often
    undoes it, and is written as its mirror image so that much of the two cancels.
    """

    wires: list[int]
    phase: float
    block: str
    earlier: "ManyControls | None"

    def steps(self, style: int) -> list[Step]:
        """The circuit in one of the styles."""
        controls = (self.earlier or self).wires[:-1]
        *others, last = controls[::-1] if style % 2 else controls
        target = self.wires[-1]
        order = [*others, last, target] if style < 2 else [*others, target, last]
        if self.earlier is None:
            return phase_on_ones(order, self.phase, self.block)
        undone = self.phase if abs(self.phase) == math.pi else -self.phase
        return inverted(phase_on_ones(order, undone, self.block))


def conjunction(controls: Sequence[int], spare: int, block: str) -> tuple[list[Step], int]:
    """Steps after which the spare wire and one other are both 1 just where all controls were.

    The spare starts in 0 and takes the product of two controls. Wherever that is 1 those two are
    known, so they serve as the spares for the rest. The steps also give phases, and must be undone.
    """
    first, second, *rest = controls
    steps = _relative_toffoli(first, second, spare, block)
    if len(rest) == 1:
        return steps, rest[0]
    steps.append(Local(first, PAULI_X))
    if len(rest) > 2:
        inner, last = conjunction(rest, second, block)
        steps += [Local(second, PAULI_X), *inner]
        rest = [second, last]
    return steps + _relative_toffoli(rest[0], rest[1], first, block), first


def _relative_toffoli(a: int, b: int, target: int, block: str) -> list[Step]:
    """A Toffoli gate but for the signs of some states, in three CNOTs."""
    turn = Local(target, (math.cos(math.pi / 8), math.sin(math.pi / 8)))
    opening = [turn, *cnot(b, target, block), turn]
    return [*opening, *cnot(a, target, block), *inverted(opening)]


def controlled_unitary(
    controls: Sequence[int], target: int, matrix: NDArray[np.complex128], block: str
) -> list[Step]:
    """Apply a 2 x 2 unitary to the target where every control is 1."""
    rotation = from_matrix(matrix)
    row = int(abs(rotation[1]) > abs(rotation[0]))
    phase = cmath.phase(matrix[row, 0] / rotation[row])
    if abs(phase) > math.pi - TOLERANCE:
        rotation, phase = (-rotation[0], -rotation[1]), 0.0
    basis, angle = diagonalize(rotation)
    return [
        Local(target, inverse(basis)),
        *_controlled_z_rotation(controls, target, angle, block),
        Local(target, basis),
        *phase_on_ones(controls, phase, block),
    ]


def phase_on_ones(wires: Sequence[int], phase: Angle, block: str) -> list[Step]:
    """Multiply by exp(i phase) the state in which every wire is 1."""
    if len(wires) == 2:
        return controlled_phase(wires[0], wires[1], phase, block)
    if not wires or (
        not isinstance(phase, Affine) and abs(math.remainder(phase, math.tau)) < TOLERANCE
    ):
        return []
    *controls, target = wires
    return [
        *_controlled_z_rotation(controls, target, -phase / 2, block),
        *phase_on_ones(controls, phase / 2, block),
    ]


def _controlled_z_rotation(
    controls: Sequence[int], target: int, angle: Angle, block: str
) -> list[Step]:
    """exp(i angle Z) on the target where every control is 1."""
    count = len(controls)
    if count == 0:
        return [z_rotation(target, angle, block)]
    if count == 1:
        half = angle / 2
        return [z_rotation(target, half, block), zz_rotation(controls[0], target, -half, block)]
    steps: list[Step] = []
    if count <= _GRAY_CODE_CONTROLS:
        for index in range(1, 2**count + 1):
            steps.append(z_rotation(target, (-1) ** (index - 1) * angle / 2**count, block))
            flipped = min((index & -index).bit_length(), count)
            steps += cnot(controls[-flipped], target, block)
        return steps
    # Each half of the controls flips the target and flips it back. The four quarter rotations
    # between the flips add up if both halves are all ones, and cancel otherwise.
    halves = controls[: count // 2], controls[count // 2 :]
    turn = Local(target, HADAMARD)
    for index in range(4):
        flip = math.pi / 2 if index < 2 else -math.pi / 2
        steps.append(z_rotation(target, (-1) ** index * angle / 4, block))
        steps += [turn, *_controlled_z_rotation(halves[index % 2], target, flip, block), turn]
    return steps
