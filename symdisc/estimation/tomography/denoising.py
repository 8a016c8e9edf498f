"""From a linear fit to a density matrix, with the spread that noise gave its spectrum undone.

Shot noise makes eigenvalues repel one another. Projection alone lowers them all by one shift, so
the largest ones pay for the noise in the null space. Reversing the repulsion first comes close to
the best estimate that has the fit's eigenvectors, and saves up to a third of the shots at low rank.
"""

from dataclasses import dataclass

import numpy as np

from symdisc.estimation.support import Blocks, Reals, Support

# The share of the repulsion that is reversed. All of it would gain a little more, but the error
# would then depend too much on eigenvalues that lie hidden in the noise to be judged well.
_STRENGTH = 0.75
# Single eigenvalues scatter about their expected places. Fitted to simulations of sizes 4 to 256.
_SCATTER = 1.1


@dataclass(frozen=True, eq=False)
class Denoiser:
    """Estimates states of one support from fits with a known amount of noise.

    Attributes:
        variances: For each stack, the variance [sector] of an entry of one copy's block.
    """

    support: Support
    variances: list[Reals]

    @classmethod
    def from_replicates(cls, support: Support, truth: Blocks, fits: Blocks) -> "Denoiser":
        """Measure the noise on simulated fits of a known state."""
        variances = [
            np.mean(np.abs(fit - exact) ** 2, axis=(0, -2, -1)) / stack.copies**2
            for stack, exact, fit in zip(support.stacks, truth, fits, strict=True)
        ]
        return cls(support, variances)

    def spectrum(self, fitted: Reals) -> Reals:
        """The estimate's spectrum, given the fit's."""
        parts = []
        for values, by_sector in zip(self.support.split(fitted), self.variances, strict=True):
            variance = by_sector[:, None] + np.finfo(float).tiny
            gaps = values[..., :, None] - values[..., None, :]
            repulsion = 2 * variance * np.sum(gaps / (gaps**2 + variance[..., None]), axis=-1)
            radius = 2 * np.sqrt(variance * values.shape[-1])
            cleaned = values - _STRENGTH * _nearness(values[..., :1], radius) * repulsion
            parts.append(cleaned.reshape(*fitted.shape[:-1], -1))
        return self.support.nearest_spectrum(np.concatenate(parts, axis=-1))

    def state(self, fit: Blocks) -> Blocks:
        spectrum, vectors = self.support.decompose(fit)
        return self.support.compose(self.spectrum(spectrum), vectors)


def remaining_radius(size: float, level: float, radius: float) -> float:
    """How far noise of this radius still spreads `size` equal eigenvalues, once it is reversed."""
    kept = np.sqrt(min((1 - _STRENGTH) ** 2 + _SCATTER / np.sqrt(max(size, 1)), 1))
    return float(radius * (1 - (1 - kept) * _nearness(np.array(level - radius), np.array(radius))))


def _nearness(least: Reals, radius: Reals) -> Reals:
    """1 for a spectrum that reaches zero, and 0 for one that projection would leave alone."""
    return np.clip(1 - 2 * least / radius, 0, 1)
