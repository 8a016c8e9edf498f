"""Maximum likelihood over states of low rank, with the error from the Fisher information."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import minimize

from symdisc.data.counts import Integers
from symdisc.estimation.support import Matrices, Reals

# A fit of one column can end in a local maximum. With two to spare it seldom does.
_SPARE_COLUMNS = 2
# The margin of the test of a rank, where it has few degrees of freedom.
_RARE_GAIN = 6.0
# A fit ends when a step gains less log-likelihood than this, for each dimension.
_GAIN = 3e-4
_MAX_STEPS = 300
# A fit that starts with no white part keeps none.
_FIRST_WHITE = 0.02


@dataclass(frozen=True, eq=False)
class LowRankState:
    """F F^dagger + white * identity / size. The columns of F are orthogonal, the longest first."""

    factor: Matrices
    white: float = 0.0

    @property
    def rank(self) -> int:
        """That of the factor."""
        return int(self.factor.shape[1])

    @property
    def matrix(self) -> Matrices:
        size = len(self.factor)
        return np.asarray(self.factor @ self.factor.conj().T + self.white / size * np.eye(size))


@dataclass(frozen=True, eq=False)
class Observations:
    """Outcomes of complete bases. A state rho gives each the chance row @ rho @ row^dagger.

    Attributes:
        settings: The index of each outcome's basis.
        stray: A chance added to every outcome, so that one from outside the space cannot rule.
    """

    rows: Matrices
    tallies: Reals
    settings: Integers
    stray: float

    @cached_property
    def white_chances(self) -> Reals:
        return np.asarray(_squared_norms(self.rows) / self.rows.shape[1])

    def chances(self, state: LowRankState) -> Reals:
        spiked = _squared_norms(self.rows @ state.factor)
        return spiked + state.white * self.white_chances + self.stray


@dataclass(frozen=True, eq=False)
class Covariance:
    """The inverse Fisher information, on the states of one form that are near a given one.

    The coordinates are the entries of the state in its eigenbasis, so their norm is Frobenius's.
    """

    observed: Observations
    state: LowRankState

    def by_setting(self, count: int) -> Reals:
        """The squared Frobenius error, split by how much of it more of each basis would remove."""
        parts = np.sum((self._scores @ self._inverse) ** 2, axis=1)
        split = np.bincount(self.observed.settings, parts, count) + np.finfo(float).tiny
        return np.asarray(split / split.sum() * np.trace(self._inverse))

    def draw(self, count: int, rng: np.random.Generator) -> Matrices:
        """Deviations [replicate, row, column] of an estimate from the state."""
        size, (rows, columns) = len(self._basis), self._pairs
        root = np.linalg.cholesky(self._inverse)
        steps = rng.normal(size=(count, len(root))) @ root.T
        real, imaginary, diagonal = np.split(steps, [len(rows), 2 * len(rows)], axis=1)
        half = np.zeros((count, size, size), dtype=np.complex128)
        half[:, rows, columns] = (real - 1j * imaginary) / np.sqrt(2)
        half[:, range(size), range(size)] = diagonal @ self._diagonals.T / 2
        return np.asarray(self._basis @ (half + half.conj().swapaxes(1, 2)) @ self._basis.conj().T)

    @cached_property
    def _basis(self) -> Matrices:
        return np.asarray(np.linalg.svd(self.state.factor)[0], np.complex128)

    @cached_property
    def _pairs(self) -> tuple[Integers, ...]:
        return np.triu_indices(self.state.rank, 1, len(self._basis))

    @cached_property
    def _diagonals(self) -> Reals:
        """Orthonormal columns: the ways that the eigenvalues can move and keep their sum."""
        size, rank = self.state.factor.shape
        levels = np.eye(size, rank)
        if self.state.white and rank < size:
            levels = np.column_stack([levels, (np.arange(size) >= rank) / math.sqrt(size - rank)])
        return np.asarray(levels @ null_space(levels.sum(axis=0, keepdims=True)))

    @cached_property
    def _scores(self) -> Reals:
        """[outcome, coordinate]: the slope of the log-chance, times the root of the tally."""
        observed, (rows, columns) = self.observed, self._pairs
        amplitudes = observed.rows @ self._basis
        products = np.sqrt(2) * amplitudes[:, rows] * amplitudes[:, columns].conj()
        diagonal = np.abs(amplitudes) ** 2 @ self._diagonals
        weights = np.sqrt(observed.tallies) / observed.chances(self.state)
        return np.asarray(np.hstack([products.real, products.imag, diagonal]) * weights[:, None])

    @cached_property
    def _inverse(self) -> Reals:
        # No coordinate of a state exceeds 1, which bounds those that no shot has seen.
        information = self._scores.T @ self._scores + np.eye(self._scores.shape[1])
        return np.asarray(np.linalg.inv(information))


def fit_low_rank(observed: Observations, weights: Reals) -> tuple[LowRankState, Matrices]:
    """The simplest state that a likelihood-ratio test against one of higher rank does not reject.

    Beside it comes the mixedness that it leaves out: what the higher rank adds, less the share of
    that which noise explains.

    Args:
        weights: A guess of the state's diagonal, to start from.
    """
    size, rng = len(weights), np.random.default_rng(0)
    wider, rank = LowRankState(np.zeros((size, 0), dtype=np.complex128)), 1
    while True:
        if (lacking := min(rank + _SPARE_COLUMNS, size) - wider.rank) > 0:
            phases = np.exp(2j * np.pi * rng.random((size, lacking)))
            start = np.hstack([wider.factor, np.sqrt(weights[:, None] / (rank * lacking)) * phases])
            white = max(wider.white, _FIRST_WHITE) * (start.shape[1] < size)
            wider = _maximise(observed, LowRankState(start, white))
        # An eigenvalue far above the noise of its own eigenvector needs no test.
        evident = np.sum(_squared_norms(wider.factor.T) ** 2 > 8 * size / observed.tallies.sum())
        if evident > rank:
            rank = int(evident)
            continue
        if rank == size:
            return wider, np.zeros((size, size), dtype=np.complex128)
        for white in 0.0, max(wider.white, _FIRST_WHITE):
            state = _maximise(observed, LowRankState(wider.factor[:, :rank], white))
            gain = 2 * observed.tallies @ np.log(observed.chances(wider) / observed.chances(state))
            typical = _typical_gain(size, rank + bool(white))
            if gain <= 2 * typical + _RARE_GAIN:
                share = 1 - typical / gain if gain > typical else 0.0
                return state, math.sqrt(share) * (wider.matrix - state.matrix)
        rank += 1


def _typical_gain(size: int, rank: int) -> float:
    """Twice the log-likelihood that the spare columns gain from noise alone.

    Wilks's theorem fails on the boundary of the states. This fits simulations of sizes 4 to 64.
    """
    return min(rank * size * math.log2(size) / 3, (size - rank) ** 2, 4 * (size - rank))


def _maximise(observed: Observations, start: LowRankState) -> LowRankState:
    """Subtracting the trace from the log-likelihood puts the maximum at trace 1, unconstrained."""
    shots, rows, whites = observed.tallies.sum(), observed.rows, observed.white_chances
    frequencies, shape = observed.tallies / shots, start.factor.shape
    # This offset keeps the loss near 1, which `ftol` is relative to.
    offset = frequencies @ np.log(whites + observed.stray)

    def loss(point: Reals) -> tuple[float, Reals]:
        amplitudes, root = rows @ point[:-1].view(np.complex128).reshape(shape), point[-1]
        chances = _squared_norms(amplitudes) + root**2 * whites + observed.stray
        ratios = frequencies / chances
        pulled = (amplitudes.conj().T * ratios @ rows).conj().T.ravel().view(np.float64)
        gradient = 2 * (point - np.append(pulled, root * ratios @ whites))
        return float(point @ point - frequencies @ np.log(chances) + offset), gradient

    limits = {"ftol": _GAIN * shape[0] / shots, "gtol": 0, "maxiter": _MAX_STEPS}
    point = np.append(start.factor.ravel().view(np.float64), math.sqrt(start.white))
    point = minimize(
        loss, point / np.linalg.norm(point), jac=True, method="L-BFGS-B", options=limits
    ).x
    point /= np.linalg.norm(point)
    vectors, roots, _ = np.linalg.svd(point[:-1].view(np.complex128).reshape(shape), False)
    return LowRankState(vectors * roots, float(point[-1] ** 2))


def _squared_norms(rows: Matrices) -> Reals:
    parts = np.ascontiguousarray(rows).view(np.float64)
    return np.asarray(np.einsum("ij,ij->i", parts, parts))
