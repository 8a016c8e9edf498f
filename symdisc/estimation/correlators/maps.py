"""Correlators laid out on their lattice."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from symdisc.estimation.correlators.joint import JointEstimate
from symdisc.groups.sites.lattice import Indices, Lattice
from symdisc.groups.sites.strings import Floats, local_strings


@dataclass(frozen=True, eq=False)
class CorrelationMaps:
    """The estimate of some of the local strings, whose `places` among them ascend."""

    lattice: Lattice
    places: Indices
    joint: JointEstimate

    @property
    def letters(self) -> list[int]:
        """Those that were asked for: 0, 1, 2 for X, Y, Z."""
        return [letter for letter in range(3) if letter in self.places[:3]]

    def connected(self, letter: int, values: Floats) -> Floats:
        """[qubit, qubit]: <AA> - <A><A> of the letter, with NaN on the diagonal."""
        means = values[np.searchsorted(self.places, 3 * np.arange(len(self.lattice)) + letter)]
        matrix = values[self._pairs(letter)] - np.outer(means, means)
        np.fill_diagonal(matrix, np.nan)
        return np.asarray(matrix)

    def structure_factor(self, letter: int, waves: Floats) -> JointEstimate:
        """The sum of cos(k . (r_i - r_j)) <A_i A_j> / n over i and j, for waves [k, 2]."""
        width = len(self.lattice)
        first, second = np.triu_indices(width, 1)
        steps = self.lattice.coordinates[first] - self.lattice.coordinates[second]
        weights = 2 * np.cos(waves @ steps.T) / width
        columns = np.tile(self._pairs(letter)[first, second], len(waves))
        entries = weights.ravel(), columns, len(first) * np.arange(len(waves) + 1)
        return self.joint.sums(csr_array(entries, (len(waves), len(self.places))), 1.0)

    def _pairs(self, letter: int) -> Indices:
        index = local_strings(len(self.lattice)).index[letter:-1:3, letter:-1:3]
        return np.asarray(np.searchsorted(self.places, index))
