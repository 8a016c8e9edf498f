"""How far a state lies from its twirl, from shots in the blind bases.

Each direction is read with a variance of about 1 / shots, so the squared distance is known to
sqrt(2) dimension / shots. Tomography of a mixed state would take dimension times as many.
"""

import math

import numpy as np

from symdisc.data.dataset import Dataset
from symdisc.data.design import Design
from symdisc.estimation.support import Support
from symdisc.estimation.tomography.quorums.pauli_bases import MAX_PAULI_QUBITS
from symdisc.estimation.tomography.quorums.whole_space import WholeSpaceQuorum
from symdisc.groups.families.trivial import Trivial
from symdisc.groups.group import Group
from symdisc.groups.space import Space
from symdisc.statistics.squared_distance import SquaredDistance

_MAX_QUBITS = 10
# The shots are split into so many parts, and the statistic is a mean over pairs of them.
_FOLDS = 8


def is_in_reach(space: Space, bases: str) -> bool:
    return space.num_qubits <= (MAX_PAULI_QUBITS if bases == "pauli" else _MAX_QUBITS)


def planned_shots(space: Space, distance: float) -> float:
    """The shots after which a state that carries the group is expected within this distance."""
    return 2.0 ** (space.num_qubits + 1) / distance**2


class TwirlDistance:
    """Its settings are those of blind tomography, for any group, so no shot is taken twice."""

    def __init__(self, group: Group, bases: str) -> None:
        self._group = group
        self._quorum = WholeSpaceQuorum(Support(Trivial(group.space)), bases)
        self.settings = self._quorum.settings

    def design(self, shots: float) -> Design:
        return Design.of(self.settings, max(math.ceil(shots / len(self.settings)), _FOLDS))

    def analyze(self, data: Dataset, rng: np.random.Generator) -> SquaredDistance | None:
        """None if some basis has too few shots."""
        left, parts = self._quorum.tally(data.counts), []
        totals = left.sum(axis=1)
        if totals.min() < _FOLDS:
            return None
        for fold in range(_FOLDS):
            sizes = (totals + fold) // _FOLDS
            drawn = np.array(list(map(rng.multivariate_hypergeometric, left, sizes)))
            left = left - drawn
            (state,) = self._quorum.invert(drawn / sizes[:, None])[0]
            parts.append((state - self._group.twirl(state)).ravel())
        products = np.array([np.vdot(a, b).real for k, a in enumerate(parts) for b in parts[:k]])
        value, shots = float(products.mean()), float(totals.sum())
        second_order = products.var(ddof=1) / len(products) + 2 / shots**2
        return SquaredDistance(value, math.sqrt(second_order + 4 * max(value, 0) / shots))
