"""Putting the qubits of a wide circuit in a line, and its steps in the order of that line."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations

import cirq
import networkx as nx

from symdisc.backends.simulation.translation.steps import Step, Wires, wires_of


def lines(steps: Sequence[Step]) -> list[Wires]:
    """A few orders of the qubits that are likely to keep those that meet close together."""
    wires = sorted(wires_of(steps))
    number = {wire: index for index, wire in enumerate(wires)}
    meetings = Counter(
        pair
        for step in steps
        for pair in combinations(sorted(map(number.__getitem__, step.wires)), 2)
    )
    graph = nx.empty_graph(len(wires))
    graph.add_weighted_edges_from((*pair, count) for pair, count in meetings.items())
    # Cuthill and McKee's order folds a ring in two. A grid is better taken column by column.
    folded = list(nx.utils.cuthill_mckee_ordering(graph))
    orders = range(len(wires)), folded, *(_least_cuts(graph, way) for way in (folded, folded[::-1]))
    return list(dict.fromkeys(tuple(wires[index] for index in order) for order in orders))


def _least_cuts(graph: nx.Graph, preferred: Sequence[int]) -> Iterator[int]:
    """Each time, the neighbour of those so far that adds least to the weight of the cut."""
    growth = dict(graph.degree(weight="weight"))
    done: set[int] = set()
    for start in preferred:
        frontier = {} if start in done else {start: None}
        while frontier:
            node = min(frontier, key=growth.__getitem__)
            del frontier[node]
            done.add(node)
            yield node
            for other, edge in graph[node].items():
                growth[other] -= 2 * edge["weight"]
                if other not in done:
                    frontier[other] = None


def by_light_cones(steps: Sequence[Step], line: Wires) -> list[Step]:
    """The same operation: all that the first qubit waits for, then the second, and so on."""
    latest: dict[cirq.Qid, int] = {}
    earlier = []
    for index, step in enumerate(steps):
        earlier.append([latest[wire] for wire in step.wires if wire in latest])
        latest.update(dict.fromkeys(step.wires, index))
    done = [False] * len(steps)
    ordered = []
    for wire in line:
        pending = [latest[wire]] if wire in latest else []
        while pending:
            if waiting := [index for index in earlier[pending[-1]] if not done[index]]:
                pending.append(waiting[0])
            elif not done[index := pending.pop()]:
                done[index] = True
                ordered.append(steps[index])
    return ordered
