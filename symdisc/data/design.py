"""What is to be measured in one round trip."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from symdisc.data.bases import Bases
from symdisc.data.counts import Integers
from symdisc.data.setting import Setting
from symdisc.data.shots import ProductShots


class Request(NamedTuple):
    """So many repetitions of one setting."""

    setting: Setting
    repetitions: int


@dataclass(frozen=True, eq=False)
class ProductDesign:
    """Settings in one-qubit bases, at any width, and the shots [setting] of each."""

    bases: Bases
    shots: Integers

    def less(self, taken: ProductShots | None) -> "ProductDesign":
        """What is left to measure, once these shots have been taken."""
        if taken is None:
            return self
        held: Counter[bytes] = Counter()
        for index, count in enumerate(taken.shots_by_setting().tolist()):
            held[taken.bases.vectors(index).tobytes()] += count
        shots = self.shots.copy()
        for index in range(len(shots)):
            key = self.bases.vectors(index).tobytes()
            used = min(held[key], shots[index])
            shots[index], held[key] = shots[index] - used, held[key] - used
        return ProductDesign(self.bases.subset(shots > 0), shots[shots > 0])


@dataclass(frozen=True, eq=False)
class Design:
    """Settings and their repetitions, of which none depends on the result of another.

    A setting that is requested twice gets disjoint shots.
    """

    requests: tuple[Request, ...] = ()
    products: tuple[ProductDesign, ...] = ()

    @classmethod
    def of(cls, settings: Iterable[Setting], repetitions: ArrayLike) -> Self:
        """With one number of repetitions for all the settings, or one for each."""
        settings = tuple(settings)
        each = np.broadcast_to(repetitions, len(settings))
        return cls(tuple(map(Request, settings, map(int, each))))

    @classmethod
    def in_bases(cls, bases: Bases, shots: ArrayLike) -> Self:
        """With one number of shots for all the bases, or one for each."""
        each = np.broadcast_to(shots, len(bases)).astype(np.int64)
        return cls(products=(ProductDesign(bases, each),))

    def __add__(self, other: "Design") -> "Design":
        return Design(self.requests + other.requests, self.products + other.products)

    def __iter__(self) -> Iterator[Request]:
        return iter(self.requests)

    @property
    def settings(self) -> list[Setting]:
        return [request.setting for request in self.requests]

    @property
    def shots(self) -> int:
        """The copies of the state that it takes."""
        named = sum(setting.copies * repetitions for setting, repetitions in self.requests)
        return named + sum(int(product.shots.sum()) for product in self.products)
