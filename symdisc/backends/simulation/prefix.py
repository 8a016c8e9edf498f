"""Recognising that a circuit begins as an earlier one did.

Appending to a circuit slides gates into its moments, so a beginning is a part of each moment.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest

import cirq

from symdisc.backends.simulation.engine import Piece
from symdisc.backends.simulation.translation.rows import Rows, is_keyless
from symdisc.backends.simulation.translation.steps import Wires


@dataclass(frozen=True, eq=False)
class Prefix:
    """Gates that no other gate of a circuit comes before, and their steps.

    Attributes:
        whole_moments: Under noise the moments set the timing, so they must match in full.
    """

    rows: Rows
    piece: Piece
    whole_moments: bool

    @cached_property
    def qubits(self) -> Wires:
        return tuple(self._last_use)

    @cached_property
    def _last_use(self) -> dict[cirq.Qid, int]:
        return {q: index for index, row in enumerate(self.rows) for op in row for q in op.qubits}

    def remainder(self, rows: Rows) -> Rows | None:
        """The rest of a circuit that begins with these gates, or None if it does not."""
        if len(rows) < len(self.rows):
            return None
        rest = []
        for index, (own, row) in enumerate(zip(self.rows, rows, strict=False)):
            # Tuples compare their items by identity first, which is the usual case and quick.
            if own != row[: len(own)]:
                if not all(operation in row for operation in own):
                    return None
                row = (*own, *(operation for operation in row if operation not in own))
            if extra := row[len(own) :]:
                uses = (self._last_use.get(qubit, -1) for op in extra for qubit in op.qubits)
                if self.whole_moments or max(uses, default=-1) > index:
                    return None
                rest.append(extra)
        return [*rest, *rows[len(self.rows) :]]


def shared_rows(rows: Rows, others: Rows, *, whole_moments: bool) -> Rows:
    """The longest beginning of plain gates that two circuits have in common."""
    shared = []
    parted: set[cirq.Qid] = set()
    for row, other in zip_longest(rows, others, fillvalue=()):
        common = tuple(op for op in row if parted.isdisjoint(op.qubits) and _in(op, other))
        if len(common) < max(len(row), len(other)):
            if whole_moments:
                break
            kept = {qubit for operation in common for qubit in operation.qubits}
            parted.update(q for op in (*row, *other) for q in op.qubits if q not in kept)
        shared.append(common)
    while shared and not shared[-1]:
        shared.pop()
    return shared


def _in(operation: cirq.Operation, row: tuple[cirq.Operation, ...]) -> bool:
    """Whether the row has this operation too, and it neither writes nor reads a measurement."""
    gate, qubits = operation.gate, operation.qubits
    if not any(op is operation or (op.qubits == qubits and op == operation) for op in row):
        return False
    if gate is None:
        return False
    return is_keyless(gate) or not cirq.is_measurement(gate)
