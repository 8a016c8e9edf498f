"""The sectors' probabilities, alone or with the state inside each."""

import math

import numpy as np

from symdisc.adaptive.costs import OUT_OF_REACH, Forecast
from symdisc.adaptive.estimation.strategies.state import StateStrategy
from symdisc.adaptive.sample import Sample
from symdisc.circuits.registry import circuits_for
from symdisc.estimation.charges import (
    MAX_LISTED_SECTORS,
    ChargeSampling,
    ChargesByTomography,
    projected_square,
    readout_setting,
)
from symdisc.estimation.estimator import AIM, Estimator, Reading, first_total
from symdisc.estimation.paulis import terms_of
from symdisc.estimation.support import Support
from symdisc.estimation.targets import ChargesTarget
from symdisc.estimation.tomography.noise_model import shots_for
from symdisc.estimation.tomography.quorums.quorum import MAX_BLOCK_QUBITS
from symdisc.estimation.tomography.quorums.whole_space import WholeSpaceQuorum
from symdisc.estimation.tomography.resolved import ResolvedCharges
from symdisc.estimation.tomography.schemes import always_has_circuits, bases_factor, gate_burden
from symdisc.groups.elements import PauliElement
from symdisc.groups.families.number import Number
from symdisc.groups.group import Group
from symdisc.groups.selection import Selection
from symdisc.groups.space import Space
from symdisc.options import Options
from symdisc_devices.errors import InputError


class ResolvedStrategy(StateStrategy):
    """Block tomography estimates the twirled state whether or not the state carries the group."""

    def __init__(self, space: Space, options: Options, target: ChargesTarget) -> None:
        observable = target.observable
        terms = None if observable is None else terms_of(observable, space.num_qubits)
        super().__init__(space, options, ResolvedCharges(terms))
        self._group = target.group
        if target.group is not None and target.group.space != space:
            raise InputError(f"{target.group.name} acts on another space than the state's.")

    def group(self, selection: Selection) -> Group:
        return self._group or selection.group

    def support(self, selection: Selection) -> Support:
        return Support(self.group(selection))

    def allowed_bias(self, selection: Selection) -> float:
        return math.inf


class ChargesStrategy(ResolvedStrategy):
    def forecast(self, selection: Selection) -> Forecast:
        group = self.group(selection)
        if Support(group).num_blocks == 1:
            # Without a group, the question can be answered only by way of the whole state.
            return super().blind_forecast(selection)
        try:
            if not always_has_circuits(group):
                circuits_for(group).charge_readout()
        except InputError:
            can_run = self.space.num_qubits <= MAX_BLOCK_QUBITS
            return self.blind_forecast(selection) if can_run else OUT_OF_REACH
        collisions = max(selection.purity or 0.0, 1 / len(group.sectors))
        if selection.sector is not None and selection.group is group:
            collisions = 1.0
        shots = max((1 - collisions) / (AIM * self.accuracy) ** 2, first_total(self.accuracy))
        return Forecast(
            shots,
            ChargeSampling.description,
            lambda: [readout_setting(circuits_for(group).charge_readout())],
        )

    def estimator(self, sample: Sample, selection: Selection) -> Estimator | None:
        return self._sampling(sample, self.group(selection)) or self._tomography(
            self.group(selection)
        )

    def blind_estimator(self, sample: Sample, selection: Selection) -> Estimator | None:
        group = self.group(selection)
        if _is_one_setting(group):
            return self._sampling(sample, group)
        return self._tomography(group)

    def blind_forecast(self, selection: Selection) -> Forecast:
        if _is_one_setting(self.group(selection)):
            return self.forecast(selection)
        shots = self.space.dimension / (AIM * self.accuracy) ** 2
        return self._projectors(shots)

    def baseline(self, sample: Sample, selection: Selection, reading: Reading) -> Forecast:
        group, values = self.group(selection), reading.estimate.values
        if not isinstance(values, dict) or len(group.sectors) > MAX_LISTED_SECTORS:
            return self.blind_forecast(selection)
        if _is_one_setting(group):
            return Forecast(sample.spent, ChargeSampling.description)
        # A 2-design estimates a projector with a variance of its dimension, plus twice its weight.
        chances = np.array(list(values.values()))
        variances = np.array([float(sector.dimension) for sector in group.sectors]) + 2 * chances
        noise = np.random.default_rng(0).normal(size=(400, len(chances))) * np.sqrt(variances)
        noise -= noise.sum(axis=1, keepdims=True) * variances / variances.sum()
        shots = shots_for(
            AIM * self.accuracy,
            lambda shots: projected_square(chances, noise / math.sqrt(shots)),
            variances.sum() / self.accuracy**2,
        )
        return self._projectors(shots)

    def _projectors(self, shots: float) -> Forecast:
        factor = bases_factor(self.options.blind_bases, self.space.num_qubits)
        forecast = self.blind_tomography(shots * factor)
        return Forecast(forecast.shots, ChargesByTomography.description, forecast.settings)

    def _sampling(self, sample: Sample, group: Group) -> Estimator | None:
        try:
            readout = circuits_for(group).charge_readout()
        except InputError:
            return None
        method = ChargeSampling(group, readout)
        if any(math.isinf(gate_burden(sample.hardware, each, 1.0)) for each in method.settings):
            return None
        method.is_blind = _is_one_setting(group)
        return method

    def _tomography(self, group: Group) -> Estimator | None:
        if self.space.num_qubits > MAX_BLOCK_QUBITS:
            return None
        quorum = WholeSpaceQuorum(Support(group), self.options.blind_bases)
        return ChargesByTomography(quorum)


def _is_one_setting(group: Group) -> bool:
    """Whether the projectors are sums of commuting Paulis, which need no help to be measured."""
    if not group.is_abelian:
        return False
    diagonal = not group.space.is_padded and Number(group.space).contains(group)
    return diagonal or all(isinstance(each, PauliElement) for each in group.generators)
