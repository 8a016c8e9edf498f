"""What a move does to a state of the beam search.

A state is a placement of the wires together with the gates done so far. Gates are done as soon as
they are ready and adjacent. With n sites, the move p n + q exchanges the wires on p and q, and the
move n^2 + node does that gate across the site between its wires. Two wires that have had no gate
yet change places for nothing, however far apart, since that only alters the initial layout.
"""

from symdisc_compile.passes.router.building import inner
from symdisc_compile.passes.router.tables import (
    AT_RUN,
    BIT,
    BRIDGE,
    COST,
    DEPTH,
    DIGEST,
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
    Sites,
    States,
)


@inner
def make_move(
    graph: Graph,
    sites: Sites,
    prices: Prices,
    states: States,
    s: int,
    move: int,
    stack: Ints,
    events: Ints,
) -> None:
    """Make a move in state s (or none, if it is -1) and do every gate that becomes possible."""
    nodes, run_start, members = graph.nodes, graph.run_start, graph.members
    wires, last, totals = states.wires[s], states.last[s], states.totals[s]
    size, bridged, top = len(sites.distance), -1, 0
    if move < 0:
        top = wires.shape[1]
        for wire in range(top):
            stack[wire] = wire
    elif move >= size * size:
        bridged = move - size * size
        stack[0], top = nodes[bridged, WIRE], 1
    else:
        p, q = move // size, move % size
        a, b = wires[OCCUPANT, p], wires[OCCUPANT, q]
        time = max(wires[TIME, a], wires[TIME, b])
        if time:
            node = merging_gate(wires, last, sites.edge[p, q], a, b)
            price = prices.swap if node < 0 else nodes[node, SWAP_COST]
            totals[SPENT] += price
            wires[TIME, a] = wires[TIME, b] = time + max(price, 0)
            totals[DEPTH] = max(totals[DEPTH], time + price)
            _record(events, totals, SWAP, node, a, b)
        wires[SITE, a], wires[SITE, b] = q, p
        wires[OCCUPANT, p], wires[OCCUPANT, q] = b, a
        wires[SINCE, a] = wires[SINCE, b] = totals[DONE]
        totals[DIGEST] ^= _mixed(a, p) ^ _mixed(a, q) ^ _mixed(b, p) ^ _mixed(b, q)
        stack[0], stack[1], top = a, b, 2
    while top:
        top -= 1
        wire = int(stack[top])
        run = wires[AT_RUN, wire]
        for index in range(run_start[run], run_start[run + 1]):
            if not wires[PENDING, wire] >> (index - run_start[run]) & 1:
                continue
            node = members[index]
            a, b = nodes[node, WIRE], nodes[node, WIRE + 1]
            if wires[AT_RUN, a] != nodes[node, RUN] or wires[AT_RUN, b] != nodes[node, RUN + 1]:
                continue
            p, q = wires[SITE, a], wires[SITE, b]
            time = max(wires[TIME, a], wires[TIME, b]) + nodes[node, COST]
            kind = GATE
            if node == bridged:
                kind, middle = BRIDGE, _idlest_between(sites, wires, p, q)
                time = max(time, wires[TIME, middle] + nodes[node, COST]) + prices.bridge
                wires[TIME, middle] = time
                wires[SINCE, a] = wires[SINCE, b] = wires[SINCE, middle] = totals[DONE]
                totals[SPENT] += prices.bridge
                b = middle
            elif nodes[node, KIND] != ORDERING:
                edge = sites.edge[p, q]
                if edge < 0:
                    continue
                last[0, edge], last[1, edge] = node, totals[DONE]
            for side in range(2):
                end, own = nodes[node, WIRE + side], nodes[node, RUN + side]
                if wires[PENDING, end] == (1 << (run_start[own + 1] - run_start[own])) - 1:
                    wires[SINCE, end] = totals[DONE]
                wires[TIME, end] = max(time, 1)
                wires[PENDING, end] ^= 1 << nodes[node, BIT + side]
                if not wires[PENDING, end]:
                    wires[AT_RUN, end] = own + 1
                    wires[PENDING, end] = (1 << (run_start[own + 2] - run_start[own + 1])) - 1
                    stack[top] = end
                    top += 1
            totals[DONE] += 1
            totals[DEPTH] = max(totals[DEPTH], time)
            _record(events, totals, kind, node, a, b)
            if wires[AT_RUN, wire] != run:
                break


@inner
def merging_gate(wires: Ints, last: Ints, edge: int, a: int, b: int) -> int:
    """The gate on this edge that commutes to the end of both its wires, or -1."""
    if last[1, edge] >= wires[SINCE, a] and last[1, edge] >= wires[SINCE, b]:
        return int(last[0, edge])
    return -1


@inner
def copy_state(states: States, source: int, target: int) -> None:
    """Overwrite one state with another."""
    wires, last, totals = states
    for column in range(wires.shape[1]):
        for wire in range(wires.shape[2]):
            wires[target, column, wire] = wires[source, column, wire]
    for column in range(2):
        for edge in range(last.shape[2]):
            last[target, column, edge] = last[source, column, edge]
    for column in range(totals.shape[1]):
        totals[target, column] = totals[source, column]


@inner
def _idlest_between(sites: Sites, wires: Ints, p: int, q: int) -> int:
    """Of the wires next to both sites, the one that has been free for longest."""
    middle = -1
    for slot in range(sites.neighbours.shape[1]):
        if sites.slope[p, q, slot] < 0:
            other = wires[OCCUPANT, sites.neighbours[p, slot]]
            if middle < 0 or wires[TIME, other] < wires[TIME, middle]:
                middle = other
    return middle


@inner
def _mixed(wire: int, site: int) -> int:
    """A number that looks random, for a wire on a site."""
    value = (wire * 1009 + site + 1) * 2654435761 % 2147483647
    return value * value


@inner
def _record(events: Ints, totals: Ints, kind: int, node: int, a: int, b: int) -> None:
    if len(events):
        row = totals[EVENTS]
        events[row, 0], events[row, 1], events[row, 2], events[row, 3] = kind, node, a, b
        totals[EVENTS] += 1
