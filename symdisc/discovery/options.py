"""What the user asks of discovery."""

from dataclasses import dataclass
from numbers import Integral, Real

from symdisc_devices.errors import InputError, unknown_name

MODES = ("weak", "strong", "auto")
TESTS = ("swap", "bell", "single-copy", "auto")
SEARCHES = ("pauli", "qubits", "auto")


@dataclass(frozen=True)
class DiscoveryOptions:
    """With probability `confidence` over the whole family of candidates, every carried group
    passes and every group whose score is at most 1 - `tolerance` fails.

    Attributes:
        mode: `weak` judges the weak score and `strong` the weight of the most occupied sector.
            `auto` judges the weak score, then goes strong if the selected group's sector passes.
        test: The circuit that measures weak scores. `swap` is the paper's.
        max_shots: A budget that is never exceeded. What it leaves open is undecided.
    """

    mode: str = "auto"
    test: str = "auto"
    tolerance: float = 0.05
    confidence: float = 0.95
    max_shots: int | None = None

    def __post_init__(self) -> None:
        if self.mode not in MODES:
            raise unknown_name("mode", str(self.mode), MODES)
        if self.test not in TESTS:
            raise unknown_name("test", str(self.test), TESTS)
        _check_fraction("tolerance", self.tolerance, usual=0.05)
        _check_fraction("confidence", self.confidence, usual=0.95)
        _check_budget(self.max_shots)

    @property
    def risk(self) -> float:
        """The allowed probability that anything reported is wrong."""
        return 1 - self.confidence


def _check_fraction(name: str, value: object, *, usual: float) -> None:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise InputError(
            f"The {name} must lie strictly between 0 and 1, not {value}. Try --{name} {usual}."
        )


def _check_budget(value: object) -> None:
    if value is not None and (not isinstance(value, Integral) or int(value) < 1):
        raise InputError(
            f"--max-shots must be a positive whole number, not {value}. Leave it out for no limit."
        )
