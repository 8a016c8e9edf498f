"""An observable's value. A pilot compares the layouts, the blind ones among them."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

from symdisc.adaptive.costs import Forecast, typical_indices
from symdisc.adaptive.estimation.strategies.strategy import Strategy
from symdisc.adaptive.loop import Loop
from symdisc.adaptive.sample import Sample, estimation_sample
from symdisc.backends.runner import Runner
from symdisc.estimation.estimator import AIM, Estimator, Reading, post_selects
from symdisc.estimation.observables.averaging import FIXED, REDUCED, Averaging, describe
from symdisc.estimation.observables.equivalence import Reduced, reduce_terms
from symdisc.estimation.observables.layouts import Layout, layouts
from symdisc.estimation.paulis import Terms, terms_of
from symdisc.estimation.support import Reals, Support
from symdisc.estimation.targets import ObservableTarget
from symdisc.estimation.tomography.schemes import gate_burden
from symdisc.groups.families.trivial import Trivial
from symdisc.groups.selection import Selection
from symdisc.groups.space import Space
from symdisc.options import Options
from symdisc_devices.errors import InputError

# A layout that rests on the symmetry brings a bias, so it has to save this share of the shots.
_LEAST_SAVING = 0.15
# Shares of the expected cost: the pilot of each close rival, and each check of the symmetry.
_PILOT_SHARE = 0.01
_CHECK_SHARE = 0.05
# The first pilots are sized as for an accuracy this many times rougher.
_ROUGH = 6
# The share of a budget that each pilot may take.
_BUDGET_SHARE = 0.05
# Discovery's budget follows the price, whose pilot is rough, and most energies gain nothing.
_WORTH = 0.6
# Under noise a sector is worth more than the shots that it saves, for the errors that it discards.
_POST_SELECTED_PRICE = 0.5
# Past this dimension, finding what a sector fixes is too slow to do for every candidate.
_MAX_PRICED_SECTOR_SPACE = 2**10
# A longer sum is priced from a sample of its sets that holds about so many terms, and a layout
# whose coefficients suggest this many times the shots of another gets no pilot.
_LONG_SUM, _HOPELESS = 400, 3
# The variance is seldom below this share of the guess from the coefficients.
_LEAST_VARIANCE = 0.01


class ObservableStrategy(Strategy):
    rounds = 3

    def __init__(self, space: Space, options: Options, target: ObservableTarget) -> None:
        super().__init__(space, options)
        self._terms = terms_of(target.observable, space.num_qubits)
        self._reductions: dict[tuple[Support, int], Reduced] = {}

    def forecast(self, selection: Selection) -> Forecast:
        whole = Reduced.unchanged(self._terms).reach
        share = (self._reduced(selection, self._terms).reach / whole) ** 2 if whole else 1.0
        return self._scaled(self._guess, selection, share)

    def least_shots(self) -> float:
        return _LEAST_VARIANCE * self._guess.shots

    def pricing(self, loop: Loop) -> Callable[[Selection], float]:
        """Only dropped terms count as a saving, and by the variance that a pilot finds in them.

        Merged terms are measured at least as well by their own settings.
        """
        (layout,) = layouts(self._terms, self._everything, entangling=False)
        hardware, terms = loop.backend, self._terms
        if not layout.parts or hardware.refusal(layout.parts[0].setting) or loop.rounds_left < 2:
            return super().pricing(loop)
        guessed, product_variance = self._guessed_shots(layout), layout.guessed_variance
        if self._is_long(hardware):
            layout = layout.sampled(_LONG_SUM / len(terms))
            terms = {pauli: terms[pauli] for part in layout.parts for pauli in part.weights}
        # A sample stands for the whole at an accuracy in proportion to its spread.
        scale = math.sqrt(layout.guessed_variance / product_variance)
        method = Averaging(layout, self.accuracy * scale)
        sample = estimation_sample(loop, self.options.max_shots)
        first = method.first_shots(_ROUGH * method.accuracy)
        sample.top_up(method.design(first), _BUDGET_SHARE)
        data, post_select = sample.held(method.settings), post_selects(hardware, self.options)
        # An entangling layout is taken to gain as much on this state as its coefficients suggest.
        gain = self._guess.shots / guessed
        blind = replace(self._guess, shots=gain * float(method.predicted_shots(data).sum()))
        whole = layout.spread(data, terms)

        def price(selection: Selection) -> float:
            try:
                kept = self._reduced(selection, terms).strings
            except InputError:
                return math.inf
            share = (layout.spread(data, kept) / whole) ** 2 if whole else 1.0
            shots = self._scaled(blind, selection, share).shots
            if post_select:
                return shots * (_POST_SELECTED_PRICE if selection.sector else 1)
            return _WORTH * shots

        return price

    def estimator(self, sample: Sample, selection: Selection) -> Estimator | None:
        hardware = sample.hardware
        post_select = selection.sector is not None and post_selects(hardware, self.options)
        support = Support.of(selection) if post_select else self._usable(selection)
        rivals = self._rivals(hardware, support, post_select=post_select)
        if self.options.certify:
            rivals = [each for each in rivals if each.layout.is_blind]
        if not rivals:
            return None
        if len(rivals) > 1:
            self._pilot(sample, rivals)
        costs = {rival: float(_needs(sample, rival).sum()) for rival in rivals}
        best = min(rivals, key=lambda each: _handicapped(each.layout, costs[each]))
        blind = self._rivals(hardware, self._everything) if best.uses_symmetry else []
        if blind:
            best.witness = min(blind, key=lambda each: _needs(sample, each).sum())
            saving = _needs(sample, best.witness).sum() - costs[best]
            best.check_budget = _CHECK_SHARE * max(float(saving), 0)
        return best

    def baseline(self, sample: Sample, selection: Selection, reading: Reading) -> Forecast:
        forecasts = []
        for rival in self._rivals(sample.hardware, self._everything):
            shots = _needs(sample, rival)
            typical = [rival.settings[index] for index in typical_indices(shots.tolist())]
            forecasts.append(Forecast(float(shots.sum()), rival.description, typical.copy))
        return min(forecasts, key=lambda each: each.shots, default=self.blind_forecast(selection))

    def allowed_bias(self, selection: Selection) -> float:
        return math.inf

    def _reduced(self, selection: Selection, terms: Terms) -> Reduced:
        """The terms that a selection leaves. In a large space its sector is not probed."""
        support = self._usable(selection)
        if support.is_everything:
            return Reduced.unchanged(terms)
        if support.is_one_state:
            return Reduced(0.0, ())
        if self.space.dimension > _MAX_PRICED_SECTOR_SPACE:
            support = replace(support, sector=None)
        key = support, len(terms)
        if key not in self._reductions:
            self._reductions[key] = reduce_terms(terms, support)
        return self._reductions[key]

    @staticmethod
    def _scaled(blind: Forecast, selection: Selection, share: float) -> Forecast:
        """The forecast for terms that need this share of the blind shots."""
        if share > 1 - _LEAST_SAVING:
            return blind
        # A rough blind value takes some of the saving, and so does the check of a sector.
        checks = _CHECK_SHARE * (1 if selection.sector is None else 2)
        shots = blind.shots * (share + checks * (1 - share))
        return Forecast(shots, REDUCED if share else FIXED, blind.settings)

    def _is_long(self, hardware: Runner) -> bool:
        return len(self._terms) > _LONG_SUM and not hardware.holds_format_1()

    def _usable(self, selection: Selection) -> Support:
        """To bound a value's bias by the accuracy takes more shots than to measure it blind."""
        return self._everything if self.options.certify else Support.of(selection)

    @property
    def _everything(self) -> Support:
        return Support(Trivial(self.space))

    @cached_property
    def _guess(self) -> Forecast:
        """The blind cost, from the coefficients alone. It can be far too high."""
        layout = min(
            layouts(self._terms, self._everything, entangling=True), key=self._guessed_shots
        )
        spreads = [math.sqrt(part.variance) for part in layout.parts]
        return Forecast(
            self._guessed_shots(layout),
            describe(layout),
            lambda: [layout.parts[index].setting for index in typical_indices(spreads)],
        )

    def _guessed_shots(self, layout: Layout) -> float:
        return layout.guessed_variance / (AIM * self.accuracy) ** 2

    def _rivals(
        self, hardware: Runner, support: Support, *, post_select: bool = False
    ) -> list[Averaging]:
        """Under noise only product bases are used, whose one error is the readout's."""
        rivals = []
        for layout in layouts(self._terms, support, entangling=not hardware.noisy):
            if all(math.isfinite(gate_burden(hardware, p.setting, 1.0)) for p in layout.parts[:1]):
                rivals.append(Averaging(layout, self.accuracy, post_select=post_select))
        if not self._is_long(hardware):
            return rivals
        least = {
            is_blind: min(
                r.layout.guessed_variance for r in rivals if r.layout.is_blind == is_blind
            )
            for is_blind in {rival.layout.is_blind for rival in rivals}
        }
        return [
            r for r in rivals if r.layout.guessed_variance <= _HOPELESS * least[r.layout.is_blind]
        ]

    def _pilot(self, sample: Sample, rivals: list[Averaging]) -> None:
        """A few shots for every rival, and then more for those that may be the best."""
        first = [rival.design(rival.first_shots(_ROUGH * self.accuracy)) for rival in rivals]
        if sample.loop.is_short:
            # A single pilot must do. It is as large as the estimate's first round would be.
            first = [rival.design(rival.first_shots(self.accuracy)) for rival in rivals]
            with sample.loop.reserving(1):
                for design in first:
                    sample.prefetch(design, 1 / len(rivals))
                sample.loop.turn()
        with sample.loop.reserving(sample.loop.rounds_left if sample.loop.is_short else 0):
            for design in first:
                sample.top_up(design, _BUDGET_SHARE)
            needs = [_needs(sample, rival) for rival in rivals]
            least = min(shots.sum() for shots in needs)
            for rival, shots in zip(rivals, needs, strict=True):
                cost = shots.sum()
                if 0 < cost < math.inf and (rival.layout.is_blind or cost <= 2 * least):
                    sample.top_up(rival.design(shots * _PILOT_SHARE * least / cost), _BUDGET_SHARE)


def _needs(sample: Sample, rival: Averaging) -> Reals:
    return rival.predicted_shots(sample.held(rival.settings))


def _handicapped(layout: Layout, cost: float) -> float:
    return cost if layout.is_blind else cost / (1 - _LEAST_SAVING)
