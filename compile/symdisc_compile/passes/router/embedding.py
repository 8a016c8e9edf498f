"""Placing a circuit so that every pair that interacts sits on a coupler."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from symdisc_compile.passes.chip import UNREACHABLE, Chip, distances
from symdisc_compile.passes.router.tables import Floats, Ints

# A layout gives each wire's qubit on the chip, or this if the wire has none yet.
UNPLACED = -1

_ROOTS = 6
_STEPS_PER_WIRE = 12
_STEPS_PER_GATE = 4
_MOST_STEPS = 20_000

Flags = NDArray[np.bool_]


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
    if _closed_walks(adjacent) > _closed_walks(chip.distance == 1):
        return None
    apart = distances(adjacent)
    if _has_odd_cycle(apart) and not _has_odd_cycle(chip.distance):
        return None
    if not fixed and (ring := _ring(chip, adjacent, apart)) is not None:
        return ring
    # A deep circuit loses more by a missed embedding, so it gets a longer search.
    steps = _STEPS_PER_WIRE * width + min(_STEPS_PER_GATE * len(pairs), _MOST_STEPS)
    return _Backtracking(chip, adjacent, apart, pinned).run(steps)


def _closed_walks(adjacent: Flags) -> float:
    """Those of four steps, which grow with a graph's squares. No subgraph has more."""
    edges = adjacent.astype(np.float32)
    return float(np.sum((edges @ edges) ** 2, dtype=np.float64))


def _has_odd_cycle(distance: Ints) -> bool:
    """An odd cycle has an edge whose ends are equally far from the first vertex of its part."""
    a, b = np.nonzero(distance == 1)
    root = (distance < UNREACHABLE).argmax(axis=1)[a]
    return bool((distance[root, a] == distance[root, b]).any())


def placing_order(adjacent: Flags, apart: Ints, fixed: int) -> list[int]:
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
    """Depth-first search that keeps, for each wire, the qubits that it can still take.

    The wire with the fewest goes next, counting those that have led to dead ends as more urgent,
    and the search starts again from time to time to make use of that.
    """

    def __init__(self, chip: Chip, adjacent: Flags, apart: Ints, pinned: Sequence[int]) -> None:
        self._width = len(adjacent)
        self._wires = np.flatnonzero(adjacent.any(axis=1) | (np.arange(self._width) < len(pinned)))
        self._apart = apart[np.ix_(self._wires, self._wires)]
        self._adjacent = (self._apart == 1).astype(np.float32)
        self._distance = chip.distance
        self._coupled = (chip.distance == 1).astype(np.float32)
        self._degree = self._adjacent.sum(axis=1)
        self._spread = np.minimum(chip.distance, chip.size).mean(axis=1) / chip.size
        self._blame = self._degree + 1.0
        self._pinned = pinned

    def run(self, steps: int) -> list[int] | None:
        start = np.ones((len(self._wires), len(self._distance)), dtype=bool)
        layout = np.full(len(self._wires), UNPLACED)
        for wire, qubit in enumerate(self._pinned):
            start = self._narrowed(start, layout, wire, qubit)
        rng = np.random.default_rng(0)
        length = 3 * len(layout) + 20
        for attempt in range(steps // length + 2):
            # A long path fits when it starts at the rim, and a tree when it starts in the middle.
            bias = self._spread * (-1) ** (attempt + (self._degree.max() < 3))
            bias += 0.3 * (attempt > 1) * rng.random(len(bias))
            layout[len(self._pinned) :] = UNPLACED
            stack = [self._branch(start, layout, bias)]
            for _ in range(length):
                options, wire, qubits = stack[-1]
                layout[wire] = UNPLACED
                if not qubits:
                    stack.pop()
                    if not stack:
                        return None
                    continue
                options = self._narrowed(options, layout, wire, qubits.pop())
                if len(stack) + len(self._pinned) == len(layout):
                    full = np.full(self._width, UNPLACED)
                    full[self._wires] = layout
                    return [int(qubit) for qubit in full]
                if (stuck := ~options.any(axis=1)).any():
                    self._blame += stuck / stuck.sum()
                    self._blame[wire] += 1
                else:
                    stack.append(self._branch(options, layout, bias))
        return None

    def _narrowed(self, options: Flags, layout: Ints, wire: int, qubit: int) -> Flags:
        """Place a wire. An embedding lengthens no distance, and every neighbour needs a qubit."""
        layout[wire] = qubit
        options = options.copy()
        options &= self._distance[qubit] <= self._apart[wire, :, None]
        options[:, qubit] = options[wire] = False
        options[wire, qubit] = True
        free = layout == UNPLACED
        room = options[free].any(axis=0) @ self._coupled
        options &= room >= (self._adjacent @ free)[:, None]
        if self._degree.max() > 2:
            options &= self._adjacent @ (options @ self._coupled == 0) == 0
        return options

    def _branch(self, options: Flags, layout: Ints, bias: Floats) -> tuple[Flags, int, list[int]]:
        """The next wire, and its qubits with the best last."""
        free = layout == UNPLACED
        counts = options.sum(axis=1)
        wire = int(np.where(free, counts / self._blame, np.inf).argmin())
        qubits = np.flatnonzero(options[wire])
        # Warnsdorff's rule, the tightest corner first, wastes no qubits.
        keys = bias[qubits]
        if self._adjacent[wire] @ ~free:
            keys += self._coupled[qubits] @ options[free].any(axis=0)
        return options, wire, qubits[np.argsort(-keys)].tolist()


def _ring(chip: Chip, adjacent: Flags, apart: Ints) -> list[int] | None:
    """If the wires form one ring, grow a ring of qubits by pushing its couplers outwards."""
    wires = np.flatnonzero(adjacent.any(axis=1))
    if (adjacent[wires].sum(axis=1) != 2).any() or apart[wires[0], wires].max() == UNREACHABLE:
        return None
    order = placing_order(adjacent, apart, 0)
    for seed in np.argsort(chip.distance.sum(axis=1), kind="stable")[:_ROOTS].tolist():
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
