"""Every one- and two-qubit correlator of a set of shots, by least squares, with its noise."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from symdisc.data.counts import Integers
from symdisc.data.shots import ProductShots
from symdisc.groups.sites.lattice import Indices
from symdisc.groups.sites.strings import Floats, LocalStrings, Mask, local_strings
from symdisc.statistics.deviations import moderated_ratios, with_variances

# The tables' memory grows as the square of the width.
MAX_TABLE_QUBITS = 300
FOLDS = 64
# A basis with a larger share of the shots is one of too few to be the independent unit.
_LARGEST_UNIT = 1 / 30
# So many shots of variance 1 are added to each string's own, which may agree by chance.
_PRIOR_SHOTS = 6
_CHUNK = 4096
# The six distinct products of an axis with itself, and where each of the nine is among them.
_UPPER = np.triu_indices(3)
_SQUARE = np.array([[0, 1, 2], [1, 3, 4], [2, 4, 5]])


@dataclass(frozen=True, eq=False)
class CorrelatorTable:
    """An estimate of each of the `strings`. Those that no shot determines are 0.

    Attributes:
        variances: [string]: of the value.
        unit_variances: [string]: what it would be if every shot had variance 1.
        deviations: [string, fold]: what each independent part of the shots adds to the error.
            `deviations @ deviations.T` estimates the covariance.
    """

    strings: LocalStrings
    values: Floats
    variances: Floats
    unit_variances: Floats
    deviations: Floats
    known: Mask

    @cached_property
    def clarity(self) -> float:
        return self.clarity_of(self.known)

    def clarity_of(self, strings: Mask) -> float:
        """By about how many standard deviations these strings stand out from pure noise."""
        squares, variances = self.values[strings] ** 2, self.variances[strings]
        return float((squares - variances).sum() / np.sqrt(2 * variances @ variances + 1e-300))

    def in_frame(self, frame: Floats | None) -> Self:
        """With the rows of a rotation as the axes."""
        if frame is None:
            return self
        turned, squared = self.strings.turned, frame**2
        return replace(
            self,
            values=turned(self.values, frame),
            variances=turned(self.variances, squared),
            unit_variances=turned(self.unit_variances, squared),
            deviations=turned(self.deviations, frame),
            known=turned(1.0 - self.known, squared) < 1e-9,
        )


@dataclass(frozen=True, eq=False)
class Correlations:
    """The tables of <A> and <AB>, and of <A> and <AB> - <A><B>."""

    plain: CorrelatorTable
    connected: CorrelatorTable

    @classmethod
    def of(cls, shots: ProductShots, rng: np.random.Generator) -> Self:
        strings, folds = local_strings(shots.num_qubits), _Folds(shots, rng)
        singles = _Regression(folds, np.arange(shots.num_qubits)[None]).fit(None, rng)
        pairs = _Regression(folds, strings.pairs)
        tables = []
        for centres in (None, singles[0].reshape(-1, 3)):
            parts = zip(singles, pairs.fit(centres, rng), strict=True)
            values, variances, units, deviations, read = map(np.concatenate, parts)
            known = read > 0
            if centres is not None:
                known &= np.append(known[: strings.singles], True)[strings.factors].all(axis=0)
            tables.append(CorrelatorTable(strings, values, variances, units, deviations, known))
        return cls(*tables)


class _Folds:
    """The shots in independent parts: whole bases where there are many, else single shots."""

    def __init__(self, shots: ProductShots, rng: np.random.Generator) -> None:
        self.shots, counts = shots, shots.shots_by_setting()
        self.rows, self.tallies, folds = split_into_folds(
            shots, counts > _LARGEST_UNIT * shots.shots, rng
        )
        order = np.lexsort((shots.settings[self.rows], folds))
        self.rows, self.tallies, folds = self.rows[order], self.tallies[order], folds[order]
        self._starts = np.append(np.unique(folds, return_index=True)[1], len(folds))

    def __len__(self) -> int:
        return len(self._starts) - 1

    def chunks(self, fold: int) -> Iterator[tuple[Integers, Floats]]:
        """Rows, and their tallies."""
        for start in range(self._starts[fold], self._starts[fold + 1], _CHUNK):
            chunk = slice(start, min(start + _CHUNK, self._starts[fold + 1]))
            yield self.rows[chunk], self.tallies[chunk].astype(np.float64)


def split_into_folds(
    shots: ProductShots, divided: Mask, rng: np.random.Generator
) -> tuple[Integers, Integers, Integers]:
    """Rows, tallies and their folds. Only the `divided` settings are spread over several."""
    single = shots.tallies == 1
    spread = divided[shots.settings]
    whole, many = np.flatnonzero(~spread | single), np.flatnonzero(spread & ~single)
    units = np.where(spread, len(divided) + np.arange(len(spread)), shots.settings)[whole]
    _, units = np.unique(units, return_inverse=True)
    folds = (rng.permutation(units.max(initial=0) + 1) % FOLDS)[units]
    parts = rng.multinomial(shots.tallies[many], np.full(FOLDS, 1 / FOLDS))
    places, more = np.nonzero(parts)
    return (
        np.concatenate([whole, many[places]]),
        np.concatenate([shots.tallies[whole], parts[places, more]]),
        np.concatenate([folds, more]),
    )


class _Regression:
    """On each support, the product of its spins against the product of its axes.

    Sums over shots are matrix products for all supports at once. In Pauli bases the normal
    equations are diagonal, and every string is a support's own 1 x 1 problem.
    """

    def __init__(self, folds: _Folds, supports: Indices) -> None:
        self._folds, self._supports = folds, supports
        self._bases = folds.shots.bases
        self._size = 1 if self._bases.is_pauli else 3 ** len(supports)
        axes = self._bases.axes
        self._squares = axes**2 if self._bases.is_pauli else axes[:, _UPPER[0]] * axes[:, _UPPER[1]]
        self._grams = [self._gram(fold) for fold in range(len(folds))]
        total = self._matrices(sum(self._grams, np.float64(0)))
        if self._size == 1:
            self._inverse = (total > 0) / total.clip(min=1)
        else:
            self._inverse = np.linalg.pinv(total, rtol=1e-5, hermitian=True)
        self._known = _diagonal(self._inverse @ total) > 1 - 1e-4
        self._total = total
        # One minus this share of the variance shows in the residuals of the folds.
        hats = (self._inverse @ self._matrices(gram) for gram in self._grams)
        absorbed = sum((hat * hat.swapaxes(1, 2)).sum(axis=(1, 2)) for hat in hats)
        self._absorbed = np.repeat(absorbed / self._size, self._size).clip(1 / FOLDS, 1)

    def _sums(self, features: Floats, weights: Floats) -> Floats:
        """[support, feature of each of its qubits ...] from [row, qubit, feature]."""
        rows, width, size = features.shape
        flat = features.reshape(rows, -1)
        if len(self._supports) == 1:
            return np.asarray(weights @ flat).reshape(width, size)
        # Single precision is twice as fast, and a chunk's sums lose nothing that matters.
        scaled = flat.astype(np.float32) * np.sqrt(weights, dtype=np.float32)[:, None]
        products = (scaled.T @ scaled).reshape(width, size, width, size)
        return np.asarray(products[self._supports[0], :, self._supports[1]])

    def _gram(self, fold: int) -> Floats:
        total: Floats = np.zeros((), dtype=np.float32)
        for rows, tallies in self._folds.chunks(fold):
            settings, places = np.unique(self._folds.shots.settings[rows], return_inverse=True)
            squares = self._squares[self._bases.codes[settings]]
            total = total + self._sums(squares, np.bincount(places, tallies).astype(np.float64))
        return total

    def _matrices(self, sums: Floats | np.float64) -> Floats:
        """[problem, unknown, unknown] from the sums of squared axes."""
        sums = np.asarray(sums, dtype=np.float64)
        if self._size == 3:
            sums = sums[:, _SQUARE]
        elif self._size == 9:
            sums = sums[:, _SQUARE[:, None, :, None], _SQUARE[None, :, None, :]]
        return sums.reshape(-1, self._size, self._size)

    def _moments(self, fold: int, centres: Floats | None) -> tuple[Floats, Floats]:
        """The sums of products, and of their squares."""
        shots = self._folds.shots
        first: Floats = np.zeros(())
        second: Floats = np.zeros(())
        for rows, tallies in self._folds.chunks(fold):
            codes, spins = self._bases.codes[shots.settings[rows]], shots.spins(rows)
            axes = (
                self._bases.axes.astype(np.float32).take(codes, axis=0)
                if self._bases.is_pauli
                else self._bases.axes[codes]
            )
            if centres is not None:
                spins = spins - np.einsum("rqa,qa->rq", axes, centres.astype(axes.dtype))
            read = axes * spins.astype(axes.dtype)[..., None]
            squares = (
                read**2 if self._bases.is_pauli else read[..., _UPPER[0]] * read[..., _UPPER[1]]
            )
            first, second = first + self._sums(read, tallies), second + self._sums(squares, tallies)
        return first.reshape(-1, self._size, 1).astype(np.float32), second

    def fit(self, centres: Floats | None, rng: np.random.Generator) -> tuple[Floats, ...]:
        """The columns of a table, for spins less the means `centres` [qubit, 3]."""
        firsts, second = [], np.zeros(())
        for fold in range(len(self._folds)):
            first, squares = self._moments(fold, centres)
            firsts.append(first)
            second = second + squares
        inverse, known = self._inverse, self._known
        moments = sum(firsts, np.zeros(()))
        values = inverse @ moments
        deviations = np.zeros((values.size, FOLDS), dtype=np.float32, order="F")
        for fold, (first, gram) in enumerate(zip(firsts, self._grams, strict=True)):
            deviations[:, fold] = _times(
                inverse, first - _times(self._matrices(gram), values)
            ).ravel()

        squares = self._matrices(second)
        explained = (values * moments).sum(axis=(1, 2)) / np.einsum("pii->p", squares).clip(1e-12)
        sandwich = _diagonal(inverse @ squares @ inverse) * np.repeat(1 - explained, self._size)
        units = np.where(known, _diagonal(inverse), 1)
        count = np.repeat(np.einsum("pii->p", self._total), self._size)
        spare = (count - self._size).clip(min=0)
        within = (count * sandwich.clip(min=0) + _PRIOR_SHOTS * units) / (spare + _PRIOR_SHOTS)

        seen = known & (self._absorbed < 0.9)
        scatter = (deviations[seen] ** 2).sum(axis=1) / (1 - self._absorbed[seen])
        variances = within.copy()
        ratios = moderated_ratios(scatter / within[seen], 1 / self._absorbed[seen] - 1)
        # Only a scatter between bases that is beyond doubt replaces that of single shots.
        variances[seen] *= ratios.clip(min=1)
        deviations = with_variances(
            np.ascontiguousarray(deviations) * seen[:, None], variances * known, rng
        )
        return values.ravel() * known, variances, units, deviations, known * 1.0


def _diagonal(matrices: Floats) -> Floats:
    return np.asarray(np.einsum("pii->pi", matrices)).ravel()


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return matrices * vectors if matrices.shape[1] == 1 else matrices @ vectors
