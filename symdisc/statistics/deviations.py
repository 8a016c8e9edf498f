"""Covariances of many values held as deviations [value, fold], and what follows from them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from symdisc.groups.sites.strings import Floats, Orbits


def variances_of(deviations: Floats) -> Floats:
    return np.asarray(np.einsum("vf,vf->v", deviations, deviations), dtype=np.float64)


def with_variances(deviations: Floats, variances: Floats, rng: np.random.Generator) -> Floats:
    """Scaled to these variances. A value that has no deviations gets independent ones."""
    norms = variances_of(deviations)
    silent = (norms <= 1e-9 * variances) & (variances > 0)
    if silent.any():
        drawn = rng.normal(size=(silent.sum(), deviations.shape[1]))
        deviations = deviations.copy()
        deviations[silent] = drawn - drawn.mean(axis=1, keepdims=True)
        norms[silent] = (deviations[silent] ** 2).sum(axis=1)
    scales = np.sqrt(variances / np.where(norms > 0, norms, 1))
    return np.asarray(deviations * scales.astype(deviations.dtype)[:, None])


def moderated_ratios(ratios: Floats, freedoms: Floats | float) -> Floats:
    """Ratios of variances, each drawn to their mean as far as its own noise explains the rest."""
    if not len(ratios) or not ratios.any():
        return ratios
    noise = np.broadcast_to(2 / np.asarray(freedoms), ratios.shape)
    mean = np.average(ratios, weights=1 / noise)
    scatter = np.average((ratios / mean - 1) ** 2, weights=noise**-2)
    # Twice the normal theory's noise, since squares of products have long tails.
    real = max(0.0, scatter - 2 * np.average(noise, weights=noise**-2))
    return np.asarray(mean + real / (real + noise) * (ratios - mean))


@dataclass(frozen=True, eq=False)
class Power:
    """The sum of the squares of many noisy values, from which the noise can be taken out.

    Attributes:
        gram: The inner products of the values, which come first, and of each fold's deviations.
    """

    gram: Floats

    @classmethod
    def of(cls, columns: Floats) -> Self:
        """From [value, 1 + fold]."""
        return cls(np.asarray(columns.T @ columns, dtype=np.float64))

    @classmethod
    def fixed(cls, columns: Floats, orbits: Orbits) -> Self:
        """Of the part that a group fixes."""
        return cls.of(orbits.sums(columns, orbits.sizes[orbits.labels] ** -0.5))

    def __sub__(self, other: "Power") -> "Power":
        return Power(self.gram - other.gram)

    def __mul__(self, factor: float) -> "Power":
        return Power(self.gram * factor)

    @property
    def noise(self) -> float:
        return float(np.trace(self.gram[1:, 1:]))

    @property
    def signal(self) -> float:
        """Unbiased for the sum of the true squares: only products of different folds count."""
        return float(self.gram[0, 0]) - self.noise

    @cached_property
    def null_variance(self) -> float:
        """Of `signal`, if the true values vanish: twice the covariance's squared norm."""
        used = np.flatnonzero(np.diag(self.gram)[1:]) + 1
        count, products = len(used), self.gram[np.ix_(used, used)]
        if count < 4:
            return 2 * self.noise**2
        # The deviations add up to zero, which biases their products. U-centring undoes that.
        apart = 1 - np.eye(count)
        sums = (products * apart).sum(axis=0) / (count - 2)
        centred = products - sums - sums[:, None] + sums.sum() / (count - 1)
        return float(2 * ((centred * apart) ** 2).sum() * (count - 1) / (count - 3))

    @property
    def linear_variance(self) -> float:
        """Of `signal` to first order, which counts `null_variance` twice."""
        return 4 * float(self.gram[0, 1:] @ self.gram[0, 1:])

    @property
    def significance(self) -> float:
        """How many standard deviations the signal lies above none."""
        return self.signal / np.sqrt(self.null_variance) if self.null_variance > 0 else 0.0


def beside(values: Floats, deviations: Floats) -> Floats:
    """[value, 1 + fold], as `Power` takes them."""
    return np.concatenate([values[:, None].astype(deviations.dtype), deviations], axis=1)
