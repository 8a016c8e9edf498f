"""The unbiased linear estimate of a state, with replicates of its noise."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array, eye_array

from symdisc.analysis.basis_counts import BasisCounts
from symdisc.analysis.effects import string_products
from symdisc.analysis.expansion import letters
from symdisc.data.counts import Integers, Reals

# A direction's square has no unbiased estimate from fewer than two shots.
_LEAST_SHOTS = 1.5
# In other than Pauli bases, strings on more qubits than this are left to the likelihood.
_MAX_GENERIC_WEIGHT = 6
_REPLICATE_ENTRIES, _FEWEST_REPLICATES, _MOST_REPLICATES = 2**18, 24, 128


@dataclass(frozen=True, eq=False)
class LinearEstimate:
    """Pauli coefficients, which are zero in the directions that the bases do not read.

    Attributes:
        noise: [replicate, string]. Each row has the covariance of `state`.
        worst_variance: That of the least well read direction, were its parity a fair coin.
        dispersion: The variance between bases over that between shots, and at least 1.
        read: Disjoint sets of strings, each with orthonormal columns that span what is read of it.
    """

    state: Reals
    noise: Reals
    worst_variance: float
    dispersion: float
    read: list[tuple[Integers, Any]]

    @property
    def is_complete(self) -> bool:
        return sum(columns.shape[1] for _, columns in self.read) == len(self.state)

    @property
    def purity(self) -> float:
        """Unbiased for the part that is read."""
        return float(self.state @ self.state - np.sum(self.noise**2) / len(self.noise))

    def reads(self, vectors: Reals) -> bool:
        return self.is_complete or np.allclose(self.read_part(vectors), vectors, rtol=0, atol=1e-7)

    def unread_part(self, vector: Reals) -> Reals:
        return np.asarray(vector - self.read_part(vector[None])[0])

    def read_part(self, vectors: Reals) -> Reals:
        """The projection of [vector, string] onto the directions that are read."""
        kept = np.zeros_like(vectors)
        for strings, columns in self.read:
            kept[:, strings] = (columns @ (columns.T @ vectors[:, strings].T)).T
        return kept


def least_squares(counts: BasisCounts, rng: np.random.Generator) -> LinearEstimate:
    """Regress the parity of each set of bits on what that set reads.

    The noise is a wild bootstrap: the residuals with random signs, one for each basis where
    bases can be spared and otherwise one for each cell.
    """
    size = 2**counts.num_qubits
    replicates = int(np.clip(_REPLICATE_ENTRIES // size**2, _FEWEST_REPLICATES, _MOST_REPLICATES))
    parities = _Parities(counts, replicates, rng)
    found = (
        _by_axes(parities, rng) if counts.strings is None else _by_strings(parities, counts.strings)
    )
    state, noise = found.state / size**0.5, found.noise / size**0.5
    return replace(found, state=state, noise=noise, worst_variance=found.worst_variance / size)


class _Parities:
    """The parity of any set of bits, cell by cell, with readout errors undone."""

    def __init__(self, counts: BasisCounts, replicates: int, rng: np.random.Generator) -> None:
        self.counts, self.replicates, bases = counts, replicates, counts.bases
        self._spins = ((counts.signs - counts.offsets[bases]) / counts.gains[bases]).T.copy()
        self._starts = np.searchsorted(bases, np.arange(len(counts.axes) + 1))
        signs = rng.choice([-1.0, 1.0], (len(bases), replicates))
        self._multipliers = np.sqrt(counts.tallies)[:, None] * signs

    def bits(self, chosen: int) -> Integers:
        return np.flatnonzero(chosen >> np.arange(self.counts.num_qubits)[::-1] & 1)

    def sums(self, chosen: int) -> Reals:
        """[basis]"""
        values = self._spins[self.bits(chosen)].prod(axis=0) * self.counts.tallies
        return np.asarray(np.add.reduceat(values, self._starts[:-1]))

    def wild_sums(self, chosen: int, means: Reals) -> Reals:
        """[basis, replicate]: the residuals from each basis's mean, summed with random signs."""
        residuals = self._spins[self.bits(chosen)].prod(axis=0) - means[self.counts.bases]
        cells = csr_array((residuals, np.arange(len(residuals)), self._starts))
        return np.asarray(cells @ self._multipliers)

    def variances(self, chosen: int) -> Reals:
        """[basis]: that of one shot, were the parity a fair coin."""
        return np.asarray(self.counts.gains[:, self.bits(chosen)].prod(axis=1) ** -2)


def _by_strings(parities: _Parities, strings: Integers) -> LinearEstimate:
    """Each string's mean over all the shots that read it."""
    counts, (products, signs) = parities.counts, string_products(strings)
    sets, size = range(1, products.shape[1]), products.shape[1] ** 2
    # A set that holds a bit that is not read would count the same shots a second time.
    unread = (strings == 0) @ (1 << np.arange(counts.num_qubits)[::-1])
    signs *= unread[:, None] & np.arange(products.shape[1]) == 0

    def by_string(columns: Iterable[Reals]) -> Reals:
        totals = np.zeros(size)
        for chosen, column in zip(sets, columns, strict=True):
            np.add.at(totals, products[:, chosen], column)
        return totals

    reading = counts.shots_by_basis * signs.T**2
    shots = by_string(reading[1:])
    is_read = shots > _LEAST_SHOTS
    weights = is_read / np.maximum(shots, 1)
    state = by_string(signs[:, each] * parities.sums(each) for each in sets) * weights
    variances = by_string(reading[each] * parities.variances(each) for each in sets) * weights**2
    noise = np.zeros((size, parities.replicates))
    for chosen in sets:
        read, sign = products[:, chosen], signs[:, chosen]
        np.add.at(noise, read, sign[:, None] * parities.wild_sums(chosen, sign * state[read]))
    # Residuals are smaller than errors by the share of the freedom that the fit took.
    noise *= (weights / np.sqrt(1 - weights))[:, None]
    state[0], is_read[0] = 1.0, True
    columns = eye_array(size, format="csc")[:, np.flatnonzero(is_read)]
    return LinearEstimate(state, noise.T, variances.max(), 1.0, [(np.arange(size), columns)])


def _by_axes(parities: _Parities, rng: np.random.Generator) -> LinearEstimate:
    """One regression for each set of qubits, on the products of the components of their axes."""
    counts, replicates = parities.counts, parities.replicates
    width, number, shots = counts.num_qubits, len(counts.axes), counts.shots_by_basis
    sets = (letters(width) > 0) @ (1 << np.arange(width)[::-1])
    by_basis = rng.choice([-1.0, 1.0], (number, replicates))
    state, noise = np.eye(1, 4**width)[0], np.zeros((replicates, 4**width))
    read: list[tuple[Integers, Any]] = [(np.zeros(1, dtype=np.int64), np.ones((1, 1)))]
    worst, between, within = 0.0, 0.0, 0.0
    for chosen in (each for each in range(1, 2**width) if each.bit_count() <= _MAX_GENERIC_WEIGHT):
        rows = np.ones((number, 1))
        for axis in counts.axes.swapaxes(0, 1)[parities.bits(chosen)]:
            rows = (rows[:, :, None] * axis[:, None]).reshape(number, -1)
        # An eigenvalue of the normal equations is the number of shots that its direction has.
        information, columns = np.linalg.eigh(rows.T * shots @ rows)
        if not (kept := information > _LEAST_SHOTS).any():
            continue
        information, columns = information[kept], columns[:, kept]
        solver = columns / information @ (rows @ columns).T
        strings, sums = np.flatnonzero(sets == chosen), parities.sums(chosen)
        state[strings] = solver @ sums
        means, rank = rows @ state[strings], len(information)
        errors = solver @ parities.wild_sums(chosen, means)
        errors /= np.sqrt(max(counts.shots - rank, 1) / counts.shots)
        within += np.sum(errors**2)
        if number >= 2 * rank:
            errors = solver * (sums - shots * means) @ by_basis / np.sqrt(1 - rank / number)
        between += np.sum(errors**2)
        noise[:, strings] = errors.T
        read.append((strings, columns))
        worst = max(worst, parities.variances(chosen).max() / information.min())
    return LinearEstimate(state, noise, worst, max(between / within, 1.0) if within else 1.0, read)
