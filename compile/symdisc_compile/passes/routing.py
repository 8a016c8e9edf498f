"""Choosing a layout and a route: many narrow searches, then wide ones from the best of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from symdisc_compile.passes.chip import UNREACHABLE, Chip
from symdisc_compile.passes.dependencies import Dependencies
from symdisc_compile.passes.embedding import UNPLACED, find_embedding
from symdisc_compile.passes.itinerary import Routed, follow
from symdisc_compile.passes.regions import Region, compact_regions, region_around
from symdisc_compile.passes.search import replay, search
from symdisc_compile.passes.tables import Ints, Prices
from symdisc_devices.errors import InputError

# A bridge is three more CZs, each of which takes two of the other gates.
PRICES = {
    "cz": Prices(swap=3, bridge=3),
    "syc": Prices(swap=3, bridge=6),
    "sqrt-iswap": Prices(swap=3, bridge=6),
}

# The budget of search steps, each the extension of one state. Doubling it saves about 1% of gates.
_STEPS_PER_GATE = 100
_STEPS_WHEN_LONG = 150_000
_STEPS_PER_GATE_WHEN_LONG = 10
# What setting a pass up costs, in steps.
_STEPS_PER_PASS = 40
_SURVEY_SHARE = 0.3
# After the survey: how many trials go on, and the share of the remaining budget that they get.
_ROUNDS = ((4, 0.5), (1, 1.0))
_NARROW = 2
# A small patch has few layouts, so a wider beam finds nothing more.
_WIDEST_PER_SITE = 4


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
    problems = []
    for form in sorted(forms, key=lambda form: form.cost):
        layout = find_embedding(form.pairs, form.program.width, chip, pinned)
        if layout is not None:
            exact = Routed(form.program, layout, form.cost)
            break
        problems.append(_Problem(form, chip, PRICES[gate], pinned))
    problems = [problem for problem in problems if exact is None or problem.form.cost < exact.cost]
    if not problems:
        assert exact is not None
        return exact
    best = _best_trial(problems, effort, np.random.default_rng(seed))
    return exact if exact is not None and exact.cost <= best.cost else best.problem.finish(best)


@dataclass(frozen=True)
class _Trial:
    """One pass over the circuit. A backward pass, read in reverse, is a route too."""

    problem: "_Problem"
    region: Region
    backwards: bool
    start: Ints
    moves: Ints
    end: Ints
    cost: int
    value: float

    def turned(self, width: int) -> "_Trial":
        """A pass the other way, from where this one ended; if pinned, the same way again."""
        if self.problem.pinned:
            return self.problem.run(self.region, self.start, width, backwards=False)
        return self.problem.run(self.region, self.end, width, backwards=not self.backwards)


def _best_trial(problems: list["_Problem"], effort: float, rng: np.random.Generator) -> _Trial:
    """Spend a budget in proportion to the circuit's size, on fewer and fewer candidates."""
    gates = min(len(problem.form.nodes) for problem in problems)
    budget = effort * min(
        _STEPS_PER_GATE * (gates + 5), _STEPS_WHEN_LONG + _STEPS_PER_GATE_WHEN_LONG * gates
    )
    trials, spent = _survey(problems, budget, rng)
    for keep, share in _ROUNDS:
        trials = sorted(trials, key=_value)[:keep]
        turns = 1 if trials[0].problem.pinned else 2
        steps = turns * sum(len(trial.moves) + 4 for trial in trials)
        width = min(int(share * (budget - spent) / steps), _WIDEST_PER_SITE * len(trials[0].end))
        if width <= _NARROW:
            continue
        for index, trial in enumerate(trials):
            for _ in range(turns):
                trial = trial.turned(width)
                spent += width * len(trial.moves)
                trials[index] = min(trials[index], trial, key=_value)
    return min(trials, key=_value)


def _survey(
    problems: list["_Problem"], budget: float, rng: np.random.Generator
) -> tuple[list[_Trial], int]:
    """Narrow passes over every form and region in turn, and the steps that they took.

    Going forwards, backwards and forwards again lets the circuit choose its own initial layout.
    """
    trials: list[_Trial] = []
    spent = turn = 0
    least = math.inf
    while problems and spent <= _SURVEY_SHARE * budget:
        for problem in problems:
            if trials and (problem.form.cost >= least or spent > budget):
                continue
            region = problem.regions[turn % len(problem.regions)]
            start = problem.starting_layout(region, rng if turn >= len(problem.regions) else None)
            passes = [problem.run(region, start, _NARROW, backwards=False)]
            if not problem.pinned and 8 * _NARROW * len(passes[0].moves) < budget:
                for _ in range(2):
                    passes.append(passes[-1].turned(_NARROW))
            spent += sum(_NARROW * len(trial.moves) + _STEPS_PER_PASS for trial in passes)
            trials.append(min(passes, key=_value))
            least = min(least, trials[-1].cost)
        turn += 1
        near = {trial.problem for trial in trials if trial.cost <= (1 + 0.3 / turn) * least}
        problems = [p for p in problems if p in near and p.is_movable and p.form.cost < least]
    return trials, spent


def _value(trial: _Trial) -> float:
    return trial.value


class _Problem:
    """One form of the circuit, with its wires renumbered for the search.

    The wires with sites come first: the pinned ones, the others that need couplers, and, on the
    qubits that only join the pinned ones up, uncoupled wires and then blanks.
    """

    def __init__(
        self, form: Dependencies, chip: Chip, prices: Prices, pinned: Sequence[int]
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
        size = len(self.regions[0].qubits)
        uncoupled = sorted(set(range(self.pinned, width)).difference(free))
        # The classical wire has the number `width`, so the blanks follow it.
        blanks = range(width + 1, width + 1 + size)
        self._sited = [*range(self.pinned), *free, *uncoupled, *blanks][:size]
        self._wires = self._sited + sorted(set(range(width + 1)) - set(self._sited))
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

    def run(self, region: Region, start: Ints, width: int, *, backwards: bool) -> _Trial:
        """One pass of the beam search."""
        moves, spent, depth, end = search(
            self._graphs[backwards], region.sites, self._prices, start, self.pinned, width
        )
        cost = self.form.cost + spent
        value = cost + self._prices.depth * depth
        return _Trial(self, region, backwards, start, moves, end, cost, value)

    def finish(self, trial: _Trial) -> Routed:
        """The program that a trial stands for."""
        events = replay(
            self._graphs[trial.backwards],
            trial.region.sites,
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
            layout[wire] = trial.region.qubits[site]
        return follow(self.form, events.tolist(), layout, trial.cost, backwards=trial.backwards)
