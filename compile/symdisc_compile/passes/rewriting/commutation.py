"""Merging and cancelling gates across the gates that commute with them.

On each wire, Ising steps with only Z-preserving rotations between them form a run. The steps of
a run can be taken in any order, so two on the same pair, in the same run of both wires, add up.
"""

import math

from symdisc_compile.passes.program import (
    CNOT,
    CZ_ANGLE,
    Dense,
    Ising,
    Local,
    Opaque,
    Program,
    Step,
    is_cz_like,
    wires_of,
    z_rotation,
    zz_rotation,
)
from symdisc_compile.passes.rotations import (
    HADAMARD,
    IDENTITY,
    PAULI_Z,
    TOLERANCE,
    Rotation,
    about_z,
    diagonalize,
    inverse,
    is_identity,
    product,
    z_sign,
)
from symdisc_compile.passes.symbolic.affine import Affine, Angle
from symdisc_compile.passes.symbolic.axes import Z_AXIS
from symdisc_compile.synthesis import two_qubit

_CONTROL_AFTER = about_z(-CZ_ANGLE)
_TARGET_AFTER = product(HADAMARD, _CONTROL_AFTER)


def merge_commuting(program: Program) -> Program:
    """Merge rotations, and add up Ising steps that can be brought together.

    Two steps that share a control are also fused across a rotation of their target, which turns
    CNOT, Rz, CNOT into one step. Afterwards every angle lies within pi/4 of zero, and a `Local`
    stands only where a run ends.
    """
    # Fusing waits for the plain cancellations, which it could otherwise hide.
    merger = _Merger(program.width, fuse=False)
    steps = merger.merged(program.steps)
    if merger.could_fuse:
        steps = _Merger(program.width, fuse=True).merged(steps)
    return program.with_steps(steps)


class _Merger:
    """Each wire is a stack of numbered runs, so that a cancellation uncovers the run before it."""

    def __init__(self, width: int, *, fuse: bool) -> None:
        self.could_fuse = False
        self._fuse = fuse
        self._has_phases = False
        # The rotation of each wire since its last run, and the number of that run.
        self._pending = [IDENTITY] * width
        self._top = [0] * width
        # For each run: the rotation before it, the run below it, and its number of Ising steps.
        # Run 0 is the empty start of every wire.
        self._before = [IDENTITY]
        self._below = [0]
        self._size = [0]
        # Each step with the runs that it lies in, and the Ising steps' indices by their runs.
        self._entries: list[tuple[Step, tuple[int, ...]] | None] = []
        self._shared: dict[tuple[int, int], int] = {}

    def merged(self, steps: list[Step]) -> list[Step]:
        pending = self._pending
        for step in steps:
            if type(step) is Local:
                wire, rotation = step
                earlier = pending[wire]
                pending[wire] = rotation if earlier is IDENTITY else product(rotation, earlier)
            elif type(step) is Ising:
                self._add_ising(*step)
            elif type(step) is Dense and step.matrix is CNOT:
                control, target, _, block = step
                pending[target] = product(HADAMARD, pending[target])
                self._add_ising(control, target, CZ_ANGLE, block)
                pending[control] = product(_CONTROL_AFTER, pending[control])
                pending[target] = product(_TARGET_AFTER, pending[target])
            elif type(step) is Opaque and step.is_diagonal:
                if len(step.wires) == 1:
                    self._add_phase(step.wires[0], step.angles[0], step.block)
                else:
                    self._add_ising(step.wires[0], step.wires[1], step.angles[2], step.block)
            else:
                self._entries.append((step, tuple(map(self._open, wires_of(step)))))
        return self._finish()

    def _add_ising(self, a: int, b: int, angle: Angle, block: str) -> None:
        if a > b:
            a, b = b, a
        size = self._size
        run_a, run_b = runs = self._top[a], self._top[b]
        sign_a = z_sign(self._pending[a]) if size[run_a] else 0
        sign_b = z_sign(self._pending[b]) if size[run_b] else 0
        if runs in self._shared:
            if sign_a and sign_b:
                self._add_ising(a, b, angle + sign_a * sign_b * self._take(a, b), block)
                return
            if (sign_a or sign_b) and not (
                isinstance(angle, Affine) or type(self._shared_step(runs)) is Opaque
            ):
                self.could_fuse = True
                if self._fuse:
                    self._join(*((a, b) if sign_a else (b, a)), angle, block)
                    return
        elif self._has_phases and (sign_a or sign_b) and not isinstance(angle, Affine):
            control, target = (a, b) if sign_a else (b, a)
            if self._join_across_phase(control, target, angle, block):
                return
        if isinstance(angle, Affine):
            pass
        elif abs(angle) > CZ_ANGLE + TOLERANCE:
            quarter_turns = round(angle / (math.pi / 2))
            angle -= quarter_turns * math.pi / 2
            if quarter_turns % 2:
                self._rotate(a, PAULI_Z)
                self._rotate(b, PAULI_Z)
            if abs(angle) < TOLERANCE:
                return
        elif abs(angle) <= two_qubit.TOLERANCE:
            return
        if not sign_a:
            run_a, sign_a = self._open(a), 1
        if not sign_b:
            run_b, sign_b = self._open(b), 1
        runs = run_a, run_b
        size[run_a] += 1
        size[run_b] += 1
        self._shared[runs] = len(self._entries)
        self._entries.append((zz_rotation(a, b, sign_a * sign_b * angle, block), runs))

    def _add_phase(self, wire: int, angle: Angle, block: str) -> None:
        """A Z rotation with symbols joins a run like an Ising step with both ends there."""
        run = self._top[wire]
        sign = z_sign(self._pending[wire]) if self._size[run] else 0
        if not isinstance(angle, Affine):
            self._rotate(wire, about_z(angle))
        elif sign and (run, run) in self._shared:
            self._add_phase(wire, angle + sign * self._take(wire, wire), block)
        else:
            if not sign:
                run, sign = self._open(wire), 1
            self._has_phases = True
            self._size[run] += 2
            self._shared[run, run] = len(self._entries)
            self._entries.append((z_rotation(wire, sign * angle, block), (run,)))

    def _shared_step(self, runs: tuple[int, int]) -> Step | None:
        entry = self._entries[self._shared[runs]] if runs in self._shared else None
        return entry[0] if entry else None

    def _finish(self) -> list[Step]:
        steps: list[Step] = []
        before = self._before
        for step, runs in filter(None, self._entries):
            for wire, run in zip(wires_of(step), runs, strict=True):
                if (rotation := before[run]) is not IDENTITY:
                    before[run] = IDENTITY
                    if not is_identity(rotation):
                        steps.append(Local(wire, rotation))
            steps.append(step)
        steps.extend(Local(*last) for last in enumerate(self._pending) if not is_identity(last[1]))
        return steps

    def _rotate(self, wire: int, rotation: Rotation) -> None:
        self._pending[wire] = product(rotation, self._pending[wire])

    def _open(self, wire: int) -> int:
        self._before.append(self._pending[wire])
        self._below.append(self._top[wire])
        self._pending[wire] = IDENTITY
        self._top[wire] = run = len(self._size)
        self._size.append(0)
        return run

    def _take(self, a: int, b: int) -> Angle:
        """Remove the Ising step that the last runs of two wires share, and return its angle."""
        index = self._shared.pop((self._top[min(a, b)], self._top[max(a, b)]))
        entry, self._entries[index] = self._entries[index], None
        assert entry is not None
        assert isinstance(entry[0], Ising | Opaque)
        for wire in a, b:
            run = self._top[wire]
            self._size[run] -= 1
            if not self._size[run]:
                self._top[wire] = self._below[run]
                self._pending[wire] = product(self._pending[wire], self._before[run])
        return entry[0].angle if isinstance(entry[0], Ising) else entry[0].angles[-1]

    def _join(self, control: int, target: int, angle: float, block: str) -> None:
        """Replace the shared step, the target's rotation and a new step by one Ising step."""
        between, self._pending[target] = self._pending[target], IDENTITY
        first = z_sign(self._pending[control]) * self._take(control, target)
        assert not isinstance(first, Affine)
        if_zero = product(about_z(angle), product(between, about_z(first)))
        if_one = product(about_z(-angle), product(between, about_z(-first)))
        basis, turn = diagonalize(product(inverse(if_one), if_zero))
        self._rotate(target, inverse(basis))
        self._add_ising(control, target, turn / 2, block)
        self._rotate(target, product(if_one, product(basis, about_z(turn / 2))))

    def _join_across_phase(self, control: int, target: int, angle: float, block: str) -> bool:
        """`_join` for CNOT, Rz(t), CNOT in any basis: the case whose result is linear in t."""
        run = self._top[target]
        if self._size[run] != 2 or (run, run) not in self._shared:
            return False
        own, below = self._top[control], self._below[run]
        opening = self._shared_step((own, below) if control < target else (below, own))
        axis = Z_AXIS.before(self._before[run])
        between = product(self._pending[target], self._before[run])
        if not (
            opening is not None
            and is_cz_like(opening)
            and abs(abs(angle) - CZ_ANGLE) < TOLERANCE
            and axis.is_equatorial
            and z_sign(between)
        ):
            return False
        self.could_fuse = True
        if not self._fuse:
            return False
        turn = self._take(target, target)
        self._pending[target] = IDENTITY
        first = z_sign(self._pending[control]) * self._take(control, target)
        assert not isinstance(first, Affine)
        basis = axis.before(about_z(first)).from_z()
        self._rotate(target, inverse(basis))
        self._add_ising(control, target, turn, block)
        self._rotate(target, product(between, basis))
        if first * z_sign(between) * angle > 0:
            self._rotate(control, PAULI_Z)
            self._rotate(target, PAULI_Z)
        return True
