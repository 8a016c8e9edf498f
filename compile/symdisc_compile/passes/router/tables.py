"""The arrays that the beam search reads and writes, and the names of their columns."""

from typing import NamedTuple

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

# A state's columns for each wire. `OCCUPANT` alone is indexed by site.
SITE, OCCUPANT, AT_RUN, PENDING, TIME, SINCE = range(6)
# A state's totals. `DIGEST` is a hash of its placement.
SPENT, DONE, DEPTH, DIGEST, EVENTS = range(5)


class Graph(NamedTuple):
    """Nodes on two wires each. A wire's runs are numbered in order, and end with an empty one.

    `weights` is what each node counts for in the look-ahead when it is ready.
    """

    nodes: Ints
    run_start: Ints
    members: Ints
    first_run: Ints
    weights: Floats


class Sites(NamedTuple):
    """Where wires can be.

    Attributes:
        distance: Between any two sites.
        neighbours: Of each site, in slots that are padded with -1.
        edge: `edge[p, q]` is the row of `ends` for two neighbours, and otherwise -1.
        ends: Each edge's two sites, and the slot in which each has the other.
        strain: How much a gate between two sites counts against a state.
        slope: `slope[p, q, slot]` is the change in strain if the wire on p moves to that slot.
    """

    distance: Ints
    neighbours: Ints
    edge: Ints
    ends: Ints
    strain: Floats
    slope: Floats


class Prices(NamedTuple):
    """What moves cost in native gates, and how a state's promise is judged in the same unit.

    Attributes:
        swap: A SWAP that merges with nothing.
        bridge: What doing a CZ across one site adds.
        progress: The worth of one more gate done.
        distance: The cost of the strain on a gate that is ready.
        decay: The factor on that cost for each layer of gates that comes first.
        horizon: The factor below which the look-ahead stops.
        depth: The cost of one more layer of two-qubit gates.
    """

    swap: int
    bridge: int
    progress: float = 1.0
    distance: float = 3.0
    decay: float = 0.6
    horizon: float = 0.07
    depth: float = 0.2


class States(NamedTuple):
    """Many states. `last[s, :, e]` is the latest gate on edge e, and how many were done before it.

    `wires[s, column, wire]` describes the wires. A wire's `TIME` is its two-qubit depth, and zero
    until its first gate. `SINCE` is how many gates were done when it last moved or began a run:
    its gates from then on commute to its end.
    """

    wires: Ints
    last: Ints
    totals: Ints


class Scratch(NamedTuple):
    """Working space, so that the search itself allocates nothing.

    Attributes:
        front, level: Each wire's run, pending nodes and factor during the look-ahead.
        stack: Wires, or gates, still to be looked at.
        window, weights: The gates of the look-ahead.
        pull: For each site and slot, what moving that way does to the score.
        helpful: For each site and slot, whether moving that way brings a ready gate's wires closer.
        scores, choices: The best moves of a round in order, each a state and a move.
    """

    front: Ints
    level: Floats
    stack: Ints
    window: Ints
    weights: Floats
    pull: Floats
    helpful: NDArray[np.bool_]
    scores: Floats
    choices: Ints
