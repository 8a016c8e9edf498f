"""Linear inversion and projection onto density matrices, for any quorum."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from symdisc.data.dataset import Dataset
from symdisc.data.setting import Setting
from symdisc.estimation.block_state import BlockState
from symdisc.estimation.checks.evidence import misfit_is_significant
from symdisc.estimation.estimator import AIM, Estimator, Reading, first_total
from symdisc.estimation.results import Estimate
from symdisc.estimation.support import Blocks, Reals, Support, block_traces
from symdisc.estimation.tomography.bootstrap import Bootstrap, Loss, normalised
from symdisc.estimation.tomography.denoising import Denoiser
from symdisc.estimation.tomography.noise_model import BlockNoise, Spectrum, shots_for
from symdisc.estimation.tomography.quorums.quorum import Quorum
from symdisc.statistics.readout import Confusion


class Figure:
    """What is wanted of a reconstructed state. This class wants the state itself."""

    eigenvalues_only = False
    needs_symmetry = True

    def loss(self, denoiser: Denoiser, truth: Blocks) -> Loss:
        """Squared errors against this state. The first is the one that the accuracy bounds."""
        return lambda fits: denoiser.support.squared_distance(denoiser.state(fits), truth)[:, None]

    def estimate(self, support: Support, state: Blocks, errors: Reals) -> Estimate:
        return Estimate(error=float(errors[0]), state=BlockState.of(support, state))

    def centre(self, support: Support) -> Estimate:
        """What is known with no shots: the support's centre, and how far a state can be from it."""
        radius = math.sqrt(1 - 1 / support.degeneracies.sum()) * (not support.is_one_state)
        state = support.maximally_mixed()
        batch = [each[None] for each in state]
        figures = self.loss(Denoiser.from_replicates(support, state, batch), state)(batch).shape[1]
        return self.estimate(support, state, np.full(figures, radius))

    def without_sectors(self) -> "Figure":
        """The figure whose accuracy blind tomography has to match."""
        return self


class Eigenvalues(Figure):
    eigenvalues_only = True

    def loss(self, denoiser: Denoiser, truth: Blocks) -> Loss:
        support = denoiser.support
        exact = support.spectrum(truth)

        def squared_errors(fits: Blocks) -> Reals:
            spectra = denoiser.spectrum(support.spectrum(fits))
            return sorted_distances(spectra, exact, support.degeneracies)[:, None]

        return squared_errors

    def estimate(self, support: Support, state: Blocks, errors: Reals) -> Estimate:
        estimate = super().estimate(support, state, errors)
        return replace(estimate, values=tuple(BlockState.of(support, state).eigenvalues().tolist()))


class Tomography(Estimator):
    def __init__(self, quorum: Quorum, figure: Figure) -> None:
        self.quorum = quorum
        self.figure = figure
        self.description = quorum.description
        self.is_blind = quorum.support.is_everything
        self.uses_symmetry = figure.needs_symmetry and not self.is_blind

    @property
    def settings(self) -> Sequence[Setting]:
        return self.quorum.settings

    def first_shots(self, accuracy: float) -> Reals:
        support, count = self.quorum.support, self.quorum.num_settings
        total = first_total(accuracy)
        if support.num_blocks == 1:
            # No state is cheaper than a pure one. Large designs start close, to save a round.
            ((copies, size),) = support.shapes
            noise = BlockNoise(
                Spectrum.typical(1, size), size, size, 0, self.figure.eigenvalues_only
            )
            cheapest = shots_for(accuracy * math.sqrt(copies), noise.squared_error, total)
            total = max(total, cheapest * (0.9 if size > 64 else 0.5))
        return np.full(count, max(total / count, 4))

    def check_shots(self, accuracy: float) -> float:
        return 0 if self.quorum.sees_leakage else super().check_shots(accuracy)

    def analyze(self, data: Dataset, rng: np.random.Generator) -> Reading:
        quorum, support, counts = self.quorum, self.quorum.support, data.counts
        tallies, leaks = quorum.tally(counts), quorum.leaks(counts)
        if not all(each.total for each in counts):
            return Reading(self.figure.centre(support), leaks=leaks)
        if not tallies.any():
            return Reading(
                replace(self.figure.centre(support), error=math.inf), leaks=leaks, surviving=0.0
            )

        bootstrap = Bootstrap(quorum, quorum.confusion_of(data), tallies.sum(axis=1), rng)
        frequencies = bootstrap.frequencies(tallies)
        fit = quorum.invert(frequencies)
        fitted, vectors = support.decompose(normalised(fit))
        spectrum = support.nearest_spectrum(fitted)
        projected = support.compose(spectrum, vectors)

        replicates = bootstrap.draw(projected)
        refits = quorum.invert(replicates)
        denoiser = Denoiser.from_replicates(support, projected, normalised(refits))
        state = support.compose(denoiser.spectrum(fitted), vectors)
        likely = support.compose(bootstrap.debiased(spectrum, normalised(refits)), vectors)
        squares = bootstrap.mean_loss(likely, self.figure.loss(denoiser, likely))
        if self.figure.eigenvalues_only:
            # Equal eigenvalues are the hardest case, and noise makes them look distinct.
            equalised = bootstrap.merged(spectrum, fitted, normalised(refits))
            merged = support.compose(equalised, vectors)
            hardest = bootstrap.mean_loss(merged, self.figure.loss(denoiser, merged))
            squares = np.maximum(squares, hardest)
        # One more shot could have fallen where none has yet.
        errors = np.sqrt(squares + 2 / float(tallies.sum()) ** 2)

        asymmetry = quorum.asymmetry(counts)
        if self.uses_symmetry and misfit_is_significant(
            float(self._misfit(frequencies, fit)),
            float(self._misfit(replicates, refits).mean()),
            float(np.max(frequencies.max(axis=1) / bootstrap.totals.clip(1))),
        ):
            asymmetry = "no state with the symmetry fits the counts"
        state_error = errors[0]
        if self.figure.eigenvalues_only:
            state_error = np.sqrt(support.squared_distance(refits, projected).mean())
        kept = tallies.sum() / sum(each.total for each in counts) * block_traces(fit).sum()
        return Reading(
            self.figure.estimate(support, state, errors),
            leaks=leaks,
            asymmetry=asymmetry,
            surviving=None if support.sector is None else float(np.clip(kept, 0, 1)),
            likely_state=BlockState.of(support, likely),
            state_error=float(state_error),
        )

    def simulated_shots(self, state: Blocks, accuracy: float, guess: float) -> float:
        """The shots that this method would spend on a known state."""
        quorum, count = self.quorum, self.quorum.num_settings

        def squared_error(shots: float) -> float:
            each = math.ceil(shots / count)
            # The same draws at every size keep the search from wandering.
            rng = np.random.default_rng(0)
            bootstrap = Bootstrap(quorum, Confusion(), np.full(count, each), rng)
            fits = bootstrap.fit(bootstrap.draw(state))
            loss = self.figure.loss(Denoiser.from_replicates(quorum.support, state, fits), state)
            return float(bootstrap.mean_loss(state, loss)[0]) * each * count / shots

        needed = shots_for(AIM * accuracy, squared_error, guess)
        return max(needed, float(self.first_shots(accuracy).sum()))

    def _misfit(self, frequencies: Reals, fit: Blocks) -> Reals:
        residuals = frequencies - self.quorum.probabilities(fit)
        return np.asarray(np.sum(residuals**2, axis=(-2, -1)))


def sorted_distances(spectra: Reals, exact: Reals, degeneracies: Reals) -> Reals:
    """The squared distance of each spectrum from the exact one, once both are sorted.

    A sorted spectrum is a step function of the rank, so no entry has to be repeated.
    """
    count = len(exact)
    pairs = np.stack(np.broadcast_arrays(spectra, exact), axis=1)
    order = np.argsort(pairs, axis=-1)
    values = np.take_along_axis(pairs, order, axis=-1)
    ends = np.cumsum(degeneracies[order], axis=-1).reshape(len(spectra), -1)
    steps = np.argsort(ends, axis=-1)
    widths = np.diff(np.take_along_axis(ends, steps, axis=-1), prepend=0)
    one, other = (
        np.take_along_axis(values[:, side], (np.cumsum(own, -1) - own).clip(max=count - 1), -1)
        for side, own in enumerate((steps < count, steps >= count))
    )
    return np.asarray(np.sum(widths * (one - other) ** 2, axis=-1))
