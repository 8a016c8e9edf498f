"""A dead qubit, a dead coupler and an isolated qubit are routed around, or named."""

import json

import cirq
import pytest

from symdisc_compile import compile_circuit
from symdisc_devices import InputError, load
from tests.compile.equivalence import assert_same_distribution, assert_same_unitary

Q = cirq.GridQubit


@pytest.fixture
def broken(tmp_path):
    """Six qubits are joined, 0,0 is alive and alone, and 0,1 and 1,0 are dead."""
    description = {
        "base": "grid:3x3",
        "dead_qubits": [[0, 1], [1, 0]],
        "dead_couplers": [[[1, 1], [1, 2]]],
    }
    (tmp_path / "broken.json").write_text(json.dumps(description))
    return load(tmp_path / "broken.json")


def ring(qubits):
    return cirq.Circuit(
        (cirq.H(a), cirq.CNOT(a, b) ** 0.7)
        for a, b in zip(qubits, qubits[1:] + qubits[:1], strict=True)
    )


@pytest.mark.parametrize("gate", ["cz", "syc", "sqrt-iswap"])
def test_a_circuit_goes_around_what_is_dead(broken, gate):
    circuit = ring(cirq.LineQubit.range(6))
    compiled = compile_circuit(circuit, broken, gate)
    assert_same_unitary(circuit, compiled)
    assert compiled.circuit.all_qubits().isdisjoint([Q(0, 0), Q(0, 1), Q(1, 0)])
    assert all({*op.qubits} != {Q(1, 1), Q(1, 2)} for op in compiled.circuit.all_operations())
    broken.validate(compiled.circuit)


def test_an_isolated_qubit_holds_one_that_needs_no_coupler(broken):
    lone, *others = cirq.LineQubit.range(7)
    circuit = ring(others) + cirq.X(lone) ** 0.3 + cirq.measure(others[2], lone, key="m")
    compiled = compile_circuit(circuit, broken)
    assert compiled.report.initial_layout[0] == Q(0, 0)
    assert_same_distribution(circuit, compiled)


@pytest.mark.parametrize(("width", "message"), [(7, "does not fit broken"), (8, "broken has 7")])
def test_a_circuit_that_does_not_fit_is_told_so(broken, width, message):
    with pytest.raises(InputError, match=message):
        compile_circuit(ring(cirq.LineQubit.range(width)), broken)
