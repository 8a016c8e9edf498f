"""Placing operations in moments."""

from collections import defaultdict
from collections.abc import Hashable, Sequence

import cirq

from symdisc_compile.passes.program import is_interaction

# Asking an operation for its keys is slow, and these are nearly all that there are.
_KEYLESS = (cirq.PhasedXZGate, cirq.EigenGate, cirq.FSimGate)


def schedule(operations: Sequence[cirq.Operation]) -> list[cirq.Moment]:
    """Moments that hold either two-qubit gates or other operations, each as late as possible.

    Keeping the two kinds apart gives the fewest two-qubit moments, and starting late leaves
    qubits in their ground state, where they do not decay, until they are needed.
    """
    # Counting from the end, a layer is some moments of other operations and one of couplings.
    # A slot is (layer, moment in the layer), and a qubit or key is free from its slot on.
    free: dict[Hashable, tuple[int, int]] = defaultdict(lambda: (0, 0))
    slots: dict[tuple[int, int], list[cirq.Operation]] = defaultdict(list)
    last_in_layer = len(operations)
    for operation in reversed(operations):
        resources: Sequence[Hashable] = operation.qubits
        gate = operation.gate
        couples = len(resources) == 2 and is_interaction(operation)
        if not isinstance(gate, _KEYLESS):
            resources = (*resources, *cirq.measurement_keys_touched(operation))
        layer, moment = max([free[resource] for resource in resources], default=(0, 0))
        slots[layer, last_in_layer if couples else moment].append(operation)
        after = (layer + 1, 0) if couples else (layer, moment + 1)
        for resource in resources:
            free[resource] = after
    return [cirq.Moment.from_ops(*slots[slot][::-1]) for slot in sorted(slots, reverse=True)]
