"""The local score: the share of the correlators' power that a group fixes."""

from dataclasses import dataclass

import numpy as np

from symdisc.groups.sites.strings import Floats, Mask, Orbits
from symdisc.statistics.correlations import CorrelatorTable
from symdisc.statistics.deviations import Power, beside

_GRID = np.linspace(0, 1, 2001)
# A group "holds" if it moves less than this share of the power at the median qubit.
_HOLDING_SHARE = 0.1
# Connected correlators this weak, against all the power, cannot speak against a group.
_NEGLIGIBLE_SHARE = 0.1


@dataclass(frozen=True)
class LocalScore:
    """A score and its confidence interval.

    Attributes:
        chance: The share of the noise that the group fixes, which a random table would score.
        compared: The share of the strings read that the group maps to strings that were read.
    """

    value: float
    interval: tuple[float, float]
    chance: float
    compared: float


def local_score(
    table: CorrelatorTable, orbits: Orbits, qubits: Mask, quantile: float
) -> LocalScore | None:
    """The score on these qubits, with Fieller's interval. None if no shot bears on it."""
    inside = table.strings.within(qubits)
    read = inside & table.known
    # A string that the group maps only to unread ones says nothing, unless it must vanish.
    members, partners = (np.bincount(orbits.labels, m)[orbits.labels] for m in (inside, read))
    used = read & ((partners > 1) | (members == 1) | (orbits.signs == 0))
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
    interval = max(0.0, float(low - step)), min(1.0, float(high + step))
    return LocalScore(value, interval, fixed.noise / total.noise, used.sum() / read.sum())


@dataclass(frozen=True)
class Screening:
    """Whether a group may hold at most qubits, and whether the shots suffice to say so."""

    holds: bool
    is_sure: bool


def screen(table: CorrelatorTable, orbits: Orbits, qubits: Mask) -> Screening:
    """A quick look that a few defects do not sway. One- and two-qubit strings must both agree."""
    strings = table.strings
    used = strings.within(qubits) & table.known
    orbits, values, variances = orbits.restricted(used), table.values[used], table.variances[used]
    sizes = orbits.sizes[orbits.labels]
    residuals = values - orbits.spread(orbits.sums(values) / orbits.sizes)
    shared = (orbits.means(variances)[orbits.labels] - 2 * variances) / sizes
    noise = variances + shared * abs(orbits.signs)
    sites, is_pair = strings.sites[:, used], strings.is_pair[used]

    def by_qubit(terms: Floats, part: Mask) -> Floats:
        sums = np.bincount(sites[:, part].ravel(), np.tile(terms[part], 2), strings.num_qubits)
        return np.asarray(sums[qubits])

    signals = [
        max(0.0, by_qubit(values**2 - variances, part).mean()) for part in (~is_pair, is_pair)
    ]
    holds = is_sure = True
    for part, signal in zip((~is_pair, is_pair), signals, strict=True):
        allowed = _HOLDING_SHARE * (signal + _NEGLIGIBLE_SHARE * sum(signals))
        doubt = 8 * np.sqrt(2 * by_qubit(noise**2, part).mean() / qubits.sum())
        holds &= bool(np.median(by_qubit(residuals**2 - noise, part)) <= allowed + doubt)
        is_sure &= bool(doubt < _HOLDING_SHARE * 3 * sum(signals))
    return Screening(holds, is_sure)
