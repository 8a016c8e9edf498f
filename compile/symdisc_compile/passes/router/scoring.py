"""Judging the moves of the beam search by the gates that are to come."""

from symdisc_compile.passes.router.building import inner
from symdisc_compile.passes.router.moves import merging_gate
from symdisc_compile.passes.router.tables import (
    AT_RUN,
    BIT,
    BRIDGEABLE,
    DEPTH,
    DONE,
    KIND,
    OCCUPANT,
    ORDERING,
    PENDING,
    RUN,
    SITE,
    SPENT,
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

# Scoring a leap takes a walk over the window, so only a state's first few are tried.
_MOST_LEAPS = 6


@inner
def look_ahead(
    graph: Graph, prices: Prices, wires: Ints, first: int, count: int, scratch: Scratch
) -> int:
    """Fill the window with the coming gates, alike for all states so that scores can be compared.

    The walk starts from what every state has done. Layers are counted from the best state's front.
    Returns the number of gates.
    """
    nodes, run_start, members = graph.nodes, graph.run_start, graph.members
    front, level, stack = scratch.front, scratch.level, scratch.stack
    top = len(front)
    for wire in range(top):
        run, pending = wires[first, AT_RUN, wire], 0
        for s in range(first, first + count):
            if wires[s, AT_RUN, wire] < run:
                run, pending = wires[s, AT_RUN, wire], 0
            if wires[s, AT_RUN, wire] == run:
                pending |= wires[s, PENDING, wire]
        front[wire, 0], front[wire, 1] = run, pending
        level[wire, 0] = level[wire, 1] = 1.0
        stack[wire] = wire
    size, best = 0, wires[first]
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
            factor = min(level[a, 0], level[b, 0])
            if factor < prices.horizon:
                continue
            if nodes[node, KIND] != ORDERING:
                scratch.window[size] = node
                scratch.weights[size] = prices.distance * factor * graph.weights[node]
                size += 1
                if _is_pending(nodes, best, node):
                    factor *= prices.decay
            for side in range(2):
                end = nodes[node, WIRE + side]
                level[end, 1] = min(level[end, 1], factor)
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


@inner
def focus(graph: Graph, sites: Sites, wires: Ints, scratch: Scratch, size: int) -> None:
    """Put the nearest ready gate first and above all else, so that the search cannot circle."""
    nearest, least = 0, len(sites.distance) + 1
    for index in range(size):
        node = scratch.window[index]
        a, b = graph.nodes[node, WIRE], graph.nodes[node, WIRE + 1]
        apart = sites.distance[wires[SITE, a], wires[SITE, b]]
        ready = wires[AT_RUN, a] == graph.nodes[node, RUN]
        if ready and wires[AT_RUN, b] == graph.nodes[node, RUN + 1] and apart < least:
            nearest, least = node, apart
    scratch.window[0], scratch.weights[0] = nearest, 1000.0


@inner
def offer_moves(
    graph: Graph,
    sites: Sites,
    prices: Prices,
    states: States,
    s: int,
    scratch: Scratch,
    size: int,
    held: int,
) -> int:
    """Score a state's moves against the first `size` gates of the window, and keep the best.

    `held` is the number of moves kept so far, and the new number is returned.
    """
    nodes, neighbours, slope = graph.nodes, sites.neighbours, sites.slope
    wires, last, totals = states.wires[s], states.last[s], states.totals[s]
    pull, helpful, stack = scratch.pull, scratch.helpful, scratch.stack
    count, slots = neighbours.shape
    for p in range(count):
        for slot in range(slots):
            pull[p, slot], helpful[p, slot] = 0.0, False
    score = totals[SPENT] - prices.progress * totals[DONE]
    waiting = 0
    for index in range(size):
        node = scratch.window[index]
        if not _is_pending(nodes, wires, node):
            continue
        a, b = nodes[node, WIRE], nodes[node, WIRE + 1]
        p, q, weight = wires[SITE, a], wires[SITE, b], scratch.weights[index]
        score += weight * sites.strain[p, q]
        for slot in range(slots):
            pull[p, slot] += weight * slope[p, q, slot]
            pull[q, slot] += weight * slope[q, p, slot]
        if wires[AT_RUN, a] != nodes[node, RUN] or wires[AT_RUN, b] != nodes[node, RUN + 1]:
            continue
        for slot in range(slots):
            helpful[p, slot] |= slope[p, q, slot] < 0
            helpful[q, slot] |= slope[q, p, slot] < 0
        if sites.distance[p, q] == 2:
            for slot in range(slots):
                pull[p, slot] -= prices.progress * (slope[p, q, slot] < 0)
                pull[q, slot] -= prices.progress * (slope[q, p, slot] < 0)
        stack[waiting] = index
        waiting += 1

    depth = totals[DEPTH]
    for edge in range(len(sites.ends)):
        p, q = sites.ends[edge, 0], sites.ends[edge, 1]
        from_p, from_q = sites.ends[edge, 2], sites.ends[edge, 3]
        helps = helpful[p, from_p] or helpful[q, from_q]
        change = pull[p, from_p] + pull[q, from_q]
        if not helps and change >= 0:
            continue
        a, b = wires[OCCUPANT, p], wires[OCCUPANT, q]
        time = max(wires[TIME, a], wires[TIME, b])
        node = merging_gate(wires, last, edge, a, b)
        price = nodes[node, SWAP_COST] if node >= 0 else prices.swap if time else 0
        # A move that helps no ready gate is worth a look only while it comes cheap.
        if helps or price < prices.swap:
            total = score + price + change + prices.depth * max(depth, time + price + 1)
            held = _offer(scratch, held, total, s, p * count + q)

    leaps = 0
    for entry in range(waiting):
        node, weight = scratch.window[stack[entry]], scratch.weights[stack[entry]]
        a, b = nodes[node, WIRE], nodes[node, WIRE + 1]
        if wires[TIME, a] > wires[TIME, b]:
            a, b = b, a
        p, q, time = wires[SITE, a], wires[SITE, b], wires[TIME, b]
        if sites.distance[p, q] == 2 and nodes[node, KIND] == BRIDGEABLE:
            total = score + prices.bridge - weight * sites.strain[p, q] - prices.progress
            total += prices.depth * max(depth, time + prices.bridge + 1)
            held = _offer(scratch, held, total, s, count * count + node)
        if wires[TIME, a] or leaps >= _MOST_LEAPS:
            continue
        # A wire without a gate so far may leap to its partner's side.
        for slot in range(slots):
            site = neighbours[q, slot]
            if site >= 0 and not wires[TIME, wires[OCCUPANT, site]] and sites.edge[p, site] < 0:
                leaps += 1
                total = score + _exchange_strain(nodes, sites, wires, scratch, size, p, site)
                total += prices.depth * max(depth, time + 1) - prices.progress
                held = _offer(scratch, held, total, s, p * count + site)
    return held


@inner
def _is_pending(nodes: Ints, wires: Ints, node: int) -> bool:
    wire, run = nodes[node, WIRE], nodes[node, RUN]
    now = wires[AT_RUN, wire]
    return bool(now < run or (now == run and wires[PENDING, wire] >> nodes[node, BIT] & 1))


@inner
def _exchange_strain(
    nodes: Ints, sites: Sites, wires: Ints, scratch: Scratch, size: int, p: int, q: int
) -> float:
    """The change in the window's strain if two wires that have had no gate change sites."""
    change = 0.0
    for index in range(size):
        node = scratch.window[index]
        x, y = wires[SITE, nodes[node, WIRE]], wires[SITE, nodes[node, WIRE + 1]]
        new_x = q if x == p else p if x == q else x
        new_y = q if y == p else p if y == q else y
        change += scratch.weights[index] * (sites.strain[new_x, new_y] - sites.strain[x, y])
    return change


@inner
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
