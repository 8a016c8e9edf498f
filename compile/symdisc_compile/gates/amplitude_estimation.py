"""Amplitude estimation, in two forms. Neither runs anything: they build circuits and read counts.

The intervals hold at any number of shots, but they assume circuits without noise.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Any, Self

import cirq
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import betaincinv, diric, logsumexp, ndtri

from symdisc_compile.gates.amplification import KEY, AmplitudeProblem
from symdisc_compile.gates.binary_fourier import reversed_fourier_ops
from symdisc_compile.gates.structured import checked_outcomes, inverted, whole_number
from symdisc_devices.errors import InputError

# Each batch aims to narrow the interval by about this factor, which takes the fewest uses in all.
_NARROWING = 2.0
_LEAST_NARROWING = 1.1
# The batch that should be the last takes this share of the risk that is left.
_LAST_SHARE = 0.85
# Finer than this, rounding blurs the edges of the quadrants.
_FINEST_ACCURACY = 1e-7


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
    """The angle theta in right angles, and the share of the risk that is still to spend."""

    low: float = 0.0
    high: float = 1.0
    best: float = 0.5
    unspent: float = 1.0
    uses: int = 0


@dataclass(frozen=True)
class _Batch:
    """Shots that amplify the angle by an odd factor, and the share of the risk that they take."""

    factor: int
    shots: int
    share: float


@dataclass(frozen=True)
class IterativeEstimation:
    """Amplitude estimation with no counter, by ever more rounds of amplification.

    Until it is `done`, run `problem.measured(rounds)` `repetitions` times, and `record` the hits.
    Each batch gives a Clopper-Pearson interval. Its risk is set before it runs, and all the risks
    add up to less than 1 - confidence.

    Attributes:
        accuracy: Half the width of the final interval, at most.
    """

    accuracy: float
    confidence: float = field(default=0.95, kw_only=True)
    _progress: _Progress = field(default=_Progress(), kw_only=True, repr=False)

    def __post_init__(self) -> None:
        _check_fraction(self.accuracy, "accuracy")
        _check_fraction(self.confidence, "confidence")
        if self.accuracy < _FINEST_ACCURACY:
            raise InputError(
                f"`accuracy` must be at least {_FINEST_ACCURACY}, not {self.accuracy}."
            )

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
        return self._batch.factor // 2

    @property
    def repetitions(self) -> int:
        """The shots of the next batch."""
        return self._batch.shots

    def record(self, hits: int) -> Self:
        """The estimation after the next batch, of whose shots this many were good."""
        if self.done:
            raise InputError("The estimation is done, and takes no more batches.")
        now, factor, shots = self._progress, self._batch.factor, self._batch.shots
        if whole_number(hits, "hits", least=0) > shots:
            raise InputError(f"{shots} shots cannot have {hits} hits.")
        tail = (1 - self.confidence) * self._batch.share / 2
        chances = (
            betaincinv(hits, shots - hits + 1, tail) if hits else 0.0,
            hits / shots,
            1 - betaincinv(shots - hits, hits + 1, tail) if hits < shots else 1.0,
        )
        quadrant = math.floor(factor * (now.low + now.high) / 2)
        within = [math.asin(math.sqrt(chance)) * 2 / math.pi for chance in chances]
        low, best, high = sorted(
            (quadrant + (1 - t if quadrant % 2 else t)) / factor for t in within
        )
        # Intervals that miss each other show that one was wrong. The later one knows more.
        if low < now.high and now.low < high:
            low, high = max(low, now.low), min(high, now.high)
        unspent, uses = now.unspent - self._batch.share, now.uses + factor * shots
        return replace(
            self, _progress=_Progress(low, high, min(max(best, low), high), unspent, uses)
        )

    @cached_property
    def _batch(self) -> _Batch:
        """The deepest amplification that is unambiguous, and the shots to narrow the interval."""
        now = self._progress
        width = now.high - now.low
        # The amplified angle must lie in one quadrant, where its sine is monotonic.
        factor = next(
            factor
            for factor in reversed(range(1, math.floor(1 / width + 1e-9) + 1, 2))
            if math.floor(factor * now.low + 1e-9) + 1 >= factor * now.high - 1e-9
        )
        steepest = math.pi / 2 * math.sin(math.pi * min(max(0.5, now.low), now.high))
        excess = max(width * steepest / (2 * self.accuracy), _LEAST_NARROWING)
        batches = max(round(math.log(excess, _NARROWING)), 1)
        # A batch costs in proportion to its factor, so the last ones get most of the risk.
        share = now.unspent * _LAST_SHARE / _NARROWING ** (batches - 1)
        wanted = math.pi / 2 * factor * width / excess ** (1 / batches)
        deviations = -ndtri((1 - self.confidence) * share / 2)
        # The second term allows for the steps of the binomial distribution.
        return _Batch(factor, math.ceil((deviations / wanted) ** 2 + 1.5 / wanted), share)


def _check_fraction(value: Any, name: str) -> None:
    if not (isinstance(value, Real) and 0 < float(value) < 1):
        raise InputError(f"`{name}` must lie between 0 and 1, not {value}.")
