"""A program as rotations about Pauli strings, followed by one Clifford gate.

Moving every Clifford gate to the end turns the other gates into rotations about strings on many
wires, and shows which of them commute or add up, however many CNOTs stood between them.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from symdisc_compile.passes.program import CNOT, Dense, Ising, Local, Program
from symdisc_compile.passes.rotations import TOLERANCE, axis_angles

# How far back a rotation looks for another about the same string.
_REACH = 256


class Pauli(NamedTuple):
    """i^phase X^x Z^z, where bit w of `x` and of `z` stands for wire w."""

    x: int
    z: int
    phase: int

    def times(self, other: "Pauli", phase: int = 0) -> "Pauli":
        """The product, with this one on the left, times i^phase."""
        phase += self.phase + other.phase + 2 * (self.z & other.x).bit_count()
        return Pauli(self.x ^ other.x, self.z ^ other.z, phase % 4)

    def anticommutes(self, other: "Pauli") -> bool:
        """Whether the two differ on an odd number of the wires that both act on."""
        return bool((self.x & other.z ^ self.z & other.x).bit_count() & 1)

    @property
    def sign(self) -> int:
        """The factor of a Hermitian string, written with X, Y and Z."""
        return 1 - (self.phase - (self.x & self.z).bit_count()) % 4


@dataclass(frozen=True)
class PauliFrame:
    """exp(i angle P) for each rotation in turn, and then a Clifford gate C.

    `rows[2 w]` is C^-1 X C on wire w, and `rows[2 w + 1]` is C^-1 Z C.
    """

    rotations: list[tuple[Pauli, float]]
    rows: list[Pauli]


def pauli_frame(program: Program, most: int) -> PauliFrame | None:
    """The frame of a program of CNOTs, Ising and local steps, up to `most` rotations."""
    builder = _Builder(program.width)
    rows = builder.rows
    for step in program.steps:
        if isinstance(step, Local):
            x, z = 2 * step.wire, 2 * step.wire + 1
            first, tilt, last = axis_angles(step.rotation)
            for axis, angle, other in (z, first, x), (x, tilt, z), (z, last, x):
                builder.rotate(rows[axis], angle, (other,))
        elif isinstance(step, Ising):
            axis_pair = rows[2 * step.a + 1].times(rows[2 * step.b + 1])
            builder.rotate(axis_pair, step.angle, (2 * step.a, 2 * step.b))
        elif isinstance(step, Dense) and step.matrix is CNOT:
            rows[2 * step.a] = rows[2 * step.a].times(rows[2 * step.b])
            rows[2 * step.b + 1] = rows[2 * step.b + 1].times(rows[2 * step.a + 1])
        else:
            return None
        if builder.count > most:
            return None
    return PauliFrame([entry for entry in builder.rotations if entry is not None], rows)


class _Builder:
    def __init__(self, width: int) -> None:
        self.rows = [Pauli(x << w, z << w, 0) for w in range(width) for x, z in ((1, 0), (0, 1))]
        self.rotations: list[tuple[Pauli, float] | None] = []
        self.count = 0
        self._latest: dict[tuple[int, int], int] = {}

    def rotate(self, axis: Pauli, angle: float, moved: tuple[int, ...] | None) -> None:
        """Append exp(i angle axis). `moved` lists the rows that anticommute with it, if known."""
        quarters = round(angle / (math.pi / 4))
        if abs(angle - quarters * math.pi / 4) > TOLERANCE or (not quarters and abs(angle) > 1e-13):
            self._add(axis, angle)
        elif quarters % 4:
            if moved is None:
                moved = tuple(i for i, row in enumerate(self.rows) if row.anticommutes(axis))
            for index in moved:
                for _ in range(quarters % 4):
                    self.rows[index] = self.rows[index].times(axis, 1)

    def _add(self, axis: Pauli, angle: float) -> None:
        index = self._latest.pop(axis[:2], -_REACH)
        if len(self.rotations) - index < _REACH and not any(
            axis.anticommutes(later[0]) for later in self.rotations[index + 1 :] if later
        ):
            earlier, self.rotations[index] = self.rotations[index], None
            assert earlier is not None
            self.count -= 1
            self.rotate(axis, angle + earlier[1] * earlier[0].sign * axis.sign, None)
        else:
            self._latest[axis[:2]] = len(self.rotations)
            self.rotations.append((axis, angle))
            self.count += 1
