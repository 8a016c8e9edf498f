"""From any Cirq circuit to a `Program`."""

import itertools
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass

import cirq

from symdisc_compile.gates.barrier import Barrier
from symdisc_compile.passes import controlled
from symdisc_compile.passes.formulas import steps_by_formula
from symdisc_compile.passes.gate_reading import GateReader
from symdisc_compile.passes.native import to_native
from symdisc_compile.passes.operations import (
    check_conditions,
    refusal,
    unroll,
)
from symdisc_compile.passes.program import (
    PLAIN_BLOCK,
    Opaque,
    Program,
    barrier,
    is_interaction,
)
from symdisc_compile.passes.structure import flat_moments, google_tags, is_native
from symdisc_compile.synthesis import dense

# Each style is simplified and routed, which a long circuit should not wait for.
_MAX_STEPS_FOR_STYLES = 20_000

# Given an operation whose gate has `constructions`, the operations to use in its place.
Chooser = Callable[[cirq.Operation], Iterable[cirq.Operation]]


@dataclass(frozen=True)
class Structure:
    """What is to be kept of a circuit beside its action.

    Attributes:
        keep_moments: A barrier on all wires parts each moment from the next.
        ignore_barriers: The circuit's own barriers are dropped.
        kept_tags: An operation with such a tag, or in a subcircuit with one, is left as it is.
        whole_tags: Likewise, but a subcircuit stays whole, and any gate is allowed.
        all_are_read: Every qubit is measured afterwards, so a last measurement is not the last.
    """

    keep_moments: bool = False
    ignore_barriers: bool = False
    kept_tags: Collection[Hashable] = ()
    whole_tags: Collection[Hashable] = ()
    all_are_read: bool = False


def read_circuit(
    circuit: cirq.AbstractCircuit,
    qubits: Sequence[cirq.Qid],
    *,
    gate: str = "cz",
    choose: Chooser = cirq.decompose_once,
    most_wires: int = 0,
    structure: Structure | None = None,
) -> list[Program]:
    """The circuit as steps, with `qubits[i]` on wire i: once for each style of its Toffoli gates.

    Args:
        circuit: Any circuit on qubits, without noise.
        qubits: Every qubit of the circuit, and any idle ones.
        gate: The native gate. Classically controlled operations are lowered to it at once.
        choose: Picks among a structured gate's constructions.
        most_wires: Up to this width, spare wires may be added that start and end in zeros.
        structure: What else to keep.
    """
    structure = structure or Structure()
    reader = _Reader(
        {q: wire for wire, q in enumerate(qubits)}, gate, choose, most_wires, structure
    )
    if structure.keep_moments:
        circuit = cirq.Circuit.from_moments(*flat_moments(circuit))
    for index, moment in enumerate(circuit):
        reader.begin_moment()
        if structure.keep_moments and index and qubits:
            reader.steps.append(barrier(range(reader.width)))
        for operation in moment.operations:
            try:
                if structure.whole_tags and any(t in structure.whole_tags for t in operation.tags):
                    wires = tuple(map(qubits.index, operation.qubits))
                    reader.steps.append(Opaque(wires, operation, PLAIN_BLOCK))
                elif (
                    type(operation.gate) is cirq.PauliMeasurementGate
                    and not structure.all_are_read
                    and circuit.next_moment_operating_on(operation.qubits, index + 1) is None
                ):
                    reader.read_last_pauli_measurement(operation)
                else:
                    reader.read(operation, PLAIN_BLOCK)
            except RecursionError:
                raise refusal(operation, "its decomposition never ends") from None
    check_conditions(reader.steps)
    has_styles = reader.choices and len(reader.steps) <= _MAX_STEPS_FOR_STYLES
    styles = range(controlled.STYLES if has_styles else 1)
    return [Program(reader.in_style(style), tuple(range(reader.width))) for style in styles]


class _Reader(GateReader):
    """Reads what is more than a gate: measurements, conditions, subcircuits, barriers and tags."""

    def __init__(
        self,
        wire_of: dict[cirq.Qid, int],
        gate: str,
        choose: Chooser,
        most_wires: int,
        structure: Structure,
    ) -> None:
        super().__init__(wire_of, most_wires)
        self._gate = gate
        self._choose = choose
        self._structure = structure
        self._moment, self._moments = 0, itertools.count()

    def begin_moment(self) -> None:
        self._moment = next(self._moments)

    def read(self, operation: cirq.Operation, block: str) -> None:
        if operation.tags:
            if block == PLAIN_BLOCK:
                block = next((tag for tag in operation.tags if isinstance(tag, str)), block)
            if google_tags(operation) or self._is_kept(operation):
                self._read_tagged(operation, block)
                return
            operation = operation.untagged
        gate, wires = operation.gate, [self._wire_of[qubit] for qubit in operation.qubits]
        if (steps := steps_by_formula(gate, wires, block)) is not None:
            self.steps += steps
            return
        if type(gate) is Barrier:
            if not (self._structure.ignore_barriers or self._structure.keep_moments):
                self.steps.append(barrier(wires))
            return
        if block == PLAIN_BLOCK and gate is not None and len(wires) > 2:
            block = type(gate).__name__.strip("_")
        if isinstance(gate, cirq.MeasurementGate | cirq.ResetChannel | cirq.WaitGate):
            self.steps.append(Opaque(tuple(wires), operation, block, self._moment))
        elif isinstance(gate, cirq.StatePreparationChannel):
            self._read_all(cirq.reset_each(*operation.qubits), block)
            self._read_all(dense.state_ops(gate.state, operation.qubits), block)
        elif isinstance(operation, cirq.ClassicallyControlledOperation):
            self._read_conditional(operation, block)
        elif isinstance(operation, cirq.CircuitOperation):
            self._read_subcircuit(operation, (), block)
        elif hasattr(gate, "constructions"):
            self._read_all(self._choose(operation), block)
        else:
            self._read_controlled(operation, [], block)

    def read_last_pauli_measurement(self, operation: cirq.Operation) -> None:
        """Nothing sees the qubits again, so the change of basis need not be undone."""
        for part in cirq.decompose_once(operation.untagged):
            self.read(part, PLAIN_BLOCK)
            if cirq.is_measurement(part):
                return

    def _read_all(self, operations: Iterable[cirq.Operation], block: str) -> None:
        for operation in operations:
            self.read(operation, block)

    def _is_kept(self, operation: cirq.Operation) -> bool:
        return any(tag in self._structure.kept_tags for tag in operation.tags)

    def _read_subcircuit(
        self, operation: cirq.CircuitOperation, tags: Sequence[Hashable], block: str
    ) -> None:
        """Read each operation with some more tags. A part that is kept keeps its moments too."""
        outer, wires = self._moment, [self._wire_of[qubit] for qubit in operation.qubits]
        is_kept = any(tag in self._structure.kept_tags for tag in tags)
        for index, moment in enumerate(unroll(operation)):
            self.begin_moment()
            if is_kept and index and wires:
                self.steps.append(barrier(wires))
            self._read_all((op.with_tags(*tags) for op in moment), block)
        self._moment = outer

    def _read_tagged(self, operation: cirq.Operation, block: str) -> None:
        """An operation that is to be left as it is, or that has tags for the device."""
        inner, is_kept = operation.untagged, self._is_kept(operation)
        tags = operation.tags if is_kept else google_tags(operation)
        wires = tuple(self._wire_of[qubit] for qubit in operation.qubits)
        if isinstance(inner, cirq.CircuitOperation):
            self._read_subcircuit(inner, tags, block)
        elif isinstance(inner.gate, Barrier) or not wires:
            self.read(inner, block)
        elif is_kept or is_native(operation, self._gate):
            if len(wires) > 2 and is_interaction(inner):
                raise refusal(
                    operation, "its tag forbids taking it apart, and no device runs it whole"
                )
            self.steps.append(Opaque(wires, inner.with_tags(*tags), block, self._moment))
        else:
            parts = self._lowered_alone(inner, block)
            couples = any(part.needs_coupler for part in parts)
            self.steps += [
                part._replace(operation=part.operation.with_tags(*tags))
                if part.needs_coupler or not (couples or part.is_barrier)
                else part
                for part in parts
            ]

    def _read_conditional(self, operation: cirq.ClassicallyControlledOperation, block: str) -> None:
        conditions = sorted(operation.classical_controls, key=str)
        for part in self._lowered_alone(operation.without_classical_controls(), block):
            conditional = part.operation.with_classical_controls(*conditions)
            self.steps.append(part if part.is_barrier else part._replace(operation=conditional))

    def _lowered_alone(self, operation: cirq.Operation, block: str) -> list[Opaque]:
        """An operation in native gates, which merge with nothing else."""
        outer = self.steps, self.choices
        self.steps, self.choices = [], []
        self.read(operation, block)
        inner = self.steps
        self.steps, self.choices = outer
        return [
            Opaque(n.wires, n.on(cirq.LineQubit.range(len(n.wires))), block, self._moment)
            for n in to_native(inner, self.width, self._gate)
        ]
