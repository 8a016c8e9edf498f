"""Adding one qubit's value to a small counter, without ancillas."""

import math
from typing import Literal, NamedTuple

import cirq

from symdisc_compile.gates.structured import Operations, Qubits
from symdisc_compile.gates.tables import silent_masks
from symdisc_compile.gates.walks import shortest_walk


class Count(NamedTuple):
    """The gates of a count, and the counter's qubits with which the bit is owed a CZ."""

    operations: Operations
    owed: list[cirq.Qid]


def count(
    bit: cirq.Qid,
    counter: Qubits,
    largest: int,
    *,
    capped: bool = False,
    owing: Literal["before", "after"] | None = None,
) -> Count:
    """counter += bit, for a counter that holds at most `largest`, in about 4 `largest` CZ gates.

    An overflow wraps round, with a sign.

    Args:
        capped: The sum is at most `largest` too.
        owing: Leave CZs on this side to the caller. A multiplexed rotation of the bit absorbs them.
    """
    moves = [(v, b) for v in range(largest + 1) for b in (0, 1) if not capped or v + b <= largest]
    operations, owed = [], []
    for place in reversed(range(1, min(len(counter), max(map(sum, moves)).bit_length()))):
        controls, target, lower = [*counter[-place:], bit], counter[-1 - place], 2**place - 1
        keys = {(v, b): (v & lower) << 1 | b for v, b in moves}
        # A rotation by pi leaves a sign where it takes 1 to 0. The next place is flipped exactly
        # then, so rotating that one by -pi cancels the sign.
        angle = math.pi if place == 1 else -math.pi
        angles = {key: angle * (key == 2 * lower + 1) for key in keys.values()}
        starts = silent_masks([keys[v, b] for v, b in moves if v >> place & 1], place + 1)
        ends = silent_masks([keys[v, b] for v, b in moves if (v + b) >> place & 1], place + 1)
        # The bit is the last control, so the lowest bit of a mask stands for a CZ that is owed.
        walk = shortest_walk(
            angles,
            place + 1,
            [*starts, *(mask ^ 1 for mask in starts if owing == "before")],
            [*ends, *(mask ^ 1 for mask in ends if owing == "after")],
        )
        start, end = walk.start ^ (walk.start not in starts), walk.end ^ (walk.end not in ends)
        sign = [cirq.Z(target)]
        operations += (
            sign * starts[start] + walk.operations("y", controls, target) + sign * ends[end]
        )
        if (start, end) != (walk.start, walk.end):
            owed.append(target)
    return Count([*operations, cirq.CNOT(bit, counter[-1])], owed)
