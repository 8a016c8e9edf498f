"""The order that a program's gates must keep, given that the gates of a run commute."""

from dataclasses import dataclass

import numpy as np

from symdisc_compile.passes.blocks import native_costs
from symdisc_compile.passes.program import Ising, Local, Opaque, Program, Step, is_cz_like
from symdisc_compile.passes.router.tables import (
    BIT,
    BRIDGEABLE,
    COST,
    COUPLED,
    KIND,
    MAX_RUN,
    ORDERING,
    RUN,
    SWAP_COST,
    WIRE,
    Graph,
    Ints,
)

# The gates of a long run are all ready at once, but cannot all be near: each counts for less.
_CROWDING = 0.5


@dataclass(frozen=True)
class Dependencies:
    """A program as nodes on two wires each. A node waits for the earlier runs of its wires.

    An operation on many wires, or one that touches measurement keys, is tied by empty nodes to
    one more wire, numbered `program.width`, which stands for the classical side.

    Attributes:
        program: What the nodes came from.
        steps: Each node's step, or None for an empty node.
        nodes: A row of `Graph.nodes` for each, with runs counted along each wire.
        before: The one-wire steps that come before each (wire, run), and after the last run.
    """

    program: Program
    steps: list[Step | None]
    nodes: Ints
    before: dict[tuple[int, int], list[Step]]

    @property
    def cost(self) -> int:
        """Native two-qubit gates if every pair were coupled."""
        return int(self.nodes[:, COST].sum())

    @property
    def cost_with_swaps(self) -> int:
        """The same if a SWAP followed each gate."""
        return self.cost + int(self.nodes[:, SWAP_COST].sum())

    @property
    def pairs(self) -> Ints:
        """The wires of each node that needs a coupler, in order."""
        return self.nodes[self.nodes[:, KIND] != ORDERING, WIRE : WIRE + 2]

    def graph(self, index_of: Ints, *, backwards: bool) -> Graph:
        """The search's tables, with wire w renumbered `index_of[w]`, a permutation."""
        nodes = self.nodes.copy()
        wires, runs = nodes[:, WIRE : WIRE + 2], nodes[:, RUN : RUN + 2]
        bits = nodes[:, BIT : BIT + 2]
        wires[:] = index_of[wires]
        # A run too long for the search is cut into several, which only adds constraints.
        pieces = runs * (len(nodes) // MAX_RUN + 1) + bits // MAX_RUN
        bits %= MAX_RUN
        span = pieces.max() + 1
        keys, rank = np.unique(
            wires * span + (span - 1 - pieces if backwards else pieces), return_inverse=True
        )
        runs[:] = rank.reshape(-1, 2) + wires
        everyone = np.arange(len(index_of))
        first_run = np.searchsorted(keys, everyone * span) + everyone
        run_start = np.concatenate(
            [[0], np.cumsum(np.bincount(runs.ravel(), minlength=len(keys) + len(index_of)))]
        )
        members = np.empty(2 * len(nodes), dtype=np.int64)
        members[run_start[runs] + bits] = np.arange(len(nodes))[:, None]
        weights = np.diff(run_start)[runs].max(axis=1) ** -_CROWDING
        return Graph(nodes, run_start, members, first_run, weights)


def find_dependencies(program: Program, gate: str) -> Dependencies:
    """The program's nodes, priced in the native `gate`."""
    classical = program.width
    runs = [0] * (classical + 1)
    # How many nodes the wire's last run has, or 0 if it can take no more.
    filled = [0] * (classical + 1)
    before: dict[tuple[int, int], list[Step]] = {}
    steps: list[Step | None] = []
    rows: list[tuple[int, ...]] = []

    def add(step: Step | None, a: int, b: int, kind: int) -> None:
        commutes = isinstance(step, Ising) or (type(step) is Opaque and step.is_diagonal)
        bit_a = filled[a] if commutes else 0
        bit_b = filled[b] if commutes else 0
        runs[a] += not bit_a
        runs[b] += not bit_b
        filled[a] = bit_a + 1 if commutes else 0
        filled[b] = bit_b + 1 if commutes else 0
        steps.append(step)
        rows.append((a, b, runs[a] - 1, runs[b] - 1, bit_a, bit_b, kind, 0, 0))

    for step in program.steps:
        if isinstance(step, Local):
            before.setdefault((step.wire, runs[step.wire]), []).append(step)
            filled[step.wire] = 0
        elif not isinstance(step, Opaque):
            add(step, step.a, step.b, BRIDGEABLE if is_cz_like(step) else COUPLED)
        elif len(step.wires) == 1 and not step.keys:
            before.setdefault((step.wires[0], runs[step.wires[0]]), []).append(step)
            if not step.is_diagonal:
                filled[step.wires[0]] = 0
        elif step.needs_coupler and not step.keys:
            add(step, step.wires[0], step.wires[1], COUPLED)
        else:
            for wire in step.wires:
                add(None, wire, classical, ORDERING)
            if step.needs_coupler:
                add(step, step.wires[0], step.wires[1], COUPLED)
            else:
                steps[-1] = step
            for wire in step.wires:
                add(None, wire, classical, ORDERING)
    nodes = np.array(rows, dtype=np.int64).reshape(-1, 9)
    coupled = np.flatnonzero(nodes[:, KIND] != ORDERING)
    costs, with_swap = native_costs([coupling for i in coupled if (coupling := steps[i])], gate)
    nodes[coupled, COST], nodes[coupled, SWAP_COST] = costs, with_swap - costs
    return Dependencies(program, steps, nodes, before)
