"""The result of `plan`."""

from dataclasses import asdict, dataclass
from typing import Any

from symdisc.adaptive.plan import PlanRow
from symdisc.reports.sections import Section, Table, count, duration, ratio, shortened
from symdisc.results.result import Result


@dataclass(frozen=True, kw_only=True, repr=False)
class PlanResult(Result):
    """Predicted costs: of blind readout, and of each candidate in each mode."""

    title: str
    blind: PlanRow
    candidates: tuple[PlanRow, ...]
    accuracy: float
    warnings: tuple[str, ...] = ()

    def _fields(self) -> dict[str, Any]:
        return {
            "predicted": True,
            "accuracy": float(self.accuracy),
            "blind": asdict(self.blind),
            "candidates": [asdict(row) for row in self.candidates],
        }

    def _sections(self) -> list[Section]:
        columns = ("if it carries", "mode", "discovery>", "exploitation>", "blind / total>")
        rows = [
            (
                "nothing: blind" if row is self.blind else shortened(row.group, 24),
                "" if row is self.blind else row.mode,
                count(row.discovery_shots),
                "out of reach" if row.exploitation_shots is None else count(row.exploitation_shots),
                ratio(row.ratio),
                duration(row.device_seconds),
                count(row.break_even_qubits),
            )
            for row in (self.blind, *self.candidates)
        ]
        facts = [
            ("blind", self.blind.method),
            ("strong", "in the largest sector, which is the costliest"),
            ("device time", "gates and readout of exploitation, with --device"),
            ("break-even", "the fewest qubits from which the family beats blind readout"),
        ]
        table = Table((*columns, "device time>", "break-even>"), rows)
        return [Section(f"Predicted shots for an accuracy of {self.accuracy:g}", table, facts)]
