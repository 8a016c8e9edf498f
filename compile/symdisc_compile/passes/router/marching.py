"""The swap network of a line, in which every two wires change places when they first meet.

It routes a QFT's parity network in at most n^2 - 1 CZ gates, which a search finds only by luck.
"""

from collections.abc import Sequence

import numpy as np

from symdisc_compile.passes.chip import Chip
from symdisc_compile.passes.dependencies import Dependencies
from symdisc_compile.passes.router.embedding import find_embedding
from symdisc_compile.passes.router.itinerary import Routed, follow
from symdisc_compile.passes.router.tables import GATE, KIND, ORDERING, SWAP, SWAP_COST, WIRE


def march(form: Dependencies, chip: Chip, pinned: Sequence[int]) -> Routed | None:
    """The route with the wires lined up in the order of their first gates, if that works."""
    pairs = form.pairs
    wires, first_use = np.unique(pairs, return_index=True)
    line: list[int] = wires[np.argsort(first_use)].tolist()
    if line[0] not in pairs[1]:
        line[:2] = line[1], line[0]
    place = {wire: index for index, wire in enumerate(line)}
    gates_left = np.bincount(pairs.ravel()).tolist()
    events, met, cost = [], set(), form.cost
    for node, row in enumerate(form.nodes):
        a, b = row[WIRE : WIRE + 2].tolist()
        events.append([GATE, node, a, b])
        if row[KIND] == ORDERING:
            continue
        if abs(place[a] - place[b]) > 1:
            return None
        gates_left[a] -= 1
        gates_left[b] -= 1
        if (a, b) not in met and (gates_left[a] or gates_left[b]):
            met |= {(a, b), (b, a)}
            place[a], place[b] = place[b], place[a]
            events.append([SWAP, -1, a, b])
            cost += int(row[SWAP_COST])
    start = find_embedding(np.c_[line[:-1], line[1:]], form.program.width, chip, pinned)
    if start is None:
        return None
    end = [start[line[place[w]]] if w in place else qubit for w, qubit in enumerate(start)]
    return follow(form, events, end, cost, backwards=False)
