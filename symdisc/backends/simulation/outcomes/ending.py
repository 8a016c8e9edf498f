"""How the last steps of a noiseless circuit are turned into a distribution.

Where two states meet only to be compared, by Bell pairs or by a SWAP test, they are never merged.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import cirq
import networkx as nx
import numpy as np

from symdisc.backends.simulation.outcomes.bell import BellOutcomes, BellPair, as_bell_pair
from symdisc.backends.simulation.outcomes.sampling import (
    BLOCK_QUBITS,
    Born,
    Distribution,
    Independent,
    Table,
)
from symdisc.backends.simulation.states.evolution import (
    DISCARDING_QUBITS,
    Shapes,
    advance,
    forecast,
    gather,
    shapes_of,
)
from symdisc.backends.simulation.states.register import Register
from symdisc.backends.simulation.states.sparse import SparseRegister
from symdisc.backends.simulation.translation.bridges import without_bridges
from symdisc.backends.simulation.translation.fusion import fuse_unitaries, untangle
from symdisc.backends.simulation.translation.steps import (
    Linear,
    Matrix,
    Step,
    Whole,
    Wires,
    kron,
    light_cone,
    rename,
    wires_of,
    with_discards,
    without_swaps,
)
from symdisc_compile.gates.swap_test import SwapTest

# Up to this size, one table of all the outcomes is the quickest way to draw them.
_TABLE_QUBITS = 15


@dataclass(frozen=True)
class Comparison:
    """Two sets of qubits, unentangled with each other, and how they are compared.

    Attributes:
        pairs: The Bell pairs between them, if that is how.
        ancilla: Otherwise the qubit that a SWAP test of the two, in this order, writes to.
    """

    first: Wires
    second: Wires
    pairs: tuple[BellPair, ...] = ()
    ancilla: cirq.Qid | None = None

    def outcomes(self, registers: Sequence[Register], measured: Wires) -> Distribution:
        first, second = (
            gather(registers, side, np.complex64) for side in (self.first, self.second)
        )
        if self.ancilla is None:
            return BellOutcomes((first, second), self.pairs, measured)
        heralds = [tuple(w for w in side.wires if w in measured) for side in (first, second)]
        a = _branches(first, heralds[0], self.first)
        b = _branches(second, heralds[1], self.second)
        products = a.reshape(-1, a.shape[-1]) @ b.reshape(-1, b.shape[-1]).conj().T
        overlaps = (np.abs(products) ** 2).reshape(*a.shape[:2], *b.shape[:2]).sum(axis=(0, 2))
        chances = np.outer(*((np.abs(side) ** 2).sum(axis=(0, 2)) for side in (a, b)))
        weights = np.stack([chances + overlaps, np.maximum(chances - overlaps, 0)], axis=-1)
        return Table((*heralds[0], *heralds[1], self.ancilla), weights.ravel())


@dataclass(frozen=True)
class Ending:
    """Steps, then comparisons, then the measurement. No array has more than 2^`qubits` entries."""

    steps: list[Step]
    measured: Wires
    qubits: int
    comparisons: tuple[Comparison, ...] = ()

    def outcomes(self, start: Sequence[Register]) -> Distribution:
        steps, turns = (self.steps, {}) if self.comparisons else _put_off(start, self.steps)
        registers = advance(start, steps)
        parts = [comparison.outcomes(registers, self.measured) for comparison in self.comparisons]
        used = {wire for one in self.comparisons for wire in one.first + one.second}
        wanted = set(self.measured)
        read = [
            register
            for register in registers
            if used.isdisjoint(register.wires) and not wanted.isdisjoint(register.wires)
        ]
        if not parts and _side_qubits(shapes_of(read), self.measured) <= _TABLE_QUBITS:
            whole = gather(read, self.measured, np.complex64)
            return Table(self.measured, whole.probabilities(self.measured))
        for register in read:
            wires = tuple(wire for wire in self.measured if wire in register.wires)
            if register.qubits <= _TABLE_QUBITS:
                parts.append(Table(wires, register.probabilities(wires)))
            else:
                parts.append(Born(wires, register, turns.get(register.wires)))
        return Independent(self.measured, parts)


def plain_ending(shapes: Shapes, steps: list[Step], measured: Wires) -> Ending:
    """The steps as they are."""
    return Ending(steps, measured, forecast(shapes, steps)[1])


def narrowest_ending(shapes: Shapes, steps: list[Step], measured: Wires) -> Ending:
    """An ending with the same outcomes on arrays as small as can be found."""
    steps, measured = _follow_swaps(steps, measured)
    steps, measured = _follow_swaps(untangle(steps), measured)
    steps = light_cone(fuse_unitaries(without_bridges(fuse_unitaries(steps))), measured)
    steps, comparisons = (
        _split_swap_test(shapes, steps, measured) or _split_bell_pairs(shapes, steps) or (steps, ())
    )
    needed = {*measured, *(wire for one in comparisons for wire in one.first + one.second)}

    def ending(steps: list[Step]) -> Ending:
        after, peak = forecast(shapes, steps)
        sides = [_side_qubits(after, side) for c in comparisons for side in (c.first, c.second)]
        return Ending(steps, measured, max([peak, *sides]), comparisons)

    best = ending(steps)
    if best.qubits < DISCARDING_QUBITS:
        return best
    doomed = [wire for wire in wires_of(steps) if wire not in needed]
    early = ending(with_discards(steps, doomed))
    return early if early.qubits + 2 < best.qubits else best


def _put_off(
    start: Sequence[Register], steps: list[Step]
) -> tuple[list[Step], dict[Wires, Matrix]]:
    """If the steps only turn single qubits, take out those that `Born` applies for less."""
    wide = [
        register.wires
        for register in start
        if len(register.wires) > _TABLE_QUBITS and not isinstance(register, SparseRegister)
    ]
    if not wide or not all(isinstance(act, Linear) and len(on) == 1 for act, on in steps):
        return steps, {}
    turns = {wire: np.eye(2, dtype=complex) for wires in wide for wire in wires[-BLOCK_QUBITS:]}
    rest = [step for step in steps if step.wires[0] not in turns]
    if len(rest) == len(steps):
        return steps, {}
    for action, (wire,) in steps:
        if wire in turns and isinstance(action, Linear):
            turns[wire] = action.matrix @ turns[wire]
    return rest, {wires: reduce(kron, [turns[w] for w in wires[-BLOCK_QUBITS:]]) for wires in wide}


def _follow_swaps(steps: list[Step], measured: Wires) -> tuple[list[Step], Wires]:
    kept, destinations = without_swaps(steps)
    return kept, rename(measured, {end: start for start, end in destinations.items()})


def _last_steps(steps: list[Step]) -> list[int]:
    """The indices of the steps that no other follows on any of their qubits."""
    latest = {wire: index for index, step in enumerate(steps) for wire in step.wires}
    return [
        index
        for index in sorted(set(latest.values()))
        if all(latest[wire] == index for wire in steps[index].wires)
    ]


def _homes(shapes: Shapes, steps: list[Step]) -> dict[cirq.Qid, Wires]:
    """For each qubit in use, the register that holds it after the steps."""
    return {wire: wires for wires in forecast(shapes, steps)[0] for wire in wires}


def _side_qubits(shapes: Shapes, side: Wires) -> int:
    held = [wires for wires in shapes if not set(side).isdisjoint(wires)]
    return sum(shapes[wires] for wires in held) + len(set(side).difference(*held))


def _split_swap_test(
    shapes: Shapes, steps: list[Step], measured: Wires
) -> tuple[list[Step], tuple[Comparison, ...]] | None:
    for index in _last_steps(steps):
        action, (ancilla, *copies) = steps[index]
        if not (isinstance(action, Whole) and isinstance(action.gate, SwapTest)):
            continue
        rest = steps[:index] + steps[index + 1 :]
        homes = _homes(shapes, rest)
        first, second = tuple(copies[: len(copies) // 2]), tuple(copies[len(copies) // 2 :])
        apart = {homes.get(w, w) for w in first}.isdisjoint(homes.get(w, w) for w in second)
        if apart and ancilla not in homes and set(measured).isdisjoint(copies):
            return rest, (Comparison(first, second, ancilla=ancilla),)
    return None


def _split_bell_pairs(
    shapes: Shapes, steps: list[Step]
) -> tuple[list[Step], tuple[Comparison, ...]] | None:
    found = {
        index: split
        for index in _last_steps(steps)
        if isinstance(action := steps[index].action, Linear)
        and len(steps[index].wires) == 2
        and (split := as_bell_pair(action.matrix, steps[index].wires))
    }
    if not found:
        return None
    homes = _homes(shapes, [step for index, step in enumerate(steps) if index not in found])
    graph = nx.MultiGraph()
    for index, (_, pair) in found.items():
        ends = [homes.get(wire, (wire,)) for wire in (pair.first, pair.second)]
        if ends[0] != ends[1]:
            graph.add_edge(*ends, index)
    if not graph or not nx.is_bipartite(graph):
        return None
    colour = nx.bipartite.color(graph)
    group = {node: n for n, nodes in enumerate(nx.connected_components(graph)) for node in nodes}
    crossing = {index: (one, other) for one, other, index in graph.edges(keys=True)}
    rest = [step for index, step in enumerate(steps) if index not in crossing]
    groups: dict[int, list[BellPair]] = {}
    for index in sorted(crossing):
        rest += found[index][0]
        groups.setdefault(group[crossing[index][0]], []).append(found[index][1])

    def side(pairs: list[BellPair], which: int) -> Wires:
        wires = (wire for pair in pairs for wire in (pair.first, pair.second))
        return tuple(wire for wire in wires if colour[homes.get(wire, (wire,))] == which)

    # The turns of the pairs often undo what a compiler left before them.
    return fuse_unitaries(rest), tuple(
        Comparison(side(p, 1), side(p, 0), tuple(p)) for p in groups.values()
    )


def _branches(register: Register, heralds: Wires, compared: Wires) -> np.ndarray:
    """Amplitudes by row, herald and value, in double precision so equal states never reject."""
    if not heralds and register.qubits > 2 * len(compared):
        register = register.traced_to(compared)
    rows = register.split(heralds + compared).astype(np.complex128)
    return rows.reshape(len(rows), 2 ** len(heralds), -1)
