"""The state itself. A pilot decides between linear tomography and the adaptive kind."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from symdisc.adaptive import policy
from symdisc.adaptive.costs import SAMPLED_SETTINGS, Forecast, Price
from symdisc.adaptive.estimation.strategies.state import StateStrategy
from symdisc.adaptive.loop import Loop
from symdisc.adaptive.sample import Sample, estimation_sample
from symdisc.data.counts import Integers
from symdisc.data.design import Design
from symdisc.data.hardware import Hardware
from symdisc.estimation.checks.evidence import leak_check_shots, needs_leak_check
from symdisc.estimation.estimator import AIM, Estimator, Reading, post_selects
from symdisc.estimation.support import Support
from symdisc.estimation.tomography.adaptive import AdaptiveTomography, shots_in_z
from symdisc.estimation.tomography.adaptive_costs import (
    MAX_ENTRIES,
    MAX_STRINGS,
    blind_shots,
    rough_shots,
)
from symdisc.estimation.tomography.reconstruction import Figure
from symdisc.estimation.tomography.subspace import NUM_BASES, Subspace, generic_bases
from symdisc.groups.selection import Selection
from symdisc.groups.space import Space
from symdisc.options import Options
from symdisc.statistics.budget import FALSE_ALARM

# The first look at Z: enough to count a support of the largest size that can be fitted.
_FIRST_LOOK = MAX_STRINGS
# The pilot's share of what a pure state would take, and the fewest shots for each dimension.
_PILOT_SHARE, _PILOT_SHOTS = 0.15, 40
# The most that the pilot may take of a budget.
_BUDGET_SHARE, _LOOK_BUDGET_SHARE = 0.4, 0.05
# The share of the pilot's prediction that the next round takes, where a further one can follow.
_NEXT_SHARE = 0.75
_PILOT_GROWTH = 5


class DensityMatrixStrategy(StateStrategy):
    def __init__(self, space: Space, options: Options) -> None:
        super().__init__(space, options, Figure())

    def search_pricing(self, loop: Loop) -> Price:
        """A first look at Z shows how little the adaptive kind would take, and so what is at stake.

        Strings of equal weight are the mark of a group that exchanges them, and that may fix the
        state outright. Then the search goes by the prices of linear tomography, which are higher.
        """
        sample = estimation_sample(loop, self.options.max_shots)
        method = AdaptiveTomography(self._everything)
        if loop.rounds_left < 2 or not self._can_adapt(sample, method.support):
            return self.pricing(loop)
        sample.top_up(Design.of(method.settings[:1], self._first_look), _LOOK_BUDGET_SHARE)
        look = sample.held(method.settings[:1])
        loop.keep(part for part in look.histograms if part.counts.total)
        tallies, size = look.counts[0].tallies, self._reached(sample, method).likely_size
        if _may_be_equal(tallies):
            return self.pricing(loop)

        def price(selection: Selection) -> float:
            linear, demand = self.price(selection).shots, self._demand(selection)
            if not AdaptiveTomography.suits(support := demand.support):
                return linear
            shots = self._rough(support, min(size, support.largest_block), demand.purity)
            # A sector that nobody named is checked, and shares the error with the estimate.
            check = (support.sector is not None) * math.e * leak_check_shots(self.accuracy)
            return min(linear, (math.sqrt(shots) + math.sqrt(check)) ** 2)

        return price

    def planned(self, hardware: Hardware, selection: Selection, forecast: Forecast) -> Forecast:
        """For a state that fills its block. A sparse one takes less."""
        demand = self._demand(selection)
        if not self._is_allowed(hardware, support := demand.support):
            return forecast
        shots = self._rough(support, support.largest_block, demand.purity)
        shots += needs_leak_check(selection, self.accuracy) * leak_check_shots(self.accuracy)
        return self._adaptive_forecast(support, shots) if shots < forecast.shots else forecast

    def estimator(self, sample: Sample, selection: Selection) -> Estimator | None:
        return self._adaptive(sample, selection) or super().estimator(sample, selection)

    def blind_estimator(self, sample: Sample, selection: Selection) -> Estimator | None:
        adaptive = self._adaptive(sample, self.blind_selection(selection))
        return adaptive or super().blind_estimator(sample, selection)

    def baseline(self, sample: Sample, selection: Selection, reading: Reading) -> Forecast:
        """The cheaper of the two kinds, on the state that was found."""
        state = reading.likely_state or reading.estimate.state
        if state is None or not self._is_allowed(sample.hardware, self._everything):
            return super().baseline(sample, selection, reading)
        shots = blind_shots(state, self.accuracy, reading.estimate.error)
        # Simulating the linear kind takes long, and its model is close enough to rule it out.
        if shots > 0.8 * self._modelled_shots(state):
            linear = super().baseline(sample, selection, reading)
            if linear.shots <= shots:
                return linear
        return self._adaptive_forecast(self._everything, shots)

    def _adaptive_forecast(self, support: Support, shots: float) -> Forecast:
        method = AdaptiveTomography(support)
        return Forecast(shots, method.description, lambda: method.settings[:SAMPLED_SETTINGS])

    def _is_allowed(self, hardware: Hardware, support: Support) -> bool:
        """Noise fills the support and the rank."""
        is_clean = not (hardware.noisy or post_selects(hardware, self.options))
        is_free = self.options.blind_bases == "unbiased"
        return is_clean and is_free and AdaptiveTomography.suits(support)

    def _can_adapt(self, sample: Sample, support: Support) -> bool:
        """Not where a journal is read that holds linear tomography."""
        backend = sample.hardware
        if not self._is_allowed(backend, support) or backend.holds_format_1():
            return False
        in_z = generic_bases(self.space.num_qubits).settings[0]
        held = backend.stored(in_z) + sample.loop.unread(in_z) + sample.shots([in_z])[0]
        return bool(held) or not backend.is_offline

    def _adaptive(self, sample: Sample, selection: Selection) -> AdaptiveTomography | None:
        """The adaptive estimator, if its pilot predicts fewer shots than the linear one takes."""
        support, loop = Support.of(selection), sample.loop
        if loop.rounds_left < 2 or not self._can_adapt(sample, support):
            return None
        method, purity = AdaptiveTomography(support), self._demand(selection).purity
        linear = self.price(selection).shots
        fewest = min(math.ceil(1 / purity), support.largest_block)
        if self._rough(support, fewest, purity) >= linear:
            return None
        pilot = max(_PILOT_SHARE * min(linear, 16 / self.accuracy**2), 4 * NUM_BASES)
        if loop.rounds_left > 2:
            sample.top_up(Design.of(method.settings[:1], self._first_look), _BUDGET_SHARE)
            size = self._reached(sample, method).likely_size
            if not size or self._rough(support, size, purity) >= linear:
                return None
            pilot = _PILOT_SHARE * rough_shots(size, 1.0, self.accuracy, is_whole=True)
            pilot = max(pilot, _PILOT_SHOTS * size, 4 * NUM_BASES)
        shots = np.full(NUM_BASES, 0.8 * pilot / (NUM_BASES - 1))
        shots[0] = max(0.2 * pilot, self._first_look)
        sample.top_up(method.design(shots), _BUDGET_SHARE)
        return method if self._stays_cheaper(sample, selection, method) else None

    def _stays_cheaper(
        self, sample: Sample, selection: Selection, method: AdaptiveTomography
    ) -> bool:
        """Grow the pilot until little is left to take: shots may yet reveal rank and support."""
        settings = method.settings
        while True:
            subspace = self._reached(sample, method)
            if not 0 < subspace.likely_size <= MAX_STRINGS:
                return False
            reading = method.analyze(sample.held(settings), sample.hardware.rng("pilot"))
            if reading.shares is None or reading.likely_state is None:
                return False
            needed = reading.shares * reading.shares.sum() / (AIM * self.accuracy) ** 2
            floor = np.eye(NUM_BASES)[0] * (0 if subspace.is_whole else shots_in_z(self.accuracy))
            held, purity = sample.shots(settings).sum(), reading.likely_state.purity
            left = np.maximum(needed, floor).sum() - held
            rank = len(np.unique(reading.likely_state.spectrum()[0].round(9))) - 1
            too_large = len(subspace) * rank > MAX_ENTRIES
            if too_large or left >= self.price(replace(selection, purity=purity)).shots:
                return False
            is_last = sample.loop.rounds_left < 2
            share = policy.LAST_ESTIMATE if is_last else _NEXT_SHARE
            method.planned = np.maximum(share * needed, floor)
            if is_last or needed.sum() < 2 * held:
                return True
            step = needed * min(_NEXT_SHARE, _PILOT_GROWTH * held / needed.sum())
            if not sample.top_up(method.design(step), _BUDGET_SHARE):
                return True

    @property
    def _first_look(self) -> int:
        return math.ceil(min(_FIRST_LOOK, shots_in_z(self.accuracy)))

    def _rough(self, support: Support, size: float, purity: float) -> float:
        return rough_shots(size, purity, self.accuracy, is_whole=size >= support.largest_block)

    @staticmethod
    def _reached(sample: Sample, method: AdaptiveTomography) -> Subspace:
        return Subspace.reached(method.support, sample.held(method.settings[:1]).counts[0])


def _may_be_equal(tallies: Integers) -> bool:
    """Pearson's test of equal chances."""
    return len(tallies) < 2 or bool(
        chdtrc(len(tallies) - 1, len(tallies) * tallies.var() / tallies.mean()) > FALSE_ALARM
    )
