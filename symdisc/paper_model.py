"""The cost model and the win condition of Thornton's paper on blind symmetry matching.

This is a model, not an experiment, and nothing that symdisc reports as measured comes from it.
It takes a shot for a coin whose bias is the score, although the circuit's signal is the score
times the purity. It needs the gap before discovery has run. And it prices blind tomography by
counting settings or parameters.

Counts are rounded up to whole shots. Any argument may be a sympy expression instead of a number,
and the count is then an expression too, without the rounding.
"""

import math
from dataclasses import dataclass
from typing import Any, Final

import numpy as np
import sympy
from numpy.typing import ArrayLike

from symdisc_devices.errors import InputError

Quantity = Any
"""A number or a sympy expression."""

LABEL: Final = "predicted by the paper's model"

# The paper resolves a gap at three standard deviations of a coin of unit variance.
_DEVIATIONS: Final = 3


@dataclass(frozen=True)
class ModelBudget:
    """The shots that the paper's model predicts for one pass through the pipeline."""

    discovery: Quantity
    exploitation: Quantity
    blind: Quantity

    @property
    def total(self) -> Quantity:
        """N_disc + N_exploit."""
        return self.discovery + self.exploitation

    @property
    def ratio(self) -> Quantity:
        """N_blind / N_total: the saving, net of discovery."""
        return self.blind / self.total

    @property
    def wins(self) -> Any:
        """The win condition, N_disc + N_exploit < N_blind: a bool, or a sympy inequality."""
        return self.total < self.blind

    def __str__(self) -> str:
        return (
            f"{self.discovery} shots to discover and {self.exploitation} to exploit, "
            f"against {self.blind} blind ({LABEL})"
        )


def score_shots(gap: Quantity, *, amplitude_estimation: bool = False) -> Quantity:
    """N_score = 9 / gap^2, to tell a score of 1 from one of 1 - gap.

    With amplitude estimation the paper gives only the order, 1 / gap. The same three deviations
    are kept here, for 3 / gap.
    """
    _require_fraction("gap", gap)
    return _whole((_DEVIATIONS / gap) ** (1 if amplitude_estimation else 2))


def discovery_shots(
    candidates: Quantity, gap: Quantity, *, amplitude_estimation: bool = False
) -> Quantity:
    """N_disc = m N_score for m candidates, the best rejected of which scores 1 - gap."""
    _require_positive("number of candidates", candidates)
    return candidates * score_shots(gap, amplitude_estimation=amplitude_estimation)


def threshold(gap: Quantity) -> Quantity:
    """The score above which a candidate is accepted: midway between 1 and 1 - gap."""
    _require_fraction("gap", gap)
    return 1 - gap / 2


def momentum_budget(
    probabilities: ArrayLike, *, gap: Quantity, candidates: Quantity = 3, accuracy: Quantity = 0.02
) -> ModelBudget:
    """The weak demonstration: reading a distribution over L momenta to a given accuracy.

    N_exploit = (1 - sum p_k^2) / accuracy^2 is one setting's multinomial variance, and blind
    tomography pays that for each of L^2 / 2 correlators.
    """
    _require_positive("accuracy", accuracy)
    weights = np.asarray(probabilities, dtype=float)
    if weights.ndim != 1 or np.any(weights < -1e-9) or not abs(weights.sum() - 1) < 1e-6:
        raise InputError("The momenta's probabilities must be a list, none negative, with sum 1.")
    one_setting = (1 - float(weights @ weights)) / accuracy**2
    return ModelBudget(
        discovery=discovery_shots(candidates, gap),
        exploitation=_whole(one_setting),
        blind=_whole(one_setting * len(weights) ** 2 / 2),
    )


def parameter_budget(
    dimension: Quantity, parameters: Quantity, *, discovery: Quantity, accuracy: Quantity = 0.02
) -> ModelBudget:
    """The strong demonstration's proxy: each real parameter costs 1 / accuracy^2 shots.

    Blind tomography has dimension^2 parameters. `parameters` is what the symmetry leaves: the
    commutant's dimension in weak mode, and the square of the sector's dimension in strong mode.
    """
    for name, value in ("dimension", dimension), ("number of parameters", parameters):
        _require_positive(name, value)
    _require_positive("accuracy", accuracy)
    return ModelBudget(
        discovery=discovery,
        exploitation=_whole(parameters / accuracy**2),
        blind=_whole(dimension**2 / accuracy**2),
    )


def _is_symbolic(value: Quantity) -> bool:
    return isinstance(value, sympy.Basic) and bool(value.free_symbols)


def _whole(shots: Quantity) -> Quantity:
    # The slack keeps 16 / 0.02**2 at 40,000, whichever way the division rounds.
    return shots if _is_symbolic(shots) else math.ceil(float(shots) * (1 - 1e-12))


def _require_positive(name: str, value: Quantity) -> None:
    if not _is_symbolic(value) and not value > 0:
        raise InputError(f"The {name} must be above 0, not {value}.")


def _require_fraction(name: str, value: Quantity) -> None:
    if not _is_symbolic(value) and not 0 < value <= 1:
        raise InputError(f"The {name} must be above 0 and at most 1, not {value}.")
