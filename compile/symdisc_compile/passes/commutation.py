"""Merging and cancelling gates across the gates that commute with them.

On each wire, Ising steps with only Z-preserving rotations between them form a run. The steps of
a run can be taken in any order, so two on the same pair, in the same run of both wires, add up.
"""

import math
from dataclasses import dataclass, field

from symdisc_compile.passes.program import Ising, Local, Program, Step, wires_of
from symdisc_compile.passes.rotations import (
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
from symdisc_compile.synthesis import two_qubit


def merge_commuting(program: Program, *, fuse: bool = False) -> Program:
    """Merge rotations, and add up Ising steps that can be brought together.

    With `fuse`, two steps that share a control are also joined across a rotation of their target,
    which turns CNOT, Rz, CNOT into one step. Afterwards every angle lies within pi/4 of zero, and
    a `Local` stands only where a run ends.
    """
    merger = _Merger(program.width, fuse)
    pending = merger.pending
    for step in program.steps:
        if isinstance(step, Local):
            pending[step.wire] = product(step.rotation, pending[step.wire])
        elif isinstance(step, Ising):
            merger.add_ising(*step)
        else:
            merger.add_barrier(step)
    return program.with_steps(merger.finish())


@dataclass(slots=True, eq=False)
class _Run:
    """`members` maps a run of another wire to the Ising step that lies in both."""

    wire: int
    before: Rotation
    commutes: bool
    members: dict["_Run", "_Entry"] = field(default_factory=dict)


@dataclass(slots=True, eq=False)
class _Entry:
    step: Step | None
    runs: tuple[_Run, ...]


class _Merger:
    """Each wire is a stack of runs, so that a cancellation uncovers the run before it."""

    def __init__(self, width: int, fuse: bool) -> None:
        self.pending = [IDENTITY] * width
        self._stacks = [[_Run(wire, IDENTITY, commutes=False)] for wire in range(width)]
        self._entries: list[_Entry] = []
        self._fuse = fuse

    def add_barrier(self, step: Step) -> None:
        runs = tuple(self._open(wire, commutes=False) for wire in wires_of(step))
        self._entries.append(_Entry(step, runs))

    def add_ising(self, a: int, b: int, angle: float, block: str) -> None:
        run_a, run_b = self._stacks[a][-1], self._stacks[b][-1]
        sign_a = z_sign(self.pending[a]) if run_a.commutes else 0
        sign_b = z_sign(self.pending[b]) if run_b.commutes else 0
        earlier = run_a.members.get(run_b)
        if earlier is not None:
            if sign_a and sign_b:
                self.add_ising(a, b, angle + sign_a * sign_b * self._take(earlier), block)
                return
            if self._fuse and (sign_a or sign_b):
                control, target = (a, b) if sign_a else (b, a)
                self._join(earlier, control, target, angle, block)
                return
        quarter_turns = round(angle / (math.pi / 2))
        if quarter_turns:
            angle -= quarter_turns * math.pi / 2
            if quarter_turns % 2:
                self._rotate(a, PAULI_Z)
                self._rotate(b, PAULI_Z)
        if abs(angle) < (TOLERANCE if quarter_turns else two_qubit.TOLERANCE):
            return
        if not sign_a:
            run_a, sign_a = self._open(a, commutes=True), 1
        if not sign_b:
            run_b, sign_b = self._open(b, commutes=True), 1
        entry = _Entry(Ising(a, b, sign_a * sign_b * angle, block), (run_a, run_b))
        run_a.members[run_b] = run_b.members[run_a] = entry
        self._entries.append(entry)

    def finish(self) -> list[Step]:
        steps: list[Step] = []
        for entry in self._entries:
            if entry.step is None:
                continue
            for run in entry.runs:
                if run.before is not IDENTITY:
                    if not is_identity(run.before):
                        steps.append(Local(run.wire, run.before))
                    run.before = IDENTITY
            steps.append(entry.step)
        steps.extend(Local(*last) for last in enumerate(self.pending) if not is_identity(last[1]))
        return steps

    def _rotate(self, wire: int, rotation: Rotation) -> None:
        self.pending[wire] = product(rotation, self.pending[wire])

    def _open(self, wire: int, *, commutes: bool) -> _Run:
        run = _Run(wire, self.pending[wire], commutes)
        self.pending[wire] = IDENTITY
        self._stacks[wire].append(run)
        return run

    def _take(self, entry: _Entry) -> float:
        """Remove an Ising step from the last runs of its wires, and return its angle."""
        step, entry.step = entry.step, None
        assert isinstance(step, Ising)
        for run, partner in zip(entry.runs, entry.runs[::-1], strict=True):
            del run.members[partner]
            if not run.members:
                self._stacks[run.wire].pop()
                self.pending[run.wire] = product(self.pending[run.wire], run.before)
        return step.angle

    def _join(self, earlier: _Entry, control: int, target: int, angle: float, block: str) -> None:
        """Replace `earlier`, the target's rotation and a new step by one controlled rotation."""
        between, self.pending[target] = self.pending[target], IDENTITY
        first = z_sign(self.pending[control]) * self._take(earlier)
        if_zero = product(about_z(angle), product(between, about_z(first)))
        if_one = product(about_z(-angle), product(between, about_z(-first)))
        basis, turn = diagonalize(product(inverse(if_one), if_zero))
        self._rotate(target, inverse(basis))
        self.add_ising(control, target, turn / 2, block)
        self._rotate(target, product(if_one, product(basis, about_z(turn / 2))))
