"""What every result that spent shots records."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from symdisc.data.dataset import Dataset
from symdisc.options import Options
from symdisc.reports.hardware import circuits_section
from symdisc.reports.sections import Section, count
from symdisc.results.result import Result
from symdisc_compile.report import Report
from symdisc_devices.device import Device


@dataclass(frozen=True)
class Shots:
    """The ledger: preparations of the state, by what they were spent on, and round trips."""

    discovery: int
    exploitation: int = 0
    rounds: int = 0

    @property
    def total(self) -> int:
        return self.discovery + self.exploitation


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SampledResult(Result):
    """A result from samples.

    Attributes:
        data: Its shots, which `analyze` can ask another question.
        seed: Giving it again repeats the result, on the built-in simulator.
        hardware: With a device, the report of the costliest compiled circuit of each kind.
    """

    title: str
    shots: Shots
    data: Dataset
    seed: int
    options: Options
    device: Device | None
    hardware: Mapping[str, Report]
    warnings: tuple[str, ...] = ()

    def _fields(self) -> dict[str, Any]:
        fields: dict[str, Any] = {
            "shots": {
                "discovery": self.shots.discovery,
                "total": self.shots.total,
                "rounds": self.shots.rounds,
            },
            "tolerance": float(self.options.tolerance),
            "confidence": float(self.options.confidence),
            "seed": self.seed,
        }
        if self.device is not None:
            fields["hardware"] = {name: report.to_dict() for name, report in self.hardware.items()}
        return fields

    @property
    def _provenance(self) -> str:
        rounds = self.shots.rounds
        return f"in {rounds} round{'s' * (rounds > 1)}, " * bool(rounds) + f"seed {self.seed}"

    def _cost_sections(self) -> list[Section]:
        shots = Section(
            "Shots", facts=[("total", f"{count(self.shots.total)}, {self._provenance}")]
        )
        return [shots, *self._hardware_sections()]

    def _hardware_sections(self) -> list[Section]:
        return [] if self.device is None else [circuits_section(self.hardware, self.device)]
