"""The shots that one stage has read, shared among its tests or estimators, and its budget."""

import math
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from symdisc.adaptive import policy
from symdisc.adaptive.loop import Loop
from symdisc.data.counts import Counts, Integers, add_counts
from symdisc.data.dataset import Dataset
from symdisc.data.design import Design
from symdisc.data.setting import Setting
from symdisc.data.shots import SettingShots


class _Stream:
    """One setting's shots in a random order, which is drawn only as far as reading needs it."""

    def __init__(self) -> None:
        self._runs: list[Counts] = []
        self._cuts = [0]
        self._last: SettingShots | None = None

    def __len__(self) -> int:
        return self._cuts[-1]

    def append(self, part: SettingShots) -> None:
        self._last = part
        self._runs.append(part.counts)
        self._cuts.append(len(self) + part.counts.total)

    def between(
        self, setting: Setting, start: int, stop: int, rng: np.random.Generator
    ) -> SettingShots:
        first = self._cut(start, rng)
        counts = add_counts(len(setting.measured), self._runs[first : self._cut(stop, rng)])
        return replace(self._last or SettingShots(setting, counts), counts=counts)

    def _cut(self, place: int, rng: np.random.Generator) -> int:
        """The number of runs before this place, after splitting the one that spans it."""
        index = bisect_left(self._cuts, place)
        if self._cuts[index] != place:
            size = place - self._cuts[index - 1]
            self._runs[index - 1 : index] = self._runs[index - 1].split(size, rng)
            self._cuts.insert(index, place)
        return index


class Sample:
    """Keeps each setting's outcomes, and measures only those that are missing.

    A design of N repetitions gets the first N, however many others have asked for. So tests share
    settings, and yet each reads a sample whose size it fixed in advance.

    Args:
        purpose: Names the random stream that orders the outcomes.
    """

    def __init__(
        self, loop: Loop, max_shots: float | None, purpose: str = "order of outcomes"
    ) -> None:
        self.loop = loop
        self.hardware = loop.backend
        self._start = loop.shots
        self._limit = math.inf if max_shots is None else max_shots
        self._rng = loop.backend.rng(purpose)
        self._streams: defaultdict[Setting, _Stream] = defaultdict(_Stream)

    @property
    def spent(self) -> int:
        return self.loop.shots - self._start

    @property
    def remaining(self) -> int:
        """The shots that can still be had. There are none without a round trip."""
        left = min(self._limit, 2**62) - self.spent
        return max(0, int(left)) if self.loop.rounds_left else 0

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
        outer = self._streams
        self.start_afresh()
        try:
            yield
        finally:
            self._streams = outer

    def start_afresh(self) -> None:
        self._streams = defaultdict(_Stream)

    def cost(self, *designs: Design) -> float:
        """The further shots that the designs take together."""
        return self.loop.cost(self._missing(designs))

    def shares(self, designs: Sequence[Design]) -> list[int]:
        """The unread shots that each design takes, once those before it are served."""
        promised: Counter[Setting] = Counter()
        shares = []
        for design in designs:
            missing = self._missing([design])
            shares.append(sum(each.copies * n for each, n in (missing - promised).items()))
            promised |= missing
        return shares

    def prefetch(self, design: Design, share: float = 1.0) -> None:
        """Send a design along with the next round, if it fits a share of what remains."""
        if self.cost(design) <= share * self.remaining:
            self.loop.prefetch(self._missing([design]))

    def take(self, designs: Sequence[Design]) -> list[Dataset]:
        """The shots of each design. Equal settings of one design get disjoint shots."""
        if self.cost(*designs) > self.remaining:
            raise RuntimeError("These settings would exceed the budget.")
        self._extend(self._missing(designs))
        return list(map(self._read, designs))

    def take_within(self, design: Design, share: float = 1.0) -> Dataset | None:
        """The design's shots, or None if they cost more than this share of what remains."""
        return None if self.cost(design) > share * self.remaining else self.take([design])[0]

    def held(self, settings: Sequence[Setting]) -> Dataset:
        """All that has been read of each setting."""
        streams = ((each, self._streams[each]) for each in settings)
        parts = (stream.between(each, 0, len(stream), self._rng) for each, stream in streams)
        return Dataset(self.hardware.space, tuple(parts))

    def shots(self, settings: Sequence[Setting]) -> Integers:
        """The preparations that each setting has had."""
        return np.array([each.copies * len(self._streams[each]) for each in settings], np.int64)

    def top_up(self, design: Design, share: float = 1.0) -> bool:
        """Read as much of a design as a share of the budget allows. False if that is nothing."""
        missing: Counter[Setting] = Counter()
        for setting, repetitions in design:
            missing[setting] += max(repetitions - len(self._streams[setting]), 0)
        lacking = self.loop.lacking(missing)
        at_hand, allowed = missing - lacking, share * self.remaining
        if self.hardware.is_offline:
            stored = Counter({setting: self.hardware.stored(setting) for setting in lacking})
            for setting in lacking:
                if not (stored[setting] or self._streams[setting] or self.loop.unread(setting)):
                    raise self.hardware.missing(setting.name)
            lacking &= stored
        if self.loop.cost(lacking + at_hand) > allowed:
            wanted = np.array(list(lacking.values()), dtype=np.float64)
            most = allowed // max(setting.copies for setting in lacking)
            ends = np.floor(np.cumsum(wanted) * most / wanted.sum())
            lacking = Counter(dict(zip(lacking, map(int, np.diff(ends, prepend=0)), strict=True)))
        due = lacking + at_hand
        self._extend(due)
        return bool(due)

    def take_all_paid(self, settings: Sequence[Setting]) -> bool:
        """Read what has been paid for and waits in the journal or unread. False if nothing does."""
        self.loop.keep(self.hardware.take_stored(settings))
        unread = +Counter({setting: self.loop.unread(setting) for setting in settings})
        self._extend(unread)
        return bool(unread)

    def _extend(self, more: Counter[Setting]) -> None:
        for part in self.loop.measure(Design.of(more, list(more.values()))).histograms:
            self._streams[part.setting].append(part)

    def _missing(self, designs: Sequence[Design]) -> Counter[Setting]:
        missing: Counter[Setting] = Counter()
        for design in designs:
            wanted: Counter[Setting] = Counter()
            for setting, repetitions in design:
                wanted[setting] += repetitions
            missing |= wanted - Counter({each: len(self._streams[each]) for each in wanted})
        return missing

    def _read(self, design: Design) -> Dataset:
        used: Counter[Setting] = Counter()
        parts = []
        for setting, repetitions in design:
            start, used[setting] = used[setting], used[setting] + repetitions
            parts.append(self._streams[setting].between(setting, start, used[setting], self._rng))
        return Dataset(self.hardware.space, tuple(parts))


def discovery_sample(loop: Loop, max_shots: int | None) -> Sample:
    return Sample(loop, policy.MAX_DISCOVERY_SHOTS if max_shots is None else max_shots)


def estimation_sample(loop: Loop, max_shots: int | None) -> Sample:
    limit = policy.MAX_ESTIMATION_SHOTS if max_shots is None else max_shots
    return Sample(loop, limit, "order of an estimate's outcomes")
