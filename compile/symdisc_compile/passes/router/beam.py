"""The router's inner loop: a beam search over SWAPs, compiled by numba.

Each round extends every state by one move and keeps the most promising. A SWAP is priced at what
it adds to the gate that it merges with. This file, `moves` and `scoring` are all arrays and loops,
because that is what numba compiles quickly.
"""

import numpy as np
from numpy.typing import NDArray

from symdisc_compile.passes.router.building import inner
from symdisc_compile.passes.router.moves import copy_state, make_move
from symdisc_compile.passes.router.scoring import focus, look_ahead, offer_moves
from symdisc_compile.passes.router.tables import (
    DEPTH,
    DIGEST,
    DONE,
    EVENTS,
    SPENT,
    Graph,
    Ints,
    Prices,
    Scratch,
    Sites,
    States,
)


@inner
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
    zero = width - width
    first, count, size = zero, zero + 1, zero
    make_move(graph, sites, prices, states, first, zero - 1, scratch.stack, no_events)
    copy_state(states, first, result)
    if totals[first, DONE] == len(graph.nodes):
        return 0
    best, best_round, best_parent, best_move = np.inf, -1, 0, 0
    most_done, stalled, rounds, has_advanced = 0, 0, 0, True
    while count:
        if rounds == len(history):
            return -1
        stuck = stalled > 8 + len(sites.distance) // 2
        count = 1 if stuck else count
        if has_advanced or stuck:
            size = look_ahead(graph, prices, wires, first, count, scratch)
        if stuck:
            focus(graph, sites, wires[first], scratch, size)
            size, most_done = 1, totals[first, DONE]
        held = zero
        for s in range(first, first + count):
            held = offer_moves(graph, sites, prices, states, s, scratch, size, held)
        other, count, has_advanced = width - first, 0, False
        stalled += 1
        for index in range(held):
            parent, move, s = scratch.choices[index, 0], scratch.choices[index, 1], other + count
            copy_state(states, parent, s)
            make_move(graph, sites, prices, states, s, move, scratch.stack, no_events)
            done, value = totals[s, DONE], totals[s, SPENT] + prices.depth * totals[s, DEPTH]
            if value >= best:
                continue
            if done == len(graph.nodes):
                best, best_round, best_parent, best_move = value, rounds, parent - first, move
                copy_state(states, s, result)
                continue
            twin = other
            while totals[twin, DIGEST] != totals[s, DIGEST] or totals[twin, DONE] != done:
                twin += 1
            if twin < s:
                continue
            history[rounds, count, 0], history[rounds, count, 1] = parent - first, move
            has_advanced |= done > totals[parent, DONE]
            if done > most_done:
                most_done, stalled = done, 0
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


@inner
def record_events(
    graph: Graph,
    sites: Sites,
    prices: Prices,
    states: States,
    stack: Ints,
    events: Ints,
    moves: Ints,
) -> int:
    """Make the moves in the first state, writing down what happens. Returns the events' number."""
    s = len(moves) - len(moves)
    for index in range(-1, len(moves)):
        move = moves[index] if index >= 0 else -1
        make_move(graph, sites, prices, states, s, move, stack, events)
    return int(states.totals[s, EVENTS])
