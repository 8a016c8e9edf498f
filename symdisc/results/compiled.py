"""The results of the commands about circuits and devices."""

from dataclasses import dataclass
from typing import Any

from symdisc.reports.hardware import (
    circuits_table,
    compilation_section,
    device_section,
    devices_section,
)
from symdisc.reports.sections import Section
from symdisc.results.result import Result
from symdisc_compile.comparison import Comparison
from symdisc_compile.report import Report
from symdisc_devices.device import Device


@dataclass(frozen=True, kw_only=True, repr=False)
class CompileResult(Result):
    title: str
    report: Report
    device: Device
    file: str | None
    warnings: tuple[str, ...]

    def _fields(self) -> dict[str, Any]:
        return self.report.to_dict() | {"file": self.file}

    def _sections(self) -> list[Section]:
        return [compilation_section(self.report, self.device, self.file)]


@dataclass(frozen=True, kw_only=True, repr=False)
class ComparisonResult(Result):
    title: str
    comparison: Comparison
    warnings: tuple[str, ...] = ()

    def _fields(self) -> dict[str, Any]:
        return self.comparison.to_dict()

    def _sections(self) -> list[Section]:
        named = {f"{each.device}, {each.gate}": each for each in self.comparison.attempts}
        reports = {name: each.report for name, each in named.items() if each.report}
        refusals = [(name, each.refusal) for name, each in named.items() if each.refusal]
        best = self.comparison.best
        facts = [("best", f"{best.device}, {best.gate}"), *refusals]
        return [
            Section("Comparison", circuits_table("device, gate", reports), facts),
            compilation_section(best, self.comparison.devices[best.device], None),
        ]


@dataclass(frozen=True, kw_only=True, repr=False)
class DeviceResult(Result):
    title: str
    device: Device
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """A device file, which has no other keys, so that it can be edited and read back."""
        return self._fields()

    def _fields(self) -> dict[str, Any]:
        return self.device.to_dict()

    def _sections(self) -> list[Section]:
        return [device_section(self.device)]


@dataclass(frozen=True, kw_only=True, repr=False)
class DeviceListResult(Result):
    title: str
    devices: tuple[Device, ...]
    warnings: tuple[str, ...] = ()

    def _fields(self) -> dict[str, Any]:
        devices = [
            {
                "name": device.name,
                "qubits": len(device.qubits),
                "couplers": len(device.couplers),
                "gates": list(device.gates),
                "calibrated": list(filter(device.is_calibrated, device.gates)),
            }
            for device in self.devices
        ]
        return {"devices": devices}

    def _sections(self) -> list[Section]:
        return [devices_section(self.devices)]
