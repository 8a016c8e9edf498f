"""A user's whole circuit as steps, and its measured bits as Cirq's records."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import cirq
import numpy as np
from numpy.typing import NDArray

from symdisc.backends.simulation.translation.lowering import Lowered, check_loop, lower
from symdisc.backends.simulation.translation.noise import DeviceNoise
from symdisc.backends.simulation.translation.steps import Wires
from symdisc.data.digest import small_unitary
from symdisc.data.shots import Bits
from symdisc_compile.gates.barrier import Barrier
from symdisc_devices.errors import InputError

# The operations of each moment.
Rows = Sequence[tuple[cirq.Operation, ...]]
# Measurements that the caller draws from the qubits themselves, each with its row.
Terminal = Sequence[tuple[int, cirq.Operation]]


@dataclass(frozen=True)
class ResultWires:
    """Where a circuit's results are.

    Attributes:
        reads: For each key, the wires of each of its measurements.
        inverted: The wires whose bits are recorded flipped.
        indexed: The keys of channels, whose bits spell the index of a Kraus operator.
    """

    reads: dict[cirq.MeasurementKey, list[Wires]]
    inverted: set[cirq.Qid]
    indexed: set[cirq.MeasurementKey]

    @classmethod
    def of(cls, lowered: Lowered, terminal: Terminal) -> "ResultWires":
        reads = {key: list(each) for key, each in lowered.records.items()}
        inverted: set[cirq.Qid] = set()
        for _, operation in terminal:
            gate = operation.gate
            assert isinstance(gate, cirq.MeasurementGate)
            reads.setdefault(gate.mkey, []).append(operation.qubits)
            inverted.update(compress(operation.qubits, gate.invert_mask))
        for key, each in reads.items():
            if len(set(map(len, each))) > 1:
                raise InputError(
                    f"The measurements under the key {key} differ in their qubit count."
                )
        return cls(reads, inverted, lowered.indexed)

    @cached_property
    def wires(self) -> Wires:
        return tuple(wire for each in self.reads.values() for read in each for wire in read)

    def records(self, bits: Bits) -> dict[str, NDArray[np.signedinteger]]:
        """For each key [shot, measurement, qubit], from the bits [shot, wire]."""
        signed = bits.view(np.int8)
        if self.inverted:
            signed = signed ^ np.array([wire in self.inverted for wire in self.wires])
        records, start = {}, 0
        for key, each in self.reads.items():
            shape = len(bits), len(each), len(each[0])
            record = signed[:, start : start + shape[1] * shape[2]].reshape(shape)
            if key in self.indexed:
                record = record @ (1 << np.arange(shape[2])[::-1, None])
            records[str(key)] = record
            start += shape[1] * shape[2]
        return records


def rows_of(circuit: cirq.AbstractCircuit) -> Rows:
    return [moment.operations for moment in circuit.moments]


def plain_rows(rows: Rows, noise: DeviceNoise | None) -> Rows:
    """With no barriers; and for a device, whose moments set the timing, with no subcircuits."""
    if noise is not None and any(op.gate is None for row in rows for op in row):
        rows = [moment.operations for row in rows for moment in cirq.Circuit.zip(*map(_open, row))]
    return [tuple([op for op in row if type(op.gate) is not Barrier]) for row in rows]


def lower_rows(
    rows: Rows, noise: DeviceNoise | None, terminal: Terminal = (), excited: Wires = ()
) -> Lowered:
    """The steps of plain rows. See `DeviceNoise.lower`."""
    if noise is not None:
        final = [(index, operation.qubits[0]) for index, operation in terminal]
        return noise.lower(rows, excited=excited, terminal=final)
    drawn = {(index, id(operation)) for index, operation in terminal}
    return lower(
        operation
        for index, row in enumerate(rows)
        for operation in row
        if (index, id(operation)) not in drawn
    )


def terminal_measurements(rows: Rows) -> Terminal:
    """The plain measurements after which nothing uses their qubits or keys."""
    terminal = []
    busy: set[cirq.Qid] = set()
    pinned: set[cirq.MeasurementKey] = set()
    for index in reversed(range(len(rows))):
        for operation in reversed(rows[index]):
            gate = operation.gate
            if isinstance(gate, cirq.MeasurementGate):
                plain = not gate.confusion_map and set(cirq.qid_shape(gate)) == {2}
                if plain and gate.mkey not in pinned and busy.isdisjoint(operation.qubits):
                    terminal.append((index, operation))
                else:
                    pinned.add(gate.mkey)
            elif not is_keyless(gate):
                pinned.update(cirq.measurement_keys_touched(operation))
            busy.update(operation.qubits)
    return terminal[::-1]


def is_keyless(gate: cirq.Gate | None) -> bool:
    """A quick test, which only gates pass that neither write nor read a measurement."""
    return isinstance(gate, cirq.EigenGate) or (
        gate is not None and small_unitary(gate) is not None
    )


def _open(operation: cirq.Operation) -> cirq.Circuit:
    """An operation, or a subcircuit's moments with each of their operations under its controls."""
    conditions = operation.classical_controls
    inner = operation.without_classical_controls().untagged
    if not isinstance(inner, cirq.CircuitOperation):
        return cirq.Circuit(operation)
    check_loop(inner)
    moments = (
        cirq.Circuit.zip(*(_open(op.with_classical_controls(*conditions)) for op in moment))
        for moment in inner.mapped_circuit()
    )
    return cirq.Circuit.from_moments(*(moment for circuit in moments for moment in circuit))
