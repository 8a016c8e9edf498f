"""What a test is, what it concludes from its counts, and how that becomes a verdict."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace

from symdisc.data.dataset import Dataset
from symdisc.data.design import Design
from symdisc.discovery.results import Ruling
from symdisc.groups.group import Sector
from symdisc.statistics.sequential import PLANNED_SHARE, Look, schedule

# Bounds are computed in floating point, so one that is this near to 1 excludes nothing.
_ROUNDING = 1e-9
# The margin of a conservative rule, as a share of the interval's width.
_MARGIN_SHARE = 1 / 3


@dataclass(frozen=True)
class Evidence:
    """Bounds on a group's score, and on what measuring by the group would leave out.

    Attributes:
        weak_bias: A bound on the Frobenius norm of rho - T(rho).
        leakage: A bound on the weight outside `sector`. Without a sector, it is the weight
            outside some sector of a one-dimensional irrep, which the test cannot name.
        leak_seen: Whether any shot may have come from outside that sector.
        stalled: Whether more shots of this test are unlikely to decide.
    """

    score: float | None = None
    low: float = 0.0
    high: float = 1.0
    weak_bias: float | None = None
    leakage: float = 1.0
    leak_seen: bool = False
    sector: Sector | None = None
    purity: float | None = None
    stalled: bool = False

    def after(self, earlier: "Evidence") -> "Evidence":
        """This evidence, narrowed by bounds that hold together with it."""
        low, high = max(self.low, earlier.low), min(self.high, earlier.high)
        if low > high:
            low, high = self.low, self.high
        score = earlier.score if self.score is None else self.score
        biases = [bias for bias in (self.weak_bias, earlier.weak_bias) if bias is not None]
        confined = self if self.leakage <= earlier.leakage else earlier
        return replace(
            self,
            score=None if score is None else min(max(score, low), high),
            low=low,
            high=high,
            weak_bias=min(biases, default=None),
            leakage=confined.leakage,
            sector=confined.sector,
            leak_seen=self.leak_seen or earlier.leak_seen,
            purity=earlier.purity if self.purity is None else self.purity,
        )

    def for_subgroup(self) -> "Evidence":
        """What a weak score says of the groups below: theirs are at least as high."""
        stays_whole = self.sector is None or self.sector.irrep_dimension == 1
        return replace(self, high=1.0, sector=None, leakage=self.leakage if stays_whole else 1.0)

    def for_supergroup(self) -> "Evidence":
        """What a weak score says of the groups above: theirs are no higher."""
        return Evidence(self.score, high=self.high)


@dataclass(frozen=True)
class Rule:
    """Pass a score shown to exceed 1 - tolerance, and fail one shown to be below 1 - slack.

    Attributes:
        slack: A shortfall too small to fail on, such as noise in the test itself may cause.
        strict: Whether a score that meets both conditions fails.
        conservative: Whether failing takes a margin while a score within tolerance is possible.
        bias: If set, passing takes a `weak_bias` this small instead.
    """

    tolerance: float
    slack: float = 0.0
    strict: bool = False
    conservative: bool = False
    bias: float | None = None

    def __call__(self, evidence: Evidence) -> Ruling:
        passes = evidence.low > 1 - self.tolerance
        if self.bias is not None:
            passes = evidence.weak_bias is not None and evidence.weak_bias <= self.bias
        margin = _ROUNDING
        if self.conservative and evidence.high > 1 - self.tolerance:
            margin += _MARGIN_SHARE * (evidence.high - evidence.low)
        if evidence.high < 1 - self.slack - margin and (self.strict or not passes):
            return "fail"
        return "pass" if passes else "undecided"


class SymmetryTest(ABC):
    """A design of any size, and the analysis of its shots. It runs nothing itself.

    Attributes:
        alpha: The probability, over all looks, that its bounds fail on one given side.
        planned: The size at which a carried group is expected to pass.
        smallest: The least size at which a look is worth taking.
        unreadable: The size up to which its bounds do not hold, so that it must not look.
        rungs: How many looks it takes from the planned size on, before it gives up.
        is_exact: Whether a carried group gives no adverse shot, and so surely passes as planned.
        sized_for: The purity that `planned` assumes, if it is inversely proportional to that.
    """

    name: str
    alpha: float
    planned: float
    smallest: int
    unreadable: int = 0
    rungs: int = 48
    is_exact = False
    sized_for: float | None = None

    @property
    def planned_alpha(self) -> float:
        return self.alpha * PLANNED_SHARE

    def size_to_pass(self, purity: float | None) -> float:
        """`planned`, in the light of the test's own estimate of the purity."""
        return self.planned

    def looks(self) -> Iterator[Look]:
        return schedule(self.planned, smallest=self.smallest, rungs=self.rungs)

    @abstractmethod
    def design(self, size: int) -> Design:
        """Everything that a look of this size reads, earlier looks' shots included."""

    @abstractmethod
    def analyze(self, size: int, data: Dataset, alpha: float) -> Evidence:
        """Bounds from the shots of `design(size)`, of which each side fails with this alpha."""
