"""Choosing, among the places where a routed circuit fits, the one with the least error."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import cirq
import numpy as np
from numpy.typing import NDArray

from symdisc_compile.passes.chip import Chip, distances, padded
from symdisc_compile.passes.native import Native
from symdisc_compile.passes.router.embedding import UNPLACED, placing_order

_BEAM = 200
_OPERATIONS = cirq.GateOperation, cirq.TaggedOperation


@dataclass(frozen=True)
class Usage:
    """How many two-qubit gates each pair of wires has, and what each wire loses on each qubit."""

    couplings: NDArray[np.float64]
    own: NDArray[np.float64]

    def loss(self, chip: Chip, layout: Sequence[int]) -> float:
        """Minus the logarithm of the chance that nothing fails."""
        qubits = list(layout)
        pairs = self.couplings * chip.coupler_loss[np.ix_(qubits, qubits)]
        return float(pairs.sum() / 2 + self.own[range(len(qubits)), qubits].sum())


def usage_of(
    moments: Sequence[Sequence[Native]], measured: Iterable[int], width: int, chip: Chip
) -> Usage:
    """What some moments of native gates, and a final measurement of some wires, ask of a chip."""
    couplings = np.zeros((width, width))
    gates, readouts, waits = np.zeros((3, width))
    readouts[list(measured)] = 1
    counts: Counter[tuple[int, ...]] = Counter()
    for index, moment in enumerate(moments):
        for native in moment:
            action, wires, _ = native
            if type(action) in _OPERATIONS and cirq.is_measurement(action):
                readouts[list(wires)] += 1
            elif wires in counts:
                counts[wires] += 1
            elif len(wires) == 1 or native.couples:
                counts[wires] = 1
                for wire in wires:
                    waits[wire] = max(waits[wire], len(moments) - index)
    for wires, count in counts.items():
        if len(wires) == 1:
            gates[wires] += count
        else:
            couplings[wires, wires[::-1]] += count
    waits -= gates + couplings.sum(axis=1)
    losses = np.stack([chip.gate_loss, chip.readout_loss, chip.idle_loss])
    return Usage(couplings, np.stack([gates, readouts, waits], axis=1) @ losses)


def improve_layout(usage: Usage, chip: Chip, layout: Sequence[int], fixed: int) -> list[int]:
    """Move a routed circuit to the qubits where it loses least, and place its idle wires.

    The first `fixed` wires stay. A beam search places the others one at a time.
    """
    options = [_with_idle_wires(usage, chip, list(layout))]
    adjacent = usage.couplings > 0
    if not chip.is_uniform and fixed < len(layout):
        order = placing_order(adjacent, distances(adjacent), fixed)
        found = [_cheapest_embedding(usage, chip, order, layout[:fixed])]
        # The beam can miss the few places where a shape with loops fits.
        if order and not fixed and (found[0] is None or adjacent.sum() >= 2 * len(order)):
            found.append(_cheapest_copy(usage, chip, order, layout))
        options += [_with_idle_wires(usage, chip, option) for option in found if option is not None]
    return (
        options[0]
        if len(options) == 1
        else min(options, key=lambda option: usage.loss(chip, option))
    )


def _cheapest_copy(usage: Usage, chip: Chip, wires: list[int], layout: Sequence[int]) -> list[int]:
    """The best of all shifted, turned and mirrored copies of a layout of some wires."""
    points = chip.points @ [1, 1j]
    shape = points[[layout[wire] for wire in wires]] - points[layout[wires[0]]]
    turned = np.outer([1, 1j, -1, -1j], [shape, shape.conj()]).reshape(8, -1)
    copies = (points[:, None, None] + turned).reshape(-1, len(wires))
    qubits = np.searchsorted(points, copies) % chip.size
    qubits = qubits[(points[qubits] == copies).all(axis=1)]
    couplings = usage.couplings[np.ix_(wires, wires)]
    a, b = np.nonzero(np.triu(couplings))
    qubits = qubits[(chip.distance[qubits[:, a], qubits[:, b]] == 1).all(axis=1)]
    losses = chip.coupler_loss[qubits[:, a], qubits[:, b]] @ couplings[a, b]
    losses += usage.own[wires, qubits].sum(axis=1)
    qubit_of = dict(zip(wires, qubits[losses.argmin()].tolist(), strict=True))
    return [qubit_of.get(wire, UNPLACED) for wire in range(len(layout))]


def _cheapest_embedding(
    usage: Usage, chip: Chip, order: list[int], pinned: Sequence[int]
) -> list[int] | None:
    neighbours = padded(chip.neighbours)
    coupler_loss = np.where(chip.distance == 1, chip.coupler_loss, np.inf)
    layouts = np.full((1, len(usage.own)), UNPLACED)
    layouts[0, : len(pinned)] = pinned
    # The last column stands for the padding of `neighbours`.
    used = np.zeros((1, chip.size + 1), dtype=bool)
    used[0, [*pinned, -1]] = True
    losses = np.zeros(1)
    for wire in order:
        anchors = np.flatnonzero((usage.couplings[wire] > 0) & (layouts[0] != UNPLACED))
        if len(anchors):
            options = neighbours[layouts[:, anchors[0]]]
        else:
            options = np.broadcast_to(np.arange(chip.size), (len(layouts), chip.size))
        totals = losses[:, None] + usage.own[wire, options]
        for anchor in anchors:
            totals += (
                usage.couplings[wire, anchor] * coupler_loss[layouts[:, anchor, None], options]
            )
        totals[used[np.arange(len(used))[:, None], options]] = np.inf
        rows, columns = np.nonzero(np.isfinite(totals))
        if not len(rows):
            return None
        if len(rows) > _BEAM:
            keep = np.argpartition(totals[rows, columns], _BEAM)[:_BEAM]
            rows, columns = rows[keep], columns[keep]
        layouts, used, losses = layouts[rows], used[rows], totals[rows, columns]
        layouts[:, wire] = options[rows, columns]
        used[np.arange(len(rows)), layouts[:, wire]] = True
    return [int(qubit) for qubit in layouts[losses.argmin()]]


def _with_idle_wires(usage: Usage, chip: Chip, layout: list[int]) -> list[int]:
    """Give the wires without a qubit the best that remain, and near the others among equals."""
    idle = [wire for wire, qubit in enumerate(layout) if qubit == UNPLACED]
    if not idle:
        return layout
    taken = [qubit for qubit in layout if qubit != UNPLACED]
    penalty = 1e-12 * np.minimum(chip.distance[taken or [0]].min(axis=0), chip.size)
    penalty[taken] = np.inf
    for wire in sorted(idle, key=lambda wire: -usage.own[wire].sum()):
        layout[wire] = int((usage.own[wire] + penalty).argmin())
        penalty[layout[wire]] = np.inf
    return layout
