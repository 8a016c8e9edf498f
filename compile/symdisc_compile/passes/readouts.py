"""Keeping measurements, resets and waits together.

A moment lasts as long as its slowest operation, and a readout takes as long as ten layers of
gates. So these steps are gathered before routing, and barriers keep gates from coming between.
"""

import heapq
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import cirq

from symdisc_compile.passes.barriers import is_barrier, without_last_barriers
from symdisc_compile.passes.program import Opaque, Program, Step, barrier, wires_of
from symdisc_compile.passes.rewriting.boundaries import split_terminal_measurements
from symdisc_compile.tally import wait_ns
from symdisc_devices.calibration import Durations

# The block of a barrier that the scheduler may ignore, if that makes the circuit shorter.
OPTIONAL_BARRIER = "optional"


class _Slow(NamedTuple):
    """What makes slow steps simultaneous in the input."""

    kind: type
    moment: int


def split_last_readout(program: Program, *, all_are_read: bool) -> tuple[Program, list[Opaque]]:
    """The program without the measurements that share the last moment, and those.

    They stay where they are if others are read at the same time, since that saves a readout.
    """
    steps = program.steps if all_are_read else without_last_barriers(program.steps)
    trimmed = program.with_steps(steps)
    rest, last = split_terminal_measurements(trimmed)
    earlier = {
        slow.moment
        for slow in map(_slow, rest.steps if last else ())
        if slow is not None and slow.kind is cirq.MeasurementGate
    }
    return (trimmed, []) if all(step.moment in earlier for step in last) else (rest, last)


def without_first_resets(program: Program) -> Program:
    """Drop the resets that only barriers and waits precede, for a start from zeros."""
    touched: set[int] = set()
    steps = []
    for step in program.steps:
        kind = slow.kind if (slow := _slow(step)) else None
        if kind is cirq.ResetChannel and touched.isdisjoint(wires_of(step)):
            continue
        if kind is not cirq.WaitGate and not is_barrier(step):
            touched.update(wires_of(step))
        steps.append(step)
    return program.with_steps(steps)


def gather_slow_steps(program: Program, durations: Durations) -> Program:
    """The steps reordered so that slow ones of one length are together, between barriers.

    Whatever is quicker goes first, so that as many slow steps as possible are ready at once.
    Those that were simultaneous in the input wait for each other.
    """
    steps = program.steps
    slow = {
        i: kind for i, step in enumerate(steps) if type(step) is Opaque and (kind := _slow(step))
    }
    if len(slow) < 2:
        return program
    followers, waits = _precedence(steps)
    missing = Counter(slow.values())
    quick: list[int] = []
    ready: dict[_Slow, list[Opaque]] = defaultdict(list)
    indices: dict[_Slow, list[int]] = defaultdict(list)

    def enter(index: int) -> None:
        if index in slow and isinstance(step := steps[index], Opaque):
            ready[slow[index]].append(step)
            indices[slow[index]].append(index)
            missing[slow[index]] -= 1
        else:
            heapq.heappush(quick, index)

    def finish(index: int) -> None:
        for follower in followers[index]:
            waits[follower] -= 1
            if not waits[follower]:
                enter(follower)

    for index in [index for index, count in enumerate(waits) if not count]:
        enter(index)
    ordered: list[Step] = []
    while quick or ready:
        if quick:
            ordered.append(steps[index := heapq.heappop(quick)])
            finish(index)
            continue
        # A gate's decomposition may measure twice in what was one moment.
        whole = [group for group in ready if not missing[group]] or list(ready)
        lengths = {group: max(_length(s, durations) for s in ready[group]) for group in whole}
        shortest = min(lengths.values())
        chosen = [group for group in whole if lengths[group] == shortest]
        ordered += _fenced([ready.pop(group) for group in chosen])
        for index in [index for group in chosen for index in indices.pop(group)]:
            finish(index)
    return program.with_steps(ordered)


def _precedence(steps: list[Step]) -> tuple[list[list[int]], list[int]]:
    """The steps that directly follow each, and the number that each directly follows."""
    followers: list[list[int]] = [[] for _ in steps]
    waits = [0] * len(steps)
    last: dict[Hashable, int] = {}
    for index, step in enumerate(steps):
        for resource in (*wires_of(step), *(step.keys if type(step) is Opaque else ())):
            if resource in last:
                followers[last[resource]].append(index)
                waits[index] += 1
            last[resource] = index
    return followers, waits


def _fenced(groups: list[list[Opaque]]) -> Iterator[Step]:
    """The scheduler puts steps late, so a barrier after some makes them simultaneous."""
    everything = [step for group in groups for step in group]
    wires = [wire for step in everything for wire in step.wires]
    if len(everything) > 1:
        yield barrier(wires, OPTIONAL_BARRIER)
    yield from everything
    for group in groups:
        if len(group) > 1:
            yield barrier(wire for step in group for wire in step.wires)
    if len(groups) > 1:
        yield barrier(wires, OPTIONAL_BARRIER)


def _slow(step: Step) -> _Slow | None:
    if type(step) is Opaque:
        for kind in cirq.MeasurementGate, cirq.ResetChannel, cirq.WaitGate:
            if kind in type(step.operation.gate).__mro__:
                return _Slow(kind, step.moment)
    return None


def _length(step: Opaque, durations: Durations) -> float:
    gate = step.operation.gate
    if isinstance(gate, cirq.WaitGate):
        return float("inf") if (length := wait_ns(gate)) is None else length
    return durations.reset if isinstance(gate, cirq.ResetChannel) else durations.measurement
