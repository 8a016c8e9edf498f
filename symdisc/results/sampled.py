"""What every result that spent shots records."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from symdisc.options import Options
from symdisc.reports.hardware import circuits_section
from symdisc.reports.sections import Section, count
from symdisc.results.result import Result
from symdisc_compile.report import Report
from symdisc_devices.device import Device


@dataclass(frozen=True)
class Shots:
    """The ledger: preparations of the state, by what they were spent on."""

    discovery: int
    exploitation: int = 0

    @property
    def total(self) -> int:
        return self.discovery + self.exploitation


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SampledResult(Result):
    """A result from samples.

    Attributes:
        seed: Giving it again repeats the result, on the built-in simulator.
        hardware: With a device, the report of the costliest compiled circuit of each kind.
    """

    title: str
    shots: Shots
    seed: int
    options: Options
    device: Device | None
    hardware: Mapping[str, Report]
    warnings: tuple[str, ...] = ()

    def _fields(self) -> dict[str, Any]:
        fields: dict[str, Any] = {
            "shots": {"discovery": self.shots.discovery, "total": self.shots.total},
            "tolerance": float(self.options.tolerance),
            "confidence": float(self.options.confidence),
            "seed": self.seed,
        }
        if self.device is not None:
            fields["hardware"] = {name: report.to_dict() for name, report in self.hardware.items()}
        return fields

    def _cost_sections(self) -> list[Section]:
        shots = Section("Shots", facts=[("total", f"{count(self.shots.total)}, seed {self.seed}")])
        return [shots, *self._hardware_sections()]

    def _hardware_sections(self) -> list[Section]:
        return [] if self.device is None else [circuits_section(self.hardware, self.device)]
