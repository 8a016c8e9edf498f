"""What discovery reports."""

from dataclasses import dataclass
from typing import Literal

from symdisc.groups.group import Group, Sector
from symdisc.groups.selection import Selection
from symdisc.groups.sites.lattice import Lattice

Ruling = Literal["pass", "fail", "undecided"]


@dataclass(frozen=True)
class Verdict:
    """What the samples say of one group.

    Attributes:
        score: The estimated weak score or, in strong mode, the sector's weight. None if no shot
            bears on it.
        interval: Bounds on the score. Those of a whole family hold together, at its confidence.
        shots: The state preparations run for this group. A shared arm is charged to the first
            group that needed it.
        test: What decided: `bell`, `swap`, `single-copy`, `charge`, `containment` (the verdict
            of a group above or below), or `none`.
        sector: The sector that the state was shown to occupy, or whose weight was judged.
    """

    group: Group
    verdict: Ruling
    score: float | None
    interval: tuple[float, float]
    shots: int
    test: str
    sector: Sector | None = None


@dataclass(frozen=True)
class Defect:
    """Where the shots break a symmetry that holds elsewhere.

    Attributes:
        qubits: Those at fault, or all that could be where the shots cannot tell them apart.
        group: The name of what is broken.
        size: How far the most clearly changed correlator lies from its symmetric value.
    """

    qubits: tuple[int, ...]
    group: str
    size: float


@dataclass(frozen=True, eq=False, repr=False)
class Discovery:
    """The verdicts on a family of candidates, and the group chosen from them.

    Attributes:
        selected: Its `group`, its `mode`, and in strong mode its `sector`.
        screen: Whether one outcome of the computational basis holds nearly all the weight.
        outcome: That outcome's bits, if the state is sharp.
        alternatives: What to fall back on, best first, should the selection prove too biased.
        lattice: Where the qubits were taken to sit, if the verdicts are local.
    """

    selected: Selection
    candidates: tuple[Verdict, ...]
    screen: Literal["sharp", "statistical"] = "statistical"
    outcome: str | None = None
    warnings: tuple[str, ...] = ()
    alternatives: tuple[Selection, ...] = ()
    defects: tuple[Defect, ...] = ()
    lattice: Lattice | None = None

    @property
    def generators(self) -> tuple[str, ...]:
        """The selected group's generators, signed where the state has a definite eigenvalue."""
        group = self.selected.group
        found = (verdict.sector for verdict in self.candidates if verdict.group == group)
        return tuple(group.generator_names(self.selected.sector or next(found, None)))


@dataclass(frozen=True, eq=False, repr=False)
class SectorReading:
    """The sector that came up most often.

    Attributes:
        sector: Its label, or None if no shot gave a valid charge.
        interval: Bounds on the weight of the most occupied sector.
        tallies: How often each sector came up, by label, the most frequent first.
    """

    group: Group
    sector: str | None
    weight: float
    interval: tuple[float, float]
    tallies: dict[str, int]
