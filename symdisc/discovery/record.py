"""The outcomes gathered so far, shared between tests, and the budget that bounds them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symdisc.execution.experiment import Counts, Experiment, Lab

# Where discovery gives up when the user sets no budget.
DEFAULT_MAX_SHOTS = 30_000_000

# The arms that one test reads at one look, each with its whole number of repetitions.
Request = Sequence[Experiment]


class Record:
    """Keeps each circuit's outcomes in random order, and runs only those that are missing.

    A request for N repetitions gets the first N, however many other tests have asked for. So
    tests share arms, and yet each reads a sample whose size it fixed in advance.
    """

    def __init__(self, lab: Lab, max_shots: int | None) -> None:
        self.lab = lab
        self._start = lab.shots
        self._limit: float = DEFAULT_MAX_SHOTS if max_shots is None else max_shots
        self._outcomes: dict[Experiment, NDArray[np.unsignedinteger[Any]]] = {}
        self._rng = lab.rng("order of outcomes")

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
        if sum(self.costs(requests)) > self.remaining:
            raise RuntimeError("These experiments would exceed discovery's budget.")
        missing: Counter[Experiment] = Counter()
        for request in requests:
            missing |= self._missing(request)
        if missing:
            batch = [replace(arm, repetitions=count) for arm, count in missing.items()]
            for arm, counts in zip(missing, self.lab.run(batch), strict=True):
                self._append(arm, counts)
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
        return wanted - Counter({arm: len(self._outcomes.get(arm, ())) for arm in wanted})

    def _append(self, arm: Experiment, counts: Counts) -> None:
        compact = counts.outcomes.astype(np.min_scalar_type(2**counts.width - 1))
        fresh = self._rng.permutation(np.repeat(compact, counts.tallies))
        self._outcomes[arm] = np.concatenate([self._outcomes.get(arm, fresh[:0]), fresh])

    def _read(self, request: Request) -> Iterator[Counts]:
        used: Counter[Experiment] = Counter()
        for experiment in request:
            arm = _arm(experiment)
            shots = self._outcomes[arm][used[arm] : used[arm] + experiment.repetitions]
            used[arm] += experiment.repetitions
            outcomes, tallies = np.unique(shots, return_counts=True)
            yield Counts(len(arm.measured), outcomes.astype(np.int64), tallies)


def _arm(experiment: Experiment) -> Experiment:
    return replace(experiment, repetitions=1)
