"""What the methods that read one-qubit bases share: misreadings, unread qubits and memory."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from symdisc.backends.simulation.translation.steps import Wires
from symdisc.data.bases import Bases
from symdisc.data.counts import Counts, Integers, Reals, add_counts, tally
from symdisc.data.shots import Bits

Z_CODE = 2
_BITS_AT_ONCE = 2**23


class BasisSampler(Protocol):
    """A state that can be read in one-qubit bases."""

    @property
    def note(self) -> str | None:
        """A sentence on what is approximate, if anything is."""

    def draw(self, wires: Wires, bases: Bases, shots: Integers, rng: np.random.Generator) -> Bits:
        """[shot, wire]: the independent shots of each basis in turn. No axis is zero."""


@dataclass(frozen=True, eq=False)
class Readout:
    """A state, the qubits that are read, and their [P(1|0), P(0|1)]."""

    sampler: BasisSampler
    wires: Wires
    errors: Reals

    def draw(self, bases: Bases, shots: Integers, rng: np.random.Generator) -> Iterator[Bits]:
        """[shot, wire] for the shots of each basis in turn, a few megabytes at a time."""
        ends, size = np.cumsum(shots), shots_at_once(len(self.wires))
        for start in range(0, int(shots.sum()), size):
            first, last = np.searchsorted(ends, [start, start + size - 1], side="right")
            chosen = slice(first, last + 1)
            shares = np.diff(ends[chosen].clip(max=start + size), prepend=start)
            yield self._draw(bases.subset(chosen), shares, rng)

    def draw_all(self, bases: Bases, shots: Integers, rng: np.random.Generator) -> Bits:
        none = np.zeros((0, len(self.wires)), dtype=np.uint8)
        return np.concatenate([none, *self.draw(bases, shots, rng)])

    def _draw(self, bases: Bases, shots: Integers, rng: np.random.Generator) -> Bits:
        unread = (np.abs(bases.axes).sum(axis=1) == 0)[bases.codes]
        read = Bases(np.where(unread, Z_CODE, bases.codes), bases.axes)
        bits = self.sampler.draw(self.wires, read, shots, rng)
        for column in np.flatnonzero(self.errors.any(axis=1)):
            bits[:, column] ^= rng.random(len(bits)) < self.errors[column][bits[:, column]]
        if unread.any():
            bits[np.repeat(unread, shots, axis=0)] = 0
        return bits


@dataclass(frozen=True, eq=False)
class OneBasis:
    """A readout in a single basis, as a distribution of at most 63 bits."""

    readout: Readout
    basis: Bases
    nbytes: int = 0

    @property
    def wires(self) -> Wires:
        return self.readout.wires

    def draw(self, shots: int, rng: np.random.Generator) -> Counts:
        width = len(self.wires)
        values = 1 << np.arange(width)[::-1]
        parts = self.readout.draw(self.basis, np.array([shots]), rng)
        return add_counts(width, (tally(width, bits @ values) for bits in parts))


def shots_at_once(width: int) -> int:
    return max(1, _BITS_AT_ONCE // max(width, 32))
