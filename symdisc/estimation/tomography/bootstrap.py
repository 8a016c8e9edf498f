"""The error of tomography, from repeating it in simulation on the state that it found."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import isotonic_regression

from symdisc.data.counts import Integers
from symdisc.estimation.support import Blocks, Reals, block_traces
from symdisc.estimation.tomography.quorums.quorum import Quorum
from symdisc.statistics.readout import Confusion

# Replicates are drawn until the mean squared error is known this well, or the work is too much.
_PRECISION = 0.03
_MAX_REPLICATES = 1000
_FIRST_REPLICATES = 32
_BATCH_WORK = 150_000
_MAX_WORK = 100_000_000

# The bias of the spectrum is steeper at the true state than at the estimate, where it is measured.
_OVER_CORRECTION = 1.5
# Replicates spread pure noise by sqrt(2) - 1 of itself, so 2.4 times their bias would just undo it.
# More is needed for the chance gaps of small blocks: this merges 97% of the splittings of a pair.
_MERGING = 9.0

# A fit with less than this trace has lost the state, and is not rescaled.
_LEAST_TRACE = 0.01

# From the linear fits of a batch of replicates to their squared errors [replicate, figure].
Loss = Callable[[Blocks], Reals]


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """A quorum together with its readout errors and the shots of each setting."""

    quorum: Quorum
    confusion: Confusion
    totals: Integers
    rng: np.random.Generator

    def frequencies(self, tallies: Integers) -> Reals:
        """Corrected for readout errors. A setting without shots counts as uniform."""
        totals = self.totals[:, None]
        observed = np.where(totals > 0, tallies / np.maximum(totals, 1), 1 / tallies.shape[-1])
        return self._correction.apply(observed)

    def draw(self, state: Blocks, wanted: float = _FIRST_REPLICATES) -> Reals:
        """The frequencies [replicate, setting, cell] of a batch of simulated experiments."""
        cells = self.confusion.apply(self.quorum.probabilities(state)).clip(0)
        cells /= cells.sum(axis=-1, keepdims=True)
        count = max(int(min(_BATCH_WORK // self._work, wanted)), 1)
        return self.frequencies(self.rng.multinomial(self.totals, cells, (count, len(cells))))

    def fit(self, frequencies: Reals) -> Blocks:
        return normalised(self.quorum.invert(frequencies))

    def mean_loss(self, state: Blocks, loss: Loss) -> Reals:
        """The mean of each figure's squared error if this were the true state."""
        losses = loss(self.fit(self.draw(state)))
        while len(losses) < (most := min(_MAX_REPLICATES, _MAX_WORK / self._work)):
            mean = losses[:, 0].mean() + np.finfo(float).tiny
            # A few replicates of a large block can agree by chance.
            spread = losses[:, 0].std() / mean + 0.25 / len(losses) ** 2
            needed = (spread / _PRECISION) ** 2
            if needed <= len(losses):
                break
            more = self.draw(state, min(1.1 * needed, most) - len(losses))
            losses = np.concatenate([losses, loss(self.fit(more))])
        return np.asarray(losses.mean(axis=0))

    def debiased(self, spectrum: Reals, replicates: Blocks) -> Reals:
        """The estimate's spectrum, less the bias that these replicates of the estimate show.

        Noise spreads eigenvalues apart, and projection leaves a pure state slightly mixed. An
        error judged at the estimate itself would be that of another kind of state.
        """
        support = self.quorum.support
        typical = support.nearest_spectrum(support.spectrum(replicates)).mean(axis=0)
        parts = support.split(spectrum + _OVER_CORRECTION * (spectrum - typical))
        ascending = np.concatenate([np.sort(part).ravel() for part in parts])
        return support.nearest_spectrum(ascending)

    def merged(self, spectrum: Reals, fitted: Reals, replicates: Blocks) -> Reals:
        """The fit's spectrum, with eigenvalues made equal where noise may have parted them.

        Args:
            spectrum: That of the state which the replicates were drawn from.
        """
        support, order = self.quorum.support, np.argsort(fitted)
        ascending, weights = fitted[order], support.degeneracies[order]
        bias = np.sort(support.spectrum(replicates)).mean(axis=0) - spectrum[order]
        edges = isotonic_regression(ascending - _MERGING * bias, weights=weights).blocks
        totals, sizes = np.add.reduceat([weights * (ascending - bias), weights], edges[:-1], axis=1)
        return support.nearest_spectrum(
            np.repeat(totals / sizes, np.diff(edges))[np.argsort(order)]
        )

    @cached_property
    def _correction(self) -> Confusion:
        return self.confusion.inverse()

    @cached_property
    def _work(self) -> int:
        """The cost of one replicate, in units of a cell."""
        cubes = sum(count * size**3 for (_, size), count in self.quorum.support.shapes.items())
        return self.quorum.num_settings * self.quorum.num_cells + cubes // 32


def normalised(blocks: Blocks) -> Blocks:
    """Rescaled to trace 1, which discards the weight that lies outside the support."""
    traces = block_traces(blocks).sum(axis=-1)
    scales = np.where(traces > _LEAST_TRACE, traces, 1)
    return [each / scales[..., None, None, None] for each in blocks]
