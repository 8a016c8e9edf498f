"""The results of `analyze`."""

from dataclasses import dataclass
from typing import Any

from symdisc.reports.estimate import estimate_section
from symdisc.reports.sections import Section, count, ratio
from symdisc.results.run import DiscoverResult, RunResult


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class VerdictsResult(DiscoverResult):
    """Verdicts alone, from data that do not determine the state."""

    @property
    def estimate(self) -> None:
        return None

    def _fields(self) -> dict[str, Any]:
        return super()._fields() | {"estimate": None}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AnalyzeResult(RunResult):
    """Verdicts and an estimate, both from all the shots of `data`."""

    def _fields(self) -> dict[str, Any]:
        return super()._fields() | {"accuracy": None}

    def _sections(self) -> list[Section]:
        if self.mitigation is not None:
            return super()._sections()
        total, blind = self.shots.total, self.blind
        facts = [
            ("total", f"{count(total)}, seed {self.seed}"),
            ("blind", f"{count(blind.shots)} for the same error, predicted: {blind.method}"),
            ("blind / total", ratio(blind.shots / total)),
        ]
        estimate = estimate_section(self, self.file)
        return [estimate, *self._discovery_sections(), Section("Shots", facts=facts)]
