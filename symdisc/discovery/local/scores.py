"""The local score: the share of the correlators' power that a group fixes."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv

from symdisc.groups.sites.lattice import Indices
from symdisc.groups.sites.strings import Mask, Orbits
from symdisc.statistics.correlations import CorrelatorTable
from symdisc.statistics.deviations import Power, beside

_GRID = np.linspace(0, 1, 2001)
_LEAST_COMPARED = 0.8
_HOLDING_SHARE = 0.05
# A group that moves more of the power than this is not broken by defects, but absent.
_MOST_DEFECTIVE = 0.25
# One-qubit values and connected correlators this weak, against all the power, cannot speak against
# a group. Lopsided readout alone shifts the former.
_NEGLIGIBLE_SHARES = np.array([0.3, 0.02, 0.01])


@dataclass(frozen=True)
class LocalScore:
    """A score and its confidence interval.

    Attributes:
        chance: The share of the noise that the group fixes, which a random table would score.
        fluke: The score that one table of random values in a thousand would exceed.
    """

    value: float
    interval: tuple[float, float]
    chance: float
    fluke: float


def local_score(
    table: CorrelatorTable, orbits: Orbits, qubits: Mask, quantile: float
) -> LocalScore | None:
    """The score on these qubits, with Fieller's interval. None if no shot bears on it."""
    inside = table.strings.within(qubits)
    read = inside & table.known
    # A string that the group maps only to unread ones says nothing, unless it must vanish.
    members, partners = (np.bincount(orbits.labels, m)[orbits.labels] for m in (inside, read))
    used = read & ((partners > 1) | (members == 1) | (orbits.signs == 0))
    is_compared = used.sum() >= _LEAST_COMPARED * read.sum()
    # If many are like that, they count as fixed, and the score can only be bounded from above.
    used = used if is_compared else read
    orbits = orbits.restricted(used)
    if orbits.parameters == used.sum():
        return None
    columns = beside(table.values[used], table.deviations[used])
    total, fixed = Power.of(columns), Power.fixed(columns, orbits)
    # The score s is plausible if fixed - s total is near 0. Its variance is quadratic in s.
    knots = np.array([0, 0.5, 1])
    differences = [fixed - total * knot for knot in knots]
    null, raw = (
        np.polyval(np.polyfit(knots, each, 2), _GRID)
        for each in np.transpose([(d.null_variance, d.linear_variance) for d in differences])
    )
    gaps = fixed.signal - _GRID * total.signal
    value = float(np.clip(fixed.signal / total.signal, 0, 1)) if total.signal > 0 else 0.0
    plausible = _GRID[gaps**2 <= quantile**2 * np.maximum(null, raw - null)]
    low, high = plausible.min(initial=value), plausible.max(initial=value)
    if total.significance < quantile:
        low, high = 0.0, 1.0
    step = _GRID[1]
    interval = max(0.0, float(low - step)) if is_compared else 0.0, min(1.0, float(high + step))
    free = max(orbits.parameters, 0.5)
    fluke = float(betaincinv(free / 2, (used.sum() - free) / 2, 0.999))
    return LocalScore(value, interval, fixed.noise / total.noise, fluke)


@dataclass(frozen=True)
class Screening:
    """What a quick look says of a group, with the few qubits that fit it worst set aside.

    Attributes:
        holds: It may move only a small share of the power.
        is_exact: It may move next to none.
        is_sure: The shots suffice to show it, if it did not hold.
    """

    holds: bool
    is_exact: bool
    is_sure: bool


def screen(table: CorrelatorTable, orbits: Orbits, qubits: Mask, distances: Indices) -> Screening:
    """One-qubit values, near connected correlators and all of those must each fit the group."""
    strings, count = table.strings, int(qubits.sum())
    used = strings.within(qubits) & table.known
    orbits, values, variances = orbits.restricted(used), table.values[used], table.variances[used]
    residuals = values - orbits.spread(orbits.sums(values) / orbits.sizes)
    shared = (orbits.means(variances)[orbits.labels] - 2 * variances) / orbits.sizes[orbits.labels]
    noise = variances + shared * abs(orbits.signs)
    sites, is_pair, moved = strings.sites[:, used], strings.is_pair[used], residuals**2 - noise
    by_qubit = np.bincount(sites.ravel(), np.tile(moved, 2), strings.num_qubits)
    worst = np.argsort(-by_qubit)[: max(2, count // 8) * (count >= 6)]
    kept = ~np.isin(sites, worst).any(axis=0)
    parts = kept & ~is_pair, kept & is_pair, kept & is_pair & (distances[*sites] == 1)
    signals = np.array([max(0.0, (values**2 - variances)[part].sum()) for part in parts])
    doubts = 4 * np.sqrt([2 * abs(noise[part] @ variances[part]) for part in parts])
    excess = np.array([moved[part].sum() for part in parts]) - doubts
    signal, doubt = signals[:2].sum(), doubts[:2].sum()
    allowed = _HOLDING_SHARE * (signals + _NEGLIGIBLE_SHARES * signal)
    is_sure = doubt < signal / 3
    if moved.sum() - doubt > _MOST_DEFECTIVE * max(0.0, (values**2 - variances).sum()):
        return Screening(False, False, bool(is_sure))
    return Screening(all(excess <= allowed), all(excess <= allowed / 10), bool(is_sure))
