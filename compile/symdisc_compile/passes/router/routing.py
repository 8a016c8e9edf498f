"""Choosing a layout and a route: many narrow searches, then wide ones from the best of them."""

from collections.abc import Iterator, Sequence
from itertools import count, product

import numpy as np

from symdisc_compile.passes.chip import Chip
from symdisc_compile.passes.dependencies import Dependencies
from symdisc_compile.passes.router.embedding import find_embedding
from symdisc_compile.passes.router.itinerary import Routed
from symdisc_compile.passes.router.marching import march
from symdisc_compile.passes.router.regions import Region
from symdisc_compile.passes.router.remaking import remake
from symdisc_compile.passes.router.tables import Prices
from symdisc_compile.passes.router.trials import Problem, Trial

# A bridge is three more CZs, each of which takes two of the other gates.
PRICES = {
    "cz": Prices(swap=3, bridge=3),
    "syc": Prices(swap=3, bridge=6),
    "sqrt-iswap": Prices(swap=3, bridge=6),
}

# The budget of search steps, each the extension of one state. Tripling it saves 3% of the gates.
_STEPS_PER_GATE = 100
_STEPS_PER_PAIR_OF_WIRES = 10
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
# Making a circuit anew on its patch seldom costs less than this many times its own gates.
_OVERHEAD_WORTH_REMAKING = 1.3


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
    known: list[Routed] = []
    problems = []
    for form in sorted(forms, key=lambda form: form.cost):
        if any(routed.cost <= form.cost for routed in known):
            break
        layout = find_embedding(form.pairs, form.program.width, chip, pinned)
        if layout is not None:
            known.append(Routed(form.program, layout, form.cost))
            continue
        problems.append(Problem(form, chip, pinned))
        if len(form.pairs) > 2 and (marched := march(form, chip, pinned)) is not None:
            known.append(marched)
    best = min(known, key=lambda routed: routed.cost, default=None)
    problems = [problem for problem in problems if best is None or problem.form.cost < best.cost]
    if problems:
        trial = _Contest(problems, PRICES[gate], effort, seed).winner()
        cheapest, most = problems[0], min(trial.cost, best.cost if best else trial.cost) - 1
        if most > _OVERHEAD_WORTH_REMAKING * cheapest.form.cost:
            region = cheapest.regions[0]
            layout = cheapest.on_chip(region, cheapest.starting_layout(region, None))
            best = remake(cheapest.form.program, layout, chip, gate, most) or best
        if best is None or trial.cost < best.cost:
            return trial.problem.finish(trial)
    assert best is not None
    return best


class _Contest:
    """Spends a budget in proportion to the circuit's size, on fewer and fewer candidates."""

    def __init__(self, problems: list[Problem], prices: Prices, effort: float, seed: int) -> None:
        self._problems = problems
        # Hurrying suits one wire that meets many in turn, and thrift a regular pattern.
        hurried = prices._replace(progress=2.5, distance=1.5)
        thrifty = prices._replace(progress=0.7, distance=1.7, decay=0.45)
        self._prices = [prices, hurried, thrifty]
        self._rng = np.random.default_rng(seed)
        gates = min(len(problem.form.nodes) for problem in problems)
        wires = len(problems[0].regions[0].qubits)
        self._budget = effort * min(
            _STEPS_PER_GATE * (gates + 5) + _STEPS_PER_PAIR_OF_WIRES * wires**2,
            _STEPS_WHEN_LONG + _STEPS_PER_GATE_WHEN_LONG * gates,
        )
        self._spent = 0
        self._trials: list[Trial] = []

    def winner(self) -> Trial:
        for problem, region, prices, is_random in self._entrants():
            if not self._trials or problem.form.cost < min(self._trials).cost:
                self._survey(problem, region, prices, is_random)
            else:
                self._spent += _STEPS_PER_PASS
            if self._spent > self._budget * (_SURVEY_SHARE if is_random else 2 * _SURVEY_SHARE):
                break
        for keep, share in _ROUNDS:
            self._trials = sorted(self._trials)[:keep]
            self._widen(share * (self._budget - self._spent))
        return min(self._trials)

    def _entrants(self) -> Iterator[tuple[Problem, Region, Prices, bool]]:
        """Each region, form and set of prices, one changed at a time; then random layouts."""
        first, usual = self._problems[0], self._prices[0]
        for region in first.regions[:3]:
            yield first, region, usual, False
        for problem in self._problems[1:]:
            yield problem, self._like_the_best(problem), usual, False
        for trial, prices in product(sorted(self._trials)[:2], self._prices[1:]):
            yield trial.problem, trial.region, prices, False
        for turn in count(3) if first.is_movable else ():
            problem = sorted(self._trials)[turn % 3 % len(self._trials)].problem
            prices = min(self._trials).prices if turn % 2 else usual
            yield problem, problem.regions[turn % len(problem.regions)], prices, True

    def _like_the_best(self, problem: Problem) -> Region:
        """The best trial's region, if it suits this problem and is no mere line."""
        region = min(self._trials).region
        is_roomy = len(region.sites.ends) >= len(region.qubits)
        suits = any(region is own for own in problem.regions)
        return region if is_roomy and suits else problem.regions[0]

    def _survey(self, problem: Problem, region: Region, prices: Prices, is_random: bool) -> None:
        """Going forwards, backwards and forwards lets the circuit choose its initial layout."""
        start = problem.starting_layout(region, self._rng if is_random else None)
        passes = [problem.run(region, prices, start, _NARROW, backwards=False)]
        if not problem.pinned and 8 * _NARROW * len(passes[0].moves) < self._budget:
            passes.append(passes[-1].turned(_NARROW))
            if not self._trials or min(passes).value < 1.3 * min(self._trials).value:
                passes.append(passes[-1].turned(_NARROW))
        self._spent += sum(_NARROW * len(trial.moves) + _STEPS_PER_PASS for trial in passes)
        self._trials.append(min(passes))

    def _widen(self, allowance: float) -> None:
        """Go over each trial again, with as wide a beam as the steps allow."""
        turns = 1 if self._trials[0].problem.pinned else 2
        steps = turns * sum(len(trial.moves) + 4 for trial in self._trials)
        width = min(int(allowance / steps), _WIDEST_PER_SITE * len(self._trials[0].end))
        for index, trial in enumerate(self._trials if width > _NARROW else ()):
            for _ in range(turns):
                trial = trial.turned(width)
                self._spent += width * len(trial.moves)
                self._trials[index] = min(self._trials[index], trial)
