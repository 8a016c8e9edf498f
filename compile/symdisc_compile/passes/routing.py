"""Choosing a layout and a route: many narrow searches, then wide ones from the best of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from symdisc_compile.passes import beam
from symdisc_compile.passes.chip import UNREACHABLE, Chip, sites_of
from symdisc_compile.passes.dependencies import Dependencies
from symdisc_compile.passes.embedding import UNPLACED, find_embedding
from symdisc_compile.passes.itinerary import Routed, follow
from symdisc_compile.passes.regions import Region, compact_regions, region_around
from symdisc_devices.errors import InputError

PRICES = {
    "cz": beam.Prices(3, 3, 1.0, 2.0, 0.7, 0.5, 0.1, 6.0),
    "syc": beam.Prices(3, 6, 1.0, 2.0, 0.7, 0.5, 0.1, 6.0),
    "sqrt-iswap": beam.Prices(3, 6, 1.0, 2.0, 0.7, 0.5, 0.1, 6.0),
}
TUNE = dict(per_gate=150, first=0.3, narrow=2, keep=4)

_MAX_WIDTH = 128


def route(
    forms: Sequence[Dependencies],
    chip: Chip,
    gate: str,
    *,
    pinned: Sequence[int] = (),
    effort: float = 1.0,
    seed: int = 0,
) -> Routed:
    """The cheapest routing found for any of several equivalent forms of one circuit.

    Args:
        forms: Programs on the same wires, priced in `gate`.
        chip: Where to place them.
        gate: The native two-qubit gate.
        pinned: The qubits on which the first wires must start.
        effort: A factor on the amount of search.
        seed: For the random starting layouts.
    """
    exact = None
    searches = []
    for form in sorted(forms, key=lambda form: form.cost):
        layout = find_embedding(form.pairs, form.program.width, chip, pinned)
        if layout is not None:
            exact = Routed(form.program, layout, swaps=0, cost=form.cost)
            break
        searches.append(_Search(form, chip, PRICES[gate], pinned))
    searches = [search for search in searches if exact is None or search.form.cost < exact.cost]
    if not searches:
        assert exact is not None
        return exact
    best = _best_trial(searches, effort, np.random.default_rng(seed))
    return exact if exact is not None and exact.cost <= best.cost else best.search.finish(best)


@dataclass(frozen=True)
class _Trial:
    """One pass over the circuit. A backward pass, read in reverse, is a route too."""

    search: "_Search"
    region: Region
    backwards: bool
    start: beam.Ints
    moves: beam.Ints
    end: beam.Ints
    cost: int
    value: float

    def turned(self, width: int) -> "_Trial":
        """A pass the other way, from where this one ended; if pinned, the same way again."""
        if self.search.pinned:
            return self.search.run(self.region, self.start, width, backwards=False)
        return self.search.run(self.region, self.end, width, backwards=not self.backwards)


def _best_trial(searches: list["_Search"], effort: float, rng: np.random.Generator) -> _Trial:
    """Spend a budget of search steps, in proportion to the circuit's size, by halving the field."""
    gates = min(len(search.form.nodes) for search in searches)
    budget = effort * min(TUNE["per_gate"] * (gates + 10), 150_000 + 10 * gates)
    trials = []
    spent = attempt = 0
    while attempt < len(searches) or spent < TUNE["first"] * budget:
        search, turn = searches[attempt % len(searches)], attempt // len(searches)
        attempt += 1
        if turn and not search.is_movable:
            if not any(other.is_movable for other in searches):
                break
            continue
        region = search.regions[turn % len(search.regions)]
        start = search.starting_layout(region, rng if turn else None)
        passes = [search.run(region, start, TUNE["narrow"], backwards=False)]
        while not search.pinned and len(passes) < 3:
            passes.append(passes[-1].turned(TUNE["narrow"]))
        spent += sum(TUNE["narrow"] * len(trial.moves) + 30 for trial in passes)
        trials.append(min(passes, key=lambda trial: trial.value))
    for keep, share in ((TUNE["keep"], 0.5), (1, 1.0)):
        trials = sorted(trials, key=lambda trial: trial.value)[:keep]
        steps = sum(len(trial.moves) + 4 for trial in trials)
        turns = 1 if searches[0].pinned else 2
        width = min(int(share * (budget - spent) / (turns * steps)), _MAX_WIDTH)
        if width <= TUNE["narrow"]:
            continue
        for index, trial in enumerate(trials):
            for _ in range(turns):
                trial = trial.turned(width)
                spent += width * len(trial.moves)
                trials[index] = min(trials[index], trial, key=lambda trial: trial.value)
    return min(trials, key=lambda trial: trial.value)


class _Search:
    """One form of the circuit, with its wires renumbered for the search.

    The wires with sites come first: the pinned ones, the others that need couplers, and blanks
    for the qubits that only join the pinned ones up.
    """

    def __init__(
        self, form: Dependencies, chip: Chip, prices: beam.Prices, pinned: Sequence[int]
    ) -> None:
        self.form, self.pinned = form, len(pinned)
        self._chip, self._prices = chip, prices
        width, pairs = form.program.width, form.pairs
        coupled, first_use = np.unique(pairs, return_index=True)
        free = [int(wire) for wire in coupled[np.argsort(first_use)] if wire >= self.pinned]
        self.is_movable = bool(free)
        if pinned:
            anchors = [pinned[wire] for wire in coupled if wire < self.pinned]
            self.regions = [region_around(chip, pinned, anchors, len(free))]
        else:
            self.regions = compact_regions(chip, len(free))
        blanks = len(self.regions[0]) - self.pinned - len(free)
        # The classical wire has the number `width`, so the blanks follow it.
        self._sited = [*range(self.pinned), *free, *range(width + 1, width + 1 + blanks)]
        self._wires = self._sited + sorted(set(range(width + 1)) - set(self._sited))
        self._index_of = np.argsort(self._wires)
        self._graphs = [form.graph(self._index_of, backwards=back) for back in (False, True)]
        self._pairs = self._index_of[pairs]
        self._affinity = np.zeros((len(self._sited), len(self._sited)))
        # Early gates count most: by the time of the late ones, the wires will have moved.
        weights = 1 / (1 + np.arange(len(pairs)) / (2 * len(self._sited))) ** 2
        np.add.at(self._affinity, tuple(self._pairs.T), weights)
        self._affinity += self._affinity.T

    def starting_layout(self, region: Region, rng: np.random.Generator | None) -> beam.Ints:
        """Put each wire near its partners that are placed already; with `rng`, less strictly."""
        distance = sites_of(self._chip, region).distance
        size = len(region)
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

    def run(self, region: Region, start: beam.Ints, width: int, *, backwards: bool) -> _Trial:
        """One pass of the beam search."""
        sites = sites_of(self._chip, region)
        moves, spent, depth, end = beam.search(
            self._graphs[backwards], sites, self._prices, start, self.pinned, width
        )
        cost = self.form.cost + spent
        value = cost + self._prices.depth * depth
        return _Trial(self, region, backwards, start, moves, end, cost, value)

    def finish(self, trial: _Trial) -> Routed:
        """The program that a trial stands for."""
        events = beam.replay(
            self._graphs[trial.backwards],
            sites_of(self._chip, trial.region),
            self._prices,
            trial.start,
            self.pinned,
            trial.moves,
        )
        width = self.form.program.width
        names = np.array([wire - (wire > width) for wire in self._wires])
        events[:, 2:] = names[events[:, 2:]]
        layout = [UNPLACED] * (len(self._wires) - 1)
        for wire, site in zip(names.tolist(), trial.end.tolist(), strict=False):
            layout[wire] = trial.region[site]
        return follow(self.form, events.tolist(), layout, trial.cost, backwards=trial.backwards)
