"""Merging the gates on one pair of wires where some have symbols.

Without numbers there is no matrix to decompose. But two-qubit rotations about equal or
perpendicular axes add up to one exp(i (x XX + y YY + z ZZ)), whatever their angles.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import cirq

from symdisc_compile.passes.program import (
    CZ_ANGLE,
    ROUTING_BLOCK,
    Dense,
    Ising,
    Local,
    Opaque,
    Program,
    Step,
    Swap,
    exponential,
    wires_of,
    z_rotation,
)
from symdisc_compile.passes.rotations import (
    PAULI_Z,
    about_z,
    from_matrices,
    inverse,
)
from symdisc_compile.passes.symbolic.affine import Affine, Angle
from symdisc_compile.passes.symbolic.axes import FROM_Z, Z_AXIS, Axis, Factor
from symdisc_compile.passes.symbolic.counts import is_trivial
from symdisc_compile.passes.symbolic.gates import Core, CoreSequence
from symdisc_compile.synthesis import two_qubit, weyl


def merge_pairs(
    program: Program, *, mirror: bool, fuses: Callable[[tuple[Core, ...]], bool] | None = None
) -> tuple[Program, bool]:
    """Merge each stretch on a pair that has symbols, and tell whether that removed a gate.

    With `mirror`, a gate that has fewer axes once a SWAP is split off is written that way.
    The cores of a stretch become one `CoreSequence` where `fuses` says so.
    """
    if not program.has_symbols:
        return program, False
    steps: list[Step] = []
    gained = False
    for item in _stretches(program):
        if not isinstance(item, list):
            steps.append(item)
        elif len(item) > 1 and any(type(step) is Opaque for step in item):
            merged = _Pair(item).steps(mirror, fuses)
            gained |= _couplings(merged) < _couplings(item)
            steps += merged
        else:
            steps += item
    return program.with_steps(steps), gained


def _couplings(steps: list[Step]) -> int:
    return sum(len(wires_of(step)) == 2 for step in steps)


def _stretches(program: Program) -> list[Step | list[Step]]:
    """The steps, with each longest stretch that begins and ends on one pair as a list."""
    items: list[Step | list[Step]] = []
    pending: list[list[Step]] = [[] for _ in range(program.width)]
    current: list[list[Step] | None] = [None] * program.width
    for step in program.steps:
        wires = wires_of(step)
        is_gate = not isinstance(step, Opaque) or bool(step.angles)
        if is_gate and len(wires) == 1:
            pending[wires[0]].append(step)
            continue
        waiting = [earlier for wire in wires for earlier in pending[wire]]
        stretch = current[wires[0]] if is_gate else None
        if stretch is not None and stretch is current[wires[1]]:
            stretch += [*waiting, step]
        else:
            stretch = [step] if is_gate else None
            items += [*waiting, stretch or step]
        for wire in wires:
            pending[wire], current[wire] = [], stretch
    return items + [step for waiting in pending for step in waiting]


@dataclass
class _GrowingCore:
    """A `Core` that later gates may still join."""

    angles: list[Angle]
    after: list[list[Factor]] = field(default_factory=lambda: [[], []])


class _Pair:
    """A stretch as a sequence of cores. The first is empty, and holds the opening gates."""

    def __init__(self, steps: list[Step]) -> None:
        self._wires = wires_of(steps[0])
        names = (s.block for s in steps if not isinstance(s, Local) and len(wires_of(s)) == 2)
        self._block = next((name for name in names if name != ROUTING_BLOCK), ROUTING_BLOCK)
        self._cores = [_GrowingCore([0.0] * 3)]
        # SWAPs wait for the end, so that the later steps act on exchanged sides.
        self._swapped = False
        for step in steps:
            self._add(step)

    def steps(self, mirror: bool, fuses: Callable[[tuple[Core, ...]], bool] | None) -> list[Step]:
        swapped, last = self._swapped, self._cores[-1]
        with_swap = [angle + CZ_ANGLE for angle in last.angles]
        fewer_axes = sum(map(is_trivial, with_swap)) > sum(map(is_trivial, last.angles))
        if len(self._cores) > 1 and (fewer_axes if mirror else swapped):
            last.angles, last.after, swapped = with_swap, last.after[::-1], not swapped
        steps = self._side_steps(self._cores[0])
        if fuses is not None and len(self._cores) > 2 and fuses(cores := self._frozen()):
            sequence = CoreSequence(cores).on(*cirq.LineQubit.range(2))
            steps += [Opaque(self._wires, sequence, self._block), *self._side_steps(last)]
        else:
            for core in self._cores[1:]:
                steps += self._core_steps(core.angles) + self._side_steps(core)
        a, b = self._wires
        return [*steps, Swap(a, b, self._block)] if swapped else steps

    def _frozen(self) -> tuple[Core, ...]:
        """The cores, without the one-qubit gates before the first and after the last."""
        *inner, last = self._cores[1:]
        cores = (Core(tuple(core.angles), tuple(map(tuple, core.after))) for core in inner)
        return (*cores, Core(tuple(last.angles)))

    def _side_steps(self, core: _GrowingCore) -> list[Step]:
        return [
            z_rotation(wire, factor) if isinstance(factor, Affine) else Local(wire, factor)
            for wire, factors in zip(self._wires, core.after, strict=True)
            for factor in factors
        ]

    def _core_steps(self, angles: list[Angle]) -> list[Step]:
        """A lone axis becomes ZZ, so that the router can commute it."""
        (a, b), steps = self._wires, []
        kept: list[Angle] = [0.0 if is_trivial(angle) else angle for angle in angles]
        for angle, left, basis in zip(angles, kept, FROM_Z, strict=True):
            if left == 0 and not isinstance(angle, Affine) and round(angle / (math.pi / 2)) % 2:
                for wire in a, b:
                    steps += [Local(wire, r) for r in (inverse(basis), PAULI_Z, basis)]
        axes = [index for index, angle in enumerate(kept) if angle != 0]
        if len(axes) == 1:
            basis = FROM_Z[axes[0]]
            return [
                *steps,
                *(Local(wire, inverse(basis)) for wire in (a, b)),
                exponential(a, b, (0.0, 0.0, kept[axes[0]]), self._block),
                *(Local(wire, basis) for wire in (a, b)),
            ]
        return [*steps, exponential(a, b, tuple(kept), self._block)] if axes else [*steps]

    def _side(self, wire: int) -> list[Factor]:
        return self._cores[-1].after[self._wires.index(wire) ^ self._swapped]

    def _add(self, step: Step) -> None:
        if isinstance(step, Local):
            self._side(step.wire).append(step.rotation)
        elif isinstance(step, Swap):
            self._swapped ^= True
        elif isinstance(step, Ising):
            self._add_zz(step.angle)
        elif isinstance(step, Dense):
            kak = weyl.decompose(step.matrix[None])
            for wire, rotation in zip(step[:2], from_matrices(kak.before[0]).tolist(), strict=True):
                self._side(wire).append(tuple(rotation))
            self._add_axes(tuple(kak.coordinates[0].tolist()))
            for wire, rotation in zip(step[:2], from_matrices(kak.after[0]).tolist(), strict=True):
                self._side(wire).append(tuple(rotation))
        elif isinstance(angle := step.angles[0], Affine) and len(step.wires) == 1:
            self._side(step.wires[0]).append(angle)
        else:
            self._add_axes(step.angles)

    def _add_axes(self, angles: tuple[Angle, ...]) -> None:
        for angle, basis in zip(angles[::-1], FROM_Z[::-1], strict=True):
            if isinstance(angle, Affine) or abs(angle) > two_qubit.TOLERANCE:
                self._add_to_both(inverse(basis))
                self._add_zz(angle)
                self._add_to_both(basis)

    def _add_to_both(self, factor: Factor) -> None:
        for factors in self._cores[-1].after:
            factors.append(factor)

    def _add_zz(self, angle: Angle) -> None:
        if len(self._cores) == 1 or not self._join(angle):
            self._cores.append(_GrowingCore([0.0, 0.0, angle]))

    def _join(self, angle: Angle) -> bool:
        """Add a ZZ rotation to the last core, if it can move there and finds its axis."""
        core = self._cores[-1]
        first, second = map(_z_moved_back, core.after)
        if first is None or second is None:
            return False
        if core.angles[:2] == [0, 0] and first.is_equatorial and second.is_equatorial:
            # Z rotations pass through the core, so any perpendicular axis can be called X.
            for side, axis in enumerate((first, second)):
                self._cores[-2].after[side].append(about_z(axis.longitude / 2))
                core.after[side].insert(0, about_z(-axis.longitude / 2))
            core.angles[0] = angle
            return True
        if (index := first.along) is None or index != second.along:
            return False
        core.angles[index] += angle * math.copysign(1, first[index] * second[index])
        return True


def _z_moved_back(factors: list[Factor]) -> Axis | None:
    """The axis that Z after the factors is before them, or None if that depends on symbols."""
    axis = Z_AXIS
    for factor in reversed(factors):
        if not isinstance(factor, Affine):
            axis = axis.before(factor)
        elif axis.along != 2:
            return None
    return axis
