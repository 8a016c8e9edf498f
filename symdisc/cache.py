"""Caches with a bound, so that a long run holds no more than a short one."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from functools import wraps
from threading import RLock
from typing import Generic, TypeVar

K = TypeVar("K")
V = TypeVar("V")

# Some caches serve the whole process, and a worker may have several threads.
_LOCK = RLock()


class BoundedCache(Generic[V]):
    """Drops the least recently used values once their sizes add up to more than `capacity`."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._held = 0
        self._entries: OrderedDict[Hashable, tuple[V, int]] = OrderedDict()

    def get(self, key: Hashable) -> V | None:
        with _LOCK:
            entry = self._entries.get(key)
            if entry is None:
                return None
            self._entries.move_to_end(key)
            return entry[0]

    def put(self, key: Hashable, value: V, size: int = 1) -> V:
        """Keep and return the value. The newest one stays even if it alone is over the bound."""
        with _LOCK:
            self._held -= self._entries.pop(key, (value, 0))[1]
            self.make_room(size)
            self._entries[key] = value, size
            self._held += size
            return value

    def make_room(self, size: int) -> None:
        """Drop now what a value of this size would push out."""
        with _LOCK:
            while self._entries and self._held + size > self._capacity:
                self._held -= self._entries.popitem(last=False)[1][1]


def by_identity(capacity: int) -> Callable[[Callable[[K], V]], Callable[[K], V]]:
    """Memoize a function of one immutable object by which object it is.

    Cirq's own equality is slow, and gives all matrix gates of one size the same hash.
    """

    def decorate(function: Callable[[K], V]) -> Callable[[K], V]:
        # Holding the argument keeps its id from being reused.
        known: dict[int, tuple[K, V]] = {}

        @wraps(function)
        def memoized(argument: K) -> V:
            entry = known.get(id(argument))
            if entry is None:
                if len(known) >= capacity:
                    known.clear()
                entry = known[id(argument)] = argument, function(argument)
            return entry[1]

        return memoized

    return decorate
