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

from symdisc_compile.passes.rotations import TOLERANCE, Rotation, about_z, inverse

# The angle of an Ising step that equals CZ up to one-qubit gates.
CZ_ANGLE = math.pi / 4

# A dense step with this very matrix is known for a CNOT without any arithmetic.
CNOT = cirq.unitary(cirq.CNOT).astype(np.complex128)

# The names under which the report counts gates that belong to no larger block of the input.
PLAIN_BLOCK = "other"
ROUTING_BLOCK = "routing"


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
    """An operation that devices take as it is, but that has no matrix to optimise.

    Measurements, resets, waits, gates with symbols and classically controlled native gates.
    The operation's own qubits mean nothing: it acts on `wires`.
    """

    wires: tuple[int, ...]
    operation: cirq.Operation
    block: str

    @property
    def needs_coupler(self) -> bool:
        """Whether the wires must be neighbours."""
        return len(self.wires) == 2 and is_interaction(self.operation)

    @property
    def keys(self) -> frozenset[cirq.MeasurementKey]:
        """The measurement keys that it writes or reads."""
        return cirq.measurement_keys_touched(self.operation)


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

    def with_steps(self, steps: list[Step]) -> "Program":
        """Other steps that leave the qubits on the same wires."""
        return Program(steps, self.outputs, self.error)


def is_interaction(operation: cirq.Operation) -> bool:
    """False for a measurement or a wait, whose qubits need not be neighbours."""
    return not isinstance(operation.gate, cirq.MeasurementGate | cirq.WaitGate)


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


def controlled_phase(a: int, b: int, phase: float, block: str) -> list[Step]:
    """The steps that multiply |11> by exp(i phase)."""
    correction = about_z(-phase / 4)
    return [Ising(a, b, phase / 4, block), Local(a, correction), Local(b, correction)]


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
