import re

import cirq
import numpy as np
import pytest
import qiskit.qasm2
import sympy
from cirq.contrib.qasm_import import circuit_from_qasm
from qiskit.quantum_info import Operator

from symdisc_compile import compile_circuit
from symdisc_compile.output import write_circuit
from symdisc_compile.qasm import to_qasm
from symdisc_devices import InputError, load
from symdisc_devices.native import NATIVE_GATES

A, B, C = cirq.GridQubit.rect(1, 3)


def assert_same(actual, expected, atol=1e-13):
    overlap = np.vdot(actual, expected)
    np.testing.assert_allclose(actual * overlap / abs(overlap), expected, atol=atol, rtol=0)


def in_qiskit(text):
    qiskit.qasm2.loads(text, custom_instructions=qiskit.qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
    return qiskit.qasm2.loads(text, strict=True)


@pytest.mark.parametrize("gate", NATIVE_GATES)
def test_qasm_keeps_the_unitary_the_counts_and_the_map(gate, tmp_path):
    inputs = cirq.LineQubit.range(4)
    circuit = cirq.Circuit(cirq.T(inputs[0]), cirq.qft(*inputs), cirq.X(inputs[1]) ** 1e-7)
    compiled = compile_circuit(circuit, load("line:4"), gate)
    write_circuit(compiled.circuit, tmp_path / "out.QASM", report=compiled.report)
    text = (tmp_path / "out.QASM").read_text()

    ends = [int(end) for end in re.findall(r"ends on q\[(\d+)\]", text)]
    expected = (circuit + cirq.QubitPermutationGate(ends).on(*inputs)).unitary()
    loaded = in_qiskit(text)
    assert loaded.count_ops()[gate.replace("-", "_")] == compiled.report.two_qubit_gates
    assert_same(Operator(loaded.reverse_bits()).data, expected, atol=1e-11)
    assert_same(circuit_from_qasm(text).unitary(), expected, atol=1e-11)


@pytest.mark.parametrize("gate", [cirq.H, cirq.Y**0.3, cirq.Z**1e-7, cirq.rz(1e-5), cirq.I])
def test_other_one_qubit_gates(gate):
    text = to_qasm(cirq.Circuit(gate(A)))
    assert_same(Operator(in_qiskit(text)).data, cirq.unitary(gate))
    assert_same(circuit_from_qasm(text).unitary(), cirq.unitary(gate))


def test_keys_bit_order_and_inversions():
    circuit = cirq.Circuit(
        cirq.X(C),
        cirq.measure(C, A, B, key="result", invert_mask=(False, False, True)),
        cirq.measure(B, A, key="result_2"),
        cirq.reset(C),
        cirq.wait(A, nanos=5),
        cirq.measure(C, A, B, key="result"),
    )
    text = to_qasm(circuit)
    assert [(r.name, r.size) for r in in_qiskit(text).cregs] == [
        ("result", 3),
        ("result_2", 2),
        ("result_3", 3),
    ]
    bits = cirq.sample(circuit_from_qasm(text)).measurements
    assert [bits[f"result_{k}"].item() for k in range(3)] == [1, 0, 1]
    assert [bits[f"result_3_{k}"].item() for k in range(3)] == [0, 0, 0]
    assert bits["result_2_0"].item() == 0


@pytest.mark.parametrize("key", ["q", "x", "cz", "if", "pi", "bit", "M", "0", "q(0, 1)", "é\nx q;"])
def test_any_key_gives_a_valid_register(key):
    text = to_qasm(cirq.Circuit(cirq.measure(A, key=key)))
    assert in_qiskit(text).count_ops() == {"measure": 1}
    assert len(circuit_from_qasm(text).all_measurement_key_names()) == 1


@pytest.mark.parametrize(
    ("condition", "values"),
    [
        ("m", [1, 2, 3]),
        (sympy.Eq(sympy.Symbol("m"), 1), [2]),
        (cirq.BitMaskKeyCondition("m", bitmask=2), [1, 3]),
    ],
)
def test_conditions_read_the_register_in_qasms_order(condition, values):
    circuit = cirq.Circuit(
        cirq.measure(A, B, key="m"), cirq.X(C).with_classical_controls(condition)
    )
    conditions = [item.operation.condition[1] for item in in_qiskit(to_qasm(circuit)).data[2:]]
    assert sorted(conditions) == values


def cregs(circuit):
    return [(register.name, register.size) for register in in_qiskit(to_qasm(circuit)).cregs]


def test_the_bits_of_a_register_go_back_into_it():
    circuit = cirq.Circuit(cirq.X(A), cirq.measure(A, key="c_10"), cirq.measure(B, key="c_2"))
    assert cregs(circuit + cirq.measure(C, key="c")) == [("c", 11), ("c_2", 1)]
    bits = cirq.sample(circuit_from_qasm(to_qasm(circuit))).measurements
    assert {key: value.item() for key, value in bits.items()} == {"c_10": 1, "c_2": 0}


def test_a_condition_on_several_bits_of_a_register():
    is_zero = cirq.BitMaskKeyCondition("c_0", target_value=0, equal_target=True)
    circuit = cirq.Circuit.from_moments(
        cirq.measure(A, key="c_0"),
        cirq.X(C).with_classical_controls("c_0"),
        cirq.measure(B, key="c_2"),
        cirq.X(C).with_classical_controls(is_zero, "c_2"),
        cirq.X(C).with_classical_controls("c_0"),
    )
    assert re.findall(r"if \(c == (\d)\)", to_qasm(circuit)) == ["1", "4", "1", "5"]


def test_bits_that_are_read_one_at_a_time_stay_apart():
    circuit = cirq.Circuit.from_moments(
        [cirq.measure(A, key="c_0"), cirq.measure(B, key="c_1")],
        cirq.X(C).with_classical_controls("c_1"),
    )
    assert cregs(circuit) == [("c_0", 1), ("c_1", 1)]
    assert to_qasm(circuit).count("if (") == 1


def test_a_condition_on_an_earlier_measurement_of_its_key(tmp_path):
    first = cirq.KeyCondition(cirq.MeasurementKey("c_0"), index=0)
    circuit = cirq.Circuit.from_moments(
        cirq.X(A),
        cirq.measure(A, key="c_0"),
        cirq.measure(B, key="c_0"),
        cirq.X(C).with_classical_controls(first),
        cirq.measure(C, key="out_0"),
    )
    write_circuit(circuit, tmp_path / "out.json")
    for again in (cirq.read_json(tmp_path / "out.json"), circuit_from_qasm(to_qasm(circuit))):
        assert cirq.sample(again).records["out_0"].item() == 1


@pytest.mark.parametrize(
    ("operation", "message"),
    [
        (cirq.X(C) ** sympy.Symbol("t"), r"symbolic.*\.json"),
        (cirq.X(C).with_classical_controls("a", "b"), "one register"),
        (cirq.X(C).with_classical_controls("never"), "not been measured"),
        (cirq.CNOT(A, B), "Compile the circuit"),
    ],
)
def test_what_qasm_cannot_hold_leaves_no_file(operation, message, tmp_path):
    circuit = cirq.Circuit(cirq.measure(A, key="a"), cirq.measure(B, key="b"), operation)
    with pytest.raises(InputError, match=message):
        write_circuit(circuit, tmp_path / "out.qasm")
    assert not list(tmp_path.iterdir())


def test_json_and_other_extensions(tmp_path):
    a, b = cirq.LineQubit.range(2)
    circuit = cirq.Circuit(cirq.CZ(a, b) ** sympy.Symbol("t"), cirq.measure(b, a, key="m"))
    compiled = compile_circuit(circuit, load("weber")).circuit
    write_circuit(compiled, str(tmp_path / "out.json"))
    assert cirq.read_json(tmp_path / "out.json") == compiled
    with pytest.raises(InputError, match=r"\.json .* \.qasm"):
        write_circuit(compiled, tmp_path / "out.txt")
    with pytest.raises(InputError, match=r"cirq\.flatten"):
        write_circuit(cirq.Circuit(cirq.X(A) ** sympy.sin("t")), tmp_path / "sine.json")
