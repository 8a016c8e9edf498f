"""What a noisy device does to the two arms of a two-copy test, and how sure we are of that.

The constants cover what simulations of calibrated devices showed. They are not proven bounds.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from symdisc.discovery.measurements.evidence import Evidence

# Not every error hides the overlap. Extra gates of predicted fidelity f damp it by a power of f
# that depends on the state. These are the least, the usual and the greatest.
_POWERS = 0.4, 0.8, 1.1
# Arms of equal predicted fidelity still differ, by up to this share of their infidelity.
_MISMATCH = 0.04


@dataclass(frozen=True)
class Damping:
    """Without noise, `fidelity` and `ratio` are 1 and nothing is changed.

    Attributes:
        fidelity: The predicted fidelity of the twirled arm's own gates.
        ratio: That, over the reference arm's.
        matched: Whether the arms have the same kind of gates, and differ only in their routing.
        hiding_power: Errors blur an asymmetry. They shrink 1 - score by at most this power of
            the fidelity.
    """

    fidelity: float
    ratio: float
    matched: bool
    hiding_power: float

    def margin(self, tolerance: float) -> float:
        """The part of the tolerance that is left for statistical error, if a group is carried."""
        _, usual, most = self._visibilities
        return float(tolerance * self.fidelity**self.hiding_power - (1 - usual / most))

    def allowed_for(self, evidence: Callable[[float], Evidence]) -> Evidence:
        """The widest bounds, given the evidence for each visibility of the twirled arm."""
        best, usual, worst = map(evidence, self._visibilities)
        shown = self.fidelity**self.hiding_power
        return replace(
            worst,
            score=usual.score and 1 - (1 - usual.score) / math.sqrt(shown),
            low=max(0.0, 1 - (1 - worst.low) / shown),
            high=best.high,
            weak_bias=worst.weak_bias and min(1.0, worst.weak_bias / math.sqrt(self.fidelity)),
        )

    @property
    def _visibilities(self) -> tuple[float, float, float]:
        """The share of the twirled arm's overlap that is left: least, usual and most."""
        least, usual, most = sorted(self.ratio ** (1 if self.matched else p) for p in _POWERS)
        mismatch = _MISMATCH * (1 - self.fidelity)
        return least * (1 - mismatch), usual, most * (1 + mismatch)
