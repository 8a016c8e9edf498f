"""Bounds on a group's weak score, and on its sectors' weights, from counts in one-qubit bases.

Two statistics bound each. The linear estimate is unbiased, so it gives the score and every
failure. The profile likelihood is far sharper near a pure state, but noise makes a fitted state
less symmetric than the true one, so it only ever raises the lower bound.
"""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np
from scipy.special import ndtri

from symdisc.analysis.basis_counts import BasisCounts
from symdisc.analysis.embedding import Embedding
from symdisc.analysis.least_squares import LinearEstimate, least_squares
from symdisc.analysis.likelihood import Fit, Functional, farthest_fit, fit, profile_bound
from symdisc.data.counts import Reals
from symdisc.estimation.support import Support
from symdisc.groups.families.trivial import Trivial
from symdisc.groups.group import Group, Sector
from symdisc.groups.space import Space

# The values of 1 - score that are tested, finest near zero.
_SHORTFALLS = np.linspace(0, 1, 2001) ** 2
_MAX_GRADIENT_STEPS, _CONVERGED = 40, 1e-4


@dataclass(frozen=True)
class Bounds:
    """A score or a weight, and the statistic that came closest to deciding it."""

    score: float | None = None
    low: float = 0.0
    high: float = 1.0
    test: str = "none"
    sector: Sector | None = None


class Scores:
    """What one set of counts says of any group. Fits are made when they are first needed."""

    def __init__(self, counts: BasisCounts, space: Space, rng: np.random.Generator) -> None:
        self.counts = counts
        self.space = space
        self.embedding = cache(Embedding)
        self.everything = self.embedding(Support(Trivial(space)))
        self._rng = rng

    @cached_property
    def linear(self) -> LinearEstimate:
        return least_squares(self.counts, self._rng)

    @cached_property
    def blind(self) -> Fit:
        return fit(self.counts, self.everything)

    def of_part(self, counts: BasisCounts) -> "Scores":
        """The scores of other counts of the same state."""
        other = Scores(counts, self.space, self._rng)
        other.embedding = self.embedding
        return other

    def implies(self, upper: Group, lower: Group) -> bool:
        """Whether every state that carries one group carries the other."""
        kept = self.embedding(Support(upper)).typical_member
        return bool(np.allclose(self.embedding(Support(lower)).twirl(kept), kept, atol=1e-6))

    def fitted_shortfall(self, group: Group) -> float:
        """1 - the weak score of the blind fit."""
        return _shortfall(self.embedding(Support(group)), self.blind.state)[0]

    def fitted_sector(self, group: Group) -> tuple[Sector, float]:
        """The sector that the blind fit occupies most, and its weight there."""
        embedding = self.embedding(Support(group))
        weights = embedding.projectors @ self.blind.state
        return embedding.sectors[int(weights.argmax())], float(weights.max())

    def weak(self, group: Group, alpha: float) -> Bounds:
        """From the U-statistic of |rho - T rho|^2. Each side fails with probability `alpha`."""
        linear, embedding = self.linear, self.embedding(Support(group))
        vectors, z = np.vstack([linear.state, linear.noise]), -float(ndtri(alpha))
        if not linear.is_complete:
            misfit = _misfit(linear, embedding, vectors)
            if misfit is None:
                return Bounds()
            distance, variance = _quadratic(misfit, np.zeros_like(misfit), np.zeros(1))
            least = distance[0] - z * math.sqrt(variance[0] + 2 * linear.worst_variance**2)
            # The purity, by which this distance is to be divided, is at most 1.
            return Bounds(high=1 - min(max(least, 0.0), 1.0), test="u-statistic")
        fixed = embedding.twirl(vectors)
        excess, variance = _quadratic(vectors - fixed, fixed, _SHORTFALLS)
        # The data show the variance in the directions where they deviate. A greater shortfall
        # than theirs could lie in the direction that is read worst.
        purity = min(max(linear.purity, 1 / self.space.dimension), 1.0)
        shortfall = min(max(excess[0] / max(linear.purity, 1 / self.space.dimension), 0.0), 1.0)
        unseen = (_SHORTFALLS - shortfall).clip(0) * purity * (1 - _SHORTFALLS) ** 2
        variance += (4 * unseen + 2 * linear.worst_variance) * linear.worst_variance
        limit = z * np.sqrt(variance)
        least = _SHORTFALLS[max(int(np.argmax(excess <= limit)) - 1, 0)]
        most = _SHORTFALLS[::-1][max(int(np.argmax((-excess <= limit)[::-1])) - 1, 0)]
        low, high = 1 - float(max(most, least)), 1 - float(least)
        return Bounds(min(max(1 - float(shortfall), low), high), low, high, "u-statistic")

    def strong(self, group: Group, alpha: float) -> Bounds:
        """The weight of the most occupied sector, if the bases read the sectors' projectors."""
        linear, embedding = self.linear, self.embedding(Support(group))
        projectors = embedding.projectors
        if not linear.reads(projectors):
            return Bounds(sector=self.fitted_sector(group)[0])
        weights = projectors @ linear.state
        deviations = np.sqrt(np.mean((linear.noise @ projectors.T) ** 2, axis=0))
        # As in Bernstein's inequality, a term for the outcomes that are too rare to have come.
        rare = linear.worst_variance * 2**self.space.num_qubits / 2
        above, below = (z * deviations + z**2 * rare for z in -ndtri([alpha, alpha / len(weights)]))
        score, low, high = (np.clip(np.max(weights + each), 0, 1) for each in (0, -below, above))
        sector = embedding.sectors[int(weights.argmax())]
        return Bounds(float(score), float(low), float(high), "projector", sector)

    def sharpened(self, group: Group, bounds: Bounds, alpha: float, tolerance: float) -> Bounds:
        """The bounds, with the profile likelihood's lower one where that is the higher."""
        embedding = self.embedding(Support(group))
        functional: Functional = partial(_shortfall, embedding)
        sector = None if bounds.sector is None else self.fitted_sector(group)[0]
        if sector is not None:
            functional = partial(_leakage, embedding.projectors[embedding.sectors.index(sector)])
        # Wilks's threshold; for leakage Chernoff's, which holds for a rate of rare outcomes too.
        drop = float(ndtri(alpha)) ** 2 / 2 if sector is None else -math.log(alpha)
        drop *= self.linear.dispersion
        start = partial(self._start, embedding if sector is None else None)
        low = 1 - profile_bound(
            self.counts, self.everything, self.blind, functional, drop, tolerance, start
        )
        if not bounds.low < low <= bounds.high or (bounds.score is None and low <= 1 - tolerance):
            return bounds
        is_within = bounds.score is not None and bounds.score >= low
        score = bounds.score if is_within else min(1 - functional(self.blind.state)[0], bounds.high)
        return replace(bounds, score=score, low=low, test="likelihood", sector=sector)

    def _start(self, symmetric: Embedding | None) -> Reals:
        """The factor of a likely state, as unlike a symmetric one as missing bases allow."""
        best, linear = self.blind, self.linear
        if symmetric is not None and not linear.is_complete:

            def part(gap: Reals) -> Reals:
                return linear.unread_part(gap - symmetric.twirl(gap))

            strength = math.sqrt(self.counts.shots)
            best = farthest_fit(self.counts, self.everything, best.state, part, strength, self._rng)
        # A column of zeros in a factor would stay zero.
        noise = self._rng.normal(size=len(best.factor))
        return np.asarray(best.factor + 0.3 * noise / np.linalg.norm(noise))


def _shortfall(embedding: Embedding, state: Reals) -> tuple[float, Reals]:
    moved, purity = state - embedding.twirl(state), state @ state
    value = float(moved @ moved / purity)
    return value, 2 * (moved - value * state) / purity


def _leakage(projector: Reals, state: Reals) -> tuple[float, Reals]:
    identity = np.eye(1, len(state))[0] * len(state) ** 0.25
    trace = identity @ state
    weight = float(projector @ state / trace)
    return 1 - weight, (weight * identity - projector) / trace


def _quadratic(moved: Reals, fixed: Reals, shortfalls: Reals) -> tuple[Reals, Reals]:
    """For each t, the unbiased (1 - t) |moved|^2 - t |fixed|^2 and its variance.

    It is zero at t = 1 - score (Fieller's method). Row 0 is the estimate, and the others are noise.
    """
    grams, count = np.array([each @ each.T for each in (moved, fixed)]), len(moved) - 1
    shares = np.array([1 - shortfalls, -shortfalls])

    def mean_square(entries: Reals) -> Reals:
        return np.asarray(np.sum(shares * (entries @ entries.T @ shares), 0) / entries.shape[1])

    squares = grams[:, 0, 0] - np.trace(grams[:, 1:, 1:], axis1=1, axis2=2) / count
    rows, columns = np.triu_indices(count, 1)
    second_order = 2 * mean_square(grams[:, rows + 1, columns + 1])
    first_order = (4 * mean_square(grams[:, 0, 1:]) - 2 * second_order).clip(0)
    return squares @ shares, first_order + second_order * (1 + 1 / count)


def _misfit(linear: LinearEstimate, embedding: Embedding, vectors: Reals) -> Reals | None:
    """What is left of each vector after the best symmetric fit to the directions that are read.

    By conjugate gradients on all the vectors at once. None if they do not converge.
    """
    residuals = vectors.copy()
    step = gradients = embedding.twirl(residuals)
    norms = np.vecdot(gradients, gradients)
    enough = _CONVERGED * max(linear.worst_variance, 1e-12)
    for _ in range(_MAX_GRADIENT_STEPS):
        if norms.max() <= enough:
            return residuals
        seen = linear.read_part(step)
        residuals -= (norms / (np.vecdot(seen, seen) + enough * 1e-9))[:, None] * seen
        gradients = embedding.twirl(residuals)
        norms, before = np.vecdot(gradients, gradients), norms
        step = gradients + (norms / (before + enough * 1e-9))[:, None] * step
    return None
