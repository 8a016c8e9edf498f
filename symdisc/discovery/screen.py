"""Whether the state is sharp: one outcome of the computational basis, all but surely."""

import numpy as np

from symdisc.data.dataset import Dataset
from symdisc.data.design import Design
from symdisc.data.hardware import Hardware
from symdisc.data.setting import Setting
from symdisc.discovery.measurements.weights import shots_to_exclude
from symdisc.options import Options
from symdisc.statistics.rates import Rate

_FIRST_SHOTS = 16


class Screen:
    """A few shots, and more if they agree."""

    def __init__(self, hardware: Hardware, options: Options) -> None:
        self._setting = Setting.computational("screen", hardware.space.num_qubits)
        self._noisy = hardware.noisy
        self._options = options

    def design(self, *, confirming: bool = False) -> Design:
        shots = shots_to_exclude(self._options.tolerance, self._options.alpha)
        confirmation = max(_FIRST_SHOTS, round(shots)) * (4 if self._noisy else 1)
        return Design.of([self._setting], confirmation if confirming else _FIRST_SHOTS)

    def analyze(self, data: Dataset, *, confirming: bool = False) -> str | None:
        """The bits of the outcome that holds all the weight, to within the tolerance; else None."""
        (counts,) = data.counts
        outcome = int(counts.outcomes[np.argmax(counts.tallies)])
        others = Rate.of(data.histograms, [lambda outcomes: outcomes != outcome])
        share = others.estimate if confirming else others.as_read.estimate
        allowed = self._options.tolerance if confirming else 0.5
        return None if share > allowed * self._noisy else format(outcome, f"0{counts.width}b")
