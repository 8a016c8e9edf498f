"""The operations whose errors can reach a measurement."""

import cirq


def light_cone(circuit: cirq.AbstractCircuit) -> list[list[cirq.Operation]]:
    """Those of each moment."""
    live: set[cirq.Qid] = set()
    cone = []
    for moment in reversed(circuit.moments):
        kept = []
        for operation in moment.operations:
            classes = type(operation.gate).__mro__
            if cirq.MeasurementGate in classes:
                live.update(operation.qubits)
            elif live.isdisjoint(operation.qubits):
                continue
            elif cirq.ResetChannel in classes:
                live.difference_update(operation.qubits)
            elif cirq.WaitGate in classes:
                # A wait joins no qubits, and a qubit's idling is counted without it.
                continue
            else:
                live.update(operation.qubits)
            kept.append(operation)
        cone.append(kept)
    return cone[::-1]
