"""An estimate that the symmetry fixes, with no shot of its own."""

import numpy as np

from symdisc.data.counts import Reals
from symdisc.data.dataset import Dataset
from symdisc.estimation.estimator import Estimator, Reading
from symdisc.estimation.results import Estimate


class Determined(Estimator):
    description = "no tomography: the sector holds one state"
    settings = ()

    def __init__(self, estimate: Estimate) -> None:
        self._estimate = estimate

    def first_shots(self, accuracy: float) -> Reals:
        return np.zeros(0)

    def analyze(self, data: Dataset, rng: np.random.Generator) -> Reading:
        return Reading(self._estimate, likely_state=self._estimate.state, state_error=0.0)
