"""The two halves of a method, and the one loop that spends shots on them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from symdisc.backends.experiment import Experiment, Lab
from symdisc.data.counts import Counts
from symdisc.estimation.block_state import BlockState
from symdisc.estimation.checks.evidence import (
    Leaks,
    bias_from_purity,
    leak_check_shots,
    state_bias,
)
from symdisc.estimation.results import Estimate
from symdisc.estimation.support import Reals
from symdisc.groups.selection import Selection
from symdisc.options import Options

# Shots are sized for AIM times the accuracy and stop at ENOUGH times it. The margin covers the
# uncertainty of the judged error, and the gap between the two saves a last tiny round.
AIM = 0.955
ENOUGH = 0.975

# No run is started, or continued, past this many shots unless the user gives a budget.
MAX_SHOTS = 10**9

Tallies = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Reading:
    """What a method makes of its counts.

    Attributes:
        estimate: Its error is infinite when no shot survived post-selection.
        shares: How further shots are best divided among the settings; by default evenly.
        asymmetry: In words, how the counts contradict the symmetry, other than by leakage.
        surviving: The weight that was found inside the sector, where the method sees it.
        likely_state: The state with the bias of its spectrum removed, for forecasts.
        upper_error: What the error may well be, where it rests on a few rare outcomes.
        state_error: A bound on the Frobenius error of the estimate's state, as a root mean square.
    """

    estimate: Estimate
    shares: Reals | None = None
    leaks: Leaks | None = None
    asymmetry: str | None = None
    surviving: float | None = None
    likely_state: BlockState | None = None
    upper_error: float = 0.0
    state_error: float = 1.0

    @property
    def cautious_error(self) -> float:
        """The error to stop by, lest a run stop just because it has missed rare outcomes."""
        return max(self.estimate.error, AIM * self.upper_error)


@dataclass(frozen=True)
class CrossCheck:
    """What shots that do not rely on the symmetry say of an estimate that does."""

    bias_bound: float = math.inf
    contradiction: str | None = None


class Method(ABC):
    """A way to estimate one target: which experiments to run, and how to read their counts."""

    description: str
    is_blind = False
    uses_symmetry = True
    # The most that one round may multiply the shots by.
    max_growth = 50.0

    @property
    @abstractmethod
    def settings(self) -> Sequence[Experiment]:
        """The experiments, whose repetitions the loop chooses."""

    @abstractmethod
    def first_shots(self, accuracy: float) -> Reals:
        """Shots for each setting: enough to judge the error, and fewer than will be needed."""

    @abstractmethod
    def read(self, counts: Sequence[Counts], rng: np.random.Generator) -> Reading:
        """The estimate and its error. Some or all of the counts may be empty."""

    def bias(self, selection: Selection, estimate: Estimate) -> float:
        """The bound on the estimate's bias, given how nearly the state carries the symmetry."""
        norm = 0.0 if estimate.state is None else math.sqrt(estimate.state.purity)
        purity = max(norm - 2 * estimate.error, 0) ** 2
        return min(state_bias(selection), bias_from_purity(selection, purity))

    def leak_bias(self, leakage: float) -> float:
        """The bias if this much weight lies outside the sector, in coherence with the rest."""
        return math.sqrt(2 * leakage)

    def cross_check(
        self, notebook: "Notebook", selection: Selection, reading: Reading, faulty: float
    ) -> CrossCheck:
        """Spend a little on the estimate's symmetry. Noise may spoil a share `faulty` of shots."""
        return CrossCheck()

    def check_shots(self, accuracy: float) -> float:
        """The shots for a separate check of the sector, if the settings can miss leakage."""
        return leak_check_shots(accuracy)

    def depolarised_shift(self, estimate: Estimate) -> float:
        """The error that a fully depolarised circuit would cause."""
        return 1.0


class Notebook:
    """The counts of one estimate, pooled by experiment, and what is left of its budget."""

    def __init__(self, lab: Lab, max_shots: int | None) -> None:
        self.lab = lab
        self.has_budget = max_shots is not None
        self._start = lab.shots
        self._budget = MAX_SHOTS if max_shots is None else max_shots
        self._counts: dict[Experiment, Counts] = {}

    @property
    def spent(self) -> int:
        return self.lab.shots - self._start

    @property
    def left(self) -> int:
        return max(self._budget - self.spent, 0)

    def counts(self, settings: Sequence[Experiment]) -> list[Counts]:
        nothing = np.zeros(0, dtype=np.int64)
        return [
            self._counts.get(setting) or Counts(len(setting.measured), nothing, nothing)
            for setting in settings
        ]

    def shots(self, settings: Sequence[Experiment]) -> Tallies:
        """The preparations that each setting has had."""
        repetitions = np.array([each.total for each in self.counts(settings)], dtype=np.int64)
        return repetitions * _copies(settings)

    def top_up(self, settings: Sequence[Experiment], shots: Reals, share: float = 1.0) -> bool:
        """Bring the settings up to these shots, within a share of the budget that is left.

        Returns whether anything was run.
        """
        copies = _copies(settings)
        wanted = np.ceil(np.maximum(shots - self.shots(settings), 0) / copies)
        cost, allowed = wanted @ copies, share * self.left
        if cost > allowed:
            ends = np.floor(np.cumsum(wanted) * (allowed // copies.max()) / wanted.sum())
            wanted = np.diff(ends, prepend=0)
        due = [(each, int(more)) for each, more in zip(settings, wanted, strict=True) if more]
        if due:
            fresh = self.lab.run([replace(each, repetitions=more) for each, more in due])
            for (setting, _), counts in zip(due, fresh, strict=True):
                self._counts[setting] = _pooled(self.counts([setting])[0], counts)
        return bool(due)


def spend(
    notebook: Notebook, method: Method, accuracy: float, abandon: Callable[[Reading], bool]
) -> Reading:
    """Run the method until it reaches the accuracy, the budget ends, or it is abandoned."""
    settings = method.settings
    notebook.top_up(settings, method.first_shots(accuracy))
    while True:
        reading = method.read(notebook.counts(settings), notebook.lab.rng("bootstrap"))
        error = reading.cautious_error
        if abandon(reading) or error <= ENOUGH * accuracy or math.isinf(error):
            return reading
        wanted = _next_shots(notebook.shots(settings), reading, accuracy, method.max_growth)
        if not notebook.top_up(settings, wanted):
            return reading


def post_selects(lab: Lab, options: Options) -> bool:
    """Whether shots outside the sector are taken for noise."""
    return lab.noisy if options.post_select is None else options.post_select


def first_total(accuracy: float) -> float:
    """The shots that an outcome needs before it can be called certain to this accuracy."""
    return 3 / accuracy


def _next_shots(shots: Tallies, reading: Reading, accuracy: float, max_growth: float) -> Reals:
    shares = np.ones(len(shots)) if reading.shares is None else reading.shares
    shares = shares / shares.sum()
    # The shots that would have given this error, had they been divided by these shares.
    effective = 1 / np.sum(shares**2 / np.maximum(shots, 1))
    growth = (reading.cautious_error / (AIM * accuracy)) ** 2
    # A long extrapolation stops short, because shots cannot be given back.
    return np.asarray(shares * effective * min(growth if growth < 4 else 0.8 * growth, max_growth))


def _copies(settings: Sequence[Experiment]) -> Tallies:
    return np.array([setting.copies for setting in settings], dtype=np.int64)


def _pooled(first: Counts, second: Counts) -> Counts:
    outcomes, places = np.unique(
        np.concatenate([first.outcomes, second.outcomes]), return_inverse=True
    )
    tallies = np.bincount(places, np.concatenate([first.tallies, second.tallies]))
    return Counts(second.width, outcomes, tallies.astype(np.int64))
