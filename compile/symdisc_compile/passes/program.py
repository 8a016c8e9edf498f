"""The compiler's own form of a circuit: a list of steps on numbered wires.

Every gate that is a controlled rotation in some basis becomes an `Ising` step between `Local`
steps. Two such gates then commute exactly when the rotations between them keep the Z axis,
however the input spelled them.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import cirq
import numpy as np
from numpy.typing import NDArray

from symdisc_compile.gates.barrier import Barrier
from symdisc_compile.passes.rotations import TOLERANCE, Rotation, about_z, inverse
from symdisc_compile.passes.symbolic.affine import Affine, Angle
from symdisc_compile.passes.symbolic.gates import Exponential
from symdisc_compile.synthesis import weyl

# The angle of an Ising step that equals CZ up to one-qubit gates.
CZ_ANGLE = math.pi / 4

# A dense step with this very matrix is known for a CNOT without any arithmetic.
CNOT = cirq.unitary(cirq.CNOT).astype(np.complex128)

# The names under which the report counts gates that belong to no larger block of the input.
PLAIN_BLOCK = "other"
ROUTING_BLOCK = "routing"

_PAIR = cirq.LineQubit.range(2)


class Local(NamedTuple):
    """A one-qubit gate."""

    wire: int
    rotation: Rotation


class Ising(NamedTuple):
    """exp(i angle Z Z). `block` names the part of the input that it came from."""

    a: int
    b: int
    angle: float
    block: str


class Dense(NamedTuple):
    """Any two-qubit unitary."""

    a: int
    b: int
    matrix: NDArray[np.complex128]
    block: str


class Swap(NamedTuple):
    """An exchange of two wires' states."""

    a: int
    b: int
    block: str


class Opaque(NamedTuple):
    """An operation that has no matrix to optimise, and that no pass may cross unless it knows how.

    Measurements, resets, waits, barriers, tagged gates, classically controlled native gates, and
    an `Exponential` with symbols. The operation's own qubits mean nothing: it acts on `wires`.
    Steps with the same `moment` were simultaneous in the input.
    """

    wires: tuple[int, ...]
    operation: cirq.Operation
    block: str
    moment: int = -1

    @property
    def angles(self) -> tuple[Angle, ...]:
        """Those of a gate with symbols, and none for any other step."""
        gate = self.operation.gate
        return gate.angles if type(gate) is Exponential else ()

    @property
    def is_diagonal(self) -> bool:
        """Whether it is a Z or ZZ rotation with symbols."""
        return bool(angles := self.angles) and not any(angles[:-1])

    @property
    def is_barrier(self) -> bool:
        return type(self.operation.gate) is Barrier

    @property
    def needs_coupler(self) -> bool:
        """Whether the wires must be neighbours."""
        return len(self.wires) == 2 and is_interaction(self.operation)

    @property
    def keys(self) -> frozenset[cirq.MeasurementKey]:
        """The measurement keys that it writes or reads."""
        return frozenset() if self.angles else cirq.measurement_keys_touched(self.operation)


Step = Local | Ising | Dense | Swap | Opaque


@dataclass(frozen=True)
class Program:
    """Steps on wires 0, 1, ... Input qubit i starts on wire i and ends on wire `outputs[i]`.

    `error` bounds what approximation has changed, in the operator norm.
    """

    steps: list[Step]
    outputs: tuple[int, ...]
    error: float = 0.0

    @property
    def width(self) -> int:
        """The number of wires."""
        return len(self.outputs)

    @property
    def has_symbols(self) -> bool:
        """Whether any gate that the compiler may change has symbols."""
        return any(step.angles for step in self.steps if type(step) is Opaque)

    def with_steps(self, steps: list[Step]) -> "Program":
        """Other steps that leave the qubits on the same wires."""
        return Program(steps, self.outputs, self.error)


def is_interaction(operation: cirq.Operation) -> bool:
    """False for a measurement, a wait or a barrier, whose qubits need not be neighbours."""
    return not isinstance(operation.gate, cirq.MeasurementGate | cirq.WaitGate | Barrier)


def wires_of(step: Step) -> tuple[int, ...]:
    """The wires that a step acts on."""
    if isinstance(step, Local):
        return (step.wire,)
    return step.wires if isinstance(step, Opaque) else (step.a, step.b)


def moved(step: Step, target: list[int]) -> Step:
    """The same step with each wire w replaced by target[w]."""
    if isinstance(step, Local):
        return Local(target[step.wire], step.rotation)
    if isinstance(step, Ising):
        return Ising(target[step.a], target[step.b], step.angle, step.block)
    if isinstance(step, Opaque):
        return step._replace(wires=tuple(target[wire] for wire in step.wires))
    return step._replace(a=target[step.a], b=target[step.b])


def count_couplings(program: Program) -> int:
    """The number of two-qubit unitaries."""
    return sum(not isinstance(step, Local | Opaque) for step in program.steps)


def joint_block(steps: Iterable[Step]) -> str:
    """The name for gates that replace all these steps at once."""
    names = dict.fromkeys(step.block for step in steps if not isinstance(step, Local))
    return " + ".join(names) if 0 < len(names) <= 3 else PLAIN_BLOCK


def is_cz_like(step: Step) -> bool:
    """Whether a step is an Ising step that equals CZ up to one-qubit gates."""
    return isinstance(step, Ising) and abs(abs(step.angle) - CZ_ANGLE) < TOLERANCE


def zz_angle(step: Step | None) -> Angle | None:
    """The angle of an Ising step, or of a ZZ rotation with symbols."""
    if isinstance(step, Opaque):
        return step.angles[2] if len(step.wires) == 2 and step.is_diagonal else None
    return step.angle if isinstance(step, Ising) else None


def z_rotation(wire: int, angle: Angle, block: str = PLAIN_BLOCK) -> Step:
    """exp(i angle Z)."""
    if not isinstance(angle, Affine):
        return Local(wire, about_z(angle))
    return Opaque((wire,), cirq.GateOperation(Exponential((angle,)), _PAIR[:1]), block)


def zz_rotation(a: int, b: int, angle: Angle, block: str) -> Step:
    """exp(i angle Z Z)."""
    if not isinstance(angle, Affine):
        return Ising(a, b, angle, block)
    return exponential(a, b, (0.0, 0.0, angle), block)


def exponential(a: int, b: int, angles: tuple[Angle, ...], block: str) -> Step:
    """exp(i (x XX + y YY + z ZZ))."""
    numbers = [angle for angle in angles if not isinstance(angle, Affine)]
    if len(numbers) < 3:
        return Opaque((a, b), cirq.GateOperation(Exponential(angles), _PAIR), block)
    if any(numbers[:2]):
        return Dense(a, b, weyl.interaction(np.array(numbers)), block)
    return Ising(a, b, numbers[2], block)


def barrier(wires: Iterable[int], block: str = PLAIN_BLOCK) -> Opaque:
    """A step that nothing on these wires crosses."""
    held = tuple(wires)
    return Opaque(held, Barrier(len(held)).on(*cirq.LineQubit.range(len(held))), block)


def controlled_phase(a: int, b: int, phase: Angle, block: str) -> list[Step]:
    """The steps that multiply |11> by exp(i phase)."""
    correction = -phase / 4
    return [
        zz_rotation(a, b, phase / 4, block),
        z_rotation(a, correction, block),
        z_rotation(b, correction, block),
    ]


def cnot(control: int, target: int, block: str) -> list[Step]:
    """The steps of a CNOT."""
    return [Dense(control, target, CNOT, block)]


def inverted(steps: list[Step]) -> list[Step]:
    """The steps that undo some unitary steps."""
    undoing: list[Step] = []
    for step in reversed(steps):
        assert not isinstance(step, Opaque)
        if isinstance(step, Local):
            step = Local(step.wire, inverse(step.rotation))
        elif isinstance(step, Ising):
            step = step._replace(angle=-step.angle)
        elif isinstance(step, Dense) and step.matrix is not CNOT:
            step = step._replace(matrix=step.matrix.conj().T)
        undoing.append(step)
    return undoing
