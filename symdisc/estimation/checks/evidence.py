"""What exploitation's own shots say against the symmetry that it relies on."""

import math
from itertools import combinations

import numpy as np
from scipy.special import chdtrc

from symdisc.data.counts import Counts
from symdisc.estimation.support import Reals, Support
from symdisc.groups.selection import Selection
from symdisc.statistics.budget import FALSE_ALARM


def is_untested(selection: Selection) -> bool:
    """Whether the estimate rests on the weak condition, and nothing bounds how well that holds."""
    sector, bias = selection.sector, selection.weak_bias
    if sector is None:
        return bias is None or math.isinf(bias)
    return sector.irrep_dimension > 1 and bias == math.inf


def rests_on_twirl(selection: Selection) -> bool:
    """Whether the estimate assumes more than that the state lies in a sector."""
    sector = selection.sector
    return sector is None or (sector.irrep_dimension > 1 and selection.weak_bias is not None)


def state_bias(selection: Selection) -> float:
    """A bound on the Frobenius distance from the state to its part that has the symmetry.

    Infinite where the symmetry was not tested.
    """
    support, weak, leakage = Support.of(selection), selection.weak_bias, selection.leakage
    if support.is_everything:
        return 0.0
    if selection.sector is None:
        return math.inf if weak is None else weak
    if leakage is None:
        return math.inf
    coherent = math.sqrt(2 * leakage)
    if weak is None:
        return coherent
    # The twirl removes all coherence between sectors, so the weak bound covers it too.
    through_twirl = math.hypot(weak, leakage) + leakage
    return min(coherent, through_twirl) if selection.sector.irrep_dimension == 1 else through_twirl


def bias_from_purity(selection: Selection, purity: float) -> float:
    """The same bound with no test, from a lower bound on the purity of the symmetric part.

    If that part has weight w and purity p, the squared distance is Tr[rho^2] + p - 2 w p.
    """
    leakage = 0.0 if selection.sector is None else selection.leakage
    weight = 0.0 if leakage is None else 1 - leakage
    return math.sqrt(max(1 + (1 - 2 * weight) * (purity if weight > 0.5 else 1.0), 0))


def needs_leak_check(selection: Selection, accuracy: float) -> bool:
    """Whether discovery has left room for leakage that would spoil the accuracy."""
    leakage = selection.leakage
    return selection.sector is not None and (leakage is None or 2 * leakage > accuracy**2)


def needs_twirl_check(selection: Selection, accuracy: float) -> bool:
    """Whether discovery has left room for a distance from the twirl that is beyond the accuracy."""
    bound = selection.weak_bias
    return rests_on_twirl(selection) and (bound is None or bound > accuracy)


def leak_check_shots(accuracy: float) -> float:
    """The shots after which leakage that went unseen is within the accuracy, in mean square.

    Leakage l causes a squared error of up to 2 l and is missed with probability exp(-l N). The
    product is at most 2 / (e N).
    """
    return 2 / (math.e * accuracy**2)


def misfit_is_significant(misfit: float, expected: float, largest_variance: float) -> bool:
    """Whether a sum of squared residuals is too large to come from shot noise.

    It is a Gaussian quadratic form, so its mean and the largest variance of any direction bound
    its tail. The factor 2 allows for the mean being estimated from as little as one replicate.
    """
    scale = -2 * np.log(FALSE_ALARM) * largest_variance
    return bool(misfit > expected + 2 * np.sqrt(scale * expected) + scale)


def qubits_differ(counts: list[Counts]) -> bool:
    """Whether the one- and two-qubit statistics show that the qubits are not exchangeable.

    The spins, and the products of two, less their symmetric parts, each span one irrep of the
    permutations. For exchangeable qubits their covariance is then a multiple of the identity,
    which makes the normalised squared sums chi-square.
    """
    width = counts[0].width
    dimensions = np.array([width - 1, width * (width - 3) // 2]).clip(0)
    statistic, freedom = np.zeros(2), np.zeros(2)
    for each in counts:
        spins = 1.0 - 2 * (each.outcomes[:, None] >> np.arange(width) & 1)
        features = [spins - spins.mean(axis=1, keepdims=True)]
        if width > 3:
            features.append(_pair_features(spins))
        for kind, values in enumerate(features):
            spread = each.tallies @ np.sum(values**2, axis=1)
            if spread > 1e-9:
                statistic[kind] += dimensions[kind] * np.sum((each.tallies @ values) ** 2) / spread
                freedom[kind] += dimensions[kind]
    tested = freedom > 0
    return bool(np.any(chdtrc(freedom[tested], statistic[tested]) < FALSE_ALARM))


def _pair_features(spins: Reals) -> Reals:
    """The products of two spins, less the part that is a sum of terms for single qubits."""
    width = spins.shape[1]
    first, second = np.array(list(combinations(range(width), 2))).T
    rows = spins * spins.sum(axis=1, keepdims=True) - 1
    singles = (rows - rows.sum(axis=1, keepdims=True) / (2 * width - 2)) / (width - 2)
    return np.asarray(spins[:, first] * spins[:, second] - singles[:, first] - singles[:, second])
