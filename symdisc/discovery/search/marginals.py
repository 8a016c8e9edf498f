"""Which qubits look alike, when every qubit is read along the same axis.

A permutation that keeps the state keeps the distribution of each such readout. So the counts on
any set of qubits must match those on its image: first on single qubits and pairs, then on all
the qubits that a search has placed. Both sides come from the same shots, so the tests are paired.
"""

from collections.abc import Sequence

import cirq
import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtri

from symdisc.circuits.readout import frozen
from symdisc.data.dataset import Dataset
from symdisc.data.design import Design
from symdisc.data.setting import Setting
from symdisc.groups.algebra.subgroup_search import AXES, turn_to_z


def axis_design(num_qubits: int, shots: int) -> Design:
    """One readout along each of `AXES`."""
    qubits = cirq.LineQubit.range(num_qubits)
    turns = (cirq.PhasedXZGate.from_matrix(turn_to_z(axis)) for axis in AXES)
    measured = tuple(range(num_qubits))
    tails = (frozen(turn.on_each(qubits)) for turn in turns)
    return Design.of((Setting("permutation_search", measured, tail=tail) for tail in tails), shots)


class AxisLikeness:
    """The shots of `axis_design`, as the `Likeness` of a `SubgroupSearch`.

    Args:
        alpha: The probability of ruling out any of a group's generators.
        slack: A squared distance between distributions that does not count, such as noise causes.
    """

    def __init__(self, data: Dataset, *, alpha: float, slack: float) -> None:
        counts = data.counts
        n = counts[0].width
        # Each of up to n generators meets n tests on sets of qubits, and n^2 / 2 on pairs.
        self._alpha = alpha / (2 * n**2)
        self._tallies = np.concatenate([each.tallies for each in counts])
        self._allowance = slack * self._tallies.sum()
        self._axes = np.repeat(np.arange(len(counts)), [len(each.tallies) for each in counts])
        outcomes = np.concatenate([each.outcomes for each in counts])
        self._bits = (outcomes >> np.arange(n)[::-1, None] & 1).astype(np.int8)
        misfit = np.sum([self._pair_misfit(self._axes == a) for a in range(len(counts))], axis=0)
        # A single parity carries a small part of the distance between two distributions.
        limit = chdtri(len(counts), self._alpha / n) + self._allowance / 8
        self.pair_costs: NDArray[np.float64] = np.where(misfit <= limit, misfit, np.inf)

    @property
    def are_featureless(self) -> bool:
        """Whether nearly every pair of qubits looks like every other."""
        return bool(np.isfinite(self.pair_costs).mean() > 0.9)

    def _pair_misfit(self, chosen: NDArray[np.bool_]) -> NDArray[np.float64]:
        """McNemar's statistic between the parities of any two pairs; (i, i) is qubit i alone."""
        bits, tallies = self._bits[:, chosen], self._tallies[chosen]
        first, second = np.triu_indices(len(bits))
        parities = np.where((first == second)[:, None], bits[first], bits[first] ^ bits[second])
        both = (parities * tallies.astype(np.float64)) @ parities.T
        odd = np.diag(both)
        misfit = (odd[:, None] - odd) ** 2 / np.maximum(odd[:, None] + odd - 2 * both, 1)
        places = np.empty((len(bits),) * 2, dtype=np.int64)
        places[first, second] = places[second, first] = np.arange(len(first))
        return np.asarray(misfit[places[:, None, :, None], places[None, :, None, :]])

    def allows(self, sources: Sequence[int], targets: Sequence[int]) -> bool:
        """A chi-square test on the shots in which the two sets of qubits read differently."""
        values = np.stack([self._axes, self._axes])
        for pair in zip(sources, targets, strict=True):
            values = 2 * values + self._bits[list(pair)]
        differ = values[0] != values[1]
        values, tallies = values[:, differ], self._tallies[differ]
        if values.max(initial=0) > 4 * values.size:
            values = np.unique(values, return_inverse=True)[1].reshape(2, -1)
        here, there = (np.bincount(v, tallies, values.max(initial=0) + 1) for v in values)
        # A value that came up once adds 1 to the statistic, whatever the state.
        cells = here + there > 1
        misfit = np.sum((here - there)[cells] ** 2 / (here + there)[cells])
        # Each shot is in two cells, which at worst halves the degrees of freedom.
        return bool(misfit <= 2 * chdtri(max(cells.sum(), 1) / 2, self._alpha) + self._allowance)
