"""Counts from formulas, for gates that take too long to build.

These gates consist of tables of rotations. Finding the shortest circuit for a table is the slow
part, and its length is known nearly in advance: one rotation and one CNOT for each entry, in a row.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import reduce
from typing import Any

import cirq

from symdisc_compile.gates.compression import DickeCompression, WeightPacking
from symdisc_compile.gates.schur import SchurTransform, SpinReadout
from symdisc_compile.gates.structured import Inverse, register_width
from symdisc_compile.logical.counts import LogicalCounts

# Gates up to these widths are built in about a third of a second.
WIDEST_BUILT_CASCADE = 32
WIDEST_BUILT_PACKING = 14
WIDEST_BUILT_MATRIX = 6


def prediction(gate: cirq.Gate | None) -> LogicalCounts | None:
    """The predicted counts of a gate, or None if it can be built and counted.

    A gate of another package takes part through a method `predicted_counts`, which does the same.
    """
    if isinstance(gate, Inverse):
        return prediction(gate.gate)
    if isinstance(gate, SchurTransform | SpinReadout) and gate.width > WIDEST_BUILT_CASCADE:
        return schur_counts(gate)
    if isinstance(gate, DickeCompression) and gate.width > WIDEST_BUILT_CASCADE:
        return dicke_counts(gate)
    if isinstance(gate, WeightPacking) and gate.num_ancillas and gate.width > WIDEST_BUILT_PACKING:
        return packing_counts(gate)
    if isinstance(gate, cirq.MatrixGate) and gate.num_qubits() > WIDEST_BUILT_MATRIX:
        return matrix_counts(gate, round(22 / 48 * 4 ** gate.num_qubits()))
    own: Callable[[], Any] | None = getattr(gate, "predicted_counts", None)
    return own() if own else None


def schur_counts(gate: SchurTransform | SpinReadout) -> LogicalCounts:
    """Each step counts into |m|, treats m = 0, rotates by (spin, |m|) and counts into the spin."""
    parts = []
    for coupled in range(3, gate.width):
        middle, largest = (coupled + 1) // 2, coupled // 2
        labels = sum(middle - lowerings + 1 for lowerings in range(largest + 1))
        counter = _counter(largest)
        # The count into the spin runs beside the next step's count into |m|.
        beside = replace(counter, depth=0, non_clifford_depth=0)
        parts += [counter, _table(largest + 1), _table(labels), beside]
    return _in_turn(gate, parts)


def dicke_counts(gate: DickeCompression) -> LogicalCounts:
    """After the first pair, each step counts into the weight and rotates by it."""
    steps = range(2, gate.width)
    parts = (part for coupled in steps for part in (_counter(coupled), _table(coupled + 2)))
    return _in_turn(gate, [LogicalCounts(2, t=2, cnots=2), *parts])


def packing_counts(gate: WeightPacking) -> LogicalCounts:
    """Each step counts, and twice adds from a table between two Fourier transforms of the rank."""
    n, minority, parts = gate.width, min(gate.weight, gate.width - gate.weight), []
    for seen in range(n):
        ones = range(max(0, minority - (n - 1 - seen)), min(minority, seen + 1) + 1)
        rank = register_width(math.comb(seen + 1, min(max((seen + 1) // 2, ones[0]), ones[-1])))
        parts.append(_counter(min(seen, minority)))
        for bits, entries in (rank, 2 * len(ones)), (rank + 1, len(ones)):
            parts += [_fourier(bits), _fourier(bits), *[_table(entries)] * bits]
    serial = _in_turn(gate, parts)
    # The tables of the rank's bits have different targets, so each starts before the last ends.
    return replace(
        serial,
        depth=round(0.7 * serial.depth),
        non_clifford_depth=round(0.7 * serial.non_clifford_depth),
    )


def matrix_counts(gate: cirq.Gate, cnots: int) -> LogicalCounts:
    """A generic matrix whose synthesis takes so many CNOTs. The ratios are those on six qubits."""
    return LogicalCounts(
        gate.num_qubits(),
        rotations=round(2.8 * cnots),
        cnots=cnots,
        depth=round(2.5 * cnots),
        non_clifford_depth=round(1.5 * cnots),
        predicted=True,
    )


def _in_turn(gate: cirq.Gate, parts: Iterable[LogicalCounts]) -> LogicalCounts:
    return reduce(LogicalCounts.then, parts, LogicalCounts(gate.num_qubits(), predicted=True))


def _table(entries: int) -> LogicalCounts:
    return LogicalCounts(
        0, rotations=entries, cnots=entries, depth=2 * entries, non_clifford_depth=entries
    )


def _counter(largest: int) -> LogicalCounts:
    """Adding a bit to at most `largest`: a full table for each carry, the lowest of T gates."""
    places = range(1, (largest + 1).bit_length())
    carries = _table(sum(2 << place for place in places))
    lowest = 4 * bool(places)
    return replace(carries, t=lowest, rotations=carries.rotations - lowest)


def _fourier(bits: int) -> LogicalCounts:
    """A controlled phase for each pair of bits, in 2 bits - 3 layers."""
    pairs, layers = bits * (bits - 1) // 2, max(2 * bits - 3, 0)
    t = 3 * max(bits - 1, 0)
    return LogicalCounts(0, 0, t, 3 * pairs - t, 2 * pairs, 4 * layers, 2 * layers)
