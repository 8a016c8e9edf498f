"""Counting what a compiled circuit does on each qubit and coupler, in one walk over it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, cast

import cirq
import cirq_google

from symdisc_compile.passes.symbolic.derived import DerivedGate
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
        symbolic_waits: How many waits have a symbol for a length. They count as taking no time.
        derived_gates: How many gates have symbols of their own, which only a sweep fills in.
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
    symbolic_waits: int
    derived_gates: int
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


def tally_circuit(
    circuit: cirq.AbstractCircuit,
    durations: Durations,
    gate: str,
    only: Sequence[Sequence[cirq.Operation]] | None = None,
) -> Tally:
    """Count a circuit on grid qubits whose two-qubit gates are all `gate`.

    With `only`, just those operations of each moment count, at the times of the whole circuit.
    """
    lines: dict[Any, _Line] = {}
    pairs: list[Any] = []
    kinds: Counter[str] = Counter()
    conditional, symbolic_waits, derived_gates, clock = 0, 0, 0, 0.0
    for index, moment in enumerate(circuit):
        longest = 0.0
        counted = None if only is None else set(map(id, only[index]))
        for operation in moment.operations:
            qubits, action = operation.qubits, operation.gate
            if type(action) is cirq.PhasedXZGate:
                kind, length = "one_qubit", durations.one_qubit
            else:
                kind, length = kind_of(operation, durations, gate)
                conditional += action is None
                derived_gates += type(action) is DerivedGate
                symbolic_waits += kind == "wait" and cirq.is_parameterized(operation)
            longest = max(longest, length)
            if counted is not None and id(operation) not in counted:
                continue
            kinds[kind] += len(qubits) if kind == "measurement" else 1
            for qubit in qubits:
                line = lines.get(qubit) or lines.setdefault(qubit, _Line(clock))
                if counted is not None and kind == "reset":
                    # What befalls a qubit while it waits for a reset reaches no measurement.
                    line.start += max(clock - max(line.end, line.start), 0.0)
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
        symbolic_waits=symbolic_waits,
        derived_gates=derived_gates,
        two_qubit_depth=max((line.depth for line in lines.values()), default=0),
        duration_ns=clock,
    )


def kind_of(operation: cirq.Operation, durations: Durations, gate: str) -> tuple[str, float]:
    """The kind and duration of a native operation."""
    action = operation.gate or operation.without_classical_controls().gate
    classes = type(action).__mro__
    if cirq.MeasurementGate in classes:
        return "measurement", durations.measurement
    if cirq.WaitGate in classes:
        return "wait", wait_ns(cast(cirq.WaitGate, action)) or 0.0
    if len(operation.qubits) == 2:
        return gate, durations.two_qubit(gate)
    if cirq.ResetChannel in classes:
        return "reset", durations.reset
    if cirq.ZPowGate in classes and cirq_google.PhysicalZTag() not in operation.tags:
        return "virtual_z", 0.0
    return "one_qubit", durations.one_qubit


def wait_ns(gate: cirq.WaitGate) -> float | None:
    """The length of a wait, or None if it is a symbol."""
    return None if cirq.is_parameterized(gate) else float(gate.duration.total_nanos())
