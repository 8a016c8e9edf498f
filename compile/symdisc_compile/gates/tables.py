"""Rotations and phases looked up in a table that lists only the values which can occur."""

from collections.abc import Collection
from typing import Literal

import cirq
import numpy as np

from symdisc_compile.gates.elementary import global_phase_ops
from symdisc_compile.gates.structured import Operations, Qubits
from symdisc_compile.gates.walks import Reals, Table, shortest_walk, sign_matrix
from symdisc_compile.synthesis.dense import diagonal_ops, multiplexed_rotation_ops

# Past this many arithmetic operations, the search gives way to a table filled up with zeros.
_MOST_WORK = 2e8


def rotation_ops(
    axis: Literal["y", "z"],
    angles: Table,
    controls: Qubits,
    target: cirq.Qid,
    *,
    excited: Collection[int] | None = None,
    excited_after: Collection[int] | None = None,
) -> Operations:
    """Rotate the target by angles[v] where the controls hold v, and anyhow at other values.

    The last controls meet the target most often. For the y axis, `excited` and `excited_after`
    may list the values at which the target can be 1; knowing that it is 0 elsewhere saves gates.
    """
    width = len(controls)
    if not is_worth_searching(len(angles), width):
        return multiplexed_rotation_ops(axis, _filled(angles, width), controls, target)
    starts, ends = silent_masks(excited, width), silent_masks(excited_after, width)
    walk = shortest_walk(angles, width, starts, ends)
    sign = [cirq.Z(target)]
    return (
        sign * starts[walk.start] + walk.operations(axis, controls, target) + sign * ends[walk.end]
    )


def silent_masks(ones: Collection[int] | None, width: int) -> dict[int, bool]:
    """The masks whose CZs do nothing, or only a Z, to a target that is 1 at just these values.

    Each comes with whether it does that Z.
    """
    if ones is None:
        return {0: False}
    is_odd = sign_matrix(ones, range(2**width)) < 0
    is_silent = np.all(is_odd == is_odd[:1], axis=0)
    return {mask: bool(is_odd[:, mask].any()) for mask in np.flatnonzero(is_silent).tolist()}


def phase_table_ops(phases: Table, qubits: Qubits) -> Operations:
    """Multiply each listed basis state by exp(i phases[v]), and the others by any phase."""
    if not is_worth_searching(len(phases) // 2, len(qubits) - 1):
        table = _filled(phases, len(qubits))
        operations = diagonal_ops(table, qubits)
        at_zero = sum(np.angle(cirq.unitary(op)[0, 0]) for op in operations if len(op.qubits) == 1)
        return [*operations, *global_phase_ops(table[0] - at_zero, qubits[0])]
    operations = []
    for last in reversed(range(len(qubits))):
        pairs = {v >> 1: phases[v] - phases[v - 1] for v in phases if v & 1 and v - 1 in phases}
        walk = shortest_walk(pairs, last)
        operations += walk.operations("z", qubits[:last], qubits[last])
        values = np.array(list(phases))
        owed = np.array(list(phases.values())) - walk.angles(values >> 1) * ((values & 1) - 0.5)
        phases = dict(zip((values >> 1).tolist(), owed.tolist(), strict=True))
    return [*operations, *global_phase_ops(phases[0], qubits[0])]


def is_worth_searching(entries: int, width: int) -> bool:
    """Whether to look for a walk, where a full table would take 2^width gates."""
    is_large_and_full = width > 5 and entries >= 2**width
    return max(entries, 1) ** 2 * 2**width <= _MOST_WORK and not is_large_and_full


def _filled(table: Table, width: int) -> Reals:
    filled = np.zeros(2**width)
    filled[list(table)] = list(table.values())
    return filled
