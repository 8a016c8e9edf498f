"""Choosing among circuits that do the same job."""

from collections.abc import Callable
from functools import lru_cache
from typing import Protocol, TypeVar

import cirq

from symdisc.circuits.dense_gates import DenseGate
from symdisc_compile.logical.predictions import WIDEST_BUILT_CASCADE, prediction
from symdisc_devices.errors import InputError


class HasCircuit(Protocol):
    @property
    def circuit(self) -> cirq.FrozenCircuit: ...


T = TypeVar("T", bound=HasCircuit)


def cheapest(*builders: Callable[[], T]) -> T:
    """The result with the fewest two-qubit gates. If none can be built, the last one's error."""
    built = []
    for position, build in enumerate(builders, start=1):
        try:
            built.append(build())
        except InputError:
            if position == len(builders) and not built:
                raise
        if len(built) == 1 < len(builders) and _has_no_pairs(built[0].circuit):
            break
    return built[0] if len(built) == 1 else min(built, key=lambda each: gate_estimate(each.circuit))


def _has_no_pairs(circuit: cirq.AbstractCircuit) -> bool:
    return all(len(op.qubits) < 2 for op in circuit.all_operations())


def gate_estimate(circuit: cirq.AbstractCircuit) -> int:
    """About how many CZ gates the circuit takes where all qubits are coupled."""
    return sum(_estimate(op.gate) for op in circuit.all_operations() if len(op.qubits) > 1)


@lru_cache(maxsize=1024)
def _estimate(gate: cirq.Gate) -> int:
    if isinstance(gate, DenseGate):
        return gate.predicted_cost
    if isinstance(gate, cirq.MeasurementGate):
        return 0
    if gate.num_qubits() > WIDEST_BUILT_CASCADE and (predicted := prediction(gate)):
        return predicted.cnots
    if gate.num_qubits() == 2:
        return 0 if gate == cirq.SWAP else 1 if gate in (cirq.CZ, cirq.CNOT) else 2
    parts = cirq.decompose_once(gate.on(*cirq.LineQubit.range(gate.num_qubits())))
    return sum(_estimate(op.gate) for op in parts if len(op.qubits) > 1)
