"""The table of correlators under the hierarchical model."""

from dataclasses import replace

import numpy as np

from symdisc.estimation.correlators.hierarchy import Hierarchy, Posterior
from symdisc.groups.sites.strings import Floats, LocalStrings
from symdisc.groups.sites.symmetry import SiteSelection
from symdisc.statistics.correlations import FOLDS, Correlations
from symdisc.statistics.deviations import with_variances

# A table of less clarity says too little of its own prior.
FAINT = 6


def shrunk_table(
    correlations: Correlations, selection: SiteSelection, rng: np.random.Generator
) -> Posterior:
    """Every string's posterior. Connected correlators are shrunk, since most of them are small."""
    table, plain = correlations.connected.in_frame(selection.frame), correlations.plain
    strings = table.strings
    found = Posterior.zeros(len(strings))
    for part in (table.known & ~strings.is_pair, table.known & strings.is_pair):
        if part.any():
            own = Hierarchy(table, part, selection, rng).posterior()
            found.values[part], found.deviations[part] = own.values, own.deviations
            found.noise[part] = own.noise
    if selection.frame is not None:
        found = _in_own_frame(
            found, strings, selection.frame, float(np.median(table.variances)), rng
        )
    found = _with_products(found, strings, rng)
    if table.clarity < FAINT:
        # Shots that show nearly nothing cannot rule out a signal at the limit of detection.
        limit = np.sqrt(2 / max(1, table.known.sum())) * min(1, 1 - table.clarity / FAINT)
        variances = found.variances + limit * table.variances * table.known
        found = replace(found, deviations=with_variances(found.deviations, variances, rng))
    # Shots that all agree, as a stabilizer's do, are best left alone.
    better = plain.known & (~table.known | (2 * plain.variances < found.variances))
    found.values[better], found.deviations[better] = plain.values[better], plain.deviations[better]
    found.noise[better] = plain.variances[better]
    return found


def blind_table(
    correlations: Correlations, selection: SiteSelection, rng: np.random.Generator
) -> Posterior:
    """The same with no symmetry: only the priors are learnt."""
    blind = replace(selection, symmetries=(), frame=None, defective=selection.defective & False)
    return shrunk_table(correlations, blind, rng)


def _with_products(
    connected: Posterior, strings: LocalStrings, rng: np.random.Generator
) -> Posterior:
    """<AB> from <AB> - <A><B>."""
    pairs = strings.is_pair
    first, second = strings.factors[:, pairs]
    means, variances = connected.values, connected.variances
    values, deviations, noise = means.copy(), connected.deviations.copy(), connected.noise.copy()
    values[pairs] += means[first] * means[second]
    for one, other in ((first, second), (second, first)):
        deviations[pairs] += means[one, None].astype(np.float32) * connected.deviations[other]
        noise[pairs] += means[one] ** 2 * connected.noise[other]
    total = Posterior(values, deviations, noise).variances
    total[pairs] += variances[first] * variances[second]
    return Posterior(values, with_variances(deviations, total, rng), noise)


def _in_own_frame(
    turned: Posterior,
    strings: LocalStrings,
    frame: Floats,
    variance: float,
    rng: np.random.Generator,
) -> Posterior:
    """Back to X, Y and Z. The axis was fitted to the same shots, which adds two parameters."""
    deviations, noise = turned.deviations, turned.noise
    for axis in np.eye(3)[:2]:
        change = strings.turning(turned.values, axis)
        change *= np.sqrt(variance / max(float(change @ change), variance))
        signs = rng.choice([-1, 1], FOLDS) / np.sqrt(FOLDS)
        deviations, noise = (
            deviations + np.outer(change, signs).astype(np.float32),
            noise + change**2,
        )
    return Posterior(
        strings.turned(turned.values, frame.T),
        strings.turned(deviations, frame.T),
        strings.turned(noise, frame.T**2),
    )
