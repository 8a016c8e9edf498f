"""Placing a circuit so that every pair that interacts sits on a coupler."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from symdisc_compile.passes.chip import UNREACHABLE, Chip, distances
from symdisc_compile.passes.tables import Ints

# A layout gives each wire's qubit on the chip, or this if the wire has none yet.
UNPLACED = -1

_ROOTS = 6
_STEPS_PER_WIRE = 12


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
    order = placing_order(adjacent, apart, fixed)
    search = _Backtracking(chip, adjacent, apart, order, fixed)
    # A long path fits when it starts at the rim, and a tree when it starts in the middle.
    by_spread = np.argsort(np.minimum(chip.distance, chip.size).sum(axis=1), kind="stable").tolist()
    for attempt in range(_ROOTS):
        shift = attempt // 2
        roots = by_spread if attempt % 2 else by_spread[::-1]
        found = search.run(layout, roots[shift:] + roots[:shift], roomy=attempt % 4 == 1)
        if found is not None or search.exhausted:
            return found
        if not attempt and not fixed and (found := _cycle(chip, adjacent, apart, order, by_spread)):
            return found
    return None


def _has_odd_cycle(distance: Ints) -> bool:
    """An odd cycle has an edge whose ends are equally far from the first vertex of its part."""
    a, b = np.nonzero(distance == 1)
    root = (distance < UNREACHABLE).argmax(axis=1)[a]
    return bool((distance[root, a] == distance[root, b]).any())


def placing_order(adjacent: NDArray[np.bool_], apart: Ints, fixed: int) -> list[int]:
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


def _cycle(
    chip: Chip, adjacent: NDArray[np.bool_], apart: Ints, order: list[int], seeds: list[int]
) -> list[int] | None:
    """If the wires form one ring, grow a ring of qubits by pushing its couplers outwards."""
    if (adjacent[order].sum(axis=1) != 2).any() or apart[order[0], order].max() == UNREACHABLE:
        return None
    for seed in seeds[:_ROOTS]:
        ring = [seed, *chip.neighbours[seed][:1]]
        while len(ring) < len(order):
            detours = [
                (sum(n not in ring for n in chip.neighbours[c] + chip.neighbours[d]), i, c, d)
                for i in range(len(ring))
                for c in chip.neighbours[ring[i - 1]]
                if c not in ring
                for d in chip.neighbours[ring[i]]
                if chip.distance[c, d] == 1 and d not in ring
            ]
            if not detours:
                break
            _, position, *pair = min(detours)
            ring[position:position] = pair
        if len(ring) == len(order):
            qubit_of = dict(zip(order, ring, strict=True))
            return [qubit_of.get(wire, UNPLACED) for wire in range(len(adjacent))]
    return None
