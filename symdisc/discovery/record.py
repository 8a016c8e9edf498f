"""The outcomes gathered so far, shared between tests, and the budget that bounds them."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from symdisc.execution.experiment import Counts, Experiment, Lab
from symdisc.execution.histograms import add_counts

# Where discovery gives up when the user sets no budget.
DEFAULT_MAX_SHOTS = 500_000_000

# The arms that one test reads at one look, each with its whole number of repetitions.
Request = Sequence[Experiment]


class Record:
    """Keeps each circuit's outcomes, and runs only those that are missing.

    A request for N repetitions gets the first N, however many other tests have asked for. So
    tests share arms, and yet each reads a sample whose size it fixed in advance.
    """

    def __init__(self, lab: Lab, max_shots: int | None) -> None:
        self.lab = lab
        self._start = lab.shots
        self._limit: float = DEFAULT_MAX_SHOTS if max_shots is None else max_shots
        rng = lab.rng("order of outcomes")
        self._streams: dict[Experiment, _Stream] = defaultdict(lambda: _Stream(rng))

    @property
    def spent(self) -> int:
        return self.lab.shots - self._start

    @property
    def remaining(self) -> int:
        return max(0, int(self._limit) - self.spent)

    @contextmanager
    def capped(self, total: float) -> Iterator[None]:
        """Inside the block, let `spent` reach no more than `total`."""
        outer, self._limit = self._limit, min(self._limit, total)
        try:
            yield
        finally:
            self._limit = outer

    def costs(self, requests: Sequence[Request]) -> list[int]:
        """The new shots that each request needs, once those before it are served."""
        promised: Counter[Experiment] = Counter()
        costs = []
        for request in requests:
            missing = self._missing(request)
            costs.append(sum(arm.copies * count for arm, count in (missing - promised).items()))
            promised |= missing
        return costs

    def take(self, requests: Sequence[Request]) -> list[list[Counts]]:
        """Counts for each arm of each request. Equal arms of one request get disjoint shots."""
        missing: Counter[Experiment] = Counter()
        for request in requests:
            missing |= self._missing(request)
        if sum(arm.copies * count for arm, count in missing.items()) > self.remaining:
            raise RuntimeError("These experiments would exceed discovery's budget.")
        if missing:
            batch = [replace(arm, repetitions=count) for arm, count in missing.items()]
            for arm, counts in zip(missing, self.lab.run(batch), strict=True):
                self._streams[arm].append(counts)
        return [list(self._read(request)) for request in requests]

    def take_within(self, request: Request, share: float) -> list[Counts] | None:
        """The request's counts, or None if they cost more than this share of what remains."""
        if self.costs([request])[0] > share * self.remaining:
            return None
        return self.take([request])[0]

    def _missing(self, request: Request) -> Counter[Experiment]:
        wanted: Counter[Experiment] = Counter()
        for experiment in request:
            wanted[_arm(experiment)] += experiment.repetitions
        return wanted - Counter({arm: len(self._streams[arm]) for arm in wanted})

    def _read(self, request: Request) -> Iterator[Counts]:
        used: Counter[Experiment] = Counter()
        for experiment in request:
            arm = _arm(experiment)
            start, used[arm] = used[arm], used[arm] + experiment.repetitions
            yield add_counts(len(arm.measured), self._streams[arm].between(start, used[arm]))


def _arm(experiment: Experiment) -> Experiment:
    return replace(experiment, repetitions=1)


class _Stream:
    """One circuit's shots in a random order, which is drawn only as far as reading needs it."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._runs: list[Counts] = []
        self._cuts = [0]

    def __len__(self) -> int:
        return self._cuts[-1]

    def append(self, counts: Counts) -> None:
        self._runs.append(counts)
        self._cuts.append(len(self) + counts.total)

    def between(self, start: int, stop: int) -> list[Counts]:
        first = self._cut(start)
        return self._runs[first : self._cut(stop)]

    def _cut(self, place: int) -> int:
        """The number of runs before this place, after splitting the one that spans it."""
        index = bisect_left(self._cuts, place)
        if self._cuts[index] != place:
            run = self._runs[index - 1]
            early = self._rng.multivariate_hypergeometric(
                run.tallies, place - self._cuts[index - 1]
            )
            self._runs[index - 1 : index] = [_part(run, early), _part(run, run.tallies - early)]
            self._cuts.insert(index, place)
        return index


def _part(counts: Counts, tallies: NDArray[np.int64]) -> Counts:
    return Counts(counts.width, counts.outcomes[tallies > 0], tallies[tallies > 0])
