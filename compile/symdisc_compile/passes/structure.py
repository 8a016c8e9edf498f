"""What a circuit says beside its gates: its moments, its tags, and which qubits it leaves idle."""

import math
from collections.abc import Collection, Hashable, Iterator
from functools import cache
from itertools import zip_longest

import cirq
import cirq_google
import numpy as np

from symdisc_compile.gates.barrier import Barrier
from symdisc_compile.passes.operations import unroll
from symdisc_devices.native import NATIVE_GATES

# Google's devices take these as they are.
_ONE_QUBIT_GATES = (
    cirq.PhasedXZGate,
    cirq.PhasedXPowGate,
    cirq.XPowGate,
    cirq.YPowGate,
    cirq.ZPowGate,
    cirq.HPowGate,
    cirq.IdentityGate,
    cirq.SingleQubitCliffordGate,
)
_SPELLINGS = (cirq.CZPowGate, cirq.ISwapPowGate, cirq.FSimGate, cirq.PhasedISwapPowGate)
_MATRICES = {name: cirq.unitary(gate) for name, gate in NATIVE_GATES.items()}


def flat_moments(circuit: cirq.AbstractCircuit) -> Iterator[cirq.Moment]:
    """The moments, with subcircuits unrolled side by side and their tags on each operation."""
    for moment in circuit:
        nested = list(filter(_is_subcircuit, moment.operations))
        if not nested:
            yield moment
            continue
        rest = [[op for op in moment if not _is_subcircuit(op)]]
        for parts in zip_longest(rest, *map(_tagged_moments, nested), fillvalue=()):
            yield cirq.Moment.from_ops(*(operation for part in parts for operation in part))


def _is_subcircuit(operation: cirq.Operation) -> bool:
    return operation.gate is None and isinstance(operation.untagged, cirq.CircuitOperation)


def _tagged_moments(operation: cirq.Operation) -> Iterator[list[cirq.Operation]]:
    inner = operation.untagged
    assert isinstance(inner, cirq.CircuitOperation)
    for moment in flat_moments(unroll(inner)):
        yield [op.untagged.with_tags(*operation.tags, *op.tags) for op in moment]


def google_tags(operation: cirq.Operation) -> list[Hashable]:
    """The tags that tell Google's devices how to run the operation."""
    return [tag for tag in operation.tags if type(tag).__module__.startswith("cirq_google.")]


def two_qubit_name(gate: cirq.Gate | None) -> str | None:
    """The native gate that this is, in any spelling that devices accept."""
    if known := next((name for name, native in NATIVE_GATES.items() if gate is native), None):
        return known
    if not isinstance(gate, _SPELLINGS) or cirq.is_parameterized(gate):
        return None
    matrix = cirq.unitary(gate)
    return next((n for n, m in _MATRICES.items() if abs(np.vdot(m, matrix)) > 4 - 1e-14), None)


def is_native(operation: cirq.Operation, gate: str) -> bool:
    """Whether a device with this two-qubit gate takes the operation, on suitable qubits."""
    action = operation.gate or operation.without_classical_controls().gate
    kind: type = type(action)
    if len(operation.qubits) <= _most_native_qubits(kind):
        return True
    if isinstance(action, cirq.FSimGate) and any(
        isinstance(tag, cirq_google.FSimViaModelTag | cirq_google.TwoPulseFSimTag)
        for tag in operation.tags
    ):
        return True
    return two_qubit_name(action) == gate


@cache
def _most_native_qubits(kind: type) -> float:
    if issubclass(kind, cirq.MeasurementGate | cirq.ResetChannel | cirq.WaitGate):
        return math.inf
    # A user's subclass may mean anything.
    is_known = kind.__module__.partition(".")[0] in ("cirq", "symdisc_compile")
    return 1 if is_known and issubclass(kind, _ONE_QUBIT_GATES) else -1


def busy_qubits(circuit: cirq.AbstractCircuit) -> set[cirq.Qid]:
    """The qubits with more than identities, barriers and waits."""
    operations = (operation for moment in flat_moments(circuit) for operation in moment)
    passive = cirq.IdentityGate | Barrier | cirq.WaitGate
    return {qubit for op in operations if not isinstance(op.gate, passive) for qubit in op.qubits}


def without_qubits(circuit: cirq.AbstractCircuit, idle: Collection[cirq.Qid]) -> cirq.Circuit:
    """The circuit less some qubits that are not busy."""

    def narrowed(operation: cirq.Operation) -> Iterator[cirq.Operation]:
        gate, kept = operation.gate, [q for q in operation.qubits if q not in idle]
        if len(kept) == len(operation.qubits):
            yield operation
        elif kept and isinstance(gate, cirq.WaitGate):
            yield cirq.wait(*kept, duration=gate.duration).with_tags(*operation.tags)
        elif kept and isinstance(gate, Barrier):
            yield Barrier(len(kept)).on(*kept)

    moments = (cirq.Moment(map(narrowed, m), tags=m.tags) for m in flat_moments(circuit))
    return cirq.Circuit.from_moments(*moments, tags=circuit.tags)
