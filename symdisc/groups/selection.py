"""What discovery hands to exploitation."""

from collections.abc import Sequence
from dataclasses import dataclass

from symdisc.groups.group import Group, Sector

# Groups and the names of searches to be judged, or one group to be taken on trust.
Candidates = Sequence[Group | str] | Group


@dataclass(frozen=True)
class Selection:
    """The group to measure by, and how nearly the state was shown to carry it.

    Attributes:
        sector: The occupied sector in strong mode; None in weak mode.
        weak_bias: A bound on the Frobenius norm of rho - T(rho). None if it was not tested.
        leakage: A bound on the weight outside `sector`. None if it was not tested.
        purity: An estimate of Tr[rho^2], where the tests gave one.
    """

    group: Group
    sector: Sector | None = None
    weak_bias: float | None = None
    leakage: float | None = None
    purity: float | None = None

    @property
    def mode(self) -> str:
        return "weak" if self.sector is None else "strong"


def named_and_assumed(candidates: Candidates) -> tuple[Sequence[Group | str], Group | None]:
    """Those to judge, or else the one group that is taken on trust."""
    return ((), candidates) if isinstance(candidates, Group) else (candidates, None)
