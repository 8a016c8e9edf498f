"""The probabilities of a group's sectors. The state need not carry the group."""

import math
from collections.abc import Sequence

import numpy as np

from symdisc.circuits.readout import ChargeReadout
from symdisc.data.counts import Counts
from symdisc.data.dataset import Dataset
from symdisc.data.setting import Setting
from symdisc.estimation.estimator import Estimator, Reading, first_total
from symdisc.estimation.results import Estimate
from symdisc.estimation.support import Reals, block_traces, nearest_distribution
from symdisc.estimation.tomography.quorums.quorum import Quorum
from symdisc.groups.group import Group
from symdisc.statistics.readout import unbiased_values

# With more sectors than this, only those that were seen are listed.
MAX_LISTED_SECTORS = 4096
_MAX_CORRECTED_ENTRIES = 2**22
_REPLICATE_CELLS = 2**22


def readout_setting(readout: ChargeReadout) -> Setting:
    return Setting("charge_readout", readout.measured, readout.circuit)


class ChargeSampling(Estimator):
    """One circuit reads the charge, and its outcomes are counted."""

    description = "charge readout"
    uses_symmetry = False

    def __init__(self, group: Group, readout: ChargeReadout) -> None:
        self._group = group
        self._readout = readout

    @property
    def settings(self) -> Sequence[Setting]:
        return [readout_setting(self._readout)] if len(self._group.sectors) > 1 else []

    def first_shots(self, accuracy: float) -> Reals:
        return np.full(len(self.settings), first_total(accuracy))

    def analyze(self, data: Dataset, rng: np.random.Generator) -> Reading:
        count = len(self._group.sectors)
        if not data.shots:
            return Reading(_uniform(self._group))
        (histogram,), errors = data.counts, data.readout_errors
        charges = self._readout.decode(histogram.outcomes)
        valid = charges >= 0
        tallies = np.bincount(charges[valid], histogram.tallies[valid], count)
        shots = tallies.sum()
        if shots == 0:
            return Reading(Estimate(error=math.inf), surviving=0.0)
        chances, second_moment = tallies / shots, 1.0
        if errors is not None and count << histogram.width <= _MAX_CORRECTED_ENTRIES:
            chances, second_moment = self._corrected(histogram, errors[0])
        variance = max(second_moment - chances @ chances, 0) / max(shots - 1, 1)
        # One more shot could have fallen in a sector that has had none.
        error = math.sqrt(variance + 2 / shots**2)
        values = _by_label(self._group, nearest_distribution(chances))
        return Reading(Estimate(error=error, values=values))

    def _corrected(self, histogram: Counts, errors: Reals) -> tuple[Reals, float]:
        """The unbiased probabilities, and the mean squared norm of one shot's share of them."""
        sectors, decode = np.arange(len(self._group.sectors))[:, None], self._readout.decode
        weights = unbiased_values(lambda read: decode(read) == sectors, histogram.outcomes, errors)
        frequencies = histogram.tallies / histogram.total
        chances = weights @ frequencies
        valid = max(chances.sum(), 1 / histogram.total)
        return chances / valid, float(np.sum(weights**2 @ frequencies) / valid**2)


class ChargesByTomography(Estimator):
    """The sectors' projectors, estimated linearly from a design that needs no charge readout."""

    description = "the sectors' projectors from blind bases"
    is_blind = True
    uses_symmetry = False

    def __init__(self, quorum: Quorum) -> None:
        self._quorum = quorum

    @property
    def settings(self) -> Sequence[Setting]:
        return self._quorum.settings

    def first_shots(self, accuracy: float) -> Reals:
        count = self._quorum.num_settings
        return np.full(count, max(0.5 / accuracy**2 / count, 8))

    def analyze(self, data: Dataset, rng: np.random.Generator) -> Reading:
        quorum, group = self._quorum, self._quorum.support.group
        tallies = quorum.tally(data.counts)
        totals = tallies.sum(axis=1)
        if totals.min() < 2:
            return Reading(_uniform(group))
        frequencies = tallies / totals[:, None]
        correction = quorum.confusion_of(data).inverse()
        linear = self._traces(correction.apply(frequencies))
        chances = nearest_distribution(linear)
        count = min(max(_REPLICATE_CELLS // tallies.size, 8), 400)
        draws = rng.multinomial(totals, frequencies, (count, len(totals))) / totals[:, None]
        noise = (self._traces(correction.apply(draws)) - linear) * math.sqrt(
            totals.min() / (totals.min() - 1)
        )
        error = math.sqrt(projected_square(chances, noise))
        return Reading(Estimate(error=error, values=_by_label(group, chances)))

    def _traces(self, frequencies: Reals) -> Reals:
        traces = block_traces(self._quorum.invert(frequencies))
        indices = np.concatenate([stack.indices for stack in self._quorum.support.stacks])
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
