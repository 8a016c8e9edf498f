"""How accurate an estimate must be, and what it may cost."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

from symdisc_devices.errors import InputError, unknown_name

BLIND_BASES = ("unbiased", "pauli")


@dataclass(frozen=True, kw_only=True)
class ExploitationOptions:
    """The settings of one estimate.

    Attributes:
        accuracy: The root-mean-square error to reach, in the target's norm.
        max_shots: A budget for this estimate alone. When it ends first, the result has a larger
            error and a warning.
        blind_bases: What tomography without a basis change measures: mutually "unbiased" bases,
            or "pauli" bases, which cost more shots and no entangling gate.
        post_select: Whether shots outside the sector are noise, to be discarded, or a sign that
            the state lacks the symmetry. By default they are noise on a noisy device.
        certify: The bias bound has to be within the accuracy too.
    """

    accuracy: float = 0.02
    max_shots: int | None = None
    blind_bases: str = "unbiased"
    post_select: bool | None = None
    certify: bool = False

    def __post_init__(self) -> None:
        accuracy: object = self.accuracy
        if not isinstance(accuracy, Real) or not 0 < self.accuracy < math.inf:
            raise InputError(f"The accuracy must be a positive number, not {accuracy!r}.")
        budget: object = self.max_shots
        if budget is not None and (not isinstance(budget, Integral) or int(budget) < 0):
            raise InputError(f"The budget must be a whole number of shots, not {budget!r}.")
        if self.blind_bases not in BLIND_BASES:
            raise unknown_name("set of blind bases", self.blind_bases, BLIND_BASES)
