"""The eigenvalues of a qubit from the total spin of several copies, with no basis to learn.

With eigenvalues p and q, k copies have spin J with probability dim_J sum_m p^(k/2+m) q^(k/2-m),
where dim_J is the dimension of the permutations' irrep and m runs from -J to J.
"""

from functools import cached_property

import numpy as np
from scipy.special import softmax, xlogy

from symdisc.circuits.registry import circuits_for
from symdisc.data.dataset import Dataset
from symdisc.data.setting import Setting
from symdisc.estimation.estimator import AIM, Estimator, Reading, first_total
from symdisc.estimation.results import Estimate
from symdisc.estimation.support import Reals
from symdisc.estimation.tomography.noise_model import shots_for
from symdisc.groups.families.permutation import Permutation
from symdisc.groups.space import Space

# The lengths p - q of the Bloch vector that are compared.
_RADII = np.linspace(0, 1, 2**13 + 1)
# The drop in log-likelihood at two and a half standard errors.
_PLAUSIBLE = 3.1


class SchurSampling(Estimator):
    uses_symmetry = False
    # The error drops at a stroke once the maximally mixed state is ruled out.
    max_growth = 2.0

    def __init__(self, copies: int) -> None:
        self.description = f"Schur sampling of {copies} copies"
        self._copies = copies
        self._group = Permutation(Space.of_qubits(copies))

    @cached_property
    def settings(self) -> tuple[Setting]:
        readout = circuits_for(self._group).charge_readout()
        name = "schur_sampling"
        return (Setting(name, readout.measured, readout.circuit, copies=self._copies),)

    def first_shots(self, accuracy: float) -> Reals:
        return np.array([max(first_total(accuracy), 10 * self._copies)])

    def analyze(self, data: Dataset, rng: np.random.Generator) -> Reading:
        (histogram,) = data.counts
        spins = circuits_for(self._group).charge_readout().decode(histogram.outcomes)
        tallies = np.bincount(spins + 1, histogram.tallies, len(self._group.sectors) + 1)[1:]
        radius, error = self._fit(tallies.astype(np.float64))
        return Reading(Estimate(error=error, values=((1 + radius) / 2, (1 - radius) / 2)))

    def shots(self, radius: float, accuracy: float) -> float:
        """The predicted cost for a state whose eigenvalues differ by `radius`."""
        chances = self._chances[round(radius * (len(_RADII) - 1))]
        first = float(self.first_shots(accuracy)[0])
        needed = shots_for(
            AIM * accuracy, lambda shots: self._fit(chances * shots / self._copies)[1] ** 2, first
        )
        return max(needed, first)

    def _fit(self, tallies: Reals) -> tuple[float, float]:
        """The posterior mean under a flat prior, and the error of the two eigenvalues.

        The curvature of the likelihood would not do: it vanishes at the maximally mixed state.
        """
        likelihood = xlogy(tallies, self._chances).sum(axis=1)
        posterior = softmax(likelihood)
        radius = float(posterior @ _RADII)
        square = float(posterior @ (_RADII - radius) ** 2) + _RADII[1] ** 2
        # The prior gives that state no weight, though half of any Bell pair is in it.
        if likelihood[0] > likelihood.max() - _PLAUSIBLE:
            square = max(square, radius**2)
        return radius, float(np.sqrt(square / 2))

    @cached_property
    def _chances(self) -> Reals:
        """[radius, spin]."""
        flips = np.arange(self._copies + 1)
        larger, smaller = (1 + _RADII[:, None]) / 2, (1 - _RADII[:, None]) / 2
        strings = larger ** (self._copies - flips) * smaller**flips
        columns = [
            sector.irrep_dimension
            * strings[:, abs(2 * flips - self._copies) < sector.multiplicity].sum(axis=1)
            for sector in self._group.sectors
        ]
        return np.stack(columns, axis=1)
