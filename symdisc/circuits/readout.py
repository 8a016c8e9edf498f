"""Circuits that end in a measurement, together with the meaning of its outcomes."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import cast

import cirq
import numpy as np
from numpy.typing import NDArray

from symdisc.groups.group import Group

Outcomes = NDArray[np.int64]
Decoder = Callable[[Outcomes], Outcomes]


@dataclass(frozen=True, eq=False)
class ChargeReadout:
    """The cheapest circuit that tells which sector a state is in.

    The state is on the first line qubits, and higher ones are ancillas that start in zeros.

    Attributes:
        measured: The line qubits to read, most significant bit first.
        decode: From outcomes to indices into `group.sectors`; -1 for an outcome that only an
            error can give.
        also_reads: Other groups whose charge the same outcomes tell, each with its `decode`.
    """

    circuit: cirq.FrozenCircuit
    measured: tuple[int, ...]
    decode: Decoder
    also_reads: Mapping[Group, Decoder] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class BasisChange:
    """A circuit that takes each column of `group.sector_basis` to a basis state, with no phase.

    Attributes:
        label_qubits: The line qubits that tell the sector and the vector of its irrep. Small
            blocks may share a label, at different values of `block_qubits`.
        block_qubits: The line qubits that tell the copy of the irrep. A state that carries the
            group has coherence across these alone.
        locate: From an index into `group.sectors` to an irrep_dimension x multiplicity array:
            where each column lands, as an outcome of `label_qubits + block_qubits`. The entries
            of a row share their label.
    """

    circuit: cirq.FrozenCircuit
    label_qubits: tuple[int, ...]
    block_qubits: tuple[int, ...]
    locate: Callable[[int], Outcomes]


@dataclass(frozen=True, eq=False)
class Compression:
    """A circuit that packs one sector into few qubits, and leaves the others in zeros.

    Attributes:
        block_qubits: The line qubits that hold the packed state. A sector of one dimension needs
            none.
        zero_qubits: The line qubits that a state inside the sector leaves in zeros.
        positions: For each column of `group.sector_basis`, the value of `block_qubits` that it
            becomes, with no phase. Any other outcome of the two registers is leakage.
    """

    circuit: cirq.FrozenCircuit
    block_qubits: tuple[int, ...]
    zero_qubits: tuple[int, ...]
    positions: Outcomes

    @property
    def inverse(self) -> cirq.FrozenCircuit:
        """The circuit that unpacks the state again."""
        return self.circuit**-1


@dataclass(frozen=True, eq=False)
class SectorCheck:
    """A yes-or-no measurement that every state inside one sector passes.

    Attributes:
        measured: The line qubits to read, most significant bit first. None need be.
        accepts: From outcomes to whether each one passes.
    """

    circuit: cirq.FrozenCircuit
    measured: tuple[int, ...]
    accepts: Callable[[Outcomes], NDArray[np.bool_]]

    def rejects(self, outcomes: Outcomes) -> NDArray[np.bool_]:
        return ~self.accepts(outcomes)


@dataclass(frozen=True, eq=False)
class ShallowChecks:
    """Checks of few gates each, to be run equally often, that together guard one sector.

    A state with weight l outside the sector fails between `gap * l` and `l` of the shots.
    """

    checks: tuple[SectorCheck, ...]
    gap: float

    @classmethod
    def exact(cls, check: SectorCheck) -> "ShallowChecks":
        """One check that every state outside the sector fails."""
        return cls((check,), 1.0)


def frozen(*operations: cirq.OP_TREE) -> cirq.FrozenCircuit:
    """A circuit of these operations, each as early as it can be."""
    return cirq.Circuit(cirq.flatten_to_ops(operations)).freeze()


def lines(qubits: Iterable[cirq.Qid]) -> tuple[int, ...]:
    """The numbers of these line qubits."""
    return tuple(cast(cirq.LineQubit, qubit).x for qubit in qubits)


def with_ancillas(gate: cirq.Gate, qubits: Sequence[cirq.Qid], free: int) -> cirq.Operation:
    """The gate on these qubits, and on as many line qubits from `free` on as it needs besides."""
    return gate.on(*qubits, *cirq.LineQubit.range(free, free + gate.num_qubits() - len(qubits)))


def shift_ancillas(operations: cirq.OP_TREE, *, start: int, by: int) -> list[cirq.Operation]:
    """The operations after the line qubits from `start` on have made room for `by` others."""
    return [
        op.with_qubits(*(cirq.LineQubit(line + by * (line >= start)) for line in lines(op.qubits)))
        for op in cirq.flatten_to_ops(operations)
    ]


def circuit_width(circuit: cirq.AbstractCircuit, at_least: int = 0) -> int:
    """How many line qubits the circuit spans, idle ones included."""
    return max(at_least, max(lines(circuit.all_qubits()), default=-1) + 1)


def select_bits(outcomes: Outcomes, width: int, places: Iterable[int]) -> Outcomes:
    """The number spelt by the bits at these places, where place 0 is the first of `width`."""
    selected = np.zeros_like(outcomes)
    for place in places:
        selected = selected << 1 | outcomes >> (width - 1 - place) & 1
    return selected


def count_ones(outcomes: Outcomes) -> Outcomes:
    """The Hamming weight of each outcome."""
    return np.bitwise_count(outcomes).astype(np.int64)
