"""Placing a circuit so that every pair that interacts sits on a coupler."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from symdisc_compile.passes.beam import Ints
from symdisc_compile.passes.chip import UNREACHABLE, Chip, distances, padded

# A layout gives each wire's qubit on the chip, or this if the wire has none yet.
UNPLACED = -1

_ROOTS = 6
_STEPS_PER_WIRE = 12
_BEAM = 400


@dataclass(frozen=True)
class Usage:
    """How many two-qubit gates each pair of wires has, and gates and readouts each wire."""

    couplings: NDArray[np.float64]
    gates: NDArray[np.float64]
    readouts: NDArray[np.float64]

    def loss(self, chip: Chip, layout: Sequence[int]) -> float:
        """Minus the logarithm of the chance that nothing fails."""
        qubits = list(layout)
        pairs = self.couplings * chip.coupler_loss[np.ix_(qubits, qubits)]
        singles = self.gates * chip.gate_loss[qubits] + self.readouts * chip.readout_loss[qubits]
        return float(pairs.sum() / 2 + singles.sum())


def find_embedding(pairs: Ints, width: int, chip: Chip, pinned: Sequence[int]) -> list[int] | None:
    """A layout of the wires in `pairs` that needs no routing, if a bounded search finds one."""
    adjacent = np.zeros((width, width), dtype=bool)
    adjacent[pairs[:, 0], pairs[:, 1]] = adjacent[pairs[:, 1], pairs[:, 0]] = True
    fixed = len(pinned)
    if (adjacent[:fixed, :fixed] & (chip.distance[np.ix_(pinned, pinned)] != 1)).any():
        return None
    layout = [*pinned, *[UNPLACED] * (width - fixed)]
    if not adjacent[fixed:].any():
        return layout
    if adjacent.sum(axis=1).max() > max(map(len, chip.neighbours)):
        return None
    apart = distances(adjacent)
    if _has_odd_cycle(apart) and not _has_odd_cycle(chip.distance):
        return None
    order = _order(adjacent, apart, fixed)
    search = _Backtracking(chip, adjacent, apart, order, fixed)
    # A long path fits when it starts at the rim, and a tree when it starts in the middle.
    by_spread = np.argsort(np.minimum(chip.distance, chip.size).sum(axis=1), kind="stable").tolist()
    for attempt in range(_ROOTS):
        shift = attempt // 2
        roots = by_spread if attempt % 2 else by_spread[::-1]
        found = search.run(layout, roots[shift:] + roots[:shift], roomy=attempt % 4 == 1)
        if found is not None or search.exhausted:
            return found
    return None


def improve_layout(usage: Usage, chip: Chip, layout: Sequence[int], fixed: int) -> list[int]:
    """Move a routed circuit to the qubits where it loses least, and place its idle wires.

    The first `fixed` wires stay. A beam search places the others one at a time.
    """
    options = [_with_idle_wires(usage, chip, list(layout))]
    adjacent = usage.couplings > 0
    if not chip.is_uniform and fixed < len(layout):
        order = _order(adjacent, distances(adjacent), fixed)
        found = _cheapest_embedding(usage, chip, order, layout[:fixed])
        if found is not None:
            options.append(_with_idle_wires(usage, chip, found))
    return min(options, key=lambda option: usage.loss(chip, option))


def _has_odd_cycle(distance: Ints) -> bool:
    """An odd cycle has an edge whose ends are equally far from the first vertex of its part."""
    a, b = np.nonzero(distance == 1)
    root = (distance < UNREACHABLE).argmax(axis=1)[a]
    return bool((distance[root, a] == distance[root, b]).any())


def _order(adjacent: NDArray[np.bool_], apart: Ints, fixed: int) -> list[int]:
    """The free wires that interact, each as tightly tied to the earlier ones as can be."""
    degree = adjacent.sum(axis=1)
    reachable = apart < UNREACHABLE
    # A new part starts with the largest, from a branch point or else from an end.
    start = 100.0 * reachable.sum(axis=1) + np.where(degree > 2, degree, 2 - degree)
    score = np.where(degree > 0, start / (200.0 * len(degree)), -np.inf)
    ties = adjacent[:fixed].sum(axis=0).astype(np.float64)
    score[:fixed] = -np.inf
    order: list[int] = []
    for step in range(int(np.isfinite(score).sum())):
        wire = int((2 * len(degree) * ties + score).argmax())
        order.append(wire)
        score[wire] = -np.inf
        ties += adjacent[wire]
        # Among equals the latest neighbour goes first, so that a cycle is closed early.
        score[adjacent[wire] & np.isfinite(score)] = step + 1
    return order


class _Backtracking:
    """Depth-first search, pruned by degree and because an embedding lengthens no distance."""

    def __init__(
        self, chip: Chip, adjacent: NDArray[np.bool_], apart: Ints, order: list[int], fixed: int
    ) -> None:
        self.exhausted = False
        self._chip = chip
        self._order = order
        self._levels = []
        earlier = list(range(fixed))
        for wire in order:
            anchors = [other for other in earlier if adjacent[wire, other]]
            later = int(adjacent[wire].sum()) - len(anchors)
            self._levels.append(
                (anchors, later, np.array(earlier, dtype=int), apart[wire, earlier])
            )
            earlier.append(wire)

    def run(self, start: list[int], roots: list[int], *, roomy: bool) -> list[int] | None:
        layout = np.array(start)
        used = {qubit for qubit in start if qubit != UNPLACED}
        stack = [self._candidates(0, layout, used, roots, roomy)]
        for _ in range(200 + _STEPS_PER_WIRE * len(self._order)):
            wire = self._order[len(stack) - 1]
            used.discard(int(layout[wire]))
            layout[wire] = next(stack[-1], UNPLACED)
            if layout[wire] == UNPLACED:
                stack.pop()
                if not stack:
                    self.exhausted = True
                    return None
            elif len(stack) == len(self._order):
                return [int(qubit) for qubit in layout]
            else:
                used.add(int(layout[wire]))
                stack.append(self._candidates(len(stack), layout, used, roots, roomy))
        return None

    def _candidates(
        self, level: int, layout: Ints, used: set[int], roots: list[int], roomy: bool
    ) -> Iterator[int]:
        anchors, later, earlier, limits = self._levels[level]
        neighbours = self._chip.neighbours

        def room(qubit: int) -> int:
            return sum(other not in used for other in neighbours[qubit])

        options: Iterable[int] = roots
        if anchors:
            # Warnsdorff's rule, the tightest corner first, wastes no qubits.
            options = sorted(neighbours[layout[anchors[0]]], key=room, reverse=roomy)
        placed = layout[earlier]
        return (
            qubit
            for qubit in options
            if qubit not in used
            and room(qubit) >= later
            and (self._chip.distance[qubit, placed] <= limits).all()
        )


def _cheapest_embedding(
    usage: Usage, chip: Chip, order: list[int], pinned: Sequence[int]
) -> list[int] | None:
    neighbours = padded(chip.neighbours)
    coupler_loss = np.where(chip.distance == 1, chip.coupler_loss, np.inf)
    layouts = np.full((1, len(usage.gates)), UNPLACED)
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
        own = usage.gates[wire] * chip.gate_loss + usage.readouts[wire] * chip.readout_loss
        totals = losses[:, None] + own[options]
        for anchor in anchors:
            totals += (
                usage.couplings[wire, anchor] * coupler_loss[layouts[:, anchor, None], options]
            )
        totals[used[np.arange(len(used))[:, None], options]] = np.inf
        rows, columns = np.nonzero(np.isfinite(totals))
        if not len(rows):
            return None
        if len(rows) > _BEAM:
            keep = np.argsort(totals[rows, columns], kind="stable")[:_BEAM]
            rows, columns = rows[keep], columns[keep]
        layouts, used, losses = layouts[rows], used[rows], totals[rows, columns]
        layouts[:, wire] = options[rows, columns]
        used[np.arange(len(rows)), layouts[:, wire]] = True
    return [int(qubit) for qubit in layouts[losses.argmin()]]


def _with_idle_wires(usage: Usage, chip: Chip, layout: list[int]) -> list[int]:
    """Give the wires without a qubit the best that remain, and near the others among equals."""
    idle = [wire for wire, qubit in enumerate(layout) if qubit == UNPLACED]
    taken = [qubit for qubit in layout if qubit != UNPLACED]
    penalty = 1e-12 * np.minimum(chip.distance[taken or [0]].min(axis=0), chip.size)
    penalty[taken] = np.inf
    for wire in sorted(idle, key=lambda wire: (-usage.readouts[wire], -usage.gates[wire])):
        # A wire that is not read here may well be read by what follows the circuit.
        own = usage.gates[wire] * chip.gate_loss + max(usage.readouts[wire], 1) * chip.readout_loss
        layout[wire] = int((own + penalty).argmin())
        penalty[layout[wire]] = np.inf
    return layout
