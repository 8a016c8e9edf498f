"""The eigenvalues, by tomography or by Schur sampling."""

import numpy as np

from symdisc.adaptive.costs import Forecast
from symdisc.adaptive.estimation.strategies.state import StateStrategy
from symdisc.adaptive.sample import Sample
from symdisc.estimation.estimator import Estimator, first_total
from symdisc.estimation.schur_sampling import SchurSampling
from symdisc.estimation.targets import SpectrumTarget
from symdisc.estimation.tomography.reconstruction import Eigenvalues, Tomography
from symdisc.estimation.tomography.schemes import gate_burden
from symdisc.groups.selection import Selection
from symdisc.groups.space import Space
from symdisc.options import Options
from symdisc_devices.errors import InputError


class SpectrumStrategy(StateStrategy):
    def __init__(self, space: Space, options: Options, target: SpectrumTarget) -> None:
        super().__init__(space, options, Eigenvalues())
        self.target = target
        if target.method == "schur" and space.num_qubits != 1:
            raise InputError(
                f"Schur sampling reads a state of one qubit, and this one has {space.num_qubits}. "
                "Name one qubit with --system, or use tomography."
            )

    def forecast(self, selection: Selection) -> Forecast:
        if self.target.method != "schur":
            return super().forecast(selection)
        schur = SchurSampling(self.target.copies)
        radius = np.sqrt(np.clip(2 * (selection.purity or 1.0) - 1, 0, 1))
        return Forecast(
            schur.shots(radius, self.accuracy), schur.description, lambda: schur.settings
        )

    def estimator(self, sample: Sample, selection: Selection) -> Estimator | None:
        if self.target.method == "schur":
            schur = SchurSampling(self.target.copies)
            if (refusal := sample.hardware.refusal(schur.settings[0])) is not None:
                raise InputError(f"{refusal} Use fewer copies for Schur sampling, or tomography.")
            return schur
        tomography = super().estimator(sample, selection)
        is_open = self.target.method == "auto" and sample.loop.rounds_left > 2
        has_rival = is_open and self.space.num_qubits == 1
        if has_rival and isinstance(tomography, Tomography) and tomography.is_blind:
            return self._cheaper(sample, tomography)
        return tomography

    def _cheaper(self, sample: Sample, tomography: Tomography) -> Estimator:
        """Decide on a pilot of tomography, which is not wasted if tomography wins."""
        hardware, settings = sample.hardware, tomography.settings
        pilot = first_total(self.accuracy)
        sample.top_up(tomography.design(np.full(len(settings), pilot / len(settings))))
        reading = tomography.analyze(sample.held(settings), hardware.rng("pilot"))
        if reading.likely_state is None:
            return tomography
        remaining = pilot * ((reading.estimate.error / self.accuracy) ** 2 - 1)
        largest, smallest = reading.likely_state.eigenvalues()
        # Schur sampling fails badly near the maximally mixed state, so err towards that one.
        radius = max(largest - smallest - 2 * reading.estimate.error, 0)
        schur = SchurSampling(self.target.copies)
        if schur.shots(radius, self.accuracy) >= remaining:
            return tomography
        burden = gate_burden(hardware, schur.settings[0], self.accuracy)
        return schur if schur.shots(radius, self.accuracy) * burden < remaining else tomography
