"""Assembling a Cirq circuit from a language that measures into classical bits."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import cirq
import sympy

from symdisc.inputs.limits import check_operations
from symdisc_devices.errors import InputError, unknown_name


@dataclass(frozen=True)
class Program:
    """A circuit with its qubits in order, idle ones included.

    Attributes:
        physical: The qubits' numbers, if they are OpenQASM's physical ones.
    """

    circuit: cirq.Circuit
    qubits: tuple[cirq.Qid, ...]
    physical: tuple[int, ...] = ()

    def bound(self, parameters: Mapping[str, float]) -> "Program":
        """The program with values for some of its free parameters."""
        if not parameters:
            return self
        check_parameters(parameters, cirq.parameter_names(self.circuit))
        return replace(self, circuit=cirq.resolve_parameters(self.circuit, dict(parameters)))


def check_parameters(given: Iterable[str], free: Collection[str]) -> None:
    for name in given:
        if not free:
            raise InputError(f"there is no free parameter to bind, so none named {name!r}.")
        if name not in free:
            raise unknown_name("parameter", name, sorted(free))


class ProgramBuilder:
    """Collects operations, and turns tests of classical bits into Cirq's classical control.

    A bit's last measurement has the bit's name as its key, as in `c_0`. One that is later
    overwritten has a key of its own, because Cirq's noise models rewrite repeated keys.
    """

    def __init__(self) -> None:
        self._operations: list[cirq.Operation] = []
        self._keys: dict[str, list[str]] = {}
        self._guard: sympy.Basic = sympy.true

    @property
    def size(self) -> int:
        return len(self._operations)

    def add(self, operations: Iterable[cirq.Operation]) -> None:
        if self._guard is sympy.true:
            self._operations.extend(operations)
        elif self._guard is not sympy.false:
            conditions = [_condition(term) for term in sympy.And.make_args(self._guard)]
            conditions.sort(key=str)
            self._operations.extend(op.with_classical_controls(*conditions) for op in operations)
        check_operations(self.size)

    def measure(self, qubit: cirq.Qid, bit: str) -> None:
        if self._guard is sympy.false:
            return
        if self._guard is not sympy.true:
            raise InputError("Cirq cannot make a measurement depend on an earlier outcome.")
        keys = self._keys.setdefault(bit, [])
        keys.append(f"{bit}__{len(keys)}" if keys else bit)
        self.add([cirq.measure(qubit, key=keys[-1])])

    def value(self, bits: Sequence[str]) -> sympy.Expr:
        """The number that the bits hold now, least significant first. Unmeasured bits are 0."""
        return sympy.Add(
            *(
                2**place * sympy.Symbol(self._keys[bit][-1])
                for place, bit in enumerate(bits)
                if bit in self._keys
            )
        )

    def equals(self, bits: Sequence[str], number: int) -> sympy.Basic:
        """Whether the bits hold the number, bit by bit, which every simulator understands."""
        if not 0 <= number < 2 ** len(bits):
            return sympy.false
        tests = (sympy.Eq(self.value([bit]), number >> i & 1) for i, bit in enumerate(bits))
        return sympy.And(*tests)

    @contextmanager
    def only_if(self, test: sympy.Basic) -> Iterator[None]:
        outer = self._guard
        self._guard = sympy.And(outer, test)
        try:
            yield
        finally:
            self._guard = outer

    def build(self, qubits: Sequence[cirq.Qid]) -> Program:
        renamed: dict[str, str] = {}
        for bit, keys in self._keys.items():
            if len(keys) > 1:
                renamed |= {bit: f"{bit}__0", keys[-1]: bit}
        operations = self._operations
        if renamed:
            operations = [_rename_keys(op, renamed) for op in operations]
        return Program(cirq.Circuit(operations), tuple(qubits))


def _rename_keys(operation: cirq.Operation, renamed: dict[str, str]) -> cirq.Operation:
    if cirq.is_measurement(operation):
        return cirq.with_measurement_key_mapping(operation, renamed)
    if not operation.classical_controls:
        return operation
    symbols = {sympy.Symbol(old): sympy.Symbol(new) for old, new in renamed.items()}
    conditions = [
        cirq.SympyCondition(condition.expr.xreplace(symbols))
        if isinstance(condition, cirq.SympyCondition)
        else cirq.with_measurement_key_mapping(condition, renamed)
        for condition in sorted(operation.classical_controls, key=str)
    ]
    return operation.without_classical_controls().with_classical_controls(*conditions)


def _condition(test: sympy.Basic) -> cirq.Condition:
    if isinstance(test, sympy.Eq | sympy.Ne) and test.lhs.is_Symbol and test.rhs in (0, 1):
        key = cirq.MeasurementKey(test.lhs.name)
        if (test.rhs == 1) == isinstance(test, sympy.Eq):
            return cirq.KeyCondition(key)
        return cirq.BitMaskKeyCondition(key, target_value=0, equal_target=True)
    return cirq.SympyCondition(test)
