"""The results of `discover` and `run`."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from symdisc.discovery.results import Discovery, Verdict
from symdisc.estimation.results import Exploitation
from symdisc.reports.correlators import defect_fields, defects_sections
from symdisc.reports.discovery import (
    candidates_section,
    order_of,
    selection_section,
    verdict_fields,
)
from symdisc.reports.estimate import device_time_section, estimate_section, shots_section
from symdisc.reports.mitigation import mitigation_fields, mitigation_sections
from symdisc.reports.sections import Section
from symdisc.results.sampled import SampledResult


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DiscoverResult(SampledResult, Discovery):
    """The verdict on each candidate, and the group selected."""

    _rows: tuple[tuple[str, Verdict], ...]
    assumed: bool

    def _fields(self) -> dict[str, Any]:
        selected = self.selected
        return {
            "selected": {
                "group": selected.group.name,
                "order": order_of(selected.group),
                "generators": list(self.generators),
                "mode": selected.mode,
                "sector": None if selected.sector is None else selected.sector.label,
                "assumed": self.assumed,
            },
            "candidates": [
                verdict_fields(verdict) | {"group": name} for name, verdict in self._rows
            ],
            "defects": [defect_fields(defect) for defect in self.defects],
            "lattice": self.lattice and str(self.lattice),
            "screen": self.screen,
            "outcome": self.outcome,
            "purity": _plain(selected.purity),
            **super()._fields(),
        }

    def _sections(self) -> list[Section]:
        return [*self._discovery_sections(), *self._cost_sections()]

    def _discovery_sections(self) -> list[Section]:
        tested = [candidates_section(self._rows, self.options)] if self.candidates else []
        return [selection_section(self, assumed=self.assumed), *defects_sections(self), *tested]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RunResult(DiscoverResult, Exploitation):
    """An estimate, the symmetry that it used, and its cost beside that of blind readout.

    Attributes:
        file: Where the estimated state was written, if it was.
    """

    file: str | None = None

    @property
    def accuracy(self) -> float:
        return self.options.accuracy

    def _fields(self) -> dict[str, Any]:
        fields, estimate = super()._fields(), self.estimate
        fields["shots"] |= {
            "exploitation": self.shots.exploitation,
            "blind": int(self.blind.shots),
            "blind_method": self.blind.method,
            "blind_measured": self.blind.measured,
        }
        fields["accuracy"] = float(self.options.accuracy)
        fields["estimate"] = {
            "total_error": _plain(estimate.total_error),
            "value": _plain(estimate.value),
            "values": _plain(estimate.values),
            "errors": _plain(estimate.errors),
            "plain_values": _plain(estimate.plain_values),
            "plain_errors": _plain(estimate.plain_errors),
            "plain_value": _plain(estimate.plain_value),
            "file": self.file,
            "error": _plain(estimate.error),
            "bias_bound": _plain(estimate.bias_bound),
            "method": self.method,
            "surviving_fraction": _plain(self.surviving_fraction),
            "sectors": [asdict(sector) for sector in estimate.sectors] or None,
        }
        if self.mitigation is not None:
            fields["mitigation"] = mitigation_fields(self.mitigation)
        if self.device_cost is not None:
            blind = None if self.blind_device_cost is None else asdict(self.blind_device_cost)
            fields["device_cost"] = {"exploitation": asdict(self.device_cost), "blind": blind}
        return fields

    def _sections(self) -> list[Section]:
        if self.mitigation is not None:
            selection = selection_section(self, assumed=self.assumed)
            stages = mitigation_sections(self.estimate, self.mitigation)
            return [*stages, selection, *self._cost_sections()]
        return [
            estimate_section(self, self.file),
            *self._discovery_sections(),
            shots_section(self.shots.discovery, self.shots.exploitation, self, self._provenance),
            *self._hardware_sections(),
            *(
                []
                if self.device_cost is None
                else [device_time_section(self.device_cost, self.blind_device_cost)]
            ),
        ]


def _plain(value: Any) -> Any:
    """Python's own floats, in place of numpy's."""
    if isinstance(value, Mapping):
        return {str(label): float(entry) for label, entry in value.items()}
    if isinstance(value, tuple | list):
        return [float(entry) for entry in value]
    return None if value is None else float(value)
