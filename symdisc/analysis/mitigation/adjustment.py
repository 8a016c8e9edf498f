"""Symmetry adjustment, after Zhao and Miyake, npj Quantum Information 10, 57 (2024).

A sector fixes the ideal values of its charge and of the square. Their decay measures how far the
errors damp one- and two-qubit strings. That discards no shot and needs no basis of its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from symdisc.analysis.mitigation.charges import Charge
from symdisc.analysis.mitigation.moments import REPLICAS, VALUE, Pool, covariances, variances
from symdisc.analysis.mitigation.readouts import Parities
from symdisc.analysis.mitigation.terms import Terms
from symdisc.data.counts import Reals
from symdisc.groups.sites.strings import Mask

# A decay is divided by only if it is this many standard errors from zero.
_LEAST_ERRORS = 5
# Below this, the differences between the qubits' dampings outweigh what they have in common.
_LEAST_DAMPING = 0.25


@dataclass(frozen=True, eq=False)
class Adjusted:
    """What rescaling adds to the twirled values.

    Attributes:
        corrections: [string, replica], and 0 where a string is not adjusted.
        trust: The share of them to apply. Rescaling also enlarges the shot noise.
    """

    corrections: Reals
    is_adjusted: Mask
    trust: float


def adjusted(
    pools: Sequence[Pool], terms: Terms, plain: Reals, wanted: Mask, sector: tuple[Charge, int]
) -> Adjusted | None:
    """For the `wanted` strings of `plain` [string, replica]. None if the charge has no signal."""
    if not wanted.any():
        return None
    # A longer string is damped at least as much as a pair, by how much more the charge cannot say.
    word = sector[0].word
    sizes = np.array([min(sum(word[q] != "I" for q, _ in each), 2) for each in terms.sums.strings])
    corrections, is_adjusted = np.zeros_like(plain), np.zeros_like(wanted)
    for size, damping in dampings(pools, *sector).items():
        rows = wanted & (sizes == size)
        corrections[rows], is_adjusted[rows] = plain[rows] * (1 / damping - 1), True
    if not is_adjusted.any():
        return None
    # Stein's estimate of the share that makes the squared error least, by term and by sum.
    changes, sums = (terms.sums.coefficients @ each for each in (corrections, plain))
    weighted = np.sqrt(terms.importance)[:, None]
    trust = max(_trust(weighted * corrections, weighted * plain), _trust(changes, sums))
    return Adjusted(corrections, is_adjusted, trust)


def dampings(pools: Sequence[Pool], charge: Charge, value: int) -> dict[int, Reals]:
    """By a string's number of qubits, 1 or 2: its damping [replica], if the charge shows it."""
    # Gates before the readout would add errors that the other settings do not have.
    pools = [
        pool
        for pool in pools
        if pool.parts[0].setting.axes is not None and pool.meaning.charge_bits(charge)
    ]
    if not pools:
        return {}
    decays: dict[int, Reals] = {}
    for size, (sums, ideal) in _known_sums(pools, charge, value).items():
        total = np.zeros(REPLICAS)
        for pool, parities in zip(pools, sums, strict=True):
            total += pool.shots * pool.means([parities])[0]
        decay = total / sum(pool.shots for pool in pools) / ideal
        if decay[VALUE] > _LEAST_ERRORS * np.sqrt(variances(decay)):
            # Errors enlarge no string. The replicas keep their spread.
            decays[size] = (decay - max(decay[VALUE] - 1, 0)).clip(min=decay[VALUE] / 10)
    found = {}
    for size in (1, 2) if decays else ():
        # With no sum of its own size, a string's qubits are taken to be damped independently.
        source = size if size in decays else min(decays)
        if (damping := decays[source] ** (size / source))[VALUE] >= _LEAST_DAMPING:
            found[size] = damping
    return found


def _known_sums(
    pools: Sequence[Pool], charge: Charge, value: int
) -> dict[int, tuple[list[Parities], float]]:
    """By the size of its strings: a sum as each pool reads it, and its value in the sector."""
    width = len(charge.word)
    if not charge.is_number:
        readings = [pool.meaning.reading(charge.parity, None) for pool in pools]
        return {width - charge.word.count("I"): (readings, (-1) ** value)}
    # Terms that nearly cancel show how the qubits differ, and not their damping. The sum of Z
    # vanishes at half filling, and that of ZZ where the first one's square is the width.
    spin = width - 2 * value
    ideals = {1: spin} if 2 * spin**2 >= width else {}
    if 2 * abs(spin**2 - width) >= width:
        ideals[2] = (spin**2 - width) // 2
    return {
        size: ([[(bits, 1.0) for bits in combinations(range(width), size)]] * len(pools), ideal)
        for size, ideal in ideals.items()
    }


def _trust(corrections: Reals, plain: Reals) -> float:
    power = (corrections[:, VALUE] ** 2).sum()
    noise = covariances(corrections, plain + corrections).sum()
    return float(np.clip(1 - noise / power, 0, 1)) if power else 0.0
