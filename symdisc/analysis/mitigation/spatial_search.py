"""The spatial group that the noisy shots bear out, and how far to move towards its average.

A device's errors differ from qubit to qubit, so no shot can tell them from a slight asymmetry of
the circuit. The values therefore move by no more than their errors, which are not reduced.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from symdisc.analysis.mitigation.bases import PROBE
from symdisc.analysis.mitigation.extrapolation import averages
from symdisc.analysis.mitigation.moments import REDRAWN, VALUE, Pool, covariances, variances
from symdisc.analysis.mitigation.spatial import lattice_of, orbit_means, orbits_of
from symdisc.analysis.mitigation.terms import Terms, encoded, local_strings
from symdisc.data.counts import Reals
from symdisc.groups.sites.lattice import Lattice
from symdisc.groups.sites.names import point_symmetries, site_symmetry
from symdisc.groups.sites.strings import Orbits
from symdisc.groups.sites.symmetry import SiteSymmetry
from symdisc.groups.space import Space

# The share of the probe's power that a group may move, as a device's uneven errors do.
_UNEVEN = 0.05
# Values that differ by more than this many total errors refute a group.
_REFUTING_ERRORS = 2
# A smaller step towards the average changes too little to be worth naming a group.
_LEAST_WEIGHT = 0.1


@dataclass(frozen=True, eq=False)
class SpatialFinding:
    """A group under which the values agree within their errors.

    Attributes:
        weight: How far they move to its average, from 0 to 1.
        shifts: [string]: that move.
        doubts: [string]: the part of it that shot noise does not explain.
        gain: The squared error that it is estimated to remove.
    """

    name: str
    weight: float
    shifts: Reals
    doubts: Reals
    gain: float


@dataclass(frozen=True, eq=False)
class SpatialSearch:
    """For one estimate.

    Attributes:
        values: [string, replica].
        bias: [string, draw]: what may remain in them, as predicted.
        seen: [string]: the size of that bias as far as the shots show it.
    """

    terms: Terms
    values: Reals
    bias: Reals
    seen: Reals

    def best(self, pools: Sequence[Pool], space: Space) -> SpatialFinding | None:
        """Adds generators, the most useful first, while the estimated error falls."""
        strings, best, chosen = self.terms.sums.strings, None, Orbits.trivial(len(self.values))
        passed = _borne_out(_candidates(lattice_of(space)), pools)
        offers = {each.name: orbits_of(each.moves, strings) for each in passed}
        while True:
            prefix, least = ("", 0.0) if best is None else (f"{best.name}+", best.gain)
            joined = {
                prefix + name: chosen.joined(orbits)
                for name, orbits in offers.items()
                if not chosen.implies(orbits)
            }
            found = [each for name in joined if (each := self._finding(name, joined[name]))]
            if not (found := [each for each in found if each.gain > least]):
                return best
            best = max(found, key=lambda each: each.gain)
            chosen = joined[best.name]

    def _finding(self, name: str, orbits: Orbits) -> SpatialFinding | None:
        """With Stein's weight: the share of the differences that errors explain."""
        importance = self.terms.importance
        moved, bias, seen = (
            each - orbit_means(orbits, each)
            for each in (self.values, self.bias, self.seen[:, None])
        )
        if np.allclose(self.terms.sums.coefficients @ moved[:, VALUE], 0, atol=1e-12):
            return None
        power, noise = importance @ moved[:, VALUE] ** 2, importance @ variances(moved)
        allowed = noise + importance @ (bias**2).sum(axis=1)
        explained = importance @ (covariances(moved, self.values) + seen[:, 0] * self.seen)
        weight = float(min(explained, allowed, power) / power)
        if power > _REFUTING_ERRORS**2 * allowed or weight < _LEAST_WEIGHT:
            return None
        shifts, gain = -weight * moved[:, VALUE], weight * (2 * explained - weight * power)
        doubts = shifts * math.sqrt(max(1 - float(noise / power), 0))
        return SpatialFinding(name, weight, shifts, doubts, float(gain))


def _candidates(lattice: Lattice) -> list[SiteSymmetry]:
    """The moves that map the lattice to itself, alone and then with each flip."""
    rows, columns = lattice.shape.tolist()
    steps = []
    if lattice.periodic:
        along = "translation:{}" if lattice.is_line else "translation:0x{}"
        for name, extent in (along, columns), ("translation:{}x0", rows):
            steps += [name.format(k) for k in range(1, extent) if extent % k == 0]
    mirrors = point_symmetries(lattice)
    # A periodic lattice has mirrors through other points than its middle.
    moves = [*steps, *mirrors, *(f"{a}*{b}" for a, b in product(mirrors[:2], steps[:1]))]
    flipped = [f"{move}*flip:{axis}" for move, axis in product(moves, "XYZ")]
    names = [*moves, *["permutation"] * (len(lattice) > 2), *flipped]
    return [site_symmetry(name, lattice) for name in names]


def _borne_out(candidates: Sequence[SiteSymmetry], pools: Sequence[Pool]) -> list[SiteSymmetry]:
    """Those that fit the probe, which reads all letters where the target may have only one."""
    probes = [pool for pool in pools if pool.name == PROBE]
    if not probes:
        return []
    width = probes[0].meaning.width
    near = [each for each in local_strings(width) if each[-1][0] - each[0][0] <= 2]
    means, shots = averages(probes, [encoded(each, width) for each in near], None)
    strings, means = [each for each, n in zip(near, shots, strict=True) if n], means[shots > 0]
    tolerated = _UNEVEN * (means[:, VALUE] ** 2).sum()

    def fits(symmetry: SiteSymmetry) -> bool:
        moved = means - orbit_means(orbits_of(symmetry.moves, strings), means)
        null = ((moved[:, REDRAWN] - moved[:, :1]) ** 2).sum(axis=0)
        return bool((moved[:, VALUE] ** 2).sum() <= tolerated + null.mean() + 3 * null.std())

    return list(filter(fits, candidates))
