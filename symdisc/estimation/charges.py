"""The probabilities of a group's sectors. The state need not carry the group."""

import math
from collections.abc import Sequence

import numpy as np

from symdisc.backends.experiment import Experiment
from symdisc.circuits.readout import ChargeReadout
from symdisc.data.counts import Counts
from symdisc.estimation.results import Estimate
from symdisc.estimation.sampling import Method, Reading, first_total
from symdisc.estimation.support import Reals, block_traces, nearest_distribution
from symdisc.estimation.tomography.designs.design import Design
from symdisc.groups.group import Group
from symdisc.statistics.readout import Confusion

# With more sectors than this, only those that were seen are listed.
MAX_LISTED_SECTORS = 4096
_MAX_CORRECTED_ENTRIES = 2**22
_REPLICATE_CELLS = 2**22


def charge_setting(readout: ChargeReadout) -> Experiment:
    return Experiment("charge_readout", readout.measured, 1, readout.circuit)


class ChargeSampling(Method):
    """One circuit reads the charge, and its outcomes are counted."""

    description = "charge readout"
    uses_symmetry = False

    def __init__(self, group: Group, readout: ChargeReadout, errors: Reals | None) -> None:
        self._group = group
        self._readout = readout
        self._errors = errors

    @property
    def settings(self) -> Sequence[Experiment]:
        return [charge_setting(self._readout)] if len(self._group.sectors) > 1 else []

    def first_shots(self, accuracy: float) -> Reals:
        return np.full(len(self.settings), first_total(accuracy))

    def read(self, counts: Sequence[Counts], rng: np.random.Generator) -> Reading:
        count = len(self._group.sectors)
        if not counts or not counts[0].total:
            return Reading(_uniform(self._group))
        (histogram,) = counts
        charges = self._readout.decode(histogram.outcomes)
        valid = charges >= 0
        tallies = np.bincount(charges[valid], histogram.tallies[valid], count)
        shots = tallies.sum()
        if shots == 0:
            return Reading(Estimate(error=math.inf), surviving=0.0)
        chances, second_moment = tallies / shots, 1.0
        if self._errors is not None and count << histogram.width <= _MAX_CORRECTED_ENTRIES:
            chances, second_moment = self._corrected(histogram, self._errors)
        variance = max(second_moment - chances @ chances, 0) / max(shots - 1, 1)
        # One more shot could have fallen in a sector that has had none.
        error = math.sqrt(variance + 2 / shots**2)
        values = _by_label(self._group, nearest_distribution(chances))
        return Reading(Estimate(error=error, values=values))

    def _corrected(self, histogram: Counts, errors: Reals) -> tuple[Reals, float]:
        """The unbiased probabilities, and the mean squared norm of one shot's share of them."""
        charges = self._readout.decode(np.arange(2**histogram.width))
        members = charges == np.arange(len(self._group.sectors))[:, None, None]
        weights = Confusion.of_bits(errors).inverse().transpose().apply(members.astype(float))[:, 0]
        frequencies = histogram.dense() / histogram.total
        chances = weights @ frequencies
        valid = max(chances.sum(), 1 / histogram.total)
        return chances / valid, float(np.sum(weights**2 @ frequencies) / valid**2)


class ChargesByTomography(Method):
    """The sectors' projectors, estimated linearly from a design that needs no charge readout."""

    description = "the sectors' projectors from blind bases"
    is_blind = True
    uses_symmetry = False

    def __init__(self, design: Design, errors: Reals | None) -> None:
        self._design = design
        self._correction = Confusion() if errors is None else design.confusion(errors).inverse()

    @property
    def settings(self) -> Sequence[Experiment]:
        return self._design.settings

    def first_shots(self, accuracy: float) -> Reals:
        count = self._design.num_settings
        return np.full(count, max(0.5 / accuracy**2 / count, 8))

    def read(self, counts: Sequence[Counts], rng: np.random.Generator) -> Reading:
        design, group = self._design, self._design.support.group
        tallies = design.tally(counts)
        totals = tallies.sum(axis=1)
        if totals.min() < 2:
            return Reading(_uniform(group))
        frequencies = tallies / totals[:, None]
        linear = self._traces(frequencies)
        chances = nearest_distribution(linear)
        count = min(max(_REPLICATE_CELLS // tallies.size, 8), 400)
        draws = rng.multinomial(totals, frequencies, (count, len(totals))) / totals[:, None]
        noise = (self._traces(draws) - linear) * math.sqrt(totals.min() / (totals.min() - 1))
        error = math.sqrt(projected_square(chances, noise))
        return Reading(Estimate(error=error, values=_by_label(group, chances)))

    def _traces(self, frequencies: Reals) -> Reals:
        traces = block_traces(self._design.invert(self._correction.apply(frequencies)))
        indices = np.concatenate([stack.indices for stack in self._design.support.stacks])
        return traces[..., np.argsort(indices)]


def projected_square(chances: Reals, noise: Reals) -> float:
    """The mean squared error of a distribution that gets this noise and is projected back."""
    return float(np.mean(np.sum((nearest_distribution(chances + noise) - chances) ** 2, axis=-1)))


def _uniform(group: Group) -> Estimate:
    """What is known with no shots: the centre of the simplex, and its distance from a corner."""
    count = len(group.sectors)
    listed = np.full(count, 1 / count) if count <= MAX_LISTED_SECTORS else np.zeros(0)
    return Estimate(error=math.sqrt(1 - 1 / count), values=_by_label(group, listed))


def _by_label(group: Group, chances: Reals) -> dict[str, float]:
    listed = np.flatnonzero((chances > 1e-12) | (len(chances) <= MAX_LISTED_SECTORS)).tolist()
    return {group.sectors[index].label: float(chances[index]) for index in listed}
