"""Running the beam search: its memory, and the loading of its machine code."""

import time
from collections.abc import Callable

import numpy as np

from symdisc_compile.passes.router.tables import (
    AT_RUN,
    DEPTH,
    OCCUPANT,
    PENDING,
    SITE,
    SPENT,
    TIME,
    Graph,
    Ints,
    Prices,
    Scratch,
    Sites,
    States,
)

_kernels: dict[str, Callable[..., int]] = {}
_loading_seconds: dict[str, float] = {}


def loading_seconds() -> float:
    """How long this process has spent loading or building the machine code, which it does once."""
    return sum(_loading_seconds.values())


def _call(name: str, *arguments: object) -> int:
    if name not in _kernels:
        started = time.perf_counter()
        # Imported here because a circuit that needs no routing should not wait for LLVM.
        from symdisc_compile.passes.router.machine_code import load_kernel

        # Of two threads, the first one's is kept: to drop a kernel frees its code.
        _kernels.setdefault(name, load_kernel(name, arguments))
        _loading_seconds[name] = time.perf_counter() - started
    return _kernels[name](*arguments)


def search(
    graph: Graph, sites: Sites, prices: Prices, start: Ints, pinned: int, width: int
) -> tuple[Ints, int, int, Ints]:
    """Route from the placement `start`, keeping `width` states.

    Wires from `pinned` on may change places for nothing until their first gate.

    Returns:
        The moves (see `replay`), what they cost, the two-qubit depth and the final placement.
    """
    wires, count = len(graph.first_run), len(graph.nodes)
    states = _allocate(graph, sites, start, pinned, 2 * width + 1)
    history = np.empty((8 * count + 64, width, 2), dtype=np.int32)
    scratch = Scratch(
        np.empty((wires, 2), dtype=np.int64),
        np.empty((wires, 2)),
        np.empty(2 * count + 2 * wires + 8, dtype=np.int64),
        np.empty(count, dtype=np.int64),
        np.empty(count),
        np.empty(sites.neighbours.shape),
        np.empty(sites.neighbours.shape, dtype=bool),
        np.empty(3 * width + 1),
        np.empty((3 * width + 1, 2), dtype=np.int64),
    )
    while True:
        rounds = _call("best_route", graph, sites, prices, states, scratch, history, width)
        if rounds >= 0:
            break
        states = _allocate(graph, sites, start, pinned, 2 * width + 1)
        history = np.empty((4 * len(history), width, 2), dtype=np.int32)
    spent, depth = states.totals[-1, [SPENT, DEPTH]].tolist()
    moves = history[:rounds, 0, 1].astype(np.int64)
    return moves, spent, depth, states.wires[-1, SITE, : len(start)].copy()


def replay(
    graph: Graph, sites: Sites, prices: Prices, start: Ints, pinned: int, moves: Ints
) -> Ints:
    """The events, in order, that a list of moves brings about.

    An event is a row (kind, node, wire, wire): a SWAP has the gate that it merges with (or -1) and
    its two wires, and a bridge has the wire in the middle last. Free exchanges are left out.
    """
    states = _allocate(graph, sites, start, pinned, 1)
    events = np.empty((len(graph.nodes) + 2 * len(moves) + 1, 4), dtype=np.int64)
    stack = np.empty(2 * len(graph.nodes) + 2 * len(graph.first_run) + 8, dtype=np.int64)
    return events[: _call("record_events", graph, sites, prices, states, stack, events, moves)]


def _allocate(graph: Graph, sites: Sites, start: Ints, pinned: int, count: int) -> States:
    wires = np.zeros((count, 6, len(graph.first_run)), dtype=np.int64)
    first = wires[0].T
    first[: len(start), SITE] = start
    first[start, OCCUPANT] = np.arange(len(start))
    first[:, AT_RUN] = graph.first_run
    lengths = graph.run_start[graph.first_run + 1] - graph.run_start[graph.first_run]
    first[:, PENDING] = (1 << lengths) - 1
    first[:pinned, TIME] = 1
    last = np.full((count, 2, len(sites.ends)), -1, dtype=np.int64)
    return States(wires, last, np.zeros((count, 5), dtype=np.int64))
