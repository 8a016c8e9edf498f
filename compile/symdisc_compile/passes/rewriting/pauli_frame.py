"""A program as rotations about Pauli strings, followed by one Clifford gate.

Moving every Clifford gate to the end turns the other gates into rotations about strings on many
wires, and shows which of them commute or add up, however many CNOTs stood between them.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from stim import PauliString

from symdisc_compile.passes.program import CNOT, Dense, Ising, Local, Opaque, Program, Step
from symdisc_compile.passes.rotations import TOLERANCE, Rotation, axis_angles, from_matrices
from symdisc_compile.passes.symbolic.affine import Affine, Angle
from symdisc_compile.synthesis import weyl

# How far back a rotation looks for another about the same string.
_REACH = 256


@dataclass(frozen=True)
class PauliFrame:
    """exp(i angle P) for each rotation in turn, and then a Clifford gate C.

    `rows[2 w]` is C^-1 X C on wire w, and `rows[2 w + 1]` is C^-1 Z C.
    """

    rotations: list[tuple[PauliString, Angle]]
    rows: list[PauliString]


def pauli_frame(program: Program, most: int) -> PauliFrame | None:
    """The frame of a program of CNOTs, Ising, dense and local steps, up to `most` rotations."""
    builder = _Builder(program.width)
    rows, factors = builder.rows, _factors(program.steps)
    for step in program.steps:
        if isinstance(step, Local):
            builder.turn(step.wire, step.rotation)
        elif isinstance(step, Ising):
            a, b = 2 * step.a, 2 * step.b
            builder.rotate(rows[a + 1] * rows[b + 1], step.angle, (a, b))
        elif isinstance(step, Opaque) and step.is_diagonal:
            first, *others = (rows[2 * wire + 1] for wire in step.wires)
            builder.rotate(first * others[0] if others else first, step.angles[-1], None)
        elif not isinstance(step, Dense):
            return None
        elif step.matrix is CNOT:
            rows[2 * step.a] = rows[2 * step.a] * rows[2 * step.b]
            rows[2 * step.b + 1] = rows[2 * step.b + 1] * rows[2 * step.a + 1]
        else:
            builder.interact(step.a, step.b, *next(factors))
        if builder.count > most:
            return None
    return PauliFrame([entry for entry in builder.rotations if entry is not None], rows)


def _factors(
    steps: Iterable[Step],
) -> Iterator[tuple[list[Rotation], list[float], list[Rotation]]]:
    """The KAK decomposition of each dense step but the CNOTs, all made when the first is due."""
    matrices = [s.matrix for s in steps if isinstance(s, Dense) and s.matrix is not CNOT]
    parts = weyl.decompose(np.array(matrices))
    before, after = (from_matrices(layer).tolist() for layer in (parts.before, parts.after))
    yield from zip(before, parts.coordinates.tolist(), after, strict=True)


class _Builder:
    def __init__(self, width: int) -> None:
        self.rows = [
            PauliString("_" * wire + letter + "_" * (width - 1 - wire))
            for wire in range(width)
            for letter in "XZ"
        ]
        self.rotations: list[tuple[PauliString, Angle] | None] = []
        self.count = 0
        self._latest: dict[str, int] = {}

    def turn(self, wire: int, rotation: Rotation) -> None:
        """Append a one-qubit gate."""
        x, z = 2 * wire, 2 * wire + 1
        first, tilt, last = axis_angles(rotation)
        for axis, angle, other in (z, first, x), (x, tilt, z), (z, last, x):
            self.rotate(self.rows[axis], angle, (other,))

    def interact(
        self,
        a: int,
        b: int,
        before: Sequence[Rotation],
        angles: Sequence[float],
        after: Sequence[Rotation],
    ) -> None:
        """Append exp(i (x XX + y YY + z ZZ)) between two layers of one-qubit gates."""
        for wire, rotation in zip((a, b), before, strict=True):
            self.turn(wire, rotation)
        xs, zs, rows = (2 * a, 2 * b), (2 * a + 1, 2 * b + 1), self.rows
        # The three axes commute, so none of the rotations moves another's.
        xx, zz = rows[xs[0]] * rows[xs[1]], rows[zs[0]] * rows[zs[1]]
        for axis, angle, moved in zip((xx, -xx * zz, zz), angles, (zs, xs + zs, xs), strict=True):
            self.rotate(axis, angle, moved)
        for wire, rotation in zip((a, b), after, strict=True):
            self.turn(wire, rotation)

    def rotate(self, axis: PauliString, angle: Angle, moved: tuple[int, ...] | None) -> None:
        """Append exp(i angle axis). `moved` lists the rows that anticommute with it, if known."""
        if isinstance(angle, Affine):
            self._add(axis, angle)
            return
        quarters = round(angle / (math.pi / 4))
        if abs(angle - quarters * math.pi / 4) > TOLERANCE or (not quarters and abs(angle) > 1e-13):
            self._add(axis, angle)
        elif quarters % 4:
            if moved is None:
                moved = tuple(i for i, row in enumerate(self.rows) if not row.commutes(axis))
            factor = -1 if quarters % 4 == 2 else axis * (1j if quarters % 4 == 1 else -1j)
            for index in moved:
                self.rows[index] = self.rows[index] * factor

    def _add(self, axis: PauliString, angle: Angle) -> None:
        letters = str(axis)[1:]
        index = self._latest.pop(letters, -_REACH)
        if len(self.rotations) - index < _REACH and all(
            axis.commutes(later[0]) for later in self.rotations[index + 1 :] if later
        ):
            earlier, self.rotations[index] = self.rotations[index], None
            assert earlier is not None
            self.count -= 1
            self.rotate(axis, angle + (earlier[1] if earlier[0] == axis else -earlier[1]), None)
        else:
            self._latest[letters] = len(self.rotations)
            self.rotations.append((axis, angle))
            self.count += 1
