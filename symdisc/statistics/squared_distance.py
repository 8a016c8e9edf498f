"""A quantity that cannot be negative, from an estimate that can."""

import math
from dataclasses import dataclass

from scipy.special import erfcx, ndtri


@dataclass(frozen=True)
class SquaredDistance:
    """An unbiased estimate, which may be negative, and its standard error."""

    value: float
    error: float

    @property
    def expected(self) -> float:
        """The posterior mean, under a flat prior on the values that are not negative."""
        mills = float(erfcx(-self.value / self.error / math.sqrt(2)))
        return max(self.value + self.error * math.sqrt(2 / math.pi) / mills, 0.0)

    def lower(self, alpha: float) -> float:
        return self.value + float(ndtri(alpha)) * self.error

    def upper(self, alpha: float) -> float:
        return max(self.value, 0) - float(ndtri(min(alpha, 0.5))) * self.error
