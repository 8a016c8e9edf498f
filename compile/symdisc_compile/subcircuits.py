"""Unrolling the subcircuits that Cirq would unroll wrongly.

As it gives a subcircuit's keys their scope, Cirq rebuilds each condition from its key alone. A
test for 0 then becomes a test for 1, and one of an earlier reading a test of the last.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import cirq

from symdisc_devices.errors import InputError

AnyCircuit = TypeVar("AnyCircuit", bound=cirq.AbstractCircuit)


@dataclass(frozen=True)
class _WholeCondition(cirq.Condition):
    """A condition on one key that keeps its other fields when the key is replaced."""

    inner: cirq.KeyCondition | cirq.BitMaskKeyCondition

    @property
    def keys(self) -> tuple[cirq.MeasurementKey, ...]:
        return (self.inner.key,)

    def replace_key(
        self, current: cirq.MeasurementKey, replacement: cirq.MeasurementKey
    ) -> cirq.Condition:
        if current != self.inner.key:
            return self
        inner = self.inner
        if isinstance(inner, cirq.KeyCondition):
            return _WholeCondition(cirq.KeyCondition(replacement, inner.index))
        fields = inner.index, inner.target_value, inner.equal_target, inner.bitmask
        return _WholeCondition(cirq.BitMaskKeyCondition(replacement, *fields))

    def resolve(self, classical_data: cirq.ClassicalDataStoreReader) -> bool:
        return self.inner.resolve(classical_data)

    @property
    def qasm(self) -> str:
        return str(self.inner.qasm)


def with_conditions_kept(circuit: AnyCircuit) -> AnyCircuit | cirq.Circuit:
    """The circuit, with each subcircuit unrolled that holds a condition which Cirq would change."""
    if not any(map(_is_at_risk, circuit.all_operations())):
        return circuit
    return cirq.Circuit(
        _unrolled(_protected(op)) if _is_at_risk(op) else op for op in circuit.all_operations()
    )


def _subcircuit(operation: cirq.Operation) -> cirq.CircuitOperation | None:
    inner = operation.without_classical_controls().untagged
    return inner if isinstance(inner, cirq.CircuitOperation) else None


def _is_fragile(condition: cirq.Condition) -> bool:
    if isinstance(condition, cirq.KeyCondition | cirq.BitMaskKeyCondition):
        return bool(condition.replace_key(condition.key, condition.key) != condition)
    return False


def _is_at_risk(operation: cirq.Operation) -> bool:
    inner = _subcircuit(operation) if operation.gate is None else None
    return inner is not None and any(
        any(map(_is_fragile, op.classical_controls)) or _is_at_risk(op)
        for op in inner.circuit.all_operations()
    )


def _protected(operation: cirq.Operation) -> cirq.Operation:
    if (inner := _subcircuit(operation)) is not None:
        moments = (cirq.Moment(map(_protected, moment)) for moment in inner.circuit)
        inner = inner.replace(circuit=cirq.FrozenCircuit.from_moments(*moments))
        operation = inner.with_classical_controls(*operation.classical_controls)
    return _with_conditions(operation, lambda c: _WholeCondition(c) if _is_fragile(c) else c)


def _unrolled(operation: cirq.Operation) -> Iterator[cirq.Operation]:
    if (inner := _subcircuit(operation)) is None:
        yield _with_conditions(operation, lambda c: getattr(c, "inner", c))
        return
    if inner.repeat_until is not None or cirq.is_parameterized(inner.repetitions):
        raise InputError("a subcircuit with conditions must repeat a fixed number of times.")
    for part in inner.mapped_circuit().all_operations():
        yield from _unrolled(part.with_classical_controls(*operation.classical_controls))


def _with_conditions(
    operation: cirq.Operation, change: Callable[[Any], cirq.Condition]
) -> cirq.Operation:
    if not (conditions := sorted(operation.classical_controls, key=str)):
        return operation
    return operation.without_classical_controls().with_classical_controls(*map(change, conditions))
