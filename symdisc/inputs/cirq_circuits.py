"""Cirq circuits, as objects and as JSON."""

import json
import math

import cirq
import cirq_google  # noqa: F401 (registers Google's gates with Cirq's JSON reader)
import numpy as np

import symdisc_compile  # noqa: F401 (registers ours)
from symdisc.inputs.limits import check_bits, check_nesting, check_operations
from symdisc.inputs.program import ParsedCircuit
from symdisc_compile.subcircuits import with_conditions_kept
from symdisc_devices.errors import InputError


def read_cirq_json(text: str) -> ParsedCircuit:
    circuit = load_cirq_json(text)
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise InputError(f"the JSON holds a {type(circuit).__name__}, not a Cirq circuit.")
    return from_cirq(circuit)


def load_cirq_json(text: str) -> object:
    try:
        return cirq.read_json(json_text=text)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: invalid JSON: {error.msg}.") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply.") from None
    except Exception as error:  # Cirq passes on whatever a constructor raises.
        raise InputError(f"not valid Cirq JSON: {type(error).__name__}: {error}") from None


def from_cirq(circuit: cirq.AbstractCircuit) -> ParsedCircuit:
    """The circuit with its qubits in sorted order."""
    _expanded_size(circuit, {}, 0)
    qubits = tuple(sorted(circuit.all_qubits()))
    check_bits(len(qubits), "qubits")
    for qubit in qubits:
        if qubit.dimension != 2:
            raise InputError(
                f"{qubit} has {qubit.dimension} levels. Hold it in qubits, and give --dims."
            )
    return ParsedCircuit(with_conditions_kept(circuit.unfreeze(copy=False)), qubits)


def _expanded_size(circuit: cirq.AbstractCircuit, known: dict[int, int], depth: int) -> int:
    """The number of operations once subcircuits are unrolled, refused past the limit."""
    check_nesting(depth)
    if id(circuit) not in known:
        size = 0
        for operation in circuit.all_operations():
            inner = operation.without_classical_controls().untagged
            size += 1
            _check_finite(inner)
            if isinstance(inner, cirq.CircuitOperation):
                repetitions = 1 if cirq.is_parameterized(inner.repetitions) else inner.repetitions
                size += abs(int(repetitions)) * _expanded_size(inner.circuit, known, depth + 1)
        check_operations(size)
        known[id(circuit)] = size
    return known[id(circuit)]


def _check_finite(operation: cirq.Operation) -> None:
    """Cirq builds a gate from a NaN without complaint, and every amplitude would follow it."""
    gate = operation.gate.sub_gate if isinstance(operation.gate, cirq.ControlledGate) else None
    for value in getattr(gate or operation.gate, "__dict__", {}).values():
        if (isinstance(value, float) and not math.isfinite(value)) or (
            isinstance(value, np.ndarray) and value.dtype.kind in "fc" and np.isnan(value).any()
        ):
            where = ", ".join(map(str, operation.qubits))
            kind = type(operation.gate).__name__
            raise InputError(f"the {kind} on {where} has a parameter that is not finite.")
