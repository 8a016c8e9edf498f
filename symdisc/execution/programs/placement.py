"""Experiments on a device: each preparation, body and tail is compiled once, and they are joined.

Compiling the pieces apart keeps the preparation from being simplified against what measures it,
and puts every experiment on the same physical qubits.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import cirq
import networkx as nx

from symdisc.execution.cache import BoundedCache
from symdisc.execution.digest import circuit_digest
from symdisc.execution.experiment import NO_GATES, Experiment
from symdisc.execution.programs.preparation import Preparation
from symdisc.execution.programs.program import MEASUREMENT_KEY, Program
from symdisc.execution.simulation.translation.steps import Wires
from symdisc_compile.compiler import compile_circuit
from symdisc_compile.report import Report, build_report
from symdisc_devices.device import Device
from symdisc_devices.errors import InputError

# Asks for two qubits to be near each other, and cancels against no gate of the user's.
_NEARBY = cirq.CZ**0.37


@dataclass(frozen=True, eq=False)
class Stage:
    """A compiled piece. Its report's layouts are those of the logical `qubits`."""

    key: tuple[object, ...]
    circuit: cirq.FrozenCircuit
    qubits: Wires
    report: Report


@dataclass(frozen=True, eq=False)
class Order:
    """A piece to compile, which begins with the first of its `qubits` at `layout`."""

    key: tuple[object, ...]
    circuit: cirq.AbstractCircuit
    device: Device
    gate: str
    qubits: Wires
    layout: tuple[cirq.GridQubit, ...] | None
    first: bool = False
    last: bool = False

    def fill(self) -> Stage:
        compiled = compile_circuit(
            self.circuit,
            self.device,
            self.gate,
            qubit_order=self.qubits,
            initial_layout=self.layout,
            from_zeros=self.first,
            ends_in_measurement=self.last,
        )
        return Stage(self.key, compiled.circuit.freeze(), self.qubits, compiled.report)


@dataclass(frozen=True, eq=False)
class Placed:
    """An experiment's stages, in order. The last ends in its measurement."""

    stages: tuple[Stage, ...]
    prepared: bool

    @property
    def two_qubit_gates(self) -> int:
        return sum(stage.report.two_qubit_gates for stage in self.stages)


class Placement:
    """Compiles the experiments of one state for one device.

    Args:
        fill: Compiles a batch of orders, in this process or elsewhere.
    """

    def __init__(
        self,
        preparation: Preparation,
        device: Device,
        gate: str,
        fill: Callable[[Sequence[Order]], Sequence[Stage]],
    ) -> None:
        self._preparation = preparation
        self._device = device
        self._gate = gate
        self._fill = fill
        self._heads: dict[int, Stage] = {}
        self._stages: BoundedCache[Stage] = BoundedCache(400_000)
        self._programs: BoundedCache[Program] = BoundedCache(2048)
        self._reports: BoundedCache[Report] = BoundedCache(256)

    def check_width(self, qubits: int, what: str) -> None:
        if qubits > len(self._device.qubits):
            raise InputError(
                f"{what} needs {qubits} qubits, and the device {self._device.name} has "
                f"{len(self._device.qubits)}."
            )

    def head(self, copies: int) -> Stage:
        """The compiled preparation of so many copies."""
        if copies not in self._heads:
            self.check_width(copies * self._preparation.width, "Preparing the state")
            self._heads[copies] = self._compile_head(copies)
        return self._heads[copies]

    def place(self, experiments: Sequence[Experiment]) -> list[Placed]:
        """Compile whatever the experiments need and is not at hand, in two batches."""
        chains: list[tuple[Stage, ...]] = []
        for experiment in experiments:
            traced = experiment.copies * len(self._preparation.traced_qubits(0))
            self.check_width(len(self._line_qubits(experiment)) + traced, "The circuit")
            chains.append((self.head(experiment.copies),) if experiment.copies else ())
        # A body with no tail is compiled with its measurement, which saves its last gates.
        bodies = [e.body if e.tail.moments else NO_GATES for e in experiments]
        tails = [e.tail if e.tail.moments else e.body for e in experiments]
        chains = self._extend(chains, bodies, [()] * len(chains))
        chains = self._extend(chains, tails, [e.measured for e in experiments])
        return [Placed(chain, e.copies > 0) for chain, e in zip(chains, experiments, strict=True)]

    def program(self, placed: Placed) -> Program:
        *shared, last = placed.stages
        if (known := self._programs.get(last.key)) is not None:
            return known
        *moments, final = last.circuit.moments
        (measurement,) = final.operations
        circuits = *(stage.circuit for stage in shared), cirq.FrozenCircuit.from_moments(*moments)
        return self._programs.put(last.key, Program(circuits, measurement.qubits))

    def report(self, placed: Placed) -> Report:
        """The cost of the whole circuit, from the preparation to the measurement."""
        if (known := self._reports.get(placed.stages[-1].key)) is not None:
            return known
        reports = [stage.report for stage in placed.stages]
        blocks = Counter({"preparation": reports[0].two_qubit_gates} if placed.prepared else {})
        for report in reports[placed.prepared :]:
            blocks.update(report.blocks)
        starts: list[cirq.GridQubit] = []
        for report in reports:
            starts += report.initial_layout[len(starts) :]
        qubits = placed.stages[-1].qubits
        order = sorted(range(len(qubits)), key=qubits.__getitem__)
        whole = build_report(
            self.program(placed).circuit(),
            self._device,
            self._gate,
            initial_layout=tuple(starts[index] for index in order),
            final_layout=tuple(reports[-1].final_layout[index] for index in order),
            swaps=sum(report.swaps for report in reports),
            seconds=sum(report.seconds for report in reports),
            unrouted_two_qubit_gates=sum(report.unrouted_two_qubit_gates for report in reports),
            blocks=+blocks,
            approximation_error=sum(report.approximation_error for report in reports),
        )
        return self._reports.put(placed.stages[-1].key, whole)

    def _line_qubits(self, experiment: Experiment) -> set[cirq.Qid]:
        held = (q for copy in range(experiment.copies) for q in self._preparation.own_qubits(copy))
        used = experiment.body.all_qubits() | experiment.tail.all_qubits()
        return {*held, *used, *map(cirq.LineQubit, experiment.measured)}

    def _extend(
        self,
        chains: list[tuple[Stage, ...]],
        circuits: Sequence[cirq.FrozenCircuit],
        measured: Sequence[tuple[int, ...]],
    ) -> list[tuple[Stage, ...]]:
        """Each chain with its circuit, if it has one, compiled to follow on."""
        keys, stages, orders = [], {}, {}
        for chain, circuit, read in zip(chains, circuits, measured, strict=True):
            key = (chain[-1].key if chain else None, circuit_digest(circuit), read)
            keys.append(key)
            if (known := self._stages.get(key)) is not None:
                stages[key] = known
            elif (read or circuit.moments) and key not in orders:
                orders[key] = self._order(key, chain[-1] if chain else None, circuit, read)
        for key, stage in zip(orders, self._fill(list(orders.values())), strict=True):
            stages[key] = self._stages.put(key, stage, 50 + sum(stage.report.gates.values()))
        return [
            (*chain, stages[key]) if key in stages else chain
            for chain, key in zip(chains, keys, strict=True)
        ]

    def _order(
        self,
        key: tuple[object, ...],
        before: Stage | None,
        circuit: cirq.AbstractCircuit,
        measured: tuple[int, ...],
    ) -> Order:
        if measured:
            final = cirq.measure(*map(cirq.LineQubit, measured), key=MEASUREMENT_KEY)
            circuit = cirq.Circuit.from_moments(*circuit.moments, final)
        held = before.qubits if before else ()
        qubits = (*held, *sorted(circuit.all_qubits().difference(held)))
        layout = before.report.final_layout if before else None
        first, last = before is None, bool(measured)
        return Order(key, circuit, self._device, self._gate, qubits, layout, first, last)

    def _compile_head(self, copies: int) -> Stage:
        """The preparation, placed so that what follows it need not be routed far."""
        preparation = self._preparation
        own = [preparation.own_qubits(copy) for copy in range(copies)]
        traced = [preparation.traced_qubits(copy) for copy in range(copies)]
        qubits = tuple(qubit for group in own + traced for qubit in group)

        def compiled(
            circuit: cirq.AbstractCircuit, layout: tuple[cirq.GridQubit, ...] | None, first: bool
        ) -> Stage:
            return Order((copies,), circuit, self._device, self._gate, qubits, layout, first).fill()

        circuit = preparation.copies(copies)
        if copies == 1:
            free = compiled(circuit, None, True)
            if self._is_connected(free.report.final_layout):
                return free
        wishes = [pair for one, next_ in pairwise(own) for pair in zip(one, next_, strict=True)]
        coupled = nx.Graph(pair for op in circuit.all_operations() for pair in pairwise(op.qubits))
        coupled.add_nodes_from(qubits)
        for pair in (pair for group in own for pair in pairwise(group)):
            if not nx.has_path(coupled, *pair):
                coupled.add_edge(*pair)
                wishes.append(pair)
        sketch = cirq.Circuit(circuit.moments, [_NEARBY.on(*pair) for pair in wishes])
        return compiled(circuit, compiled(sketch, None, False).report.initial_layout, True)

    def _is_connected(self, layout: Sequence[cirq.GridQubit]) -> bool:
        graph = nx.Graph(self._device.couplers)
        graph.add_nodes_from(layout)
        return bool(nx.is_connected(graph.subgraph(layout)))
