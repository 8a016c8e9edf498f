"""A hierarchical model over nested groups.

Each value is its orbit's plus a deviation, each orbit's value is that of its orbit under the next
group plus a deviation, and so on up to zero. Every level learns the prior of its own deviations,
so an exact symmetry is used in full, a near one in part, and a broken string keeps its value.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from symdisc.estimation.correlators.strata import Strata
from symdisc.groups.sites.strings import Floats, Mask, Orbits
from symdisc.groups.sites.symmetry import SiteSelection
from symdisc.statistics.correlations import FOLDS, CorrelatorTable
from symdisc.statistics.deviations import moderated_ratios, variances_of, with_variances
from symdisc.statistics.nesting import Extension, extensions
from symdisc.statistics.shrinkage import Shrinkage, shrinkage

# A group that moves more of the signal than this is not worth a level.
_LARGEST_LOSS = 0.25
# A signal of so many standard deviations is clear enough to believe in exact zeros beside it.
_CLEAR = 100
_REWEIGHTINGS = 3
_MOST_KEPT = 1 - 1e-6


@dataclass(frozen=True, eq=False)
class Posterior:
    """Means, and deviations [value, fold] whose products are the posterior covariance.

    Attributes:
        noise: The part of each variance that is shot noise. The rest is what the prior may hide.
    """

    values: Floats
    deviations: Floats
    noise: Floats

    @property
    def variances(self) -> Floats:
        return variances_of(self.deviations)

    @classmethod
    def zeros(cls, size: int) -> Self:
        return cls(np.zeros(size), np.zeros((size, FOLDS), dtype=np.float32), np.zeros(size))


@dataclass(frozen=True, eq=False)
class _Level:
    """Estimates of the values of some orbits, from their own strings alone."""

    orbits: Orbits
    values: Floats
    variances: Floats
    deviations: Floats


class Hierarchy:
    """The model of one part of a table: its one-qubit strings, or its two-qubit strings."""

    def __init__(
        self, table: CorrelatorTable, part: Mask, selection: SiteSelection, rng: np.random.Generator
    ) -> None:
        self._table, self._part, self._selection, self._rng = table, part, selection, rng
        # Deviations that are small against the signal can hide only if the signal is faint.
        self._credence = float(np.clip(table.clarity / _CLEAR, 0, 1))
        if not table.strings.is_pair[part].any() and table.clarity_of(part) > _CLEAR / 4:
            # Every machine turns and misreads each qubit a little, and polarised ones show it.
            self._credence = 0.0

    def posterior(self) -> Posterior:
        table, part = self._table, self._part
        strings = Orbits.trivial(int(part.sum()))
        lowest = _Level(strings, table.values[part], table.variances[part], table.deviations[part])
        return self._posterior(lowest, self._groups())

    def _groups(self) -> list[Orbits]:
        def acceptable(offer: Extension) -> bool:
            return not offer.is_broken or offer.lost.signal < _LARGEST_LOSS * offer.before.signal

        selection = self._selection
        sound, bulk = ~selection.defective, selection.lattice.bulk
        steps: list[Extension] = []
        for step in extensions(
            self._table, self._part, selection.symmetries, sound, bulk, acceptable
        ):
            # Symmetries that all look exact share a level, unless only some reach the edge.
            if steps and not (
                steps[-1].is_broken
                or step.is_broken
                or (step.symmetry.is_bulk and not steps[-1].symmetry.is_bulk)
            ):
                steps.pop()
            steps.append(step)
        return [step.orbits for step in steps]

    def _posterior(self, level: _Level, groups: Sequence[Orbits]) -> Posterior:
        """Of the level's values, given the groups above it."""
        below = level.orbits
        members = below.free_members
        if not len(members):
            return Posterior.zeros(0)
        above = groups[0] if groups else Orbits(below.labels, 0 * below.signs)
        links = Orbits(above.labels[members], above.signs[members] * below.signs[members])
        links = links.restricted(np.arange(len(members)))
        is_free = links.signs != 0
        variances = level.variances
        if len(members) == len(below.labels) and groups:
            # Weights from a string's own variance would favour the values that came out large.
            units = self._table.unit_variances[self._part]
            variances = links.means(variances / units)[links.labels] * units
        shares, prior, fit = self._deviations(level, links, variances)

        # Drawing the deviations from their prior makes the folds' errors the posterior's.
        drawn = self._normal(prior)
        errors = level.deviations + drawn
        parents = np.flatnonzero(links.signs[links.members])
        means, mean_errors = (links.sums(each, shares) for each in (level.values, errors))
        result = Posterior.zeros(len(links))
        if len(parents):
            independent = np.bincount(links.labels, shares**2 * (variances + prior))[parents]
            ratios = moderated_ratios(
                (mean_errors[parents] ** 2).sum(axis=1) / independent, FOLDS - 1
            )
            mean_variances = independent * ratios
            mean_errors = with_variances(mean_errors[parents], mean_variances, self._rng)
            upper = _Level(above, means[parents], mean_variances, mean_errors)
            found = self._posterior(upper, groups[1:])
            result.values[parents], result.deviations[parents] = found.values, found.deviations
            result.noise[parents] = found.noise

        kept, centre = fit.kept, links.spread(result.values)
        rest = ((1 - kept) * is_free).astype(np.float32)
        doubt = fit.spread * (level.values - centre) ** 2
        deviations = (
            rest[:, None] * links.spread(result.deviations)
            + kept.astype(np.float32)[:, None] * errors
            - drawn
        )
        total = (
            kept * level.variances + (rest**2 + fit.spread) * result.variances[links.labels] + doubt
        )
        return Posterior(
            centre + kept * (level.values - centre),
            with_variances(deviations + self._normal(doubt), total, self._rng),
            kept**2 * level.variances + rest**2 * result.noise[links.labels],
        )

    def _deviations(
        self, level: _Level, links: Orbits, variances: Floats
    ) -> tuple[Floats, Floats, Shrinkage]:
        """Each value's share in its orbit's mean, and its deviation's prior variance and fit."""
        is_free = links.signs != 0
        moved = ~is_free | (links.sizes[links.labels] > 1)

        def shares_for(prior: Floats) -> Floats:
            weights = 1 / (variances + prior)
            return np.asarray(is_free * weights / np.bincount(links.labels, weights)[links.labels])

        def residuals(values: Floats, shares: Floats) -> Floats:
            return np.asarray(values - links.spread(links.sums(values, shares)))

        kinds = Strata(self._table.strings, self._part, self._selection, level.orbits)
        symmetric = links.spread(
            links.sums(level.values, shares_for(kinds.defective.astype(float)))
        )
        strengths = kinds.strengths(symmetric)
        least = kinds.least_variances(strengths)
        prior = least * moved
        shares = shares_for(prior)
        scatter = (residuals(level.deviations, shares) ** 2).sum(axis=1)
        independent = (
            variances * (1 - 2 * shares)
            + np.bincount(links.labels, shares**2 * variances)[links.labels]
        )
        noise = np.maximum(variances, level.variances)[moved]
        if is_free.any():
            # Noise that an orbit's strings share cancels in their differences.
            noise *= moderated_ratios(scatter[moved] / independent[moved], FOLDS - 1).clip(min=0.01)
        strata = [each[moved] for each in kinds.numberings(strengths)]

        kept, spread = np.zeros(len(moved)), np.zeros(len(moved))
        for _ in range(_REWEIGHTINGS if is_free.any() else 1):
            counts = (1 - shares[moved]).clip(min=1e-6)
            contrasts = residuals(level.values, shares)[moved] / np.sqrt(counts)
            fit = shrinkage(
                contrasts, noise, strata, counts=counts, least=least[moved], credence=self._credence
            )
            kept[moved], spread[moved] = fit.kept.clip(max=_MOST_KEPT), fit.spread
            prior[moved] = noise * kept[moved] / (1 - kept[moved])
            shares, previous = shares_for(prior), shares
            if np.allclose(shares, previous, rtol=0.2):
                break
        return shares, prior, Shrinkage(kept, spread)

    def _normal(self, variances: Floats) -> Floats:
        """Independent deviations with these variances."""
        bits = self._rng.integers(256, size=(len(variances), FOLDS // 8), dtype=np.uint8)
        scales = np.sqrt(variances / FOLDS).astype(np.float32)[:, None]
        return np.asarray((2 * np.unpackbits(bits, axis=1).view(np.int8) - 1) * scales)
