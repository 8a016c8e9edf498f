"""The result of `estimate_score`."""

from dataclasses import dataclass
from typing import Any

from symdisc.discovery.amplitude import AmplitudeScore
from symdisc.reports.sections import Section, interval, number
from symdisc.results.sampled import SampledResult


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AmplitudeResult(SampledResult, AmplitudeScore):
    """One score, read by amplitude estimation."""

    def _fields(self) -> dict[str, Any]:
        sector, fields = self.sector, super()._fields()
        del fields["tolerance"]
        return {
            "group": self.group.name,
            "sector": None if sector is None else sector.label,
            "score": float(self.score),
            "interval": [float(bound) for bound in self.interval],
            **fields,
        }

    def _sections(self) -> list[Section]:
        sector = self.sector
        kind = "weak score" if sector is None else f"strong score, sector {sector.label}"
        section = Section(
            f"{self.group.name}, by amplitude estimation (confidence {self.options.confidence:g})",
            facts=[(kind, f"{number(self.score)}, within {interval(self.interval)}")],
        )
        return [section, *self._cost_sections()]
