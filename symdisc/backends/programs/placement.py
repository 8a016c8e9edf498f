"""Settings on a device: each preparation, body and tail is compiled once, and they are joined.

Compiling the pieces apart keeps the preparation from being simplified against what measures it,
and puts every setting on the same physical qubits.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import cirq
import networkx as nx

from symdisc.backends.programs.preparation import Preparation
from symdisc.backends.programs.program import Program
from symdisc.backends.programs.stages import Filler, Layout, Order, Stage, Start, stages_for
from symdisc.cache import BoundedCache
from symdisc.data.setting import NO_GATES, Setting
from symdisc_compile.report import Report, build_report
from symdisc_devices.device import Device
from symdisc_devices.errors import InputError

# Asks for two qubits to be near each other, and cancels against no gate of the user's.
_NEARBY = cirq.CZ**0.37


@dataclass(frozen=True, eq=False)
class Placed:
    """A setting's stages, in order. The first is the preparation, if it is `prepared`."""

    stages: tuple[Stage, ...]
    prepared: bool

    @property
    def two_qubit_gates(self) -> int:
        return sum(stage.report.two_qubit_gates for stage in self.stages)

    @property
    def program(self) -> Program:
        circuits = tuple(stage.circuit for stage in self.stages)
        return Program(
            circuits, tuple(stage.key for stage in self.stages), self.stages[-1].measured
        )


class Placement:
    """Compiles the settings of one state for one device.

    Args:
        fill: Compiles a batch of orders, in this process or elsewhere.
    """

    def __init__(self, preparation: Preparation, device: Device, gate: str, fill: Filler) -> None:
        self._preparation = preparation
        self._device = device
        self._gate = gate
        self._fill = fill
        self._empty = Start(device, gate)
        self._heads: dict[int, Stage] = {}
        self._reports: BoundedCache[Report] = BoundedCache(2048)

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

    def place(self, settings: Sequence[Setting]) -> list[Placed]:
        """Compile whatever the settings need and is not at hand, in two batches."""
        chains: list[tuple[Stage, ...]] = []
        for setting in settings:
            self.check_width(self._width(setting), "The circuit")
            chains.append((self.head(setting.copies),) if setting.copies else ())
        # A body with no tail is compiled with its measurement, which saves its last gates.
        bodies = [e.body if e.tail.moments else NO_GATES for e in settings]
        tails = [e.tail if e.tail.moments else e.body for e in settings]
        chains = self._extend(chains, bodies, [()] * len(chains))
        chains = self._extend(chains, tails, [e.measured for e in settings])
        return [Placed(chain, e.copies > 0) for chain, e in zip(chains, settings, strict=True)]

    def report(self, placed: Placed) -> Report:
        """The cost of the whole circuit, from the preparation to the measurement."""
        program = placed.program
        if (known := self._reports.get(program.names)) is not None:
            return known
        reports = [stage.report for stage in placed.stages]
        blocks = Counter({"preparation": reports[0].two_qubit_gates} if placed.prepared else {})
        for report in reports[placed.prepared :]:
            blocks.update(report.blocks)
        starts: list[cirq.GridQubit] = []
        for report in reports:
            starts += report.initial_layout[len(starts) :]
        qubits = placed.stages[-1].end.qubits
        order = sorted(range(len(qubits)), key=qubits.__getitem__)
        whole = build_report(
            program.circuit(),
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
        return self._reports.put(program.names, whole)

    def _width(self, setting: Setting) -> int:
        held = setting.copies * len(self._preparation.own_qubits(0))
        used = setting.body.all_qubits() | setting.tail.all_qubits()
        lines = {qubit.x for qubit in used if isinstance(qubit, cirq.LineQubit)}
        ancillas = sum(index >= held for index in lines.union(setting.measured))
        return setting.copies * self._preparation.width + ancillas

    def _extend(
        self,
        chains: list[tuple[Stage, ...]],
        circuits: Sequence[cirq.FrozenCircuit],
        measured: Sequence[tuple[int, ...]],
    ) -> list[tuple[Stage, ...]]:
        """Each chain with its circuit, if it has one, compiled to follow on."""
        orders = {
            index: Order(chain[-1].end if chain else self._empty, circuit, read)
            for index, (chain, circuit, read) in enumerate(
                zip(chains, circuits, measured, strict=True)
            )
            if read or circuit.moments
        }
        stages = dict(zip(orders, stages_for(list(orders.values()), self._fill), strict=True))
        return [(*c, stages[i]) if i in stages else c for i, c in enumerate(chains)]

    def _compile_head(self, copies: int) -> Stage:
        """The preparation, placed so that what follows it need not be routed far."""
        preparation = self._preparation
        own = [preparation.own_qubits(copy) for copy in range(copies)]
        traced = [preparation.traced_qubits(copy) for copy in range(copies)]
        qubits = tuple(qubit for group in own + traced for qubit in group)

        def compiled(circuit: cirq.FrozenCircuit, layout: Layout | None, zeros: bool) -> Stage:
            start = Start(self._device, self._gate, qubits, layout, zeros)
            return stages_for([Order(start, circuit)], self._fill)[0]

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
        sketch = cirq.FrozenCircuit(circuit.moments, [_NEARBY.on(*pair) for pair in wishes])
        return compiled(circuit, compiled(sketch, None, False).report.initial_layout, True)

    def _is_connected(self, layout: Sequence[cirq.GridQubit]) -> bool:
        used = set(layout)
        graph = nx.Graph(pair for pair in self._device.couplers if used.issuperset(pair))
        graph.add_nodes_from(layout)
        return bool(nx.is_connected(graph))
