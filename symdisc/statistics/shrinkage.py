"""Many noisy values, shrunk towards zero under a prior that is learnt from them.

A value is drawn from a normal distribution of one scale, which may be zero, or with some
probability from a wider one. Each stratum of values has its own two scales and probability, and
the posterior averages over a grid of them, so a small stratum claims no more than it shows.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.special import logsumexp

from symdisc.groups.sites.lattice import Indices
from symdisc.groups.sites.strings import Floats

_WIDE_SHARES = (1 / 2, 1 / 8, 1 / 32, 1 / 256)
_MOST_SCALES = 11
# On real machines a few values are seldom exactly zero.
_LEAST_ODDS = 0.25


@dataclass(frozen=True, eq=False)
class Shrinkage:
    """The posterior mean and variance of the share s^2 / (s^2 + noise) that each value keeps."""

    kept: Floats
    spread: Floats


def shrinkage(
    values: Floats,
    noise: Floats,
    stratifications: Sequence[Indices],
    *,
    counts: Floats,
    least: Floats,
    credence: float,
) -> Shrinkage:
    """How much of each value to keep.

    Args:
        noise: The variance of each.
        stratifications: Ways to number the values' strata. The most probable one is used.
        counts: The share of a degree of freedom that each value is.
        least: A variance that each value's prior has at least.
        credence: The prior odds that a stratum is all zero are the root of its size, as in
            Jeffreys's test of a point null, times this.
    """
    smallest = np.sqrt(np.median(noise)) / 2
    largest = max(1.5 * abs(values).max(), 16 * smallest)
    count = min(_MOST_SCALES, int(np.ceil(np.log2(largest / smallest))) + 1)
    variances = least[:, None] + np.append(0, np.geomspace(smallest, largest, count) ** 2)
    totals = variances + noise[:, None]
    logs = -(values[:, None] ** 2 / totals + np.log(totals)) / 2
    likelihoods = np.exp((logs - logs.max(axis=1, keepdims=True)).clip(min=-60)).astype(np.float32)
    mixtures, odds = _mixtures(count + 1)
    marginals = likelihoods @ mixtures.T
    log_marginals = np.log(marginals)

    def evidence(strata: Indices) -> Floats:
        """[stratum, mixture]: the logarithm of prior times likelihood."""
        size = len(strata)
        entries = counts.astype(np.float32), strata, np.arange(size + 1)
        sums = csr_array(entries, (size, strata.max() + 1)).T @ log_marginals
        priors = np.tile(odds, (len(sums), 1))
        priors[:, 0] = (credence * np.sqrt(np.bincount(strata, counts))).clip(min=_LEAST_ODDS)
        return np.asarray(sums + np.log(priors / priors.sum(axis=1, keepdims=True)))

    fits = [(strata, evidence(strata)) for strata in stratifications]
    strata, joint = max(fits, key=lambda fit: logsumexp(fit[1], axis=1).sum())
    posterior = np.exp((joint - logsumexp(joint, axis=1, keepdims=True)).clip(min=-30))
    shares = likelihoods * ((posterior.astype(np.float32)[strata] / marginals) @ mixtures)
    shares = shares / shares.sum(axis=1, keepdims=True, dtype=np.float64)
    keeps = variances / totals
    kept = (shares * keeps).sum(axis=1)
    return Shrinkage(kept, (shares * (keeps - kept[:, None]) ** 2).sum(axis=1))


def _mixtures(scales: int) -> tuple[Floats, Floats]:
    """Weights [mixture, scale], all on zero first, and prior odds that add up to 1 for the rest."""
    unit = np.eye(scales)
    dense = list(unit)
    sparse, mixed = (
        [
            (1 - share) * unit[narrow] + share * unit[wide]
            for narrow in narrows
            for wide in range(narrow + 2, scales)
            for share in _WIDE_SHARES
        ]
        for narrows in ([0], range(1, scales))
    )
    odds = [np.full(len(kind), 1 / 3 / len(kind)) for kind in (dense, sparse, mixed)]
    return np.array(dense + sparse + mixed, dtype=np.float32), np.concatenate(odds)


def free_prior_error(values: Floats, errors: Floats) -> float:
    """The predicted root-mean-square error of empirical Bayes with a prior of any shape.

    That is Kiefer and Wolfowitz's estimator. It gains where the values fall into a few clusters.
    """
    step = max(float(np.median(errors)) / 4, float(np.ptp(values)) / 400)
    cells = np.round(values / step) + 1j * np.round(4 * np.log(errors.clip(min=step)))
    cells, counts = np.unique(cells, return_counts=True)
    centres, scales = step * cells.real, np.exp(cells.imag / 4)
    grid = np.unique(centres)
    likelihoods = np.exp(-(((centres[:, None] - grid) / scales[:, None]) ** 2).clip(max=120) / 2)
    prior = np.full(len(grid), 1 / len(grid))
    for _ in range(200):
        prior = (prior * ((counts / (likelihoods @ prior)) @ likelihoods) / len(values)).clip(1e-30)
    means, squares = (likelihoods @ (prior * grid**k) / (likelihoods @ prior) for k in (1, 2))
    # The posterior takes the prior for known, but each of its peaks has a fitted place and weight.
    padded = np.pad(prior, 1)
    peaks = np.count_nonzero(
        (prior >= padded[:-2]) & (prior > padded[2:]) & (prior * len(values) > 0.1)
    )
    total = counts @ (squares - means**2) + peaks * np.mean(errors**2)
    return float(np.sqrt(total / len(values)))
