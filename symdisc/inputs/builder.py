"""Assembling a Cirq circuit from a language that measures into classical bits."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import cirq
import sympy

from symdisc.inputs.classical.outcomes import Measured, apply, as_test, key_of, reading
from symdisc.inputs.limits import check_operations
from symdisc.inputs.program import ParsedCircuit
from symdisc_compile.gates.barrier import Barrier
from symdisc_devices.errors import InputError


@dataclass(eq=False)
class Cell:
    """Where a bit or a variable keeps its number.

    Attributes:
        depth: How many tests of measurements were in force where it was declared.
        name: That of a bit.
        is_local: The bit is no output of the program.
        keys: Those of the measurements into the bit, in order.
    """

    number: Any
    depth: int
    name: str = ""
    is_local: bool = False
    keys: list[str] = field(default_factory=list)


class ProgramBuilder:
    """Collects operations, and turns tests of classical bits into Cirq's classical control.

    A bit's last measurement has the bit's name as its key, as in `c_0`. One that is later
    overwritten has a key of its own, because Cirq's noise models rewrite repeated keys.
    """

    def __init__(self) -> None:
        self._operations: list[cirq.Operation] = []
        self._bits: dict[str, Cell] = {}
        self._conditions: list[Any] = []
        self._guard: sympy.Basic = sympy.true
        self._timing_warnings: dict[str, None] = {}
        self._circuit_warnings: dict[str, None] = {}

    @property
    def size(self) -> int:
        return len(self._operations)

    def add(self, operations: Iterable[cirq.Operation]) -> None:
        if self._guard is sympy.true:
            self._operations.extend(operations)
        elif self._guard is not sympy.false:
            conditions = [_condition(term) for term in sympy.And.make_args(self._guard)]
            conditions.sort(key=str)
            self._operations.extend(
                op if isinstance(op.gate, Barrier) else op.with_classical_controls(*conditions)
                for op in operations
            )
        check_operations(self.size)

    def barrier(self, qubits: Iterable[cirq.Qid]) -> None:
        if distinct := list(dict.fromkeys(qubits)):
            self.add([Barrier(len(distinct)).on(*distinct)])

    def wait(self, qubits: Sequence[cirq.Qid], nanoseconds: Any) -> None:
        """A delay that starts on all the qubits at once. Its length is NaN if it is unknown."""
        if isinstance(nanoseconds, Measured):
            raise InputError("the length of a delay cannot depend on a measurement.")
        if len(qubits) > 1:
            self.barrier(qubits)
        if not isinstance(nanoseconds, sympy.Basic):
            if math.isnan(nanoseconds):
                self.warn_of_timing(
                    "Delays of unknown length (in dt, stretchable, or with no unit, as in "
                    "OpenQASM 2) are left out. Give them in ns, in OpenQASM 3 or from Python."
                )
                return
            if not 0 <= nanoseconds < math.inf:
                raise InputError(f"a delay cannot last {nanoseconds} ns.")
            nanoseconds = round(nanoseconds, 3)
        if nanoseconds == 0 or self._guard is sympy.false:
            return
        if self._guard is not sympy.true:
            self.warn_of_timing("A delay under a condition is waited whatever is measured.")
        self._operations += [cirq.wait(qubit, nanos=nanoseconds) for qubit in qubits]
        check_operations(self.size)

    def warn_of_timing(self, message: str) -> None:
        self._timing_warnings[message] = None

    def warn_of_circuit(self, message: str) -> None:
        self._circuit_warnings[message] = None

    def new_variable(self, number: Any) -> Cell:
        return Cell(number, len(self._conditions))

    def new_bit(self, name: str, *, is_local: bool = False) -> Cell:
        """A bit that holds 0."""
        # The bits c[0] and c_0 must not share a key.
        while name in self._bits:
            name += "_"
        self._bits[name] = Cell(0, len(self._conditions), name, is_local)
        return self._bits[name]

    def assign(self, cell: Cell, number: Any) -> None:
        for condition in self._conditions[cell.depth :]:
            number = apply(_choice, condition, number, cell.number)
        cell.number = number

    def measure(self, qubit: cirq.Qid, bit: Cell) -> None:
        if self._guard is sympy.false:
            return
        if self._guard is not sympy.true:
            raise InputError("Cirq cannot make a measurement depend on an earlier outcome.")
        bit.keys.append(f"{bit.name}__{len(bit.keys)}" if bit.keys else bit.name)
        bit.number = reading(bit.keys[-1])
        self.add([cirq.measure(qubit, key=bit.keys[-1])])

    @contextmanager
    def only_if(self, condition: Any) -> Iterator[None]:
        """What the block adds and assigns happens only where the number is not 0."""
        outer = self._guard
        self._guard = sympy.And(outer, as_test(condition))
        self._conditions.append(condition)
        try:
            yield
        finally:
            self._conditions.pop()
            self._guard = outer

    def build(self, qubits: Sequence[cirq.Qid]) -> ParsedCircuit:
        operations = self._operations
        if renamed := self._final_keys():
            operations = [_rename_keys(op, renamed) for op in operations]
        operations = _without_idle_barriers(operations)
        return ParsedCircuit(
            cirq.Circuit(operations),
            tuple(qubits),
            written=tuple(operations),
            timing_warnings=tuple(self._timing_warnings),
            circuit_warnings=tuple(self._circuit_warnings),
        )

    def _final_keys(self) -> dict[str, str]:
        """New names for keys, so that a bit's name is that of the reading which it ends with."""
        bits = self._bits.values()
        # A subroutine measures into a bit of its own, and returns the reading.
        returned = {key for bit in bits if bit.is_local for key in bit.keys}
        renamed: dict[str, str] = {}
        computed = []
        for bit in sorted(bits, key=lambda bit: not bit.is_local):
            last, held = bit.keys[-1] if bit.keys else None, key_of(bit.number)
            if held in returned and not bit.is_local:
                returned.remove(held)
                last = held
            if last not in (None, bit.name):
                renamed |= {bit.name: f"{bit.name}__0"} if bit.keys else {}
                renamed[str(last)] = bit.name
            if not bit.is_local and (held != last or (held is None and bit.number != 0)):
                computed.append(bit.name)
        if computed:
            self.warn_of_circuit(
                f"A circuit records readings alone, so {len(computed)} bits that the program sets "
                f"or computes, such as {computed[0]}, are missing or hold the plain reading."
            )
        return renamed


def _choice(condition: Any, new: Any, old: Any) -> Any:
    return new if condition else old


def _without_idle_barriers(operations: list[cirq.Operation]) -> list[cirq.Operation]:
    """A barrier across a whole register must not make its unused qubits count as used."""
    if not any(isinstance(op.gate, Barrier) for op in operations):
        return operations
    used = {q for op in operations if not isinstance(op.gate, Barrier) for q in op.qubits}
    kept = []
    for operation in operations:
        if not isinstance(operation.gate, Barrier):
            kept.append(operation)
        elif qubits := [qubit for qubit in operation.qubits if qubit in used]:
            kept.append(Barrier(len(qubits)).on(*qubits))
    return kept


def _rename_keys(operation: cirq.Operation, renamed: dict[str, str]) -> cirq.Operation:
    if isinstance(operation.gate, cirq.MeasurementGate):
        key = operation.gate.key
        return cirq.measure(*operation.qubits, key=renamed.get(key, key))
    if not operation.classical_controls:
        return operation
    controls = sorted(operation.classical_controls, key=str)
    conditions = [_renamed_condition(condition, renamed) for condition in controls]
    return operation.without_classical_controls().with_classical_controls(*conditions)


def _renamed_condition(condition: cirq.Condition, renamed: dict[str, str]) -> cirq.Condition:
    """Cirq's own renaming forgets which value a `BitMaskKeyCondition` waits for."""
    symbols = {key.name: sympy.Symbol(renamed.get(key.name, key.name)) for key in condition.keys}
    if isinstance(condition, cirq.SympyCondition):
        swaps = {sympy.Symbol(name): symbol for name, symbol in symbols.items()}
        return cirq.SympyCondition(condition.expr.xreplace(swaps))
    return _condition(sympy.Eq(*symbols.values(), int(isinstance(condition, cirq.KeyCondition))))


def _condition(test: sympy.Basic) -> cirq.Condition:
    if isinstance(test, sympy.Eq | sympy.Ne) and test.lhs.is_Symbol and test.rhs in (0, 1):
        key = cirq.MeasurementKey(test.lhs.name)
        if (test.rhs == 1) == isinstance(test, sympy.Eq):
            return cirq.KeyCondition(key)
        return cirq.BitMaskKeyCondition(key, target_value=0, equal_target=True)
    return cirq.SympyCondition(test)
