"""The result of `score`."""

from dataclasses import dataclass
from typing import Any

from symdisc.groups.group import Group
from symdisc.reports.discovery import order_of
from symdisc.reports.sections import Section, Table, count, number
from symdisc.results.result import Result


@dataclass(frozen=True)
class ExactScore:
    """A group's weak score, and the strong score and weight Tr[rho P] of one sector."""

    name: str
    group: Group
    weak: float
    strong: float
    weight: float


@dataclass(frozen=True, kw_only=True, repr=False)
class ScoreResult(Result):
    """Exact scores of the simulated state.

    Attributes:
        sector: Whose strong score and weight are given; None for the trivial sector.
    """

    title: str
    candidates: tuple[ExactScore, ...]
    purity: float
    sector: str | None
    warnings: tuple[str, ...] = ()

    def _fields(self) -> dict[str, Any]:
        candidates = [
            {
                "group": score.name,
                "order": order_of(score.group),
                "weak": score.weak,
                "strong": score.strong,
                "weight": score.weight,
            }
            for score in self.candidates
        ]
        return {"candidates": candidates, "purity": self.purity, "sector": self.sector}

    def _sections(self) -> list[Section]:
        rows = [
            (
                score.name,
                count(order_of(score.group)),
                *(number(value, 4) for value in (score.weak, score.strong, score.weight)),
            )
            for score in self.candidates
        ]
        sector = "the trivial sector" if self.sector is None else f"sector {self.sector}"
        return [
            Section(
                f"Exact scores (strong score and weight: of {sector})",
                Table(("group", "order>", "weak>", "strong>", "weight>"), rows),
                [("purity", number(self.purity, 4))],
            )
        ]
