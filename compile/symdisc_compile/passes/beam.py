"""The router's inner loop: a beam search over SWAPs, compiled by numba.

A state is a placement of the wires together with the gates done so far. Gates are done as soon
as they are ready and adjacent. Each round extends every state by one move, a SWAP or a bridge,
and keeps the most promising. A SWAP is priced at what it adds to the gate that it merges with.
Everything here is arrays and loops, because that is what numba compiles quickly.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from symdisc_compile.passes.tables import (
    AT_RUN,
    BIT,
    BRIDGE,
    BRIDGEABLE,
    COST,
    DEPTH,
    DONE,
    EVENTS,
    GATE,
    KIND,
    OCCUPANT,
    ORDERING,
    PENDING,
    RUN,
    SINCE,
    SITE,
    SPENT,
    SWAP,
    SWAP_COST,
    TIME,
    WIRE,
    Graph,
    Ints,
    Prices,
    Scratch,
    Sites,
    States,
)

_F = TypeVar("_F", bound=Callable[..., object])


def _compiled(function: _F) -> _F:
    try:
        return cast(_F, numba.njit(cache=True, error_model="numpy")(function))
    except RuntimeError:  # No directory can hold the cache, so each process compiles afresh.
        return cast(_F, numba.njit(error_model="numpy")(function))


def _inner(function: _F) -> _F:
    """A function that only machine code calls, which builds faster without Python's wrappers."""
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(_F, numba.njit(error_model="numpy", **options)(function))


def prepare(kernel: Any, arguments: tuple[object, ...]) -> None:
    """Load a kernel's machine code for such arguments, or build it if there is none yet."""
    if hasattr(kernel, "compile"):  # With NUMBA_DISABLE_JIT it is plain Python.
        kernel.compile(tuple(map(numba.typeof, arguments)))


@_inner
def _merging_gate(states: States, s: int, edge: int, a: int, b: int) -> int:
    """The gate on this edge that commutes to the end of both its wires, or -1."""
    order = states.last[s, edge, 1]
    if order >= states.wires[s, a, SINCE] and order >= states.wires[s, b, SINCE]:
        return int(states.last[s, edge, 0])
    return -1


@_inner
def _apply(
    graph: Graph,
    sites: Sites,
    prices: Prices,
    states: States,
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
        a, b = wires[s, p, OCCUPANT], wires[s, q, OCCUPANT]
        node = _merging_gate(states, s, move, a, b)
        time = max(wires[s, a, TIME], wires[s, b, TIME])
        if time:
            price = prices.swap if node < 0 else nodes[node, SWAP_COST]
            totals[s, SPENT] += price
            wires[s, a, TIME] = wires[s, b, TIME] = time + max(price, 0)
            totals[s, DEPTH] = max(totals[s, DEPTH], time + price)
        wires[s, a, SITE], wires[s, b, SITE] = q, p
        wires[s, p, OCCUPANT], wires[s, q, OCCUPANT] = b, a
        wires[s, a, SINCE] = wires[s, b, SINCE] = totals[s, DONE]
        stack[0], stack[1], top = a, b, 2
        if record and time:
            row = totals[s, EVENTS]
            events[row, 0], events[row, 1], events[row, 2], events[row, 3] = SWAP, node, a, b
            totals[s, EVENTS] += 1
    while top:
        top -= 1
        wire = stack[top]
        run = wires[s, wire, AT_RUN]
        for index in range(run_start[run], run_start[run + 1]):
            if not wires[s, wire, PENDING] >> (index - run_start[run]) & 1:
                continue
            node = members[index]
            a, b = nodes[node, WIRE], nodes[node, WIRE + 1]
            if (
                wires[s, a, AT_RUN] != nodes[node, RUN]
                or wires[s, b, AT_RUN] != nodes[node, RUN + 1]
            ):
                continue
            p, q = wires[s, a, SITE], wires[s, b, SITE]
            time = max(wires[s, a, TIME], wires[s, b, TIME]) + nodes[node, COST]
            kind, middle = GATE, -1
            if node == bridged:
                kind = BRIDGE
                for slot in range(sites.neighbours.shape[1]):
                    site = sites.neighbours[p, slot]
                    if site >= 0 and sites.distance[site, q] == 1:
                        other = wires[s, site, OCCUPANT]
                        if middle < 0 or wires[s, other, TIME] < wires[s, middle, TIME]:
                            middle = other
                time = max(time, wires[s, middle, TIME] + nodes[node, COST]) + prices.bridge
                wires[s, middle, TIME] = time
                wires[s, middle, SINCE] = totals[s, DONE]
                wires[s, a, SINCE] = wires[s, b, SINCE] = totals[s, DONE]
                totals[s, SPENT] += prices.bridge
                b = middle
            elif nodes[node, KIND] != ORDERING:
                if sites.distance[p, q] != 1:
                    continue
                last[s, sites.edge[p, q], 0] = node
                last[s, sites.edge[p, q], 1] = totals[s, DONE]
            for side in range(2):
                end, own = nodes[node, WIRE + side], nodes[node, RUN + side]
                if wires[s, end, PENDING] == (1 << (run_start[own + 1] - run_start[own])) - 1:
                    wires[s, end, SINCE] = totals[s, DONE]
                wires[s, end, TIME] = max(time, 1)
                wires[s, end, PENDING] ^= 1 << nodes[node, BIT + side]
                if not wires[s, end, PENDING]:
                    wires[s, end, AT_RUN] = own + 1
                    wires[s, end, PENDING] = (1 << (run_start[own + 2] - run_start[own + 1])) - 1
                    stack[top] = end
                    top += 1
            totals[s, DONE] += 1
            totals[s, DEPTH] = max(totals[s, DEPTH], time)
            if record:
                row = totals[s, EVENTS]
                events[row, 0], events[row, 1], events[row, 2], events[row, 3] = kind, node, a, b
                totals[s, EVENTS] += 1
            if wires[s, wire, AT_RUN] != run:
                break


@_inner
def _is_pending(nodes: Ints, wires: Ints, s: int, node: int) -> bool:
    wire, run = nodes[node, WIRE], nodes[node, RUN]
    now = wires[s, wire, AT_RUN]
    return bool(now < run or (now == run and wires[s, wire, PENDING] >> nodes[node, BIT] & 1))


@_inner
def _look_ahead(
    graph: Graph, prices: Prices, wires: Ints, first: int, count: int, scratch: Scratch
) -> int:
    """Weigh the coming gates, alike for all states so that their scores can be compared.

    The walk starts from what every state has done. Layers are counted from the best state's front.
    """
    nodes, run_start, members = graph.nodes, graph.run_start, graph.members
    front, level, stack = scratch.front, scratch.level, scratch.stack
    top = len(front)
    for wire in range(top):
        run, pending = wires[first, wire, AT_RUN], 0
        for s in range(first, first + count):
            if wires[s, wire, AT_RUN] < run:
                run, pending = wires[s, wire, AT_RUN], 0
            if wires[s, wire, AT_RUN] == run:
                pending |= wires[s, wire, PENDING]
        front[wire, 0], front[wire, 1] = run, pending
        level[wire, 0] = level[wire, 1] = 0.0
        stack[wire] = wire
    size = 0
    while top:
        top -= 1
        wire = int(stack[top])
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
def _offer(scratch: Scratch, held: int, score: float, s: int, move: int) -> int:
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
    states: States,
    s: int,
    scratch: Scratch,
    size: int,
    held: int,
) -> int:
    """Score a state's moves against the first `size` gates of the window."""
    nodes, distance, neighbours = graph.nodes, sites.distance, sites.neighbours
    wires, totals, change = states.wires, states.totals, scratch.change
    edges, room = len(change), len(scratch.scores) - 1
    for edge in range(edges):
        change[edge, 0] = change[edge, 1] = 0.0
    score = totals[s, SPENT] - prices.progress * totals[s, DONE]
    bridges = 0
    for index in range(size):
        node = scratch.window[index]
        a, b = nodes[node, WIRE], nodes[node, WIRE + 1]
        now = wires[s, a, AT_RUN]
        if now > nodes[node, RUN]:
            continue
        if now == nodes[node, RUN] and not wires[s, a, PENDING] >> nodes[node, BIT] & 1:
            continue
        ready = now == nodes[node, RUN] and wires[s, b, AT_RUN] == nodes[node, RUN + 1]
        weight = scratch.weights[index]
        p, q = wires[s, a, SITE], wires[s, b, SITE]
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
    depth = totals[s, DEPTH]
    for edge in range(edges):
        if not change[edge, 1] and change[edge, 0] >= 0:
            continue
        a = wires[s, sites.ends[edge, 0], OCCUPANT]
        b = wires[s, sites.ends[edge, 1], OCCUPANT]
        order = states.last[s, edge, 1]
        time = max(wires[s, a, TIME], wires[s, b, TIME])
        price = prices.swap if time else 0
        if order >= wires[s, a, SINCE] and order >= wires[s, b, SINCE]:
            price = nodes[states.last[s, edge, 0], SWAP_COST]
        # A move that helps no ready gate is worth a look only while it comes cheap.
        if change[edge, 1] or price < prices.swap:
            total = score + price + change[edge, 0] + prices.depth * max(depth, time + price + 1)
            if held < room or total < scratch.scores[held - 1]:
                held = _offer(scratch, held, total, s, edge)
    for index in range(bridges):
        node = scratch.window[scratch.stack[index]]
        time = max(wires[s, nodes[node, WIRE], TIME], wires[s, nodes[node, WIRE + 1], TIME])
        total = score + prices.bridge - scratch.weights[scratch.stack[index]] - prices.progress
        total += prices.depth * max(depth, time + prices.bridge + 1)
        held = _offer(scratch, held, total, s, edges + node)
    return held


@_inner
def _copy(states: States, source: int, target: int) -> None:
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
def _focus(graph: Graph, sites: Sites, wires: Ints, s: int, scratch: Scratch, size: int) -> None:
    """Leave only the nearest ready gate in the window, so that the search cannot circle."""
    nearest, least = 0, len(sites.distance) + 1
    for index in range(size):
        node = scratch.window[index]
        a, b = graph.nodes[node, WIRE], graph.nodes[node, WIRE + 1]
        apart = sites.distance[wires[s, a, SITE], wires[s, b, SITE]]
        ready = wires[s, a, AT_RUN] == graph.nodes[node, RUN]
        if ready and wires[s, b, AT_RUN] == graph.nodes[node, RUN + 1] and apart < least:
            nearest, least = node, apart
    scratch.window[0], scratch.weights[0] = nearest, 1000.0


@_compiled
def best_route(
    graph: Graph,
    sites: Sites,
    prices: Prices,
    states: States,
    scratch: Scratch,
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
    if totals[first, DONE] == len(graph.nodes):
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
            size, most_done = 1, totals[first, DONE]
        held = first - first
        for s in range(first, first + count):
            held = _offer_moves(graph, sites, prices, states, s, scratch, size, held)
        other, count = width - first, 0
        stalled += 1
        for index in range(held):
            parent, move, s = scratch.choices[index, 0], scratch.choices[index, 1], other + count
            _copy(states, parent, s)
            _apply(graph, sites, prices, states, s, move, scratch.stack, no_events)
            value = totals[s, SPENT] + prices.depth * totals[s, DEPTH]
            if value >= best:
                continue
            if totals[s, DONE] == len(graph.nodes):
                best, best_round, best_parent, best_move = value, rounds, parent - first, move
                _copy(states, s, result)
                continue
            digest = totals[s, DONE]
            for wire in range(len(sites.distance)):
                digest = digest * 1000003 + wires[s, wire, SITE]
            scratch.hashes[count] = digest
            twin = 0
            while scratch.hashes[twin] != digest:
                twin += 1
            if twin < count:
                continue
            history[rounds, count, 0], history[rounds, count, 1] = parent - first, move
            if totals[s, DONE] > most_done:
                most_done, stalled = totals[s, DONE], 0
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
def record_events(
    graph: Graph,
    sites: Sites,
    prices: Prices,
    states: States,
    stack: Ints,
    events: Ints,
    moves: Ints,
) -> None:
    """Make the moves in the first state, writing down what happens."""
    s = len(moves) - len(moves)
    for index in range(-1, len(moves)):
        _apply(graph, sites, prices, states, s, moves[index] if index >= 0 else -1, stack, events)
