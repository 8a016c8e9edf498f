"""Kinds of strings whose deviations from a symmetry may differ in size."""

from dataclasses import dataclass

import numpy as np

from symdisc.groups.sites.lattice import Indices
from symdisc.groups.sites.strings import Floats, LocalStrings, Mask, Orbits
from symdisc.groups.sites.symmetry import SiteSelection

_RANGES = (2, 3, 4, 6, 10, 18)
_MARGINS = (1, 2, 3, 4, 6, 8, 12, 16)
# The prior variance of a one-qubit value at a defect.
_DEFECTIVE_SINGLE = 0.1


@dataclass(frozen=True, eq=False)
class Strata:
    """Of the orbits that need not vanish, in one part of the table under one group."""

    strings: LocalStrings
    part: Mask
    selection: SiteSelection
    orbits: Orbits

    @property
    def defective(self) -> Mask:
        return self._mean(self.selection.defective[self._sites].any(axis=0).astype(float)) > 0.5

    def strengths(self, symmetric: Floats) -> Floats:
        """The power that the orbits' `symmetric` values give to all strings on the same qubits."""
        by_orbit, values = np.zeros(len(self.orbits)), np.zeros(len(self.part))
        by_orbit[self.orbits.labels[self.orbits.free_members]] = symmetric
        values[self.part] = self.orbits.spread(by_orbit)
        return self._mean(self.strings.support_power(values)[self.part])

    def least_variances(self, strengths: Floats) -> Floats:
        """An error on a qubit can change its correlators by about their own size."""
        are_pairs = self.strings.is_pair[self.part].any()
        return np.asarray(self.defective * (strengths / 3 if are_pairs else _DEFECTIVE_SINGLE))

    def numberings(self, strengths: Floats) -> list[Indices]:
        """By range, strength, letters or depth, each with the defects in a stratum of their own."""
        lattice, members = self.selection.lattice, self.orbits.free_members
        ranges = np.digitize(lattice.distances[*self._sites[:, members]], _RANGES)
        strong = np.digitize(strengths, strengths.max() * np.array([0.01, 0.1]))
        first, second = np.sort(self.strings.factors[:, self.part][:, members] % 3, axis=0)
        alike, letters = first == second, 3 * first + second
        ways = [0 * ranges, ranges, strong, letters, 2 * ranges + alike, 2 * strong + alike]
        ways.append(9 * np.digitize(ranges, [1, 3]) + letters)
        depths = self._mean(lattice.depths[self._sites].min(axis=0).astype(float))
        for at_edge in (depths < margin for margin in _MARGINS):
            if at_edge.any() and not at_edge.all():
                ways += [2 * strong + at_edge, 2 * ranges + at_edge]
        defective = self.defective
        return [np.where(defective, 0, 1 + way) for way in ways]

    @property
    def _sites(self) -> Indices:
        return self.strings.sites[:, self.part]

    def _mean(self, values: Floats) -> Floats:
        return self.orbits.means(values)[self.orbits.labels[self.orbits.free_members]]
