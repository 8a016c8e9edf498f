"""Rotations and phases looked up in a table that lists only the values which can occur.

A multiplexed rotation is a walk over parities of its controls: a two-qubit gate for each step,
and a rotation at each stop. N values need only N independent parities, not all 2^k.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import cirq
import numpy as np
from numpy.typing import NDArray

from symdisc_compile.gates.elementary import global_phase_ops
from symdisc_compile.gates.structured import Integers, Operations, Qubits
from symdisc_compile.synthesis.dense import diagonal_ops, multiplexed_rotation_ops

Reals = NDArray[np.float64]
Table = Mapping[int, float]

_ZERO = 1e-11
# A parity is taken only if this much of it lies outside those before it. That keeps the fit well
# conditioned, at the price of a longer step now and then.
_LEAST_NEW_SHARE = 0.02
# Past this many arithmetic operations, the search gives way to a table filled up with zeros.
_MOST_WORK = 2e8


def rotation_ops(
    axis: Literal["y", "z"],
    angles: Table,
    controls: Qubits,
    target: cirq.Qid,
    *,
    excited: Collection[int] | None = None,
) -> Operations:
    """Rotate the target by angles[v] where the controls hold v, and anyhow at other values.

    The last controls meet the target most often. For the y axis, `excited` may list the values
    at which the target can come in as 1; knowing that it is 0 at the others saves gates.
    """
    if not _is_worth_searching(len(angles), len(controls)):
        return multiplexed_rotation_ops(axis, _filled(angles, len(controls)), controls, target)
    return _shortest_walk(angles, len(controls), excited).operations(axis, controls, target)


def phase_table_ops(phases: Table, qubits: Qubits) -> Operations:
    """Multiply each listed basis state by exp(i phases[v]), and the others by any phase."""
    if not _is_worth_searching(len(phases) // 2, len(qubits) - 1):
        table = _filled(phases, len(qubits))
        operations = diagonal_ops(table, qubits)
        at_zero = sum(np.angle(cirq.unitary(op)[0, 0]) for op in operations if len(op.qubits) == 1)
        return [*operations, *global_phase_ops(table[0] - at_zero, qubits[0])]
    operations = []
    for last in reversed(range(len(qubits))):
        pairs = {v >> 1: phases[v] - phases[v - 1] for v in phases if v & 1 and v - 1 in phases}
        walk = _shortest_walk(pairs, last, None)
        operations += walk.operations("z", qubits[:last], qubits[last])
        values = _array(phases)
        owed = np.array(list(phases.values())) - walk.angles(values >> 1) * ((values & 1) - 0.5)
        phases = dict(zip((values >> 1).tolist(), owed.tolist(), strict=True))
    return [*operations, *global_phase_ops(phases[0], qubits[0])]


@dataclass(frozen=True)
class _Walk:
    """Rotations by `terms`, each reversed where the controls in its mask have odd parity.

    The walk ends at the empty mask. It starts at the mask `start`, whose gates would do nothing.
    """

    start: int
    masks: list[int]
    terms: list[float]

    @property
    def length(self) -> int:
        return sum((a ^ b).bit_count() for a, b in pairwise([self.start, *self.masks, 0]))

    def angles(self, values: Integers) -> Reals:
        return _signs(values, _array(self.masks)) @ np.array(self.terms, dtype=np.float64)

    def operations(self, axis: Literal["y", "z"], controls: Qubits, target: cirq.Qid) -> Operations:
        flip, rotation = (cirq.CZ, cirq.ry) if axis == "y" else (cirq.CNOT, cirq.rz)
        operations = []
        for index, (before, mask) in enumerate(pairwise([self.start, *self.masks, 0])):
            changed = [q for place, q in enumerate(controls[::-1]) if (before ^ mask) >> place & 1]
            operations += [flip.on(control, target) for control in changed]
            if index < len(self.terms):
                operations.append(rotation(self.terms[index]).on(target))
        return operations


def _shortest_walk(table: Table, width: int, excited: Collection[int] | None) -> _Walk:
    if all(abs(angle) < _ZERO for angle in table.values()):
        return _Walk(0, [], [])
    values, angles = _array(table), np.array(list(table.values()), dtype=float)
    every_mask = np.arange(2**width)
    masks = every_mask[every_mask & ~_needed_controls(values, angles, width) == 0]
    signs = _signs(values, masks)
    starts = np.zeros(1, dtype=np.int64)
    if excited is not None:
        starts = masks[np.all(_signs(_array(excited), masks) > 0, axis=0)]
    walks = []
    for greedy_for_fit in (False, True):
        chosen = _spanning_parities(signs, angles, masks, greedy_for_fit=greedy_for_fit)
        terms = np.linalg.lstsq(signs[:, chosen], angles)[0]
        stops = {int(m): float(t) for m, t in zip(masks[chosen], terms, strict=True)}
        stops = {mask: term for mask, term in stops.items() if abs(term) > _ZERO}
        for order in (list(stops), sorted(stops, key=_gray_rank)):
            start = int(starts[np.argmin(np.bitwise_count(starts ^ order[-1]))])
            walks.append(_Walk(start, order[::-1], [stops[mask] for mask in order[::-1]]))
    return min(walks, key=lambda walk: walk.length)


def _spanning_parities(
    signs: Reals, angles: Reals, masks: Integers, *, greedy_for_fit: bool
) -> list[int]:
    """Columns that span the angles: each the nearest to the last, or the one that fits best."""
    columns, residue = signs / np.sqrt(len(angles)), angles
    chosen: list[int] = []
    here = 0
    while np.abs(residue).max() > _ZERO / 10 and len(chosen) < len(angles):
        shares = np.einsum("ij,ij->j", columns, columns)
        usable = np.flatnonzero(shares > _LEAST_NEW_SHARE * shares.max())
        steps = masks[usable] ^ here
        keys = [steps, np.bitwise_count(steps)]
        if greedy_for_fit:
            fit = (residue @ columns[:, usable]) ** 2 / shares[usable]
            keys.append(fit < fit.max() * (1 - 1e-6))
        best = int(usable[np.lexsort(keys)[0]])
        direction = columns[:, best] / np.sqrt(shares[best])
        columns -= np.outer(direction, direction @ columns)
        residue = residue - direction * (direction @ residue)
        chosen.append(best)
        here = int(masks[best])
    return chosen


def _needed_controls(values: Integers, angles: Reals, width: int) -> int:
    """A mask of controls that determine the angle, none of which can be spared."""
    needed = (1 << width) - 1
    for place in reversed(range(width)):
        fewer = needed & ~(1 << place)
        _, first, group = np.unique(values & fewer, return_index=True, return_inverse=True)
        if np.abs(angles - angles[first][group]).max() < _ZERO:
            needed = fewer
    return needed


def _is_worth_searching(entries: int, width: int) -> bool:
    is_large_and_full = width > 5 and entries >= 2**width
    return max(entries, 1) ** 2 * 2**width <= _MOST_WORK and not is_large_and_full


def _signs(values: Integers, masks: Integers) -> Reals:
    signs: Reals = 1.0 - 2.0 * (np.bitwise_count(values[:, None] & masks) & 1)
    return signs


def _gray_rank(mask: int) -> int:
    return mask ^ _gray_rank(mask >> 1) if mask else 0


def _array(values: Collection[int]) -> Integers:
    return np.fromiter(values, dtype=np.int64, count=len(values))


def _filled(table: Table, width: int) -> Reals:
    filled = np.zeros(2**width)
    filled[list(table)] = list(table.values())
    return filled
