"""The turn that every command repeats: a design goes to the backend, and a dataset comes back."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from itertools import starmap

import numpy as np

from symdisc.adaptive import policy
from symdisc.backends.runner import Runner
from symdisc.data.counts import add_counts
from symdisc.data.dataset import Dataset
from symdisc.data.design import Design, ProductDesign, Request
from symdisc.data.setting import Setting
from symdisc.data.shots import ProductShots, SettingShots


class Loop:
    """Spends a command's shots, within its round trips.

    Where rounds are few, shots that may be wanted later go along with an earlier round. They wait
    unread, and so are as fresh as new ones to whatever reads them first.

    Attributes:
        rounds: The round trips made.
        is_short: Whether rounds are so few that plans must allow for them.
        can_borrow: Whether a later stage could do without one of the rounds reserved for it.
    """

    def __init__(self, backend: Runner, max_rounds: int | None = None) -> None:
        self.backend = backend
        self.rounds = 0
        self.can_borrow = False
        self._limit = math.inf if max_rounds is None else max_rounds
        self.is_short = self._limit < policy.AMPLE_ROUNDS
        self._queued: Counter[Setting] = Counter()
        self._unread: dict[Setting, SettingShots] = {}

    @property
    def rounds_left(self) -> float:
        return max(self._limit - self.rounds, 0)

    @property
    def shots(self) -> int:
        """The shots spent, and those that the next round will take along."""
        return self.backend.shots + shots_of(self._queued)

    @contextmanager
    def reserving(self, rounds: float) -> Iterator[None]:
        """Inside the block, leave so many rounds for what comes after it."""
        outer = self._limit
        if outer < math.inf:
            self._limit = outer - rounds
        try:
            yield
        finally:
            self._limit = outer

    def borrow(self) -> None:
        """Take one of the reserved rounds, if that is allowed."""
        self._limit, self.can_borrow = self._limit + self.can_borrow, False

    def lacking(self, wanted: Counter[Setting]) -> Counter[Setting]:
        """The repetitions that are not at hand."""
        return wanted - Counter({setting: self.unread(setting) for setting in wanted})

    def unread(self, setting: Setting) -> int:
        return self._unread[setting].counts.total if setting in self._unread else 0

    def cost(self, wanted: Counter[Setting]) -> float:
        """The further shots that these repetitions take; infinite if they cannot be had."""
        lacking, backend = self.lacking(wanted), self.backend
        if backend.follows_journal and any(n > backend.stored(s) for s, n in lacking.items()):
            return math.inf
        return math.inf if lacking and not self.rounds_left else shots_of(lacking - self._queued)

    def prefetch(self, wanted: Counter[Setting]) -> None:
        """Have these repetitions at hand after the next round."""
        self._queued |= self.lacking(wanted)

    def drop_prefetched(self) -> None:
        self._queued.clear()

    def measure(self, design: Design) -> Dataset:
        """Fresh shots, in the design's order."""
        wanted: Counter[Setting] = Counter()
        for setting, repetitions in design:
            wanted[setting] += repetitions
        products = []
        if self.lacking(wanted) or design.products:
            self._queued = self.lacking(wanted) | self._queued
            products = self.turn(design.products)
        return Dataset(self.backend.space, (*(self._read(*each) for each in design), *products))

    def turn(self, products: tuple[ProductDesign, ...] = ()) -> list[ProductShots]:
        """One round trip, for what is queued and for these one-qubit bases."""
        if not self._queued and not products:
            return []
        if not self.rounds_left:
            raise RuntimeError("No round trip is left for these settings.")
        queued, self._queued = self._queued, Counter()
        data = self.backend.run(Design(tuple(starmap(Request, queued.items())), products))
        self.rounds += 1
        self.keep(data.histograms)
        return [part for part in data.parts if isinstance(part, ProductShots)]

    def keep(self, parts: Iterable[SettingShots]) -> None:
        """Add shots to those that wait unread."""
        for part in parts:
            earlier = self._unread.get(part.setting)
            if earlier is not None:
                counts = add_counts(part.counts.width, (earlier.counts, part.counts))
                part = replace(part, counts=counts)
            self._unread[part.setting] = part

    def _read(self, setting: Setting, repetitions: int) -> SettingShots:
        if not repetitions:
            return SettingShots(setting, add_counts(len(setting.measured), ()))
        held = self._unread.pop(setting)
        if held.counts.total == repetitions:
            return held
        counts, rest = held.counts.split(repetitions, self._rng)
        self._unread[setting] = replace(held, counts=rest)
        return replace(held, counts=counts)

    @cached_property
    def _rng(self) -> np.random.Generator:
        return self.backend.rng("order of unread outcomes")


def shots_of(repetitions: Counter[Setting]) -> int:
    return sum(setting.copies * count for setting, count in repetitions.items())
