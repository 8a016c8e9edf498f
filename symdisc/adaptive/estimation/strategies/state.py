"""The density matrix, or anything else that is read off a reconstructed state."""

from dataclasses import replace

import numpy as np

from symdisc.adaptive.costs import OUT_OF_REACH, SAMPLED_SETTINGS, Forecast
from symdisc.adaptive.estimation.monitoring import exact_checks
from symdisc.adaptive.estimation.strategies.strategy import Strategy
from symdisc.adaptive.sample import Sample
from symdisc.data.setting import Setting
from symdisc.estimation.block_state import BlockState
from symdisc.estimation.checks.evidence import leak_check_shots, needs_leak_check
from symdisc.estimation.determined import Determined
from symdisc.estimation.estimator import AIM, Estimator, Reading
from symdisc.estimation.support import Support
from symdisc.estimation.tomography.noise_model import BlockNoise, Spectrum, shots_for
from symdisc.estimation.tomography.quorums.pauli_bases import MAX_PAULI_QUBITS
from symdisc.estimation.tomography.quorums.quorum import MAX_BLOCK_QUBITS, Quorum
from symdisc.estimation.tomography.quorums.whole_space import WholeSpaceQuorum
from symdisc.estimation.tomography.reconstruction import Figure, Tomography
from symdisc.estimation.tomography.schemes import Demand, bases_factor, choose_quorum
from symdisc.groups.families.trivial import Trivial
from symdisc.groups.selection import Selection
from symdisc.groups.space import Space
from symdisc.options import Options
from symdisc_devices.errors import InputError

# Up to here the blind figure comes from simulating blind tomography of the estimate.
_SIMULATED_QUBITS = 8
# Blind circuits are not compiled for their cost past this width, where nobody could run them.
_COMPILED_QUBITS = 24


class StateStrategy(Strategy):
    def __init__(self, space: Space, options: Options, figure: Figure) -> None:
        super().__init__(space, options)
        self.figure = figure
        if options.blind_bases == "pauli" and space.num_qubits > MAX_PAULI_QUBITS:
            raise InputError(
                f"Pauli bases on {space.num_qubits} qubits are 3^{space.num_qubits} settings. "
                f"They are limited to {MAX_PAULI_QUBITS} qubits: use the unbiased bases."
            )

    def forecast(self, selection: Selection) -> Forecast:
        demand = self._demand(selection)
        group, sector = demand.support.group, demand.support.sector
        checked = sector is not None and needs_leak_check(selection, self.accuracy)
        check = leak_check_shots(self.accuracy) if checked else 0.0
        if demand.support.is_one_state:
            return Forecast(
                check,
                Determined.description,
                lambda: exact_checks(group, sector).settings if sector else [],
            )
        scheme = demand.best_scheme()
        if scheme is None:
            return OUT_OF_REACH
        shots = scheme.shots + (0 if scheme.checks_sector else check)
        return Forecast(shots, scheme.description, lambda: _typical(scheme.build(False)))

    def estimator(self, sample: Sample, selection: Selection) -> Estimator | None:
        demand = self._demand(selection)
        support = demand.support
        if support.is_one_state:
            return Determined(self.figure.centre(support))
        quorum = choose_quorum(sample.hardware, demand, self.options)
        return None if quorum is None else Tomography(quorum, self.figure)

    def blind_forecast(self, selection: Selection) -> Forecast:
        demand = replace(self._demand(selection), support=self._everything)
        return self.blind_tomography(demand.whole_space_shots())

    def blind_estimator(self, sample: Sample, selection: Selection) -> Estimator | None:
        if self.space.num_qubits > MAX_BLOCK_QUBITS:
            return None
        return Tomography(self._blind_quorum(), self.figure.without_sectors())

    def baseline(self, sample: Sample, selection: Selection, reading: Reading) -> Forecast:
        state = reading.likely_state
        if state is None:
            return self.blind_forecast(selection)
        shots = self._modelled_shots(state)
        if self.space.num_qubits <= _SIMULATED_QUBITS:
            tomography = Tomography(self._blind_quorum(), self.figure.without_sectors())
            shots = tomography.simulated_shots([state.density_matrix()[None]], self.accuracy, shots)
        return self.blind_tomography(shots)

    def support(self, selection: Selection) -> Support:
        return Support.of(selection)

    def blind_tomography(self, shots: float) -> Forecast:
        """A forecast of so many shots in the blind bases."""
        description = WholeSpaceQuorum.describe(self._everything, self.options.blind_bases)
        if self.space.num_qubits > _COMPILED_QUBITS:
            return Forecast(shots, description)
        return Forecast(shots, description, lambda: _typical(self._blind_quorum()))

    @property
    def _everything(self) -> Support:
        return Support(Trivial(self.space))

    def _blind_quorum(self) -> Quorum:
        return WholeSpaceQuorum(self._everything, self.options.blind_bases)

    def _modelled_shots(self, state: BlockState) -> float:
        width = self.space.num_qubits
        spectrum = Spectrum(*state.spectrum())
        noise = BlockNoise(
            spectrum, self.space.dimension, 2**width, 0, self.figure.eigenvalues_only
        )
        shots = shots_for(AIM * self.accuracy, noise.squared_error, 2**width / self.accuracy**2)
        return shots * bases_factor(self.options.blind_bases, width)

    def _demand(self, selection: Selection) -> Demand:
        purity = 1.0 if selection.purity is None else selection.purity
        return Demand(
            self.support(selection),
            self.accuracy,
            min(max(purity, 1 / self.space.dimension), 1.0),
            self.options.blind_bases,
            self.figure.eigenvalues_only,
            own_sectors=not self.figure.needs_symmetry,
        )


def _typical(quorum: Quorum) -> list[Setting]:
    # Steps of the golden ratio avoid the round indices, whose circuits are unusually short.
    places = np.arange(1, SAMPLED_SETTINGS + 1) * 0.618034 % 1
    return [quorum.setting(int(place * quorum.num_settings)) for place in places]
