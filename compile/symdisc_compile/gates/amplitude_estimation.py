"""Amplitude estimation, in two forms. Neither runs anything: they build circuits and read counts.

The intervals hold at any number of shots, but they assume circuits without noise.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import cirq
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import betaincinv, diric, logsumexp

from symdisc_compile.gates.amplification import KEY, AmplitudeProblem
from symdisc_compile.gates.binary_fourier import reversed_fourier_ops
from symdisc_compile.gates.structured import checked_outcomes, inverted, whole_number
from symdisc_devices.errors import InputError

# The first batch at each number of rounds. Every further batch adds half of those before it.
_FIRST_BATCH = 32


@dataclass(frozen=True)
class AmplitudeEstimate:
    """A probability, with an interval that holds it at the stated confidence.

    Attributes:
        uses: How many times the preparation or its inverse ran, in all the shots.
    """

    value: float
    low: float
    high: float
    confidence: float
    uses: int

    def rescaled(self, scale: float, offset: float = 0.0) -> Self:
        """The estimate of scale * probability + offset."""
        low, high = sorted(scale * end + offset for end in (self.low, self.high))
        return replace(self, value=scale * self.value + offset, low=low, high=high)


@dataclass(frozen=True, eq=False)
class PhaseEstimation:
    """Phase estimation of a round of amplification. The preparation is never controlled.

    Attributes:
        counter: Further qubits in zeros, the most significant first. With m of them, one shot
            gives the probability to about pi / 2^m.
    """

    problem: AmplitudeProblem
    counter: Sequence[cirq.Qid]

    def __post_init__(self) -> None:
        object.__setattr__(self, "counter", tuple(self.counter))
        further = set(self.counter) - {*self.problem.all_qubits, self.problem.ancilla}
        if not self.counter or len(further) < len(self.counter):
            raise InputError("The counter must be one or more qubits that are not otherwise used.")

    @property
    def uses_per_shot(self) -> int:
        """How many times the circuit runs the preparation or its inverse."""
        return (2 << len(self.counter)) - 1

    def circuit(self) -> cirq.Circuit:
        """The circuit, which measures the counter under the key "amplitude"."""
        operations = [*self.problem.preparation.all_operations(), *cirq.H.on_each(self.counter)]
        # The inverse transform takes its bits reversed, so the first qubit counts single rounds.
        for place, control in enumerate(self.counter):
            operations += self.problem.round_ops(control) * 2**place
        circuit = cirq.Circuit(operations, inverted(reversed_fourier_ops(self.counter)))
        circuit.append(cirq.Moment(cirq.measure(*self.counter, key=KEY)))
        return circuit

    def estimate(self, outcomes: ArrayLike, *, confidence: float = 0.95) -> AmplitudeEstimate:
        """The most likely probability, given the counter's value in each shot.

        The interval spans the angles whose likelihood is at least 1 - confidence times the mean
        likelihood of all angles. By Markov's inequality, the true one is among them that often.
        """
        _check_fraction(confidence, "confidence")
        size = 2 ** len(self.counter)
        values = checked_outcomes(outcomes, len(self.counter)).ravel()
        if (shots := len(values)) == 0:
            raise InputError("Amplitude estimation needs at least one outcome.")
        bins, counts = np.unique(np.minimum(values, size - values), return_counts=True)

        def log_likelihood(angles: NDArray[np.float64]) -> NDArray[np.float64]:
            total = np.zeros_like(angles)
            for centre, count in zip(math.tau * bins / size, counts, strict=True):
                chance = (
                    diric(centre - 2 * angles, size) ** 2 + diric(centre + 2 * angles, size) ** 2
                )
                total += count * np.log(np.maximum(chance, 1e-300))
            return total

        # A coarse pass finds the stretch that matters, with a whole bin to spare at each end.
        bin_width = math.pi / size
        coarse = np.linspace(0, math.pi / 2, 16 * size + 1)
        rough = log_likelihood(coarse)
        plausible = coarse[rough > rough.max() + math.log((1 - confidence) / (size * shots)) - 10]
        start, stop = max(plausible[0] - bin_width, 0), min(plausible[-1] + bin_width, math.pi / 2)
        points = math.ceil(32 * math.sqrt(shots) * (stop - start) / bin_width)
        angles, step = np.linspace(start, stop, points + 1, retstep=True)
        fine = log_likelihood(angles)
        mean = logsumexp(np.logaddexp(fine[1:], fine[:-1])) + math.log(step / math.pi)
        kept = angles[fine >= mean + math.log(1 - confidence)]
        ends = np.clip([angles[fine.argmax()], kept[0] - step, kept[-1] + step], 0, math.pi / 2)
        value, low, high = (np.sin(ends) ** 2).tolist()
        return AmplitudeEstimate(value, low, high, confidence, shots * self.uses_per_shot)


@dataclass(frozen=True)
class _Progress:
    """Angles are in right angles. The counts are those at the present number of rounds."""

    low: float = 0.0
    high: float = 1.0
    best: float = 0.5
    rounds: int = 0
    batches: int = 0
    shots: int = 0
    hits: int = 0
    uses: int = 0


@dataclass(frozen=True)
class IterativeEstimation:
    """Amplitude estimation with no counter, by ever more rounds of amplification.

    Until it is `done`, run `problem.measured(rounds)` `repetitions` times, and `record` the hits.

    Attributes:
        accuracy: Half the width of the final interval, at most.
    """

    accuracy: float
    confidence: float = field(default=0.95, kw_only=True)
    _progress: _Progress = field(default=_Progress(), kw_only=True, repr=False)

    def __post_init__(self) -> None:
        _check_fraction(self.accuracy, "accuracy")
        _check_fraction(self.confidence, "confidence")

    @property
    def estimate(self) -> AmplitudeEstimate:
        """What is known so far. The interval holds whenever one stops."""
        now = self._progress
        value, low, high = (math.sin(t * math.pi / 2) ** 2 for t in (now.best, now.low, now.high))
        return AmplitudeEstimate(value, low, high, self.confidence, now.uses)

    @property
    def done(self) -> bool:
        """Whether the interval is as narrow as was asked."""
        return self.estimate.high - self.estimate.low <= 2 * self.accuracy

    @property
    def rounds(self) -> int:
        """The rounds of amplification in the next batch."""
        return self._progress.rounds

    @property
    def repetitions(self) -> int:
        """The shots of the next batch."""
        return self._progress.shots // 2 or _FIRST_BATCH

    def record(self, hits: int) -> Self:
        """The estimation after the next batch, of whose shots this many were good."""
        if self.done:
            raise InputError("The estimation is done, and takes no more batches.")
        if whole_number(hits, "hits", least=0) > self.repetitions:
            raise InputError(f"{self.repetitions} shots cannot have {hits} hits.")
        now = self._progress
        factor, batches = 2 * now.rounds + 1, now.batches + 1
        shots, hits = now.shots + self.repetitions, now.hits + hits
        # Each factor is at least twice the last, and below pi / (4 accuracy), or the estimation
        # would be done. So these shares of the risk add up to less than 1.
        share = factor * 2 * self.accuracy / math.pi / (batches * (batches + 1))
        tail = (1 - self.confidence) * share / 2
        chances = (
            betaincinv(hits, shots - hits + 1, tail) if hits else 0.0,
            hits / shots,
            1 - betaincinv(shots - hits, hits + 1, tail) if hits < shots else 1.0,
        )
        # The amplified angle is known to lie in one quadrant, where its sine is monotonic.
        quadrant = math.floor(factor * (now.low + now.high) / 2)
        within = [math.asin(math.sqrt(chance)) * 2 / math.pi for chance in chances]
        low, best, high = sorted(
            (quadrant + (1 - t if quadrant % 2 else t)) / factor for t in within
        )
        uses = now.uses + factor * self.repetitions
        now = _Progress(low, high, best, now.rounds, batches, shots, hits, uses)
        recorded = replace(self, _progress=now)
        if recorded.done or (deeper := recorded._deeper_factor()) is None:
            return recorded
        return replace(self, _progress=_Progress(low, high, best, deeper // 2, uses=uses))

    def _deeper_factor(self) -> int | None:
        """An odd factor, at least twice the last, that keeps the interval in one quadrant."""
        now, estimate = self._progress, self.estimate
        factor = 2 * now.rounds + 1
        # The width falls as 1 / factor, so going much deeper than this would only waste uses.
        enough = 1.2 * factor * math.sqrt(now.shots / _FIRST_BATCH) * (estimate.high - estimate.low)
        deepest = min(1 / (now.high - now.low), max(enough / (2 * self.accuracy), 3 * factor))
        for deeper in reversed(range(2 * factor + 1, math.floor(deepest) + 1, 2)):
            quadrant = math.floor(deeper * (now.low + now.high) / 2)
            if quadrant <= deeper * now.low and deeper * now.high <= quadrant + 1:
                return deeper
        return None


def _check_fraction(value: float, name: str) -> None:
    if not 0 < value < 1:
        raise InputError(f"`{name}` must lie between 0 and 1, not {value}.")
