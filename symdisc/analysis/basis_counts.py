"""Histograms of a few qubits in one-qubit bases, and how to split and resample them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from symdisc.analysis.effects import Effects
from symdisc.data.counts import Integers, Reals, tally
from symdisc.data.shots import ProductShots


@dataclass(frozen=True, eq=False)
class BasisCounts:
    """Each distinct basis once, and a cell for each outcome that it gave.

    Attributes:
        axes: [basis, qubit, 3], as Z, X, Y. Zero for a qubit that is not read.
        offsets: [basis, qubit]. A bit's mean sign is its offset plus its gain times the spin
            along its axis, which is how readout errors enter every model here.
        bases: [cell], ascending.
    """

    axes: Reals
    offsets: Reals
    gains: Reals
    bases: Integers
    outcomes: Integers
    tallies: Integers

    @classmethod
    def of(cls, shots: ProductShots) -> Self:
        width = shots.num_qubits
        axes = shots.bases.vectors()[..., [2, 0, 1]]
        errors = np.zeros((1, width, 2)) if shots.readout_errors is None else shots.readout_errors
        is_read = axes.any(axis=-1)
        offsets = np.where(is_read, errors[..., 1] - errors[..., 0], 1.0)
        gains = np.where(is_read, 1 - errors.sum(axis=-1), 1.0)
        first, places = _distinct(np.dstack([axes, offsets, gains]).reshape(len(axes), -1))
        outcomes = shots.bits() @ (1 << np.arange(width)[::-1])
        cells = tally(63, places[shots.settings] << width | outcomes, shots.tallies)
        bases, outcomes = np.divmod(cells.outcomes, 1 << width)
        whole = cls(axes[first], offsets[first], gains[first], bases, outcomes, cells.tallies)
        return whole.with_tallies(whole.tallies)

    @property
    def num_qubits(self) -> int:
        return int(self.axes.shape[1])

    @property
    def shots(self) -> int:
        return int(self.tallies.sum())

    @cached_property
    def shots_by_basis(self) -> Integers:
        return np.bincount(self.bases, self.tallies, len(self.axes)).astype(np.int64)

    @cached_property
    def is_pauli(self) -> bool:
        return bool(np.all(np.count_nonzero(self.axes, axis=-1) <= 1))

    @property
    def has_spare_bases(self) -> bool:
        """Whether the bases are many enough to be the units that are split and resampled.

        Errors then take in whatever varies from basis to basis, such as drift. There are only
        3^n Pauli bases and none can be spared, so there the unit is the shot.
        """
        return not self.is_pauli and len(self.axes) >= 2 * 3**self.num_qubits

    @cached_property
    def signs(self) -> Reals:
        """[cell, qubit]: +1 for the bit 0, and -1 for the bit 1."""
        return 1.0 - 2 * (self.outcomes[:, None] >> np.arange(self.num_qubits)[::-1] & 1)

    @cached_property
    def effects(self) -> Effects:
        vectors = np.dstack([self.offsets, self.gains[..., None] * self.axes])
        identity = np.eye(4)[0]
        by_bit = np.stack([identity + vectors, identity - vectors], axis=2) / np.sqrt(2)
        return Effects(by_bit, self.bases, self.outcomes)

    def with_tallies(self, tallies: Integers) -> Self:
        """Other counts of the same cells, less the cells and bases that are left empty."""
        kept = tallies > 0
        used, bases = np.unique(self.bases[kept], return_inverse=True)
        settings = self.axes[used], self.offsets[used], self.gains[used]
        return type(self)(*settings, bases, self.outcomes[kept], tallies[kept])

    def folds(self, count: int, rng: np.random.Generator) -> Integers:
        """[fold, cell]: the tallies in disjoint random parts, with each basis shared evenly."""
        if self.has_spare_bases:
            places = rng.permutation(len(self.axes))[self.bases] % count
            return np.asarray(self.tallies * (places == np.arange(count)[:, None]))
        folds = np.zeros((count, len(self.tallies)), dtype=np.int64)
        start = 0
        for cells in np.split(np.arange(len(self.bases)), np.flatnonzero(np.diff(self.bases)) + 1):
            left = self.tallies[cells]
            total = int(left.sum())
            for fold in range(count):
                size = (total + (start + fold) % count) // count
                folds[fold, cells] = rng.multivariate_hypergeometric(left, size)
                left = left - folds[fold, cells]
            start += total
        return folds

    def replicates(self, state: Reals, count: int, rng: np.random.Generator) -> list[Self]:
        """Other counts that the experiment might have given: of this state, or of redrawn bases."""
        number, size = len(self.axes), 2**self.num_qubits
        if self.has_spare_bases:
            draws = rng.multinomial(number, np.full(number, 1 / number), count)
            return [self.with_tallies(self.tallies * draw[self.bases]) for draw in draws]
        bases, outcomes = np.divmod(np.arange(number * size), size)
        table = replace(self, bases=bases, outcomes=outcomes)
        chances = table.effects.probabilities(state).reshape(number, size).clip(0)
        chances /= chances.sum(axis=1, keepdims=True)
        tallies = (rng.multinomial(self.shots_by_basis, chances) for _ in range(count))
        return [table.with_tallies(each.ravel()) for each in tallies]


def _distinct(rows: Reals) -> tuple[Integers, Integers]:
    _, first, places = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    return first, places.ravel()
