"""The results of `discover` and `run`."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from symdisc.discovery.results import Discovery, Verdict
from symdisc.estimation.results import Baseline, Estimate, Exploitation
from symdisc.groups.selection import Selection
from symdisc.reports.discovery import (
    candidates_section,
    order_of,
    selection_section,
    verdict_fields,
)
from symdisc.reports.estimate import device_time_section, estimate_section, shots_section
from symdisc.reports.sections import Section
from symdisc.results.sampled import SampledResult


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DiscoverResult(SampledResult):
    """The verdict on each candidate, and the group selected."""

    _discovery: Discovery
    _rows: tuple[tuple[str, Verdict], ...]
    assumed: bool

    @property
    def selected(self) -> Selection:
        """Its `group`, its `mode`, and in strong mode its `sector`."""
        return self._discovery.selection

    @property
    def candidates(self) -> tuple[Verdict, ...]:
        return self._discovery.candidates

    @property
    def screen(self) -> str:
        """Whether the state is "sharp" in the computational basis, or "statistical"."""
        return self._discovery.screen

    def _fields(self) -> dict[str, Any]:
        selected = self.selected
        return {
            "selected": {
                "group": selected.group.name,
                "order": order_of(selected.group),
                "generators": list(self._discovery.generators),
                "mode": selected.mode,
                "sector": None if selected.sector is None else selected.sector.label,
                "assumed": self.assumed,
            },
            "candidates": [
                verdict_fields(verdict) | {"group": name} for name, verdict in self._rows
            ],
            "screen": self.screen,
            "outcome": self._discovery.outcome,
            "purity": _plain(selected.purity),
            **super()._fields(),
        }

    def _sections(self) -> list[Section]:
        return [*self._discovery_sections(), *self._cost_sections()]

    def _discovery_sections(self) -> list[Section]:
        tested = [candidates_section(self._rows, self.options)] if self.candidates else []
        return [*tested, selection_section(self._discovery, assumed=self.assumed)]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RunResult(DiscoverResult):
    """An estimate, the symmetry that it used, and its cost beside that of blind readout.

    Attributes:
        file: Where the estimated state was written, if it was.
    """

    _exploitation: Exploitation
    accuracy: float
    file: str | None = None

    @property
    def estimate(self) -> Estimate:
        return self._exploitation.estimate

    @property
    def blind(self) -> Baseline:
        """The `shots` and `method` of blind readout, and whether they were `measured`."""
        return self._exploitation.blind

    def _fields(self) -> dict[str, Any]:
        fields, done, estimate = super()._fields(), self._exploitation, self.estimate
        fields["shots"] |= {
            "exploitation": self.shots.exploitation,
            "blind": int(done.blind.shots),
            "blind_method": done.blind.method,
            "blind_measured": done.blind.measured,
        }
        fields["accuracy"] = float(self.accuracy)
        fields["estimate"] = {
            "value": _plain(estimate.value),
            "values": _plain(estimate.values),
            "file": self.file,
            "error": _plain(estimate.error),
            "bias_bound": _plain(estimate.bias_bound),
            "method": done.method,
            "surviving_fraction": _plain(done.surviving_fraction),
            "sectors": [asdict(sector) for sector in estimate.sectors] or None,
        }
        if done.device is not None:
            blind = None if done.blind_device is None else asdict(done.blind_device)
            fields["device_cost"] = {"exploitation": asdict(done.device), "blind": blind}
        return fields

    def _sections(self) -> list[Section]:
        done = self._exploitation
        return [
            *self._discovery_sections(),
            estimate_section(done, self.file),
            shots_section(self.shots.discovery, self.shots.exploitation, done, self.seed),
            *self._hardware_sections(),
            *([] if done.device is None else [device_time_section(done.device, done.blind_device)]),
        ]


def _plain(value: Any) -> Any:
    """Python's own floats, in place of numpy's."""
    if isinstance(value, Mapping):
        return {label: float(entry) for label, entry in value.items()}
    if isinstance(value, tuple):
        return [float(entry) for entry in value]
    return None if value is None else float(value)
