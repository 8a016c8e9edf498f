"""What the simulator executes: matrices on qubits, with nothing left to ask Cirq."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import cirq
import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.complex128]
Wires = tuple[cirq.Qid, ...]

# The largest matrix that qsim applies.
MAX_MATRIX_QUBITS = 6


@dataclass(frozen=True, eq=False)
class Linear:
    """Multiplication by a matrix on a few qubits."""

    matrix: Matrix

    @cached_property
    def floats(self) -> list[float]:
        """The entries as qsim takes them."""
        entries: list[float] = self.matrix.ravel().view(np.float64).tolist()
        return entries

    @cached_property
    def conjugate(self) -> "Linear":
        return Linear(self.matrix.conj())

    @cached_property
    def superoperator(self) -> Matrix:
        return kron(self.matrix, self.matrix.conj())


class GateError(Linear):
    """The unitary by which a device's gate differs from the one asked for."""


@dataclass(frozen=True, eq=False)
class Whole:
    """A wide unitary gate that may apply itself to a state faster than its decomposition would.

    Attributes:
        parts: Gives the steps of that decomposition, on the first line qubits.
    """

    gate: cirq.Gate
    parts: Callable[[], list["Step"]]


@dataclass(frozen=True, eq=False)
class Channel:
    """A channel on a few qubits, as a stack of Kraus operators."""

    kraus: Matrix

    @cached_property
    def superoperator(self) -> Matrix:
        size = self.kraus.shape[1] ** 2
        product: Matrix = np.einsum("kab,kcd->acbd", self.kraus, self.kraus.conj())
        return product.reshape(size, size)


@dataclass(frozen=True)
class Discard:
    """The partial trace over qubits that nothing touches again."""


class Step(NamedTuple):
    action: Linear | Whole | Channel | Discard
    wires: Wires


DISCARD = Discard()
# Steps with this very action are done by renaming qubits.
SWAP = Linear(np.eye(4, dtype=np.complex128)[[0, 2, 1, 3]])


def kron(first: Matrix, second: Matrix) -> Matrix:
    """`numpy.kron` for two matrices, at a tenth of its overhead."""
    product = first[:, None, :, None] * second[None, :, None, :]
    return product.reshape(len(first) * len(second), -1)


def wires_of(steps: Iterable[Step]) -> Wires:
    """The qubits that the steps touch, in order of first use."""
    return tuple(dict.fromkeys(wire for step in steps for wire in step.wires))


def has_channels(steps: Iterable[Step]) -> bool:
    return any(action is DISCARD or isinstance(action, Channel) for action, _ in steps)


def rename(wires: Wires, names: Mapping[cirq.Qid, cirq.Qid]) -> Wires:
    return tuple([names.get(wire, wire) for wire in wires])


def from_line(wires: Wires) -> dict[cirq.Qid, cirq.Qid]:
    """The renaming of the first line qubits to these."""
    return {cirq.LineQubit(index): wire for index, wire in enumerate(wires)}


def moved(steps: Iterable[Step], wires: Wires) -> list[Step]:
    """Steps on the first line qubits, on these instead."""
    names = from_line(wires)
    return [Step(action, rename(targets, names)) for action, targets in steps]


def without_swaps(steps: Iterable[Step]) -> tuple[list[Step], dict[cirq.Qid, cirq.Qid]]:
    """The steps on the qubits where their contents began, and where each content ends up."""
    origin: dict[cirq.Qid, cirq.Qid] = {}
    kept = []
    for step in steps:
        if step.action is SWAP:
            first, second = step.wires
            origin[second], origin[first] = rename(step.wires, origin)
        else:
            kept.append(Step(step.action, rename(step.wires, origin)) if origin else step)
    return kept, {start: end for end, start in origin.items()}


def light_cone(steps: list[Step], measured: Iterable[cirq.Qid]) -> list[Step]:
    """The steps that can affect the measured qubits."""
    reached = set(measured)
    kept = []
    for step in reversed(steps):
        if step.action is DISCARD or not reached.isdisjoint(step.wires):
            reached.update(() if step.action is DISCARD else step.wires)
            kept.append(step)
    return kept[::-1]


def with_discards(steps: list[Step], doomed: Iterable[cirq.Qid]) -> list[Step]:
    """The steps, with each of the doomed qubits traced out right after its last use."""
    remaining = dict.fromkeys(doomed)
    if not remaining:
        return steps
    backwards = []
    for step in reversed(steps):
        last_used = tuple(wire for wire in step.wires if wire in remaining)
        for wire in last_used:
            del remaining[wire]
        if last_used and step.action is not DISCARD:
            backwards.append(Step(DISCARD, last_used))
        backwards.append(step)
    if remaining:
        backwards.append(Step(DISCARD, tuple(remaining)))
    return backwards[::-1]


def widest(held: Wires, steps: list[Step]) -> int:
    """The most qubits in use at once."""
    live: set[cirq.Qid] = set(held)
    most = len(live)
    for step in steps:
        if step.action is DISCARD:
            live.difference_update(step.wires)
        else:
            live.update(step.wires)
            most = max(most, len(live))
    return most
