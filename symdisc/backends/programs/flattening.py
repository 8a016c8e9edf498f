"""Rewriting circuits in the plain gates that any sampler or device can take."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import count

import cirq
import numpy as np
from scipy.linalg import null_space

from symdisc.backends.simulation.translation.lowering import Lowered, check_loop, condition_table
from symdisc.backends.simulation.translation.steps import (
    Channel,
    Linear,
    Matrix,
    Step,
    Whole,
    from_line,
)
from symdisc.data.digest import with_integer_controls
from symdisc_compile.synthesis.dense import unitary_ops

_COMMON_GATES = (cirq.EigenGate, cirq.PhasedXZGate, cirq.PhasedXPowGate, cirq.CSwapGate)


def flat(circuit: cirq.FrozenCircuit) -> cirq.FrozenCircuit:
    """A unitary circuit in Cirq's common gates and small matrices, which no simulator misreads."""
    return cirq.FrozenCircuit(part for op in circuit.all_operations() for part in _flat_parts(op))


def elementary(circuit: cirq.AbstractCircuit) -> Iterator[cirq.Operation]:
    """With CZ and PhasedXZ for every unitary gate but a wait, as any other stack can spell them."""
    for operation in circuit.all_operations():
        if not cirq.has_unitary(operation) or isinstance(operation.gate, cirq.WaitGate):
            yield operation
            continue
        for part in _flat_parts(operation.untagged):
            assert part.gate is not None
            for gate, places in _elementary_gates(part.gate):
                yield gate.on(*(part.qubits[place] for place in places))


def unrolled(
    operations: Iterable[cirq.Operation], *, unitary_too: bool
) -> Iterator[cirq.Operation]:
    """The operations without subcircuits and Pauli measurements, whose results qsim drops."""
    for operation in operations:
        if nested := isinstance(inner := operation.untagged, cirq.CircuitOperation):
            check_loop(inner)
        if isinstance(operation.gate, cirq.PauliMeasurementGate) or (
            nested and (unitary_too or not cirq.has_unitary(operation))
        ):
            yield from unrolled(cirq.decompose_once(operation), unitary_too=unitary_too)
        else:
            yield operation


def without_feedback(
    operations: list[cirq.Operation], fresh: Iterator[cirq.Qid]
) -> Iterator[cirq.Operation]:
    """Classical control as quantum control, by copies on fresh qubits of the bits that it reads."""
    keys = {key for operation in operations for key in cirq.control_keys(operation)}
    lowered = Lowered()
    homes: dict[cirq.Qid, cirq.Qid] = {}
    for operation in operations:
        plain = operation.without_classical_controls()
        if operation.classical_controls and cirq.has_unitary(plain):
            records, truth = condition_table(operation, lowered.records)
            controls = [homes[record] for record in records]
            for values in (values for values, holds in truth.items() if holds):
                yield plain.untagged.controlled_by(*controls, control_values=values)
        elif operation.classical_controls or keys & cirq.measurement_key_objs(operation):
            done = len(lowered.steps)
            lowered.add(operation)
            for record in (w for reads in lowered.records.values() for read in reads for w in read):
                if record not in homes:
                    homes[record] = next(fresh)
            for step in lowered.steps[done:]:
                yield _operation(step).transform_qubits(lambda qubit: homes.get(qubit, qubit))
        else:
            yield operation


def without_channels(
    operations: Iterable[cirq.Operation], fresh: Iterator[cirq.Qid], *, keep_resets: bool
) -> Iterator[cirq.Operation]:
    """Each channel as a unitary with fresh qubits, which are then left alone."""
    touched: set[cirq.Qid] = set()
    for operation in operations:
        if isinstance(operation.gate, cirq.ResetChannel):
            if not touched.isdisjoint(operation.qubits):
                yield operation if keep_resets else cirq.SWAP(operation.qubits[0], next(fresh))
        elif cirq.has_unitary(operation) or isinstance(operation.gate, cirq.MeasurementGate):
            yield operation
        elif (parts := cirq.decompose_once(operation, None)) is not None:
            yield from without_channels(parts, fresh, keep_resets=keep_resets)
        else:
            matrix = _dilation(np.array(cirq.kraus(operation), dtype=np.complex128))
            added = len(matrix).bit_length() - 1 - len(operation.qubits)
            yield cirq.MatrixGate(matrix).on(
                *(next(fresh) for _ in range(added)), *operation.qubits
            )
        touched.update(operation.qubits)


def line_qubits_from(first: int) -> Iterator[cirq.Qid]:
    return map(cirq.LineQubit, count(first))


def _flat_parts(operation: cirq.Operation) -> Iterator[cirq.Operation]:
    gate, qubits = operation.gate, operation.qubits
    if not qubits:
        return
    if isinstance(gate, _COMMON_GATES) and type(gate).__module__.startswith("cirq."):
        yield gate.on(*qubits)
    elif len(qubits) <= 2 and gate is not None:
        yield cirq.MatrixGate(cirq.unitary(with_integer_controls(gate))).on(*qubits)
    elif (parts := _decomposition(operation)) is not None:
        for part in parts:
            yield from _flat_parts(part)
    else:
        yield from unitary_ops(cirq.unitary(operation), qubits)


@lru_cache(maxsize=4096)
def _elementary_gates(gate: cirq.Gate) -> list[tuple[cirq.Gate, list[int]]]:
    qubits: list[cirq.Qid] = [*cirq.LineQubit.range(gate.num_qubits())]
    if gate == cirq.CZ:
        return [(gate, [0, 1])]
    if len(qubits) == 1:
        return [(cirq.PhasedXZGate.from_matrix(cirq.unitary(gate)), [0])]
    if len(qubits) == 2:
        a, b = qubits
        parts = cirq.two_qubit_matrix_to_cz_operations(a, b, cirq.unitary(gate), False)
    else:
        parts = unitary_ops(cirq.unitary(gate), qubits)
    merged = cirq.merge_single_qubit_gates_to_phxz(cirq.Circuit(elementary(cirq.Circuit(parts))))
    return [
        (op.gate, [qubits.index(qubit) for qubit in op.qubits])
        for op in merged.all_operations()
        if op.gate is not None and op.qubits
    ]


def _decomposition(operation: cirq.Operation) -> list[cirq.Operation] | None:
    """Worked out on a line: Cirq's `ThreeQubitDiagonalGate` is wrong on qubits that are apart."""
    if operation.gate is None:
        return cirq.decompose_once(operation, None)
    line = cirq.LineQubit.range(len(operation.qubits))
    parts = cirq.decompose_once_with_qubits(operation.gate, line, None)
    names = from_line(operation.qubits)
    return parts and [part.transform_qubits(lambda q: names.get(q, q)) for part in parts]


def _operation(step: Step) -> cirq.Operation:
    action = step.action
    if isinstance(action, Whole):
        return action.gate.on(*step.wires)
    if isinstance(action, Linear):
        return cirq.MatrixGate(action.matrix).on(*step.wires)
    assert isinstance(action, Channel)
    return cirq.KrausChannel(list(action.kraus)).on(*step.wires)


def _dilation(kraus: Matrix) -> Matrix:
    """A unitary that applies Kraus operator k where it writes k on leading qubits in zeros."""
    missing = 2 ** (len(kraus) - 1).bit_length() - len(kraus)
    isometry = np.pad(kraus, ((0, missing), (0, 0), (0, 0))).reshape(-1, kraus.shape[2])
    return np.hstack([isometry, null_space(isometry.conj().T)])
