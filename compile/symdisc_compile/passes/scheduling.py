"""Placing operations in moments."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence

import cirq

from symdisc_compile.passes.native import Native
from symdisc_compile.passes.readouts import OPTIONAL_BARRIER
from symdisc_compile.tally import kind_of
from symdisc_devices.calibration import Durations

Moments = list[list[Native]]


def schedule(natives: Sequence[Native], *, mixed: bool = False) -> Moments:
    """Moments that hold either two-qubit gates or other operations, each as late as possible.

    Keeping the two kinds apart, unless `mixed`, gives the fewest two-qubit moments. Starting late
    leaves qubits in their ground state, where they do not decay, until they are needed. A barrier
    takes no moment: whatever precedes it on its wires ends before whatever follows it starts.
    """
    # Counting from the end, a layer is some moments of other operations and one of couplings.
    # A slot is layer * span + the moment in the layer, and a wire or key is free from its slot on.
    span = len(natives) + 1
    free: dict[Hashable, int] = defaultdict(int)
    slots: dict[int, list[Native]] = defaultdict(list)
    for native, resources in zip(reversed(natives), reversed(_resources(natives)), strict=True):
        slot = max(map(free.__getitem__, resources), default=0)
        if not native.is_barrier:
            if native.couples and not mixed:
                slot += span - 1 - slot % span
            slots[slot].append(native)
            slot += 1
        for resource in resources:
            free[resource] = slot
    return [slots[slot][::-1] for slot in sorted(slots, reverse=True)]


def _resources(natives: Sequence[Native]) -> list[Sequence[Hashable]]:
    """The wires and keys of each operation. A barrier also holds the keys just measured."""
    resources: list[Sequence[Hashable]] = [native.wires for native in natives]
    latest: dict[int, frozenset[cirq.MeasurementKey]] = {}
    for index, native in enumerate(natives):
        if native.is_barrier:
            keys = frozenset(key for wire in native.wires for key in latest.get(wire, ()))
        elif native.is_opaque:
            keys = cirq.measurement_keys_touched(native.action)
            latest.update(dict.fromkeys(native.wires, keys))
        else:
            for wire in native.wires if latest else ():
                latest.pop(wire, None)
            continue
        resources[index] = (*native.wires, *keys)
    return resources


def shortest_schedule(
    natives: Sequence[Native], durations: Durations, gate: str, *, mixed: bool = False
) -> Moments:
    """With the optional barriers, unless waiting at them takes longer than it saves."""
    moments = schedule(natives, mixed=mixed)
    firm = [n for n in natives if n.block != OPTIONAL_BARRIER or not n.is_barrier]
    if len(firm) == len(natives):
        return moments
    options = moments, schedule(firm, mixed=mixed)
    return min(options, key=lambda option: duration_ns(option, durations, gate))


def schedule_between_barriers(natives: Sequence[Native]) -> Moments:
    """One moment for what lies between two barriers if it fits, and else its own schedule."""
    parts: Moments = [[]]
    for native in natives:
        if native.is_barrier:
            parts.append([])
        else:
            parts[-1].append(native)
    moments = []
    for part in parts:
        together = schedule(part, mixed=True)
        moments += together if len(together) == 1 else schedule(part)
    return moments


def duration_ns(moments: Iterable[Iterable[Native]], durations: Durations, gate: str) -> float:
    """The sum over moments of the longest operation in each."""
    by_class: dict[type, float] = {}

    def length(native: Native) -> float:
        action = native.action
        kind = type(action.gate if type(action) is cirq.GateOperation else action)
        if (known := by_class.get(kind)) is None:
            operation = native.on(cirq.LineQubit.range(len(native.wires)))
            name, known = kind_of(operation, durations, gate)
            if name != "wait" and type(operation) is cirq.GateOperation:
                by_class[kind] = known
        return known

    return sum(max(map(length, moment), default=0.0) for moment in moments)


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
