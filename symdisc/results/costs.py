"""The result of `cost`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from symdisc.costing import GroupCost
from symdisc.reports.hardware import (
    circuits_section,
)
from symdisc.reports.sections import Section
from symdisc.results.result import Result
from symdisc_compile.compiler import Compiled


@dataclass(frozen=True, kw_only=True, repr=False)
class CostResult(Result):
    """A group's circuits, compiled for one device.

    Attributes:
        folder: Where the circuits were written, if they were.
    """

    title: str
    _costs: GroupCost
    folder: str | None
    warnings: tuple[str, ...] = ()

    @property
    def circuits(self) -> Mapping[str, Compiled]:
        """Each one's `circuit` and `report`, by name."""
        return self._costs.circuits

    @property
    def missing(self) -> Mapping[str, str]:
        """Why a circuit could not be built or did not fit, by name."""
        return self._costs.missing

    def _fields(self) -> dict[str, Any]:
        return self._costs.to_dict() | {"folder": self.folder}

    def _sections(self) -> list[Section]:
        reports = {name: compiled.report for name, compiled in self.circuits.items()}
        facts = [(f"no {name}", reason) for name, reason in self.missing.items()]
        facts += [] if self.folder is None else [("written to", self.folder)]
        return [circuits_section(reports, self._costs.device, facts)]
