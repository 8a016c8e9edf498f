"""The router's inner loop: a beam search over SWAPs, compiled by numba.

A state is a placement of the wires together with the gates done so far. Gates are done as soon
as they are ready and adjacent. Each round extends every state by one move, a SWAP or a bridge,
and keeps the most promising. A SWAP is priced at what it adds to the gate that it merges with.
Everything here is arrays and loops, because that is what numba compiles quickly.
"""

import time
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

# Columns of `Graph.nodes`. The first three come in pairs, one for each of a node's wires.
WIRE, RUN, BIT, KIND, COST, SWAP_COST = 0, 2, 4, 6, 7, 8
# Kinds of node: it needs a coupler; it may also be bridged; it only orders its wires.
COUPLED, BRIDGEABLE, ORDERING = 0, 1, 2
# A run's unfinished nodes are the bits of one integer.
MAX_RUN = 62
# Kinds of event in a route.
GATE, SWAP, BRIDGE = 0, 1, 2

# A state's columns for each wire. `_OCCUPANT` alone is indexed by site.
_SITE, _OCCUPANT, _RUN, _PENDING, _TIME, _SINCE = range(6)
# A state's totals.
_SPENT, _DONE, _DEPTH, _EVENTS = range(4)


class Graph(NamedTuple):
    """Nodes on two wires each. A wire's runs are numbered in order, and end with an empty one."""

    nodes: Ints
    run_start: Ints
    members: Ints
    first_run: Ints


class Sites(NamedTuple):
    """Where wires can be. `neighbours` is padded with -1; `edge[p, q]` indexes `ends`."""

    distance: Ints
    neighbours: Ints
    edge: Ints
    ends: Ints


class Prices(NamedTuple):
    """What moves cost in native gates, and how a state's promise is judged in the same unit.

    Attributes:
        swap: A SWAP that merges with nothing.
        bridge: What doing a CZ across one site adds.
        progress: The worth of one more gate done.
        distance: The cost of each step between the wires of a gate that is ready.
        decay: The factor on that cost for each layer of gates that comes first.
        crowding: The power of a run's length by which its gates' weights are divided.
        depth: The cost of one more layer of two-qubit gates.
        horizon: How many layers to look ahead.
    """

    swap: int
    bridge: int
    progress: float
    distance: float
    decay: float
    crowding: float
    depth: float
    horizon: float


class _States(NamedTuple):
    """`last[s, e]` is the latest gate on edge e and how many gates were done before it."""

    wires: Ints
    last: Ints
    totals: Ints


_F = TypeVar("_F", bound=Callable[..., object])


def _compiled(function: _F) -> _F:
    try:
        return cast(_F, numba.njit(cache=True, error_model="numpy")(function))
    except RuntimeError:  # No directory can hold the cache, so each process compiles afresh.
        return cast(_F, numba.njit(error_model="numpy")(function))


_inner = cast(
    Callable[[_F], _F],
    numba.njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True),
)


_loading_seconds: dict[object, float] = {}


def loading_seconds() -> float:
    """How long this process has spent loading or building the machine code, which it does once."""
    return sum(_loading_seconds.values())


def _call(kernel: Any, *arguments: object) -> int:
    if kernel not in _loading_seconds and hasattr(kernel, "compile"):
        started = time.perf_counter()
        kernel.compile(tuple(map(numba.typeof, arguments)))
        _loading_seconds[kernel] = time.perf_counter() - started
    return cast(int, kernel(*arguments))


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
    scratch = _Scratch(
        np.empty((wires, 2), dtype=np.int64),
        np.empty((wires, 2)),
        np.empty(2 * count + 2 * wires + 8, dtype=np.int64),
        np.empty(count, dtype=np.int64),
        np.empty(count),
        np.empty((len(sites.ends), 2)),
        np.empty(3 * width + 1),
        np.empty((3 * width + 1, 2), dtype=np.int64),
        np.empty(width, dtype=np.int64),
    )
    while True:
        rounds = _call(_search, graph, sites, prices, states, scratch, history, width)
        if rounds >= 0:
            break
        states = _allocate(graph, sites, start, pinned, 2 * width + 1)
        history = np.empty((4 * len(history), width, 2), dtype=np.int32)
    spent, _, depth, _ = states.totals[-1].tolist()
    moves = history[:rounds, 0, 1].astype(np.int64)
    return moves, spent, depth, states.wires[-1, : len(start), _SITE].copy()


def replay(
    graph: Graph, sites: Sites, prices: Prices, start: Ints, pinned: int, moves: Ints
) -> Ints:
    """The events, in order, that a list of moves brings about.

    A move is an edge to swap, or the number of edges plus a node to bridge. An event is a row
    (kind, node, wire, wire): a SWAP has the gate that it merges with (or -1) and its two wires,
    and a bridge has the wire in the middle last. SWAPs that come for nothing are left out.
    """
    states = _allocate(graph, sites, start, pinned, 1)
    events = np.empty((len(graph.nodes) + 2 * len(moves) + 1, 4), dtype=np.int64)
    stack = np.empty(2 * len(graph.nodes) + 2 * len(graph.first_run) + 8, dtype=np.int64)
    _call(_replay, graph, sites, prices, states, stack, events, moves)
    return events[: states.totals[0, _EVENTS]]


class _Scratch(NamedTuple):
    front: Ints
    level: Floats
    stack: Ints
    window: Ints
    weights: Floats
    change: Floats
    scores: Floats
    choices: Ints
    hashes: Ints


def _allocate(graph: Graph, sites: Sites, start: Ints, pinned: int, count: int) -> _States:
    wires = np.zeros((count, len(graph.first_run), 6), dtype=np.int64)
    first = wires[0]
    first[: len(start), _SITE] = start
    first[start, _OCCUPANT] = np.arange(len(start))
    first[:, _RUN] = graph.first_run
    lengths = graph.run_start[graph.first_run + 1] - graph.run_start[graph.first_run]
    first[:, _PENDING] = (1 << lengths) - 1
    first[:pinned, _TIME] = 1
    last = np.full((count, len(sites.ends), 2), -1, dtype=np.int64)
    return _States(wires, last, np.zeros((count, 4), dtype=np.int64))


@_inner
def _merging_gate(states: _States, s: int, edge: int, a: int, b: int) -> int:
    """The gate on this edge that commutes to the end of both its wires, or -1."""
    order = states.last[s, edge, 1]
    if order >= states.wires[s, a, _SINCE] and order >= states.wires[s, b, _SINCE]:
        return int(states.last[s, edge, 0])
    return -1


@_inner
def _apply(
    graph: Graph,
    sites: Sites,
    prices: Prices,
    states: _States,
    s: int,
    move: int,
    stack: Ints,
    events: Ints,
) -> None:
    """Make a move (or none, if it is -1) and do every gate that becomes possible."""
    nodes, run_start, members = graph.nodes, graph.run_start, graph.members
    wires, last, totals = states
    record = len(events) > 0
    bridged, top = -1, 0
    if move < 0:
        top = wires.shape[1]
        for wire in range(top):
            stack[wire] = wire
    elif move >= len(sites.ends):
        bridged = move - len(sites.ends)
        stack[0], top = nodes[bridged, WIRE], 1
    else:
        p, q = sites.ends[move, 0], sites.ends[move, 1]
        a, b = wires[s, p, _OCCUPANT], wires[s, q, _OCCUPANT]
        node = _merging_gate(states, s, move, a, b)
        time = max(wires[s, a, _TIME], wires[s, b, _TIME])
        if time:
            price = prices.swap if node < 0 else nodes[node, SWAP_COST]
            totals[s, _SPENT] += price
            wires[s, a, _TIME] = wires[s, b, _TIME] = time + max(price, 0)
            totals[s, _DEPTH] = max(totals[s, _DEPTH], time + price)
        wires[s, a, _SITE], wires[s, b, _SITE] = q, p
        wires[s, p, _OCCUPANT], wires[s, q, _OCCUPANT] = b, a
        wires[s, a, _SINCE] = wires[s, b, _SINCE] = totals[s, _DONE]
        stack[0], stack[1], top = a, b, 2
        if record and time:
            row = totals[s, _EVENTS]
            events[row, 0], events[row, 1], events[row, 2], events[row, 3] = SWAP, node, a, b
            totals[s, _EVENTS] += 1
    while top:
        top -= 1
        wire = stack[top]
        run = wires[s, wire, _RUN]
        for index in range(run_start[run], run_start[run + 1]):
            if not wires[s, wire, _PENDING] >> (index - run_start[run]) & 1:
                continue
            node = members[index]
            a, b = nodes[node, WIRE], nodes[node, WIRE + 1]
            if wires[s, a, _RUN] != nodes[node, RUN] or wires[s, b, _RUN] != nodes[node, RUN + 1]:
                continue
            p, q = wires[s, a, _SITE], wires[s, b, _SITE]
            time = max(wires[s, a, _TIME], wires[s, b, _TIME]) + nodes[node, COST]
            kind, middle = GATE, -1
            if node == bridged:
                kind = BRIDGE
                for slot in range(sites.neighbours.shape[1]):
                    site = sites.neighbours[p, slot]
                    if site >= 0 and sites.distance[site, q] == 1:
                        other = wires[s, site, _OCCUPANT]
                        if middle < 0 or wires[s, other, _TIME] < wires[s, middle, _TIME]:
                            middle = other
                time = max(time, wires[s, middle, _TIME] + nodes[node, COST]) + prices.bridge
                wires[s, middle, _TIME] = time
                wires[s, middle, _SINCE] = totals[s, _DONE]
                wires[s, a, _SINCE] = wires[s, b, _SINCE] = totals[s, _DONE]
                totals[s, _SPENT] += prices.bridge
                b = middle
            elif nodes[node, KIND] != ORDERING:
                if sites.distance[p, q] != 1:
                    continue
                last[s, sites.edge[p, q], 0] = node
                last[s, sites.edge[p, q], 1] = totals[s, _DONE]
            for side in range(2):
                end, own = nodes[node, WIRE + side], nodes[node, RUN + side]
                if wires[s, end, _PENDING] == (1 << (run_start[own + 1] - run_start[own])) - 1:
                    wires[s, end, _SINCE] = totals[s, _DONE]
                wires[s, end, _TIME] = max(time, 1)
                wires[s, end, _PENDING] ^= 1 << nodes[node, BIT + side]
                if not wires[s, end, _PENDING]:
                    wires[s, end, _RUN] = own + 1
                    wires[s, end, _PENDING] = (1 << (run_start[own + 2] - run_start[own + 1])) - 1
                    stack[top] = end
                    top += 1
            totals[s, _DONE] += 1
            totals[s, _DEPTH] = max(totals[s, _DEPTH], time)
            if record:
                row = totals[s, _EVENTS]
                events[row, 0], events[row, 1], events[row, 2], events[row, 3] = kind, node, a, b
                totals[s, _EVENTS] += 1
            if wires[s, wire, _RUN] != run:
                break


@_inner
def _is_pending(nodes: Ints, wires: Ints, s: int, node: int) -> bool:
    wire, run = nodes[node, WIRE], nodes[node, RUN]
    now = wires[s, wire, _RUN]
    return bool(now < run or (now == run and wires[s, wire, _PENDING] >> nodes[node, BIT] & 1))


@_inner
def _look_ahead(
    graph: Graph, prices: Prices, wires: Ints, first: int, count: int, scratch: _Scratch
) -> int:
    """Weigh the coming gates, alike for all states so that their scores can be compared.

    The walk starts from what every state has done. Layers are counted from the best state's front.
    """
    nodes, run_start, members = graph.nodes, graph.run_start, graph.members
    front, level, stack = scratch.front, scratch.level, scratch.stack
    top = wires.shape[1]
    for wire in range(top):
        run, pending = wires[first, wire, _RUN], 0
        for s in range(first, first + count):
            if wires[s, wire, _RUN] < run:
                run, pending = wires[s, wire, _RUN], 0
            if wires[s, wire, _RUN] == run:
                pending |= wires[s, wire, _PENDING]
        front[wire, 0], front[wire, 1] = run, pending
        level[wire, 0] = level[wire, 1] = 0.0
        stack[wire] = wire
    size = 0
    while top:
        top -= 1
        wire = stack[top]
        run = front[wire, 0]
        for index in range(run_start[run], run_start[run + 1]):
            if not front[wire, 1] >> (index - run_start[run]) & 1:
                continue
            node = members[index]
            a, b = nodes[node, WIRE], nodes[node, WIRE + 1]
            if front[a, 0] != nodes[node, RUN] or front[b, 0] != nodes[node, RUN + 1]:
                continue
            layer = max(level[a, 0], level[b, 0])
            if layer > prices.horizon:
                continue
            if nodes[node, KIND] != ORDERING:
                length = max(
                    run_start[front[a, 0] + 1] - run_start[front[a, 0]],
                    run_start[front[b, 0] + 1] - run_start[front[b, 0]],
                )
                scratch.window[size] = node
                scratch.weights[size] = (
                    prices.distance * prices.decay**layer / length**prices.crowding
                )
                size += 1
                if _is_pending(nodes, wires, first, node):
                    layer += 1.0
            for side in range(2):
                end = nodes[node, WIRE + side]
                level[end, 1] = max(level[end, 1], layer)
                front[end, 1] ^= 1 << nodes[node, BIT + side]
                if not front[end, 1]:
                    own = front[end, 0] = front[end, 0] + 1
                    front[end, 1] = (1 << (run_start[own + 1] - run_start[own])) - 1
                    level[end, 0] = level[end, 1]
                    stack[top] = end
                    top += 1
            if front[wire, 0] != run:
                break
    return size


@_inner
def _offer(scratch: _Scratch, held: int, score: float, s: int, move: int) -> int:
    """Insert a move among the best so far, and return how many are held."""
    scores, choices = scratch.scores, scratch.choices
    index = held
    while index and scores[index - 1] > score:
        scores[index] = scores[index - 1]
        choices[index, 0], choices[index, 1] = choices[index - 1, 0], choices[index - 1, 1]
        index -= 1
    scores[index], choices[index, 0], choices[index, 1] = score, s, move
    return min(held + 1, len(scores) - 1)


@_inner
def _offer_moves(
    graph: Graph,
    sites: Sites,
    prices: Prices,
    states: _States,
    s: int,
    scratch: _Scratch,
    size: int,
    held: int,
) -> int:
    """Score a state's moves against the first `size` gates of the window."""
    nodes, distance, neighbours = graph.nodes, sites.distance, sites.neighbours
    wires, totals, change = states.wires, states.totals, scratch.change
    edges, room = len(change), len(scratch.scores) - 1
    for edge in range(edges):
        change[edge, 0] = change[edge, 1] = 0.0
    score = totals[s, _SPENT] - prices.progress * totals[s, _DONE]
    bridges = 0
    for index in range(size):
        node = scratch.window[index]
        a, b = nodes[node, WIRE], nodes[node, WIRE + 1]
        now = wires[s, a, _RUN]
        if now > nodes[node, RUN]:
            continue
        if now == nodes[node, RUN] and not wires[s, a, _PENDING] >> nodes[node, BIT] & 1:
            continue
        ready = now == nodes[node, RUN] and wires[s, b, _RUN] == nodes[node, RUN + 1]
        weight = scratch.weights[index]
        p, q = wires[s, a, _SITE], wires[s, b, _SITE]
        apart = distance[p, q]
        score += weight * (apart - 1)
        if ready and apart == 2 and nodes[node, KIND] == BRIDGEABLE:
            scratch.stack[bridges] = index
            bridges += 1
        for _ in range(2):
            for slot in range(neighbours.shape[1]):
                site = neighbours[p, slot]
                if site < 0:
                    break
                if site != q:
                    edge, after = sites.edge[p, site], distance[site, q]
                    change[edge, 0] += weight * (after - apart)
                    if ready and after < apart:
                        change[edge, 1] = 1.0
                        if after == 1:
                            change[edge, 0] -= prices.progress
            p, q = q, p
    depth = totals[s, _DEPTH]
    for edge in range(edges):
        if not change[edge, 1] and change[edge, 0] >= 0:
            continue
        a = wires[s, sites.ends[edge, 0], _OCCUPANT]
        b = wires[s, sites.ends[edge, 1], _OCCUPANT]
        order = states.last[s, edge, 1]
        time = max(wires[s, a, _TIME], wires[s, b, _TIME])
        price = prices.swap if time else 0
        if order >= wires[s, a, _SINCE] and order >= wires[s, b, _SINCE]:
            price = nodes[states.last[s, edge, 0], SWAP_COST]
        # A move that helps no ready gate is worth a look only while it comes cheap.
        if change[edge, 1] or price < prices.swap:
            total = score + price + change[edge, 0] + prices.depth * max(depth, time + price + 1)
            if held < room or total < scratch.scores[held - 1]:
                held = _offer(scratch, held, total, s, edge)
    for index in range(bridges):
        node = scratch.window[scratch.stack[index]]
        time = max(wires[s, nodes[node, WIRE], _TIME], wires[s, nodes[node, WIRE + 1], _TIME])
        total = score + prices.bridge - scratch.weights[scratch.stack[index]] - prices.progress
        total += prices.depth * max(depth, time + prices.bridge + 1)
        held = _offer(scratch, held, total, s, edges + node)
    return held


@_inner
def _copy(states: _States, source: int, target: int) -> None:
    wires, last, totals = states
    for wire in range(wires.shape[1]):
        for column in range(6):
            wires[target, wire, column] = wires[source, wire, column]
    for edge in range(last.shape[1]):
        for column in range(2):
            last[target, edge, column] = last[source, edge, column]
    for column in range(4):
        totals[target, column] = totals[source, column]


@_inner
def _focus(graph: Graph, sites: Sites, wires: Ints, s: int, scratch: _Scratch, size: int) -> None:
    """Leave only the nearest ready gate in the window, so that the search cannot circle."""
    nearest, least = 0, len(sites.distance) + 1
    for index in range(size):
        node = scratch.window[index]
        a, b = graph.nodes[node, WIRE], graph.nodes[node, WIRE + 1]
        apart = sites.distance[wires[s, a, _SITE], wires[s, b, _SITE]]
        ready = wires[s, a, _RUN] == graph.nodes[node, RUN]
        if ready and wires[s, b, _RUN] == graph.nodes[node, RUN + 1] and apart < least:
            nearest, least = node, apart
    scratch.window[0], scratch.weights[0] = nearest, 1000.0


@_compiled
def _search(
    graph: Graph,
    sites: Sites,
    prices: Prices,
    states: _States,
    scratch: _Scratch,
    history: NDArray[np.int32],
    width: int,
) -> int:
    """Leave the best route's last state at the end of `states`, and its moves in `history`.

    Returns the number of moves, or -1 if `history` is too short.
    """
    wires, totals = states.wires, states.totals
    no_events, result = graph.nodes[:0], 2 * width
    # numba compiles a function anew for each literal argument, so these are plain integers.
    first, count, no_move = width - width, width // width, width - width - 1
    _apply(graph, sites, prices, states, first, no_move, scratch.stack, no_events)
    _copy(states, first, result)
    if totals[first, _DONE] == len(graph.nodes):
        return 0
    best, best_round, best_parent, best_move = np.inf, -1, 0, 0
    most_done, stalled, rounds = 0, 0, 0
    while count:
        if rounds == len(history):
            return -1
        stuck = stalled > 8 + len(sites.distance) // 2
        count = 1 if stuck else count
        size = _look_ahead(graph, prices, wires, first, count, scratch)
        if stuck:
            _focus(graph, sites, wires, first, scratch, size)
            size, most_done = 1, totals[first, _DONE]
        held = first - first
        for s in range(first, first + count):
            held = _offer_moves(graph, sites, prices, states, s, scratch, size, held)
        other, count = width - first, 0
        stalled += 1
        for index in range(held):
            parent, move, s = scratch.choices[index, 0], scratch.choices[index, 1], other + count
            _copy(states, parent, s)
            _apply(graph, sites, prices, states, s, move, scratch.stack, no_events)
            value = totals[s, _SPENT] + prices.depth * totals[s, _DEPTH]
            if value >= best:
                continue
            if totals[s, _DONE] == len(graph.nodes):
                best, best_round, best_parent, best_move = value, rounds, parent - first, move
                _copy(states, s, result)
                continue
            digest = totals[s, _DONE]
            for wire in range(len(sites.distance)):
                digest = digest * 1000003 + wires[s, wire, _SITE]
            scratch.hashes[count] = digest
            twin = 0
            while scratch.hashes[twin] != digest:
                twin += 1
            if twin < count:
                continue
            history[rounds, count, 0], history[rounds, count, 1] = parent - first, move
            if totals[s, _DONE] > most_done:
                most_done, stalled = totals[s, _DONE], 0
            count += 1
            if count == width or stuck:
                break
        first = other
        rounds += 1
    for index in range(best_round, -1, -1):
        history[index, 0, 1], move = best_move, best_parent
        if index:
            best_parent, best_move = history[index - 1, move, 0], history[index - 1, move, 1]
    return best_round + 1


@_compiled
def _replay(
    graph: Graph,
    sites: Sites,
    prices: Prices,
    states: _States,
    stack: Ints,
    events: Ints,
    moves: Ints,
) -> None:
    s = len(moves) - len(moves)
    for index in range(-1, len(moves)):
        _apply(graph, sites, prices, states, s, moves[index] if index >= 0 else -1, stack, events)
