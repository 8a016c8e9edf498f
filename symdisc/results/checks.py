"""The results of `certify`, `identify_sector` and `watch`."""

from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

from symdisc.data.dataset import Dataset
from symdisc.discovery.results import SectorReading, Verdict
from symdisc.reports.discovery import candidates_section, promise, verdict_fields, verdict_table
from symdisc.reports.plots import plot_series, plot_weights
from symdisc.reports.sections import MAX_ROWS, Section, Table, count, interval, number
from symdisc.results.sampled import SampledResult


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CertifyResult(SampledResult):
    """The verdict on one claimed symmetry."""

    _verdict: Verdict

    @property
    def verdict(self) -> str:
        """One of "pass", "fail" and "undecided"."""
        return self._verdict.verdict

    @property
    def score(self) -> float | None:
        return self._verdict.score

    @property
    def interval(self) -> tuple[float, float]:
        return self._verdict.interval

    def _fields(self) -> dict[str, Any]:
        return verdict_fields(self._verdict) | super()._fields()

    def _sections(self) -> list[Section]:
        rows = [(self._verdict.group.name, self._verdict)]
        return [candidates_section(rows, self.options), *self._cost_sections()]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SectorResult(SampledResult, SectorReading):
    """The sector that the state occupies most."""

    def _fields(self) -> dict[str, Any]:
        return {
            "group": self.group.name,
            "sector": self.sector,
            "weight": float(self.weight),
            "interval": [float(bound) for bound in self.interval],
            "tallies": dict(self.tallies),
            **super()._fields(),
        }

    def _sections(self) -> list[Section]:
        tallies = dict(islice(self.tallies.items(), MAX_ROWS))
        facts = [
            ("sector", self.sector or "none: no shot gave a valid charge"),
            ("weight", f"{number(self.weight)}, within {interval(self.interval)}"),
        ]
        section = Section(
            f"Sectors of {self.group.name} (confidence {self.options.confidence:g})",
            Table(("sector", "shots>"), [(label, count(n)) for label, n in tallies.items()]),
            facts,
            {"sectors": partial(plot_weights, tallies, "sector", "shots")} if tallies else {},
        )
        return [section, *self._cost_sections()]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class WatchResult(SampledResult):
    """One group's verdicts along a series of states, or along the moments of one circuit.

    Attributes:
        names: What each step is. Along a circuit, step k is the state after k moments.
        step_data: Each step's shots. `data` is the last step's.
    """

    steps: tuple[Verdict, ...]
    names: tuple[str, ...]
    step_data: tuple[Dataset, ...]
    along_circuit: bool

    @property
    def first_broken(self) -> int | None:
        """The first step that fails."""
        return self._first_failure(0)

    @property
    def lost_from(self) -> int | None:
        """The first failing step after which none passes again."""
        passes = (index for index, step in enumerate(self.steps) if step.verdict == "pass")
        return self._first_failure(max(passes, default=0))

    def _first_failure(self, start: int) -> int | None:
        later = range(start, len(self.steps))
        return next((index for index in later if self.steps[index].verdict == "fail"), None)

    def _fields(self) -> dict[str, Any]:
        steps = zip(self.names, self.steps, strict=True)
        return {
            "group": self.steps[0].group.name,
            "steps": [{"name": name, **verdict_fields(step)} for name, step in steps],
            "first_broken": self.first_broken,
            "lost_from": self.lost_from,
            **super()._fields(),
        }

    def _sections(self) -> list[Section]:
        def named(step: int | None) -> str:
            return "none" if step is None else self.names[step]

        axis = "moments applied" if self.along_circuit else "state"
        section = Section(
            f"{self.steps[0].group.name}, step by step ({promise(self.options)})",
            verdict_table("step", self.names, self.steps),
            [("first broken", named(self.first_broken)), ("lost from", named(self.lost_from))],
            {"scores": partial(plot_series, self.steps, self.options.tolerance, axis)},
        )
        return [section, *self._cost_sections()]
