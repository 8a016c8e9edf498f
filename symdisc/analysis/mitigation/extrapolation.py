"""Each string's value before post-selection, after it, and extrapolated to no errors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import stim

from symdisc.analysis.mitigation.charges import Charge, Detection
from symdisc.analysis.mitigation.moments import REPLICAS, VALUE, Pool, variances
from symdisc.analysis.mitigation.readouts import Parities
from symdisc.data.counts import Reals
from symdisc.groups.symplectic import decode

_ONE: Parities = [((), 1.0)]


@dataclass(frozen=True, eq=False)
class Filtered:
    """Values [string, replica].

    Attributes:
        unfiltered: From the same shots as `kept`.
        steps: From `kept` to the extrapolated values.
        is_filtered: [string]: whether the symmetry was used on it.
        surviving: Each pool's weight in the sector, where it shows the charge.
    """

    unfiltered: Reals
    kept: Reals
    steps: Reals
    is_filtered: np.typing.NDArray[np.bool_]
    surviving: list[float | None]


def averages(
    pools: Sequence[Pool], paulis: Sequence[int], charge: Charge | None
) -> tuple[Reals, Reals]:
    """The means [string, replica] over all pools that read each string, and their shots."""
    sums, shots = np.zeros((len(paulis), REPLICAS)), np.zeros(len(paulis))
    for pool in pools:
        readings = [pool.meaning.reading(each, charge) for each in paulis]
        if rows := [row for row, reading in enumerate(readings) if reading]:
            sums[rows] += pool.shots * pool.means([readings[row] for row in rows])
            shots[rows] += pool.shots
    return sums / shots.clip(min=1)[:, None], shots


def filtered(pools: Sequence[Pool], paulis: Sequence[int], charge: Charge, value: int) -> Filtered:
    """By post-selection where a pool reads a string and the charge, and else by expansion."""
    sums, shots = np.zeros((3, len(paulis), REPLICAS)), np.zeros(len(paulis))
    surviving: list[float | None] = []
    for pool in pools:
        if pool.meaning.charge_bits(charge) is None:
            surviving.append(None)
            continue
        readings = [pool.meaning.reading(each, charge) for each in paulis]
        rows = [row for row, reading in enumerate(readings) if reading]
        wanted = [readings[row] for row in rows]
        means = pool.means([_ONE, *wanted], (charge, value))
        inside = means[0]
        surviving.append(float(inside[VALUE].clip(0, 1)))
        if rows and _stands_out(inside, charge.errors_in(value)):
            plain, kept = pool.means(wanted), means[1:] / inside
            direct = charge.direct_harm([paulis[row] for row in rows])
            step = charge.errors_in(value).extrapolation(inside, direct) * (kept - plain)
            sums[:, rows] += pool.shots * np.array([plain, kept, step])
            shots[rows] += pool.shots
    sums /= shots.clip(min=1)[:, None]
    vanishes = np.array([not charge.forms(each) for each in paulis])
    rest = np.flatnonzero((shots == 0) & ~vanishes)
    sums[:, rest], expanded = _expanded(pools, [paulis[k] for k in rest.tolist()], charge, value)
    is_filtered = vanishes | (shots > 0)
    is_filtered[rest] = expanded
    return Filtered(sums[0], sums[1], sums[2], is_filtered, surviving)


def _expanded(
    pools: Sequence[Pool], paulis: Sequence[int], charge: Charge, value: int
) -> tuple[Reals, np.typing.NDArray[np.bool_]]:
    """Symmetry expansion: with S the signed parity, P in its sector is <P + P S> / <1 + S>."""
    sign, parity, count = (-1) ** value, charge.parity, len(paulis)
    means, shots = averages(pools, [*paulis, *(p ^ parity for p in paulis), parity], charge)
    plain, inside = means[:count], (1 + sign * means[-1]) / 2
    detection = charge.errors_in(value, by_parity=True)
    has_parity = shots[-1] > 0 and _stands_out(inside, detection)
    usable = (shots[:count] > 0) & (shots[count:-1] > 0) & has_parity
    if not usable.any():
        return np.array([plain, plain, 0 * plain]), usable
    word = stim.PauliString(charge.word)
    signs = sign * np.array(
        [(stim.PauliString(decode(p, len(word))) * word).sign.real for p in paulis]
    )
    kept = (plain + signs[:, None] * means[count:-1]) / (2 * inside)
    kept = np.where(usable[:, None], kept, plain)
    steps = detection.extrapolation(inside, charge.direct_harm(paulis)) * (kept - plain)
    return np.array([plain, kept, steps]), usable


def _stands_out(inside: Reals, detection: Detection) -> bool:
    return detection.stands_out(inside[VALUE], float(np.sqrt(variances(inside))))
