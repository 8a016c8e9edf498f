"""Placing operations in moments."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence

import cirq

from symdisc_compile.passes.native import Native


def schedule(natives: Sequence[Native]) -> list[list[Native]]:
    """Moments that hold either two-qubit gates or other operations, each as late as possible.

    Keeping the two kinds apart gives the fewest two-qubit moments, and starting late leaves
    qubits in their ground state, where they do not decay, until they are needed.
    """
    # Counting from the end, a layer is some moments of other operations and one of couplings.
    # A slot is layer * span + the moment in the layer, and a wire or key is free from its slot on.
    span = len(natives) + 1
    free: dict[Hashable, int] = defaultdict(int)
    slots: dict[int, list[Native]] = defaultdict(list)
    for native in reversed(natives):
        resources: Sequence[Hashable] = native.wires
        if native.is_opaque:
            resources = (*resources, *cirq.measurement_keys_touched(native.action))
        slot = max(map(free.__getitem__, resources), default=0)
        if native.couples:
            slot += span - 1 - slot % span
        slots[slot].append(native)
        for resource in resources:
            free[resource] = slot + 1
    return [slots[slot][::-1] for slot in sorted(slots, reverse=True)]


def moments_on(
    moments: Iterable[Iterable[Native]], qubits: Sequence[cirq.Qid]
) -> list[cirq.Moment]:
    """Cirq's moments, with wire w on `qubits[w]`."""
    # Making an operation is slow and takes memory, and most gates recur on the same wires.
    made: dict[tuple[int, tuple[int, ...]], cirq.Operation] = {}
    result = []
    for moment in moments:
        operations = []
        for native in moment:
            key = id(native.action), native.wires
            if (operation := made.get(key)) is None:
                operation = made[key] = native.on([qubits[wire] for wire in native.wires])
            operations.append(operation)
        result.append(cirq.Moment.from_ops(*operations))
    return result
