"""Many values with their covariance, and weighted sums of them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from symdisc.estimation.expectations import Expectations
from symdisc.groups.sites.strings import Floats
from symdisc.statistics.deviations import variances_of, with_variances

# A shrunk sum that lies more standard deviations than this from the plain one is biased.
_DISCREPANT = 3.5


@dataclass(frozen=True, eq=False)
class JointEstimate:
    """Shrunk values beside plain ones. The product of deviations [value, fold] is a covariance.

    Attributes:
        hidden: The root-mean-square bias that its prior may have given each shrunk value.
    """

    values: Floats
    deviations: Floats
    hidden: Floats
    plain_values: Floats
    plain_deviations: Floats

    @classmethod
    def unshrunk(cls, plain: Expectations) -> Self:
        deviations = plain.deviations.T
        return cls(plain.values, deviations, 0 * plain.values, plain.values, deviations)

    @property
    def errors(self) -> Floats:
        return np.sqrt(variances_of(self.deviations))

    @property
    def plain_errors(self) -> Floats:
        return np.sqrt(variances_of(self.plain_deviations))

    @property
    def total_error(self) -> float:
        return float(np.sqrt(variances_of(self.deviations).mean()))

    def sums(self, weights: csr_array, constants: Floats | float = 0.0) -> "JointEstimate":
        """Weighted sums [sum, value], each moved back to the plain sum as far as it may be biased.

        A prior is right for the values on average. A sum's weights may follow the very signs of
        what the prior took for noise, as an energy's do, and then small biases add up.
        """
        values, plain = weights @ self.values, weights @ self.plain_values
        narrow = weights.astype(self.deviations.dtype)
        deviations, plain_deviations = narrow @ self.deviations, narrow @ self.plain_deviations
        variances, plain_variances = variances_of(deviations), variances_of(plain_deviations)
        saved = (plain_variances - variances).clip(min=0)
        worst = abs(weights) @ self.hidden
        aligned = (worst**2 - weights.power(2) @ self.hidden**2).clip(min=0)
        is_single = np.diff(weights.indptr) <= 1
        gaps = (values - plain) ** 2
        biases = np.maximum(aligned, (gaps - saved) * (gaps > _DISCREPANT**2 * saved))
        trust = np.where(is_single, 1, saved / (saved + biases).clip(min=1e-300))
        mixed = trust[:, None] * deviations + (1 - trust[:, None]) * plain_deviations
        # The worst case sets the weights, but the error counts only the bias that shows.
        shown = (gaps - saved).clip(0, biases)
        blended = plain_variances - saved + (1 - trust) ** 2 * saved + trust**2 * shown
        total = np.where(is_single, variances, blended)
        return JointEstimate(
            constants + plain + trust * (values - plain),
            with_variances(mixed.astype(narrow.dtype), total, np.random.default_rng(0)),
            trust * worst,
            constants + plain,
            plain_deviations,
        )

    def rescaled(self, plain_errors: Floats) -> "JointEstimate":
        """With plain errors that were found more exactly than the folds give them."""
        factors = (plain_errors / self.plain_errors.clip(min=1e-300))[:, None]
        return replace(
            self,
            deviations=self.deviations * factors,
            plain_deviations=self.plain_deviations * factors,
        )
