"""Histograms of a few qubits, basis by basis, and how to split and resample them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from symdisc.analysis.effects import CliffordEffects, ProductEffects
from symdisc.data.counts import Integers, Reals, tally
from symdisc.data.dataset import Dataset
from symdisc.data.shots import ProductShots, SettingShots
from symdisc.groups.symplectic import encode


@dataclass(frozen=True, eq=False)
class BasisCounts:
    """Each distinct basis once, and a cell for each outcome that it gave.

    Attributes:
        axes: [basis, bit, 3], as Z, X, Y. Zero for a bit that is not read, or in a Clifford basis.
        strings: [basis, bit]: the Pauli string that each bit reads, if every bit reads one.
        offsets: [basis, bit]. A bit's mean sign is its offset plus its gain times the mean of
            what it reads, which is how readout errors enter every model here.
        bases: [cell], ascending.
    """

    axes: Reals
    strings: Integers | None
    offsets: Reals
    gains: Reals
    bases: Integers
    outcomes: Integers
    tallies: Integers

    @classmethod
    def of(cls, data: Dataset) -> Self | None:
        """The shots in one-qubit bases; and, if those are all Pauli bases, in Clifford bases."""
        shots, width = data.product_shots, data.num_qubits
        parts = [] if shots is None else [cls._of_products(shots)]
        if all(part.is_pauli for part in parts):
            read = (cls._of_clifford(each, width) for each in data.pooled().histograms)
            parts += [each for each in read if each is not None]
        if not sum(part.shots for part in parts):
            return None
        starts = np.cumsum([0, *(len(part.axes) for part in parts)])
        axes, offsets, gains, outcomes, tallies = (
            np.concatenate([getattr(part, name) for part in parts])
            for name in ("axes", "offsets", "gains", "outcomes", "tallies")
        )
        known = [part.strings for part in parts if part.strings is not None]
        strings = np.concatenate(known) if known else None
        bases = np.concatenate([p.bases + start for p, start in zip(parts, starts, strict=False)])
        rows = np.dstack([axes if strings is None else strings, offsets, gains])
        _, first, places = np.unique(rows, axis=0, return_index=True, return_inverse=True)
        cells = tally(63, first[places.ravel()][bases] << width | outcomes, tallies)
        bases, outcomes = np.divmod(cells.outcomes, 1 << width)
        whole = cls(axes, strings, offsets, gains, bases, outcomes, cells.tallies)
        return whole.with_tallies(whole.tallies)

    @classmethod
    def _of_products(cls, shots: ProductShots) -> Self:
        places = np.arange(shots.num_qubits)[::-1]
        axes, strings = shots.bases.vectors()[..., [2, 0, 1]], None
        errors = np.zeros((1, 1, 2)) if shots.readout_errors is None else shots.readout_errors
        offsets, gains = _readout(errors, np.abs(axes).sum(axis=-1) > 0)
        if np.all(np.count_nonzero(axes, axis=-1) <= 1):
            axes, gains = np.abs(axes), np.where(axes.sum(axis=-1) < 0, -gains, gains)
            strings = (axes @ [1, 2, 3]).astype(np.int64) << 2 * places
        outcomes = shots.bits() @ (1 << places)
        return cls(axes, strings, offsets, gains, shots.settings, outcomes, shots.tallies)

    @classmethod
    def _of_clifford(cls, read: SettingShots, width: int) -> Self | None:
        """None unless the setting entangles the state's own qubits by Clifford gates."""
        paulis, counts = read.setting.paulis, read.counts
        if read.uses or read.setting.axes is not None or not paulis or len(paulis[0]) > width:
            return None
        unread = width - len(paulis)
        words = (str(each)[1:].replace("_", "I").ljust(width, "I") for each in paulis)
        strings = np.array([[0] * unread + list(map(encode, words))])
        errors = np.zeros((width, 2))
        errors[unread:] = 0 if read.readout_errors is None else read.readout_errors
        offsets, gains = _readout(errors, strings > 0)
        gains[0, unread:] *= [each.sign.real for each in paulis]
        cells = np.zeros_like(counts.outcomes), counts.outcomes, counts.tallies
        return cls(np.zeros((1, width, 3)), strings, offsets, gains, *cells)

    @property
    def num_qubits(self) -> int:
        return int(self.axes.shape[1])

    @property
    def shots(self) -> int:
        return int(self.tallies.sum())

    @cached_property
    def shots_by_basis(self) -> Integers:
        return np.bincount(self.bases, self.tallies, len(self.axes)).astype(np.int64)

    @property
    def is_pauli(self) -> bool:
        return self.strings is not None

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
    def effects(self) -> ProductEffects | CliffordEffects:
        if self.strings is not None and np.any((self.strings > 0) & ~self.axes.any(axis=-1)):
            cells = self.bases << self.num_qubits | self.outcomes
            return CliffordEffects(
                self.strings, self.offsets, self.gains * (self.strings > 0), cells
            )
        vectors = np.dstack([self.offsets, self.gains[..., None] * self.axes])
        identity = np.eye(4)[0]
        by_bit = np.stack([identity + vectors, identity - vectors], axis=2) / np.sqrt(2)
        return ProductEffects(by_bit, self.bases, self.outcomes)

    def with_tallies(self, tallies: Integers) -> Self:
        """Other counts of the same cells, less the cells and bases that are left empty."""
        kept = tallies > 0
        used, bases = np.unique(self.bases[kept], return_inverse=True)
        strings = None if self.strings is None else self.strings[used]
        settings = self.axes[used], strings, self.offsets[used], self.gains[used]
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


def _readout(errors: Reals, is_read: NDArray[np.bool_]) -> tuple[Reals, Reals]:
    """Offsets and gains from [P(1|0), P(0|1)]. A bit that is not read is always 0."""
    offsets = np.where(is_read, errors[..., 1] - errors[..., 0], 1.0)
    return offsets, np.where(is_read, 1 - errors.sum(axis=-1), 1.0)
