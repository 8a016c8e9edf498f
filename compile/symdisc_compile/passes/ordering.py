"""Ordering the gates that commute so that the circuit is shallow."""

import heapq
from dataclasses import dataclass, field

from symdisc_compile.passes.blocks import Block
from symdisc_compile.passes.program import Ising, Local, Opaque, is_cz_like


@dataclass(slots=True, eq=False)
class _Run:
    """Items on one wire that can be taken in any order. `tail` is the time needed after them."""

    wire: int
    commutes: bool
    members: list[int] = field(default_factory=list)
    following: "_Run | None" = None
    left: int = 0
    tail: int = 0


def shallow_order(items: list[Block | Local | Opaque], width: int) -> list[Block | Local | Opaque]:
    """List scheduling: of the gates that can start first, the one with the most work behind it."""
    # The last wire stands for the measurement keys.
    last = [_Run(wire, commutes=False) for wire in range(width + 1)]
    heads = list(last)
    runs_of: list[list[_Run]] = []
    durations = []
    has_choice = False
    for index, item in enumerate(items):
        commutes, duration = False, 0
        if isinstance(item, Local):
            wires: tuple[int, ...] = (item.wire,)
        elif isinstance(item, Opaque):
            wires = (*item.wires, width) if item.keys else item.wires
            commutes = item.is_diagonal
            duration = 3 - commutes if item.needs_coupler else 0
        else:
            wires, gate = (item.a, item.b), item.lone_gate
            commutes = isinstance(gate, Ising)
            duration = 3 if gate is None or not commutes else 2 - is_cz_like(gate)
        for wire in wires:
            if commutes and last[wire].commutes:
                has_choice = True
            else:
                last[wire].following = last[wire] = _Run(wire, commutes)
            last[wire].members.append(index)
            last[wire].left += 1
        runs_of.append([last[wire] for wire in wires])
        durations.append(duration)
    if not has_choice:
        return items

    urgency = [0] * len(items)
    for index in reversed(range(len(items))):
        runs = runs_of[index]
        urgency[index] = durations[index] + max(
            [run.following.tail if run.following else 0 for run in runs]
        )
        for run in runs:
            run.tail = max(run.tail + durations[index], urgency[index])

    waits = [len(runs) for runs in runs_of]
    free_at = [0] * (width + 1)
    ready: list[tuple[int, int, int]] = []

    def enter(run: _Run | None) -> None:
        for index in run.members if run else ():
            waits[index] -= 1
            if not waits[index]:
                heapq.heappush(ready, (0, -urgency[index], index))

    for head in heads:
        enter(head.following)
    ordered = []
    while ready:
        promised, priority, index = heapq.heappop(ready)
        start = max([free_at[run.wire] for run in runs_of[index]])
        if start > promised and durations[index]:
            heapq.heappush(ready, (start, priority, index))
            continue
        ordered.append(items[index])
        for run in runs_of[index]:
            free_at[run.wire] = start + durations[index]
            run.left -= 1
            if not run.left:
                enter(run.following)
    return ordered
