"""The result of `cost --budget`."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from functools import partial
from typing import Any, ClassVar

from symdisc.reports.scaling import Point, plot_scaling
from symdisc.reports.sections import Section, duration, ratio, shortened
from symdisc.reports.table_files import Column, Row, readable
from symdisc.results.tabulated import SIZE, TabulatedResult

_PANELS = {"shots": "shots", "two_qubit_gates": "2q gates", "device_seconds": "device time (s)"}


@dataclass(frozen=True)
class Budget:
    """The predicted totals of one run, and of blind readout. None is out of reach.

    Attributes:
        shots: Of discovery and exploitation together, as are the gates and the time.
        ratio: Blind shots over `shots`.
    """

    discovery_shots: int | None
    shots: int | None
    two_qubit_gates: int | None
    device_seconds: float | None
    blind_shots: int | None
    blind_two_qubit_gates: int | None
    blind_device_seconds: float | None
    ratio: float | None


@dataclass(frozen=True, kw_only=True, repr=False)
class BudgetResult(TabulatedResult):
    """What a whole run would cost on a pure state that carries the group, by the state's qubits.

    Attributes:
        skipped: The sizes of a range that have no budget, with the reason.
    """

    _keys: ClassVar = (
        *("group", "n", "device", "gate", "target", "accuracy"),
        *(field.name for field in fields(Budget)),
        "predicted",
    )
    _columns: ClassVar = (
        SIZE,
        Column("shots", "shots"),
        Column("two_qubit_gates", "2q gates"),
        Column("device_seconds", "time", duration),
        Column("blind_shots", "blind shots"),
        Column("blind_two_qubit_gates", "blind 2q gates"),
        Column("blind_device_seconds", "blind time", duration),
        Column("ratio", "shot ratio", ratio),
    )

    title: str
    group: str
    device: str
    gate: str
    target: str
    accuracy: float
    sizes: Mapping[int, Budget]
    skipped: Mapping[int, str]
    warnings: tuple[str, ...] = ()

    @property
    def rows(self) -> Sequence[Row]:
        return [
            {key: cells[key] for key in self._keys}
            for n, budget in self.sizes.items()
            for cells in [self._question | asdict(budget) | {"n": n}]
        ]

    @property
    def _question(self) -> dict[str, Any]:
        names = ("group", "device", "gate", "target", "accuracy")
        return {name: getattr(self, name) for name in names} | {"predicted": True}

    @property
    def _caption(self) -> str:
        return (
            f"Predicted budget of {shortened(self.group, 60)} on {self.device}: "
            f"{self.target} to an accuracy of {self.accuracy:g}"
        )

    def _fields(self) -> dict[str, Any]:
        return self._question | {
            "sizes": [{"qubits": n, **asdict(budget)} for n, budget in self.sizes.items()],
            "skipped": {str(n): reason for n, reason in self.skipped.items()},
        }

    def _sections(self) -> list[Section]:
        facts = [
            ("totals", "discovery and exploitation of a pure state, in weak mode"),
            ("left out", "the state's preparation, and the wait between shots"),
        ]
        panels = {
            heading: {"with symmetry": self._line(key), "blind": self._line(f"blind_{key}")}
            for key, heading in _PANELS.items()
        }
        plots = {"scaling": partial(plot_scaling, panels)} if len(self.sizes) > 1 else {}
        return [Section(self._caption, readable(self._columns, self.rows), facts, plots)]

    def _line(self, key: str) -> list[Point]:
        return [Point(n, getattr(budget, key) or 0, True) for n, budget in self.sizes.items()]
