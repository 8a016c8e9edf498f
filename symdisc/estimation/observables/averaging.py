"""An observable's value as the sum of its parts' means, with shots divided by their spreads."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from symdisc.backends.experiment import Experiment
from symdisc.data.counts import Counts
from symdisc.estimation.checks.evidence import Leaks
from symdisc.estimation.observables.layouts import Layout, Part
from symdisc.estimation.results import Estimate
from symdisc.estimation.sampling import AIM, CrossCheck, Method, Notebook, Reading
from symdisc.estimation.support import Reals
from symdisc.groups.selection import Selection
from symdisc.statistics.readout import Confusion

REDUCED = "commuting groups of the terms that the symmetry leaves"
FIXED = "no measurement: the symmetry fixes the value"

_MAX_CORRECTED_BITS = 16
# Standard errors: a bound fails one time in a hundred, and a false alarm comes one in 2,000.
_BOUNDING_ERRORS = 2.6
_REFUTING_ERRORS = 3.5
# A run goes on while its variance is within this many standard errors of being too large.
_DOUBTED_ERRORS = 2.0


@dataclass(frozen=True)
class _Mean:
    """A part's mean, the variance that one shot leaves it, and the shots inside the sector.

    Attributes:
        doubt: The standard error of the variance.
    """

    value: float
    variance: float
    inside: int
    doubt: float = 0.0


class Averaging(Method):
    """Measures each part of one layout.

    Args:
        post_select: Discard outcomes that no state of the sector can give.
        readout_errors: For each part, the errors [1, measured qubit, 2], if they are known.
    """

    # Known once a pilot has run: the best blind method, and what a check of the symmetry is worth.
    witness: "Averaging | None" = None
    check_budget = 0.0

    def __init__(
        self,
        layout: Layout,
        accuracy: float,
        *,
        post_select: bool = False,
        readout_errors: Sequence[Reals | None] = (),
    ) -> None:
        self.layout = layout
        self.accuracy = accuracy
        self.uses_symmetry = post_select or not layout.is_blind
        self.is_blind = not self.uses_symmetry
        self._post_select = post_select
        self._errors = readout_errors or [None] * len(layout.parts)
        self.description = describe(layout) + (", post-selected" if post_select else "")

    @property
    def settings(self) -> Sequence[Experiment]:
        return [part.setting for part in self.layout.parts]

    def first_shots(self, accuracy: float) -> Reals:
        """What a part needs before its value can be called certain: about 3 / accuracy."""
        spreads = np.sqrt([8 * part.variance for part in self.layout.parts])
        return np.maximum(spreads * math.sqrt(len(spreads)) / accuracy, 4)

    def bias(self, selection: Selection, estimate: Estimate) -> float:
        # Post-selection can move each part's mean across the whole of its range.
        return self.layout.bias(selection) + self._post_select * 2 * self.layout.reach

    def leak_bias(self, leakage: float) -> float:
        return self.layout.leak_bias(leakage)

    def check_shots(self, accuracy: float) -> float:
        """A leakage l shifts the value by up to 2 sqrt(l) times the change's operator norm."""
        return min(4 / math.e * (self.layout.change[0] / accuracy) ** 2, self.check_budget)

    def cross_check(
        self, notebook: Notebook, selection: Selection, reading: Reading, faulty: float
    ) -> CrossCheck:
        """Set the value beside a rough blind one, whose shots a fallback would use again."""
        witness = self.witness
        if witness is None:
            return CrossCheck()
        needed = witness.predicted_shots(notebook)
        notebook.top_up(witness.settings, needed * self.check_budget / max(needed.sum(), 1))
        own, blind = reading.estimate, witness.estimate(notebook.counts(witness.settings))
        gap = abs((own.value or 0.0) - (blind.value or 0.0))
        spread = math.hypot(own.error, blind.error)
        refuted = gap > _REFUTING_ERRORS * spread + 2 * faulty * witness.layout.reach
        return CrossCheck(
            gap + _BOUNDING_ERRORS * spread,
            f"it gives {own.value:.4g}, and blind shots {blind.value:.4g}" if refuted else None,
        )

    def depolarised_shift(self, estimate: Estimate) -> float:
        return abs((estimate.value or 0.0) - self.layout.constant)

    def read(self, counts: Sequence[Counts], rng: np.random.Generator) -> Reading:
        means = self._means(counts)
        shots, inside = sum(each.total for each in counts), sum(mean.inside for mean in means)
        estimate = self.estimate(counts)
        doubts = [m.doubt / max(each.total, 1) for m, each in zip(means, counts, strict=True)]
        return Reading(
            estimate,
            upper_error=math.sqrt(estimate.error**2 + _DOUBTED_ERRORS * math.hypot(*doubts)),
            shares=np.sqrt([mean.variance for mean in means]) + 1e-300,
            leaks=Leaks(shots - inside, shots, gap=0.0),
            surviving=inside / shots if self._post_select and shots else None,
        )

    def estimate(self, counts: Sequence[Counts]) -> Estimate:
        means = self._means(counts)
        variances = [m.variance / max(each.total, 1) for m, each in zip(means, counts, strict=True)]
        value = self.layout.constant + sum(mean.value for mean in means)
        return Estimate(value=value, error=math.sqrt(sum(variances)))

    def predicted_shots(self, notebook: Notebook) -> Reals:
        """The shots that each setting needs, judged from its counts so far."""
        spreads = np.sqrt([mean.variance for mean in self._means(notebook.counts(self.settings))])
        needed = spreads * spreads.sum() / (AIM * self.accuracy) ** 2
        return np.asarray(np.maximum(needed, self.first_shots(self.accuracy)))

    def _means(self, counts: Sequence[Counts]) -> list[_Mean]:
        return list(map(self._mean, self.layout.parts, counts, self._errors))

    def _mean(self, part: Part, counts: Counts, errors: Reals | None) -> _Mean:
        """A ratio of two means, the kept values over the kept share, with its linearised error."""
        shots = counts.total
        if shots == 0:
            return _Mean(0.0, sum(map(abs, part.weights.values())) ** 2, 0)
        corrects = errors is not None and counts.width <= _MAX_CORRECTED_BITS
        charges = part.readout.decode(np.arange(2**counts.width) if corrects else counts.outcomes)
        possible = part.possible(charges)
        kept = possible if self._post_select else charges >= 0
        rows = np.stack([part.values(charges) * kept, kept])
        if corrects and errors is not None:
            correction = Confusion.of_bits(errors).inverse().transpose()
            rows = correction.apply(rows[:, None])[:, 0, counts.outcomes]
            possible = possible[counts.outcomes]
        inside = int(counts.tallies @ possible)
        total, share = rows @ counts.tallies / shots
        if share <= 0:
            return _Mean(0.0, math.inf, inside)
        value = total / share
        deviations = (rows[0] - value * rows[1]) ** 2
        squares = counts.tallies @ deviations
        doubt = math.sqrt(counts.tallies @ (deviations - squares / shots) ** 2) / shots / share**2
        # One more shot could have flipped a term that no shot has flipped yet.
        variance = (squares + 4 * part.variance) / max(shots - 1, 1) / share**2
        return _Mean(float(value), float(variance), inside, float(doubt))


def describe(layout: Layout) -> str:
    if layout.is_blind:
        return "commuting groups with optimal allocation"
    if not layout.parts:
        return FIXED
    return REDUCED
