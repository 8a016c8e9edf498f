"""The results of `cost` that list a group's circuits: on a device, or counted with none."""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any, ClassVar, Generic

from symdisc.costing.amplitude import AMPLITUDE, AmplitudeSchedule
from symdisc.costing.formulas import Formula
from symdisc.costing.named_circuits import Cost, GroupCost
from symdisc.reports.formulas import formulas_latex, formulas_section
from symdisc.reports.hardware import circuits_section
from symdisc.reports.sections import Section, count, duration, shortened
from symdisc.reports.table_files import Column, Row, latex_table, latex_text, readable
from symdisc.results.tabulated import SIZE, TabulatedResult, scaling_plots
from symdisc_compile.compiler import Compiled
from symdisc_compile.logical.counts import LogicalCounts
from symdisc_devices.device import Device
from symdisc_devices.errors import InputError

_CIRCUIT = Column("circuit", "circuit", None)
_SUBJECT = ("group", "n", "sector", "circuit")
_COMPILED = (
    Column("qubits", "qubits"),
    Column("two_qubit_gates", "2q gates"),
    Column("two_qubit_depth", "2q depth"),
    Column("swaps", "swaps"),
    Column("duration_ns", "duration", lambda ns: duration(ns and ns * 1e-9)),
    Column("estimated_fidelity", "est. fidelity", lambda f: "-" if f is None else f"{f:.3g}"),
)
_COUNTED = (
    Column("qubits", "qubits"),
    Column("toffoli", "Toffoli"),
    Column("t", "T"),
    Column("rotations", "rotations"),
    Column("cnots", "CNOT"),
    Column("depth", "depth"),
)


@dataclass(frozen=True, kw_only=True, repr=False)
class CircuitCostsResult(TabulatedResult, Generic[Cost]):
    """The cost of a group's circuits at one size or several.

    Attributes:
        sizes: By the state's qubits: the `circuits` and the `missing` of that size.
        skipped: The sizes of a range that have no costs, with the reason.
        is_range: Whether a range or a list of sizes was asked for, however short.
    """

    title: str
    sizes: Mapping[int, GroupCost[Cost]]
    skipped: Mapping[int, str]
    is_range: bool
    warnings: tuple[str, ...] = ()

    @property
    def circuits(self) -> Mapping[str, Cost]:
        """Each one's cost, by name."""
        return self._only.circuits

    @property
    def missing(self) -> Mapping[str, str]:
        """Why a circuit could not be built or did not fit, by name."""
        return self._only.missing

    @property
    def rows(self) -> Sequence[Row]:
        names = dict.fromkeys(name for cost in self.sizes.values() for name in cost.circuits)
        return [
            {
                "group": cost.group.name,
                "n": n,
                "sector": cost.sector.label if cost.sector else None,
                "circuit": name,
                **self._cells(cost.circuits[name]),
            }
            for name in names
            for n, cost in self.sizes.items()
            if name in cost.circuits
        ]

    @abstractmethod
    def _cells(self, cost: Cost) -> Row: ...

    @abstractmethod
    def _json(self, cost: Cost) -> dict[str, Any]: ...

    @property
    def _only(self) -> GroupCost[Cost]:
        if len(self.sizes) > 1:
            raise InputError("This result has several sizes. Take one, as in result.sizes[n].")
        return next(iter(self.sizes.values()))

    @property
    def _group_name(self) -> str:
        return shortened(self.sizes[max(self.sizes)].group.name, 60)

    def _fields(self) -> dict[str, Any]:
        each = [
            cost.subject()
            | {"circuits": {name: self._json(value) for name, value in cost.circuits.items()}}
            | {"missing": dict(cost.missing)}
            for cost in self.sizes.values()
        ]
        if not self.is_range:
            return each[0]
        return {"sizes": each, "skipped": {str(n): why for n, why in self.skipped.items()}}

    def _missing_facts(self) -> list[tuple[str, str]]:
        """For each circuit, the sizes that lack it and the first one's reason."""
        reasons: dict[str, dict[int, str]] = defaultdict(dict)
        for n, cost in self.sizes.items():
            for name, reason in cost.missing.items():
                reasons[name][n] = reason
        facts = []
        for name, by_size in reasons.items():
            first, *later = by_size
            more = f" and {len(later)} more up to {later[-1]}" if later else ""
            where = f"At n = {first}{more}: " if self.is_range else ""
            facts.append((f"no {name}", where + shortened(by_size[first], 400)))
        return facts


@dataclass(frozen=True, kw_only=True, repr=False)
class CostResult(CircuitCostsResult[Compiled]):
    """A group's circuits, compiled for one device. Each has its `circuit` and its `report`.

    Attributes:
        folder: Where the circuits were written, if they were.
    """

    _keys: ClassVar = (*_SUBJECT, "device", "gate", *(column.key for column in _COMPILED))
    _columns: ClassVar = (_CIRCUIT, SIZE, *_COMPILED)

    _device: Device
    _gate: str
    folder: str | None

    def _cells(self, cost: Compiled) -> Row:
        return {key: getattr(cost.report, key) for key in self._keys[len(_SUBJECT) :]}

    def _json(self, cost: Compiled) -> dict[str, Any]:
        return cost.report.to_dict()

    @property
    def _caption(self) -> str:
        return f"Circuits of {self._group_name} on {self._device.name}, in {self._gate} gates"

    def _fields(self) -> dict[str, Any]:
        setting = {"device": self._device.name, "gate": self._gate, "folder": self.folder}
        return super()._fields() | setting

    def _sections(self) -> list[Section]:
        facts = self._missing_facts()
        facts += [] if self.folder is None else [("written to", self.folder)]
        if not self.is_range:
            reports = {name: compiled.report for name, compiled in self.circuits.items()}
            return [circuits_section(reports, self._device, facts)]
        rows = self.rows
        plotted = (*_COMPILED[1:3], Column("duration_ns", "duration (ns)"), _COMPILED[-1])
        plots = scaling_plots(rows, plotted)
        return [Section(self._caption, readable(self._columns, rows), facts, plots)]


@dataclass(frozen=True, kw_only=True, repr=False)
class LogicalResult(CircuitCostsResult[LogicalCounts]):
    """A group's circuits, counted with no device.

    Attributes:
        formulas: Those that are known, and agree with every count from five qubits up.
        amplitude: What amplitude estimation would run, if an accuracy was given.
        state: The name of the state whose preparation amplitude estimation includes.
    """

    _keys: ClassVar = (*_SUBJECT, *(field.name for field in fields(LogicalCounts)))
    _columns: ClassVar = (
        *(_CIRCUIT, SIZE, *_COUNTED),
        Column("predicted", "", lambda predicted: "predicted" * predicted),
    )

    formulas: Sequence[Formula]
    amplitude: AmplitudeSchedule | None
    state: str | None

    def _cells(self, cost: LogicalCounts) -> Row:
        return asdict(cost)

    def _json(self, cost: LogicalCounts) -> dict[str, Any]:
        return asdict(cost)

    @property
    def _caption(self) -> str:
        return f"Logical counts of {self._group_name}"

    def _fields(self) -> dict[str, Any]:
        formulas: dict[str, dict[str, str]] = defaultdict(dict)
        for formula in self.formulas:
            formulas[formula.circuit][formula.quantity] = formula.text
        amplitude = self.amplitude and asdict(self.amplitude) | {"state": self.state}
        return super()._fields() | {"logical": True, "formulas": {**formulas}, AMPLITUDE: amplitude}

    def _sections(self) -> list[Section]:
        rows = self.rows
        plots = scaling_plots(rows, _COUNTED) if self.is_range else {}
        facts = [*self._amplitude_facts(), *self._missing_facts()]
        sections = [Section(self._caption, readable(self._columns, rows), facts, plots)]
        return [*sections, formulas_section(self.formulas)] if self.formulas else sections

    def _amplitude_facts(self) -> list[tuple[str, str]]:
        if (schedule := self.amplitude) is None:
            return []
        gates = "left out" if self.state is None else f"those of {self.state}"
        text = (
            f"the deepest circuit, of {count(schedule.deepest_rounds)} rounds, for a pure state's "
            f"score to {schedule.accuracy:g} at confidence {schedule.confidence:g}. The total is "
            f"of {count(schedule.runs)} runs, with {count(schedule.preparations)} preparations, "
            f"whose gates are {gates}."
        )
        return [(AMPLITUDE, text)]

    def _latex(self) -> str:
        notes = (f". {name}: {text}" for name, text in self._amplitude_facts())
        caption = latex_text(self._caption + "".join(notes))
        text = latex_table(readable(self._columns, self.rows), caption)
        return f"{text}\n{formulas_latex(self.formulas, self._caption)}" if self.formulas else text
