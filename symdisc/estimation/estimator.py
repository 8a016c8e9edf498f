"""The two halves of an estimator: its design, and the analysis of its shots."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from symdisc.data.dataset import Dataset
from symdisc.data.design import Design
from symdisc.data.hardware import Hardware
from symdisc.data.setting import Setting
from symdisc.estimation.block_state import BlockState
from symdisc.estimation.checks.evidence import (
    bias_from_purity,
    leak_check_shots,
    state_bias,
)
from symdisc.estimation.results import Estimate
from symdisc.estimation.support import Reals
from symdisc.groups.selection import Selection
from symdisc.options import Options
from symdisc.statistics.rates import Rate

# Shots are sized for this share of the accuracy, since the error is itself only judged.
AIM = 0.955


@dataclass(frozen=True, eq=False)
class Reading:
    """What an estimator makes of its counts.

    Attributes:
        estimate: Its error is infinite when no shot survived post-selection.
        shares: How further shots are best divided among the settings; by default evenly.
        leaks: The shots that fell outside the sector, among those that could have shown it.
        asymmetry: In words, how the counts contradict the symmetry, other than by leakage.
        surviving: The weight that was found inside the sector, where the method sees it.
        likely_state: The state with the bias of its spectrum removed, for forecasts.
        upper_error: What the error may well be, where it rests on a few rare outcomes.
        state_error: A bound on the Frobenius error of the estimate's state, as a root mean square.
    """

    estimate: Estimate
    shares: Reals | None = None
    leaks: Rate | None = None
    asymmetry: str | None = None
    surviving: float | None = None
    likely_state: BlockState | None = None
    upper_error: float = 0.0
    state_error: float = 1.0

    @property
    def cautious_error(self) -> float:
        """The error to stop by, lest a run stop just because it has missed rare outcomes."""
        return max(self.estimate.error, AIM * self.upper_error)


class Estimator(ABC):
    """A way to estimate one target: which settings to measure, and how to analyse their shots."""

    description: str
    is_blind = False
    uses_symmetry = True
    # The most that one round may multiply the shots by.
    max_growth = 50.0

    @property
    @abstractmethod
    def settings(self) -> Sequence[Setting]:
        """What it measures, as often as the loop chooses."""

    @abstractmethod
    def first_shots(self, accuracy: float) -> Reals:
        """Shots for each setting: enough to judge the error, and fewer than will be needed."""

    def fewest_shots(self, accuracy: float) -> Reals:
        """Those before which it may not stop, whatever they show."""
        return self.first_shots(accuracy)

    def design(self, shots: Reals) -> Design:
        """At least so many preparations for each setting."""
        copies = np.array([setting.copies for setting in self.settings])
        return Design.of(self.settings, np.ceil(shots / copies))

    @abstractmethod
    def analyze(self, data: Dataset, rng: np.random.Generator) -> Reading:
        """The estimate and its error, from a histogram for each setting. Some may be empty."""

    def bias(self, selection: Selection, estimate: Estimate, alpha: float) -> float:
        """The bound on the estimate's bias, given how nearly the state carries the symmetry."""
        norm = 0.0 if estimate.state is None else math.sqrt(estimate.state.purity)
        purity = max(norm - standard_errors(alpha) * estimate.error, 0) ** 2
        return min(state_bias(selection), bias_from_purity(selection, purity))

    def leak_bias(self, leakage: float) -> float:
        """The bias if this much weight lies outside the sector, in coherence with the rest."""
        return math.sqrt(2 * leakage)

    def check_shots(self, accuracy: float) -> float:
        """The shots for a separate check of the sector, if the settings can miss leakage."""
        return leak_check_shots(accuracy)

    def depolarised_shift(self, estimate: Estimate) -> float:
        """The error that a fully depolarised circuit would cause."""
        return 1.0


def post_selects(hardware: Hardware, options: Options) -> bool:
    """Whether shots outside the sector are taken for noise."""
    return hardware.noisy if options.post_select is None else options.post_select


def standard_errors(alpha: float) -> float:
    """How many of them a normal estimate exceeds, on either side, with this probability."""
    return -float(ndtri(alpha / 2))


def first_total(accuracy: float) -> float:
    """The shots that an outcome needs before it can be called certain to this accuracy."""
    return 3 / accuracy
