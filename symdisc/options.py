"""What the user asks of a command: how sure, how accurate, and at what cost."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

from symdisc_devices.errors import InputError, unknown_name

MODES = ("weak", "strong", "auto")
TESTS = ("swap", "bell", "single-copy", "auto")
SEARCHES = ("pauli", "qubits", "auto")
BLIND_BASES = ("unbiased", "pauli")


@dataclass(frozen=True)
class Options:
    """With probability `confidence` over the whole family of candidates, every carried group
    passes and every group whose score is at most 1 - `tolerance` fails.

    Attributes:
        mode: `weak` judges the weak score and `strong` the weight of the most occupied sector.
            `auto` judges the weak score, then goes strong if the selected group's sector passes.
        test: The circuit that measures weak scores. `swap` is the paper's.
        max_shots: A budget that is never exceeded. A verdict that it leaves open is undecided,
            and an estimate has a larger error and a warning.
        accuracy: The root-mean-square error to reach, in the target's norm.
        blind_bases: What tomography without a basis change measures: mutually "unbiased" bases,
            or "pauli" bases, which cost more shots and no entangling gate.
        post_select: Whether shots outside the sector are noise, to be discarded, or a sign that
            the state lacks the symmetry. By default they are noise on a noisy device.
        certify: The bias bound has to be within the accuracy too.
    """

    mode: str = "auto"
    test: str = "auto"
    tolerance: float = 0.05
    confidence: float = 0.95
    max_shots: int | None = None
    accuracy: float = 0.02
    blind_bases: str = "unbiased"
    post_select: bool | None = None
    certify: bool = False

    def __post_init__(self) -> None:
        if self.mode not in MODES:
            raise unknown_name("mode", str(self.mode), MODES)
        if self.test not in TESTS:
            raise unknown_name("test", str(self.test), TESTS)
        if self.blind_bases not in BLIND_BASES:
            raise unknown_name("set of blind bases", self.blind_bases, BLIND_BASES)
        _check_fraction("tolerance", self.tolerance, usual=0.05)
        _check_fraction("confidence", self.confidence, usual=0.95)
        check_limit("--max-shots", self.max_shots)
        accuracy: object = self.accuracy
        if not isinstance(accuracy, Real) or not 0 < self.accuracy < math.inf:
            raise InputError(f"The accuracy must be a positive number, not {accuracy!r}.")

    @property
    def alpha(self) -> float:
        """The allowed probability that anything reported is wrong."""
        return 1 - self.confidence


def check_limit(option: str, value: object) -> None:
    if value is not None and (not isinstance(value, Integral) or int(value) < 1):
        raise InputError(
            f"{option} must be a positive whole number, not {value}. Leave it out for no limit."
        )


def _check_fraction(name: str, value: object, *, usual: float) -> None:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise InputError(
            f"The {name} must lie strictly between 0 and 1, not {value}. Try --{name} {usual}."
        )
