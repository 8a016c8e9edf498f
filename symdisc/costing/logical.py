"""A group's circuits, counted with no device."""

from collections.abc import Sequence
from dataclasses import replace

import cirq

from symdisc.circuits.readout import circuit_width
from symdisc.costing.amplitude import AMPLITUDE, AmplitudeSchedule, amplitude_counts
from symdisc.costing.named_circuits import NAMES, GroupCost, cost_each
from symdisc.groups.group import Group, Sector
from symdisc_compile.gates.barrier import Barrier
from symdisc_compile.logical.counting import logical_counts
from symdisc_compile.logical.counts import LogicalCounts
from symdisc_compile.passes.operations import describe
from symdisc_devices.errors import InputError


def count_group(
    group: Group,
    *,
    sector: Sector | None = None,
    names: Sequence[str] = NAMES,
    schedule: AmplitudeSchedule | None = None,
    preparation: LogicalCounts | None = None,
) -> GroupCost[LogicalCounts]:
    """Count the group's circuits. The state's qubits count even where no gate touches them.

    Args:
        schedule: Also count amplitude estimation: of the strong score, if a sector is given.
        preparation: The state's, which only amplitude estimation includes.
    """

    def counted(circuit: cirq.AbstractCircuit) -> LogicalCounts:
        width = circuit_width(circuit, group.space.num_qubits)
        return replace(logical_counts(circuit), qubits=width)

    def gates(counts: LogicalCounts) -> int:
        return counts.toffoli + counts.t + counts.rotations + counts.cnots

    cost = cost_each(group, counted, gates, sector=sector, names=names)
    if schedule is None:
        return cost
    preparation = preparation or LogicalCounts(group.space.num_qubits)
    try:
        amplitude = amplitude_counts(group, schedule, preparation, sector)
    except InputError as error:
        return replace(cost, missing={**cost.missing, AMPLITUDE: str(error)})
    return replace(cost, circuits={**cost.circuits, **amplitude})


def preparation_counts(circuit: cirq.AbstractCircuit, width: int) -> LogicalCounts:
    """Of a state's circuit, which must be unitary between its first resets and its measurements."""
    used: set[cirq.Qid] = set()
    measured: set[cirq.Qid] = set()
    for operation in circuit.all_operations():
        gate, qubits = operation.gate, operation.qubits
        if isinstance(gate, cirq.MeasurementGate):
            measured.update(qubits)
        elif isinstance(gate, cirq.ResetChannel) and used.isdisjoint(qubits):
            continue
        elif not isinstance(gate, cirq.IdentityGate | Barrier):
            if not measured.isdisjoint(qubits) or not _is_unitary(operation):
                raise InputError(
                    "amplitude estimation runs the state's circuit backwards, and cannot undo "
                    f"{describe(operation)} or a measurement before it. Use a unitary circuit."
                )
            used.update(qubits)
    counts = logical_counts(circuit)
    return replace(counts, qubits=width + counts.qubits - len(circuit.all_qubits()))


def _is_unitary(operation: cirq.Operation) -> bool:
    values = dict.fromkeys(cirq.parameter_names(operation), 0.5)
    return cirq.has_unitary(cirq.resolve_parameters(operation, values) if values else operation)
