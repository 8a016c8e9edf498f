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
# A state's totals.
SPENT, DONE, DEPTH, EVENTS = range(4)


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
    progress: float = 1.0
    distance: float = 3.0
    decay: float = 0.6
    crowding: float = 0.5
    depth: float = 0.2
    horizon: float = 5.0


class States(NamedTuple):
    """Many states. `last[s, e]` is the latest gate on edge e, and how many were done before it.

    A wire's `TIME` is its two-qubit depth, and zero until its first gate. `SINCE` is how many gates
    were done when it last moved or began a run: its gates from then on commute to its end.
    """

    wires: Ints
    last: Ints
    totals: Ints


class Scratch(NamedTuple):
    """Working space, so that the search itself allocates nothing.

    Attributes:
        front, level: Each wire's run, pending nodes and layer during the look-ahead.
        stack: Wires still to be looked at.
        window, weights: The gates of the look-ahead.
        change: For each edge, what a SWAP does to the score, and whether it helps a ready gate.
        scores, choices: The best moves of a round in order, each a state and a move.
        hashes: Of the states kept in a round.
    """

    front: Ints
    level: Floats
    stack: Ints
    window: Ints
    weights: Floats
    change: Floats
    scores: Floats
    choices: Ints
    hashes: Ints
