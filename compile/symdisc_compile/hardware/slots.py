"""The one-qubit gates of a native circuit that a sweep may vary."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass
from itertools import pairwise

import cirq

from symdisc_compile.passes.program import is_interaction
from symdisc_compile.passes.structure import flat_moments

# Moment i has the position 2 i + 1, and the even positions are for moments that may be added.
Position = int
Placed = tuple[Position, cirq.Operation]


@dataclass(eq=False)
class Slot:
    """A place for a one-qubit gate. `gate` is what the circuit has there, if anything."""

    position: Position
    qubit: cirq.Qid
    gate: cirq.Gate | None = None


def is_rotation(operation: cirq.Operation) -> bool:
    """Whether it is a one-qubit gate, with or without symbols."""
    gate = operation.gate
    if type(gate) is cirq.PhasedXZGate:
        return True
    if gate is None or len(operation.qubits) != 1 or not is_interaction(operation):
        return False
    return cirq.has_unitary(gate) or cirq.is_parameterized(gate)


def is_coupling(operation: cirq.Operation) -> bool:
    """Whether it is a two-qubit gate that always runs."""
    return len(operation.qubits) == 2 and operation.gate is not None and is_interaction(operation)


class Slots:
    """A circuit as fixed operations and slots. Empty slots are added where none is at hand.

    Args:
        circuit: Of native operations. Those with tags are fixed.
        encloses: Whether an operation needs a slot on each qubit just before it and just after.
        read: Qubits that need a slot just before their last operation.
        with_symbols: Whether gates with symbols may be varied.

    Attributes:
        before, after: The slot next to the operation at each position and qubit, where asked for.
    """

    def __init__(
        self,
        circuit: cirq.AbstractCircuit,
        encloses: Callable[[cirq.Operation], bool],
        read: Collection[cirq.Qid] = (),
        *,
        with_symbols: bool,
    ) -> None:
        self._moments = list(flat_moments(circuit))
        self._tags = circuit.tags
        self.fixed: list[Placed] = []
        self.enclosed: list[Placed] = []
        self.slots: list[Slot] = []
        self.before: dict[tuple[Position, cirq.Qid], Slot] = {}
        self.after: dict[tuple[Position, cirq.Qid], Slot] = {}
        self.last: dict[cirq.Qid, Slot] = {}
        # The positions that hold one-qubit gates only, and so take one more at no cost in time.
        self._roomy: list[Position] = []
        lines: dict[cirq.Qid, list[Slot | Position]] = defaultdict(lambda: [-1])
        for index, moment in enumerate(self._moments):
            position, rotations = 2 * index + 1, 0
            for operation in moment:
                entry: Slot | Position = position
                rotations += (rotates := is_rotation(operation))
                if (
                    rotates
                    and not operation.tags
                    and (with_symbols or not cirq.is_parameterized(operation))
                ):
                    self.slots.append(entry := Slot(position, operation.qubits[0], operation.gate))
                else:
                    self.fixed.append((position, operation))
                    if encloses(operation):
                        self.enclosed.append((position, operation))
                for qubit in operation.qubits:
                    lines[qubit].append(entry)
            if rotations == len(moment):
                self._roomy.append(position)
        self._fill_gaps(lines, read)

    def _fill_gaps(
        self, lines: dict[cirq.Qid, list[Slot | Position]], read: Collection[cirq.Qid]
    ) -> None:
        enclosed = {(position, q) for position, op in self.enclosed for q in op.qubits}
        ends = {(_position(lines[qubit][-1]), qubit) for qubit in read}
        gaps = [
            (earlier, later, qubit)
            for qubit, line in lines.items()
            for earlier, later in pairwise([*line, 2 * len(self._moments) + 1])
        ]
        # The narrowest go first, so that the others can share the moments that they add.
        gaps.sort(key=lambda gap: _position(gap[1]) - _position(gap[0]))
        for earlier, later, qubit in gaps:
            start, stop = (_position(earlier), qubit), (_position(later), qubit)
            opens, closes = start in enclosed, stop in enclosed or stop in ends
            if opens or closes:
                slot = next((entry for entry in (earlier, later) if isinstance(entry, Slot)), None)
                slot = slot or self._added(start[0], stop[0], qubit, late=closes)
                self.after[start] = self.before[stop] = slot
                if stop in ends:
                    self.last[qubit] = slot

    def _added(self, start: Position, stop: Position, qubit: cirq.Qid, *, late: bool) -> Slot:
        roomy = self._roomy[bisect_left(self._roomy, start + 1) : bisect_left(self._roomy, stop)]
        if not roomy:
            roomy = [stop - 1 if late else start + 1]
            insort(self._roomy, roomy[0])
        self.slots.append(Slot(roomy[-1 if late else 0], qubit))
        return self.slots[-1]

    def circuit(self, gate_of: Callable[[Slot], cirq.Gate | None]) -> cirq.Circuit:
        """The circuit with these gates in its slots."""
        rows: dict[Position, list[cirq.Operation]] = defaultdict(list)
        for position, operation in self.fixed:
            rows[position].append(operation)
        for slot in self.slots:
            if (gate := gate_of(slot)) is not None:
                rows[slot.position].append(cirq.GateOperation(gate, [slot.qubit]))
        tags = {2 * index + 1: moment.tags for index, moment in enumerate(self._moments)}
        moments = (
            cirq.Moment.from_ops(*rows[position], tags=tags.get(position, ()))
            for position in sorted(rows.keys() | tags.keys())
        )
        return cirq.Circuit.from_moments(*moments, tags=self._tags)


def _position(entry: Slot | Position) -> Position:
    return entry.position if isinstance(entry, Slot) else entry
