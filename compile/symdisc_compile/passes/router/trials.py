"""One form of a circuit on one patch of a chip: its starting layouts, and passes of the search."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from symdisc_compile.passes.chip import UNREACHABLE, Chip
from symdisc_compile.passes.dependencies import Dependencies
from symdisc_compile.passes.router.embedding import UNPLACED
from symdisc_compile.passes.router.itinerary import Routed, follow
from symdisc_compile.passes.router.regions import Region, compact_regions, region_around
from symdisc_compile.passes.router.search import replay, search
from symdisc_compile.passes.router.tables import Ints, Prices
from symdisc_devices.errors import InputError


@dataclass(frozen=True)
class Trial:
    """One pass over the circuit. A backward pass, read in reverse, is a route too.

    `cost` counts native gates, and `value` adds the price of the depth.
    """

    problem: "Problem"
    region: Region
    prices: Prices
    backwards: bool
    start: Ints
    moves: Ints
    end: Ints
    cost: int
    value: float

    def __lt__(self, other: "Trial") -> bool:
        return self.value < other.value

    def turned(self, width: int) -> "Trial":
        """A pass the other way, from where this one ended; if pinned, the same way again."""
        start, backwards = (
            (self.start, False) if self.problem.pinned else (self.end, not self.backwards)
        )
        return self.problem.run(self.region, self.prices, start, width, backwards=backwards)


class Problem:
    """One form of the circuit, with its wires renumbered for the search.

    The wires with sites come first: the pinned ones, the others that need couplers, and, on the
    qubits that only join the pinned ones up, uncoupled wires and then blanks.
    """

    def __init__(self, form: Dependencies, chip: Chip, pinned: Sequence[int]) -> None:
        self.form, self.pinned = form, len(pinned)
        self._chip = chip
        width, pairs = form.program.width, form.pairs
        coupled, first_use = np.unique(pairs, return_index=True)
        free = [int(wire) for wire in coupled[np.argsort(first_use)] if wire >= self.pinned]
        self.is_movable = bool(free)
        if pinned:
            anchors = tuple(pinned[wire] for wire in coupled if wire < self.pinned)
            self.regions = [region_around(chip, tuple(pinned), anchors, len(free))]
        else:
            self.regions = compact_regions(chip, len(free))
        size = len(self.regions[0].qubits)
        uncoupled = sorted(set(range(self.pinned, width)).difference(free))
        # The classical wire has the number `width`, so the blanks follow it.
        blanks = range(width + 1, width + 1 + size)
        self._sited = [*range(self.pinned), *free, *uncoupled, *blanks][:size]
        self._wires = self._sited + sorted(set(range(width + 1)) - set(self._sited))
        self._names = np.array([wire - (wire > width) for wire in self._wires])
        self._index_of = np.argsort(self._wires)
        self._graphs = [form.graph(self._index_of, backwards=back) for back in (False, True)]
        self._pairs = self._index_of[pairs]
        self._affinity = np.zeros((len(self._sited), len(self._sited)))
        # Early gates count most: by the time of the late ones, the wires will have moved.
        weights = 1 / (1 + np.arange(len(pairs)) / (2 * len(self._sited))) ** 2
        np.add.at(self._affinity, tuple(self._pairs.T), weights)
        self._affinity += self._affinity.T

    def starting_layout(self, region: Region, rng: np.random.Generator | None) -> Ints:
        """Put each wire near its partners that are placed already; with `rng`, less strictly."""
        distance = region.sites.distance
        size = len(distance)
        layout = np.arange(size)
        pull = self._affinity[:, : self.pinned] @ distance[: self.pinned]
        ties = self._affinity[:, : self.pinned].sum(axis=1)
        adjacent = distance == 1
        room = adjacent[self.pinned :].sum(axis=0).astype(np.float64)
        room[: self.pinned], ties[: self.pinned] = np.inf, -np.inf
        room[~adjacent.any(axis=0)] += UNREACHABLE
        noise = np.zeros((size, size)) if rng is None else 2 * rng.random((size, size))
        if rng is not None and not self.pinned:
            ties[rng.integers(size)] += 1e-9
        for _ in range(size - self.pinned):
            wire = ties.argmax()
            site = (pull[wire] + (0.1 * ties[wire] + 1e-6) * (room + noise[wire])).argmin()
            layout[wire] = site
            pull += np.outer(self._affinity[wire], distance[site])
            ties += self._affinity[wire]
            room -= adjacent[site]
            room[site], ties[wire] = np.inf, -np.inf
        if distance[tuple(layout[self._pairs.T])].max() >= UNREACHABLE:
            raise InputError(
                f"The circuit does not fit {self._chip.name} from this initial layout: no path of "
                "couplers joins some qubits that interact."
            )
        return layout

    def run(
        self, region: Region, prices: Prices, start: Ints, width: int, *, backwards: bool
    ) -> Trial:
        """One pass of the beam search."""
        moves, spent, depth, end = search(
            self._graphs[backwards], region.sites, prices, start, self.pinned, width
        )
        cost = self.form.cost + spent
        value = cost + prices.depth * depth
        return Trial(self, region, prices, backwards, start, moves, end, cost, value)

    def finish(self, trial: Trial) -> Routed:
        """The program that a trial stands for."""
        events = replay(
            self._graphs[trial.backwards],
            trial.region.sites,
            trial.prices,
            trial.start,
            self.pinned,
            trial.moves,
        )
        events[:, 2:] = self._names[events[:, 2:]]
        layout = self.on_chip(trial.region, trial.end)
        return follow(self.form, events.tolist(), layout, trial.cost, backwards=trial.backwards)

    def on_chip(self, region: Region, sites: Ints) -> list[int]:
        """The chip's qubit for each of the program's wires and then each blank, if it has one."""
        layout = [UNPLACED] * (len(self._wires) - 1)
        for wire, site in zip(self._names.tolist(), sites.tolist(), strict=False):
            layout[wire] = region.qubits[site]
        return layout
