"""Whether the state changed while it was measured: a change-point test on repeated readings.

A reading is the parity of some bits in one basis. Its rate before each moment is set against its
rate after it by the likelihood ratio, with Chernoff's tail and Bonferroni's correction.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import rel_entr

from symdisc.data.counts import Reals
from symdisc.data.dataset import Dataset
from symdisc.data.setting import Setting
from symdisc.data.shots import ProductShots, SettingShots

# The chance that a steady state is said to drift.
_FALSE_ALARM = 1e-3
# Up to this width every parity is read; past it, those of one bit, of two neighbours and of all.
_ALL_PARITIES = 6
# A batch in one-qubit bases is cut into so many stretches of consecutive bases.
_STRETCHES = 4
_PAULI_CODES = 3


@dataclass(frozen=True)
class Drift:
    """The clearest change: the mean of a reading of +-1, and its shots, before and after."""

    before: float
    after: float
    shots_before: int
    shots_after: int

    def __str__(self) -> str:
        return (
            f"Drift: the state changed during the run. A reading of +-1 averaged {self.before:.3f} "
            f"over its first {self.shots_before:,} shots, and {self.after:.3f} over the next "
            f"{self.shots_after:,}. The results mix those states, and no error given covers that."
        )


def find_drift(data: Dataset) -> Drift | None:
    """From parts that are in their order of arrival."""
    splits = []
    for series in _series(data):
        before = np.cumsum(series, axis=0)
        pairs = np.stack([before[:-1], before[-1] - before[:-1]], axis=2).reshape(-1, 2, 2)
        splits.append(pairs[pairs.sum(axis=2).all(axis=1)])
    tables = np.concatenate([np.zeros((0, 2, 2)), *splits])
    if not len(tables):
        return None
    sizes, totals = tables.sum(axis=2, keepdims=True), tables.sum(axis=1, keepdims=True)
    ratios = rel_entr(tables, sizes * totals / sizes.sum(axis=1, keepdims=True)).sum(axis=(1, 2))
    if ratios.max() <= math.log(2 * len(tables) / _FALSE_ALARM):
        return None
    table = tables[ratios.argmax()]
    (early, late), shots = table @ [1, -1] / table.sum(axis=1), table.sum(axis=1)
    return Drift(float(early), float(late), int(shots[0]), int(shots[1]))


def _series(data: Dataset) -> Iterator[Reals]:
    """Tallies [moment, reading, parity], for each setting and for the one-qubit bases."""
    repeated: defaultdict[Setting, list[SettingShots]] = defaultdict(list)
    for part in data.histograms:
        repeated[part.setting].append(part)
    for parts in repeated.values():
        if len(parts) > 1 and parts[0].counts.width:
            yield np.array(list(map(_of_histogram, parts)))
    products = (part for part in data.parts if isinstance(part, ProductShots))
    if stretches := [each for part in products for each in _of_stretches(part)]:
        yield np.array(stretches)


def _of_histogram(read: SettingShots) -> Reals:
    counts, width = read.counts, read.counts.width
    masks = [*range(1, 2 ** min(width, _ALL_PARITIES))]
    if width > _ALL_PARITIES:
        masks = [2**width - 1, *(b << k for b in (1, 3) for k in range(width + 1 - b.bit_count()))]
    odd = np.array([counts.tallies @ (np.bitwise_count(counts.outcomes & m) % 2) for m in masks])
    return np.stack([counts.total - odd, odd], axis=1).astype(np.float64)


def _of_stretches(shots: ProductShots) -> Iterator[Reals]:
    """Each qubit in X, Y and Z, and each two neighbours in every two of these."""
    edges = np.linspace(0, len(shots.bases), _STRETCHES + 1)
    for start, stop in pairwise(edges):
        rows = np.flatnonzero((shots.settings >= start) & (shots.settings < stop))
        bits, tallies, tables = shots.bits(rows), shots.tallies[rows], []
        codes = np.minimum(shots.bases.codes, _PAULI_CODES).astype(np.uint8)[shots.settings[rows]]
        # A cell is a qubit's letter and bit, and those of the next qubit.
        cells = 2 * codes + bits
        for own, other in zip(cells.T, np.roll(cells, -1, axis=1).T, strict=True):
            joint = np.bincount(8 * own + other, tallies, 64).reshape(4, 2, 4, 2)
            pairs = (joint[:, 0] + joint[:, 1, :, ::-1])[:_PAULI_CODES, :_PAULI_CODES]
            tables += [joint.sum(axis=(2, 3))[:_PAULI_CODES], pairs.reshape(-1, 2)]
        yield np.concatenate(tables)
