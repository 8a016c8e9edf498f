"""The outcomes gathered so far, shared between tests, and the budget that bounds them."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from symdisc.backends.experiment import Experiment, Lab
from symdisc.data.counts import Counts, tally

# Where discovery gives up when the user sets no budget.
DEFAULT_MAX_SHOTS = 500_000_000

# The arms that one test reads at one look, each with its whole number of repetitions.
Request = Sequence[Experiment]


class _Stream:
    """One circuit's shots in a random order, which is drawn only as far as reading needs it."""

    def __init__(self, arm: Experiment, rng: np.random.Generator) -> None:
        self.arm = arm
        self._rng = rng
        self._runs: list[Counts] = []
        self._cuts = [0]

    def __len__(self) -> int:
        return self._cuts[-1]

    def append(self, counts: Counts) -> None:
        self._runs.append(counts)
        self._cuts.append(len(self) + counts.total)

    def between(self, start: int, stop: int) -> Counts:
        first = self._cut(start)
        runs = self._runs[first : self._cut(stop)]
        if len(runs) == 1:
            return runs[0]
        outcomes, tallies = zip(*((run.outcomes, run.tallies) for run in runs), strict=True)
        return tally(len(self.arm.measured), np.concatenate(outcomes), np.concatenate(tallies))

    def _cut(self, place: int) -> int:
        """The number of runs before this place, after splitting the one that spans it."""
        index = bisect_left(self._cuts, place)
        if self._cuts[index] != place:
            run, size = self._runs[index - 1], place - self._cuts[index - 1]
            early = self._rng.multivariate_hypergeometric(run.tallies, size)
            self._runs[index - 1 : index] = [
                Counts(run.width, run.outcomes[part > 0], part[part > 0])
                for part in (early, run.tallies - early)
            ]
            self._cuts.insert(index, place)
        return index


class Record:
    """Keeps each circuit's outcomes, and runs only those that are missing.

    A request for N repetitions gets the first N, however many other tests have asked for. So
    tests share arms, and yet each reads a sample whose size it fixed in advance.
    """

    def __init__(self, lab: Lab, max_shots: int | None) -> None:
        self.lab = lab
        self._start = lab.shots
        self._limit: float = DEFAULT_MAX_SHOTS if max_shots is None else max_shots
        self._rng = lab.rng("order of outcomes")
        self._streams: dict[Hashable, _Stream] = {}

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

    @contextmanager
    def apart(self) -> Iterator[None]:
        """Inside the block, read no earlier shot: they may have prompted what is being tested."""
        outer, self._streams = self._streams, {}
        try:
            yield
        finally:
            self._streams = outer

    def costs(self, requests: Sequence[Request]) -> list[int]:
        """The new shots that each request needs, once those before it are served."""
        promised: Counter[_Stream] = Counter()
        costs = []
        for request in requests:
            missing = self._missing(request)
            costs.append(_shots(missing - promised))
            promised |= missing
        return costs

    def take(self, requests: Sequence[Request]) -> list[list[Counts]]:
        """Counts for each arm of each request. Equal arms of one request get disjoint shots."""
        missing: Counter[_Stream] = Counter()
        for request in requests:
            missing |= self._missing(request)
        if _shots(missing) > self.remaining:
            raise RuntimeError("These experiments would exceed discovery's budget.")
        if missing:
            batch = [replace(stream.arm, repetitions=count) for stream, count in missing.items()]
            for stream, counts in zip(missing, self.lab.run(batch), strict=True):
                stream.append(counts)
        return [list(self._read(request)) for request in requests]

    def take_within(self, request: Request, share: float) -> list[Counts] | None:
        """The request's counts, or None if they cost more than this share of what remains."""
        if self.costs([request])[0] > share * self.remaining:
            return None
        return self.take([request])[0]

    def _stream(self, arm: Experiment) -> _Stream:
        key = arm.name, arm.measured, arm.body, arm.tail, arm.copies
        if (stream := self._streams.get(key)) is None:
            stream = self._streams[key] = _Stream(arm, self._rng)
        return stream

    def _missing(self, request: Request) -> Counter[_Stream]:
        wanted: Counter[_Stream] = Counter()
        for arm in request:
            wanted[self._stream(arm)] += arm.repetitions
        return wanted - Counter({stream: len(stream) for stream in wanted})

    def _read(self, request: Request) -> Iterator[Counts]:
        used: Counter[_Stream] = Counter()
        for arm in request:
            stream = self._stream(arm)
            start, used[stream] = used[stream], used[stream] + arm.repetitions
            yield stream.between(start, used[stream])


def _shots(repetitions: Counter[_Stream]) -> int:
    return sum(stream.arm.copies * count for stream, count in repetitions.items())
