"""Counting what a compiled circuit does on each qubit and coupler, in one walk over it."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import cirq
import cirq_google

from symdisc_devices.calibration import Coupler, Durations, coupler


@dataclass(frozen=True)
class Tally:
    """The counts and times of a circuit of native operations.

    Attributes:
        kinds: Operations by kind. A measurement counts once for each of its qubits.
        qubits: Those that any operation touches.
        two_qubit_gates: By coupler.
        one_qubit_gates: By qubit, with resets and without virtual Z rotations.
        measurements: By qubit.
        idle_ns: How long each qubit waits while it holds something: from its first operation to
            its last, or to the end of a circuit that measures nothing.
        conditional: How many operations have a classical control. They count as if they ran.
        two_qubit_depth: The longest chain of two-qubit gates.
        duration_ns: The sum over moments of the longest operation in each.
    """

    kinds: Mapping[str, int]
    qubits: frozenset[cirq.GridQubit]
    two_qubit_gates: Mapping[Coupler, int]
    one_qubit_gates: Mapping[cirq.GridQubit, int]
    measurements: Mapping[cirq.GridQubit, int]
    idle_ns: Mapping[cirq.GridQubit, float]
    conditional: int
    two_qubit_depth: int
    duration_ns: float


@dataclass(slots=True)
class _Line:
    """What one qubit has done so far."""

    start: float
    end: float = 0.0
    busy: float = 0.0
    gates: int = 0
    measurements: int = 0
    depth: int = 0


def tally_circuit(circuit: cirq.AbstractCircuit, durations: Durations, gate: str) -> Tally:
    """Count a circuit on grid qubits whose two-qubit gates are all `gate`."""
    lines: dict[Any, _Line] = {}
    pairs: list[Any] = []
    kinds: Counter[str] = Counter()
    conditional, clock, gate_ns = 0, 0.0, durations.two_qubit(gate)
    for moment in circuit:
        longest = 0.0
        for operation in moment.operations:
            qubits, action = operation.qubits, operation.gate
            if action is None:
                conditional += 1
                action = operation.without_classical_controls().gate
            if type(action) is cirq.PhasedXZGate:
                kind, length = "one_qubit", durations.one_qubit
            else:
                kind, length = _kind(operation, action, durations) or (gate, gate_ns)
            longest = max(longest, length)
            kinds[kind] += len(qubits) if kind == "measurement" else 1
            for qubit in qubits:
                line = lines.get(qubit) or lines.setdefault(qubit, _Line(clock))
                line.end = clock + length
                if kind != "wait":
                    line.busy += length
                if kind == "measurement":
                    line.measurements += 1
                elif kind in ("one_qubit", "reset"):
                    line.gates += 1
            if kind == gate:
                pairs.append(qubits)
                first, second = lines[qubits[0]], lines[qubits[1]]
                first.depth = second.depth = max(first.depth, second.depth) + 1
        clock += longest
    by_coupler: Counter[Coupler] = Counter()
    for pair, count in Counter(pairs).items():
        by_coupler[coupler(*pair)] += count
    idle = {
        qubit: (line.end if kinds["measurement"] else clock) - line.start - line.busy
        for qubit, line in lines.items()
    }
    return Tally(
        kinds=dict(kinds),
        qubits=frozenset(lines),
        two_qubit_gates=dict(by_coupler),
        one_qubit_gates={qubit: line.gates for qubit, line in lines.items() if line.gates},
        measurements={q: line.measurements for q, line in lines.items() if line.measurements},
        idle_ns={qubit: waited for qubit, waited in idle.items() if waited > 1e-6},
        conditional=conditional,
        two_qubit_depth=max((line.depth for line in lines.values()), default=0),
        duration_ns=clock,
    )


def _kind(
    operation: cirq.Operation, action: cirq.Gate | None, durations: Durations
) -> tuple[str, float] | None:
    """The kind and duration of an operation, or None for a two-qubit gate."""
    classes = type(action).__mro__
    if cirq.MeasurementGate in classes:
        return "measurement", durations.measurement
    if cirq.WaitGate in classes:
        length = action.duration.total_nanos()  # type: ignore[union-attr]
        return "wait", 0.0 if cirq.is_parameterized(length) else float(length)
    if len(operation.qubits) == 2:
        return None
    if cirq.ResetChannel in classes:
        return "reset", durations.reset
    if cirq.ZPowGate in classes and cirq_google.PhysicalZTag() not in operation.tags:
        return "virtual_z", 0.0
    return "one_qubit", durations.one_qubit
