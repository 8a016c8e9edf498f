"""An observable's value as the sum of its parts' means, with shots divided by their spreads."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from symdisc.data.counts import Integers
from symdisc.data.dataset import Dataset
from symdisc.data.setting import Setting
from symdisc.data.shots import SettingShots
from symdisc.estimation.estimator import AIM, Estimator, Reading, first_total
from symdisc.estimation.observables.layouts import Layout, Part
from symdisc.estimation.results import Estimate, Quantity
from symdisc.estimation.support import Reals
from symdisc.groups.selection import Selection
from symdisc.statistics.rates import Rate
from symdisc.statistics.readout import MAX_TABULATED_BITS, unbiased_values

REDUCED = "commuting groups of the terms that the symmetry leaves"
FIXED = "no measurement: the symmetry fixes the value"

# Standard errors: a false alarm comes one time in 2,000.
_REFUTING_ERRORS = 3.5
# A run goes on while its variance is within this many standard errors of being too large.
_DOUBTED_ERRORS = 2.0


@dataclass(frozen=True)
class _Mean:
    """A part's mean, the variance that one shot leaves it, and the shots inside the sector.

    Attributes:
        doubt: The standard error of the variance.
        unseen: What it gains if an outcome that has not come yet lies as far off as any can.
    """

    value: float
    variance: float
    inside: int
    doubt: float = 0.0
    unseen: float = 0.0


class Averaging(Estimator):
    """Measures each part of one layout.

    Args:
        post_select: Discard outcomes that no state of the sector can give.
    """

    # Known once a pilot has run: the best blind method, and what a check of the symmetry is worth.
    witness: "Averaging | None" = None
    check_budget = 0.0

    def __init__(self, layout: Layout, accuracy: float, *, post_select: bool = False) -> None:
        self.layout = layout
        self.accuracy = accuracy
        self.uses_symmetry = post_select or not layout.is_blind
        self.is_blind = not self.uses_symmetry
        self._post_select = post_select
        self.description = describe(layout) + (", post-selected" if post_select else "")

    @property
    def settings(self) -> Sequence[Setting]:
        return [part.setting for part in self.layout.parts]

    def first_shots(self, accuracy: float) -> Reals:
        """What a part needs before its value can be called certain: about 3 / accuracy."""
        spreads = np.sqrt([8 * part.variance for part in self.layout.parts])
        return np.maximum(spreads * math.sqrt(len(spreads)) / accuracy, 4)

    def fewest_shots(self, accuracy: float) -> Reals:
        """An outcome that N shots miss has a chance below 3 / N, however large its value."""
        heaviest = first_total(accuracy) * np.array(list(map(_reach, self.layout.parts)))
        return np.asarray(np.maximum(self.first_shots(accuracy), heaviest))

    def bias(self, selection: Selection, estimate: Estimate, alpha: float) -> float:
        # Post-selection can move each part's mean across the whole of its range.
        return self.layout.bias(selection) + self._post_select * 2 * self.layout.reach

    def leak_bias(self, leakage: float) -> float:
        return self.layout.leak_bias(leakage)

    def check_shots(self, accuracy: float) -> float:
        """A leakage l shifts the value by up to 2 sqrt(l) times the change's operator norm."""
        return min(4 / math.e * (self.layout.change[0] / accuracy) ** 2, self.check_budget)

    def contradiction(
        self, own: Estimate, data: Dataset, faulty: float
    ) -> tuple[Quantity, str | None]:
        """Set another's value beside this one's: how far they differ, and any objection.

        Args:
            faulty: The share of the shots that noise may have spoilt.
        """
        blind = self.estimate(data)
        gap = abs((own.value or 0.0) - (blind.value or 0.0))
        spread = math.hypot(own.error, blind.error)
        refuted = gap > _REFUTING_ERRORS * spread + 2 * faulty * self.layout.reach
        words = f"it gives {own.value:.4g}, and blind shots {blind.value:.4g}"
        return Quantity(gap, spread), words if refuted else None

    def depolarised_shift(self, estimate: Estimate) -> float:
        return abs((estimate.value or 0.0) - self.layout.constant)

    def analyze(self, data: Dataset, rng: np.random.Generator) -> Reading:
        means, counts = self._means(data), data.counts
        shots, inside = sum(each.total for each in counts), sum(mean.inside for mean in means)
        # A setting that does not show the sector discards nothing, whatever the noise.
        parts = zip(self.layout.parts, counts, strict=True)
        filtered = sum(each.total for part, each in parts if part.shows_sector) or shots
        estimate = self.estimate(data)
        doubts = [m.doubt / max(each.total, 1) for m, each in zip(means, counts, strict=True)]
        return Reading(
            estimate,
            upper_error=math.sqrt(estimate.total_error**2 + _DOUBTED_ERRORS * math.hypot(*doubts)),
            shares=np.sqrt([mean.variance + mean.unseen for mean in means]) + 1e-300,
            leaks=Rate(shots - inside, shots, gap=0.0),
            surviving=1 - (shots - inside) / filtered if self._post_select and shots else None,
        )

    def estimate(self, data: Dataset) -> Estimate:
        means, counts = self._means(data), data.counts
        shots = np.maximum([each.total for each in counts], 1)
        error = math.sqrt(np.sum([mean.variance for mean in means] / shots))
        unseen = math.sqrt(np.sum([mean.unseen for mean in means] / shots))
        value = self.layout.constant + sum(mean.value for mean in means)
        return Estimate(value=value, error=error, bias=unseen)

    def predicted_shots(self, data: Dataset) -> Reals:
        """The shots that each setting needs, judged from its counts so far."""
        spreads = np.sqrt([mean.variance for mean in self._means(data)])
        needed = spreads * spreads.sum() / (AIM * self.accuracy) ** 2
        return np.asarray(np.maximum(needed, self.first_shots(self.accuracy)))

    def _means(self, data: Dataset) -> list[_Mean]:
        return list(map(self._mean, self.layout.parts, data.histograms))

    def _mean(self, part: Part, read: SettingShots) -> _Mean:
        """A ratio of two means, the kept values over the kept share, with its linearised error."""
        counts, errors, shots = read.counts, read.readout_errors, read.counts.total
        if shots == 0:
            return _Mean(0.0, sum(map(abs, part.weights.values())) ** 2, 0)

        def kept_values(outcomes: Integers) -> Reals:
            charges = part.readout.decode(outcomes)
            kept = part.possible(charges) if self._post_select else charges >= 0
            return np.stack([part.values(charges) * kept, kept])

        # A sum of parities is corrected term by term, and a filtered one through a table.
        if errors is not None and not (self._post_select and counts.width <= MAX_TABULATED_BITS):
            rows = part.corrected_values(counts, errors)
        else:
            rows = unbiased_values(kept_values, counts.outcomes, errors)
        inside = int(counts.tallies @ part.possible(part.readout.decode(counts.outcomes)))
        total, share = rows @ counts.tallies / shots
        if share <= 0:
            return _Mean(0.0, math.inf, inside)
        value = total / share
        deviations = (rows[0] - value * rows[1]) ** 2
        squares = counts.tallies @ deviations
        doubt = math.sqrt(counts.tallies @ (deviations - squares / shots) ** 2) / shots / share**2
        # One more shot could have flipped a term that no shot has flipped yet.
        variance = (squares + 4 * part.variance) / max(shots - 1, 1) / share**2
        # Or it could have flipped them all: strings that add up to a projector move together.
        unseen = max((_reach(part) + abs(value)) ** 2 - 4 * part.variance, 0) / shots
        return _Mean(float(value), float(variance), inside, float(doubt), float(unseen))


def _reach(part: Part) -> float:
    """A bound on the size of any outcome's value."""
    return sum(map(abs, part.weights.values()))


def describe(layout: Layout) -> str:
    if layout.is_blind:
        return "commuting groups with optimal allocation"
    if not layout.parts:
        return FIXED
    return REDUCED
