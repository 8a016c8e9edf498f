import codecs
import io

import cirq
import numpy as np
import pytest
import qiskit
from qiskit.circuit import Parameter
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator, random_clifford, random_unitary

from symdisc.inputs.sources import read_program
from symdisc.inputs.standard_gates import STANDARD_GATES
from symdisc_devices import InputError

V2 = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
V3 = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'
Q = cirq.LineQubit.range(4)


def assert_same(program, expected):
    if isinstance(expected, qiskit.QuantumCircuit):
        expected = Operator(expected.reverse_bits()).data
    elif not isinstance(expected, np.ndarray):
        expected = cirq.Circuit(expected).unitary(qubit_order=program.qubits)
    found = program.circuit.unitary(qubit_order=program.qubits)
    cirq.testing.assert_allclose_up_to_global_phase(found, expected, atol=1e-8)


def outcomes(program):
    result = cirq.Simulator(seed=1).run(program.circuit, repetitions=3)
    return {key: set(bits.ravel().tolist()) for key, bits in result.measurements.items()}


@pytest.mark.parametrize(
    "name", sorted(set(STANDARD_GATES) & set(get_standard_gate_name_mapping()))
)
@pytest.mark.parametrize("scale", [1, -9])
def test_standard_gates_have_qiskits_matrices_with_their_phase(name, scale):
    gate = STANDARD_GATES[name]
    angles = [scale * angle for angle in (0.7, -1.9, 2.3, 0.4)[: gate.num_angles]]
    qubits = Q[: gate.num_qubits]
    found = cirq.Circuit(gate.operations(angles, qubits, keep_phase=True))
    expected = get_standard_gate_name_mapping()[name].base_class(*angles).to_matrix()
    np.testing.assert_allclose(found.unitary(qubit_order=qubits[::-1]), expected, atol=1e-10)


@pytest.mark.parametrize("seed", range(4))
def test_random_qiskit_circuits_in_every_form(read, seed):
    circuit = random_circuit(4, 5, max_operands=4, seed=seed)
    assert_same(read_program(circuit, {}), circuit)
    assert_same(read(qiskit.qasm2.dumps(circuit)), circuit)
    assert_same(read(qiskit.qasm3.dumps(circuit)), circuit)


def test_qiskit_operations_that_are_not_standard_gates():
    circuit = qiskit.QuantumCircuit(4)
    circuit.unitary(random_unitary(4, seed=1), [2, 0])
    circuit.mcx([0, 3, 1], 2)
    circuit.mcx([0, 3, 1], 2, ctrl_state=5)
    circuit.cx(0, 1, ctrl_state=0)
    circuit.append(random_clifford(2, seed=2), [3, 1])
    circuit.append(qiskit.circuit.library.RYGate(0.3).control(2, annotated=True), [1, 0, 3])
    circuit.append(qiskit.circuit.library.PermutationGate([1, 2, 0]), [3, 0, 2])
    circuit.barrier()
    assert_same(read_program(circuit, {}), circuit)


def test_qiskit_parameters_loops_and_branches():
    circuit = qiskit.QuantumCircuit(2, 2)
    with circuit.for_loop(range(1, 3)) as turn:
        circuit.rx(Parameter("t") * turn, 0)
    circuit.measure(0, 0)
    with circuit.if_test(qiskit.circuit.classical.expr.greater(circuit.cregs[0], 0)) as otherwise:
        circuit.x(1)
    with otherwise:
        circuit.h(1)
    circuit.measure(1, 1)
    assert outcomes(read_program(circuit, {"t": np.pi / 3})) == {"c_0": {1}, "c_1": {1}}


@pytest.mark.parametrize("version", ["2.0", "3.0"])
def test_what_cirq_writes(read, version):
    circuit = cirq.testing.random_circuit(Q, 8, 0.9, random_state=3)
    assert_same(read(circuit.to_qasm(precision=14, version=version)), circuit)


@pytest.mark.parametrize("header", [V2, V3])
def test_qubits_come_in_order_of_declaration_and_idle_ones_count(read, header):
    program = read(header + "qreg b[1]; qreg a[11]; x b[0]; h a[10]; z a[2];")
    line = cirq.LineQubit.range(12)
    assert program.qubits == tuple(line)
    assert program.circuit == cirq.Circuit(cirq.X(line[0]), cirq.H(line[11]), cirq.Z(line[3]))


@pytest.mark.parametrize("header", [V2, V3])
@pytest.mark.parametrize(
    "encode",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-le"),
        lambda text: text.encode("cp1252"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
    ],
)
def test_encodings_and_line_ends(read, header, encode):
    text = (
        '// Schr\xf6dinger\'s "cat"\n'
        + header
        + "qreg q[2];\nrx(pi/-2*3) q[1]; // \xe9\nbarrier q;"
    )
    assert_same(read(encode(text), "CIRCUIT"), cirq.rx(-1.5 * np.pi)(Q[1]))


def test_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(f"{V2}qreg q[1]; h q;".encode())))
    assert_same(read_program("-", {}), cirq.H(Q[0]))


@pytest.mark.parametrize("header", [V2, V3])
def test_local_includes_keep_line_numbers(read, tmp_path, header):
    (tmp_path / "mine.inc").write_text("// gates\ngate flip a {\n x a;\n}\n", encoding="utf-16")
    text = header + 'include "mine.inc";\nqreg q[1];\nflip q[0];\n'
    assert_same(read(text), cirq.X(Q[0]))
    with pytest.raises(InputError, match=r"line 6: .*flop"):
        read(text + "flop q[0];")
    (tmp_path / "mine.inc").write_text('include "mine.inc";')
    with pytest.raises(InputError, match=r"line 3: .*includes itself"):
        read(text)


@pytest.mark.parametrize("header", [V2, V3])
def test_the_files_own_meaning_of_a_name_wins(read, header):
    program = read(header + "gate rzz(t) a, b { rx(t) b; } qreg p[2]; rzz(0.3) p[0], p[1];")
    assert_same(program, cirq.rx(0.3)(Q[1]))


def test_a_global_phase_in_version_2_is_dropped(read):
    assert_same(read(V2 + "qreg q[1];\ngphase(0.3) ;\nh q[0];"), cirq.H(Q[0]))


@pytest.mark.parametrize("text", [V2 + "qreg q[1];", V3 + "input float theta; qubit[1] q;"])
def test_parameters_are_bound_by_name(read, text):
    text += "rx(2*theta) q[0];"
    assert_same(read(text, theta=-0.25), cirq.rx(-0.5)(Q[0]))
    with pytest.raises(InputError, match="Did you mean 'theta'"):
        read(text, thet=1)


def test_loops_constants_subroutines_and_aliases(read):
    program = read(
        V3
        + """
        const int n = 4;
        array[float, 2] angles = {0.1, arccos(1 / sqrt(3.0))};
        qubit[n] x;
        def pair(qubit a, qubit b, float t) { ry(t) a; cx a, b; return; }
        for int i in [0:n - 2] { if (i == 1) continue; pair(x[i], x[i + 1], angles[i / 2]); }
        for uint i in {3, 0} h x[i];
        int k = 0;
        while (k < 2) { t x[-1]; k += 1; }
        let ends = x[0] ++ x[3];
        cz ends, x[1:2];
        for int i in [2:-2:0] { s x[i]; if (i > 0) { break; } else { z x; } }
        """
    )
    expected = [
        [cirq.ry(0.1)(Q[0]), cirq.CX(Q[0], Q[1])],
        [cirq.ry(np.arccos(3**-0.5))(Q[2]), cirq.CX(Q[2], Q[3])],
        [cirq.H(Q[3]), cirq.H(Q[0]), cirq.S(Q[3])],
        [cirq.CZ(Q[0], Q[1]), cirq.CZ(Q[3], Q[2]), cirq.S(Q[2])],
    ]
    assert_same(program, expected)


def test_modifiers_keep_the_phases_that_a_control_reveals(read):
    program = read(
        V3
        + """
        gate g(t) a { U(t, 0.2, 0.3) a; gphase(0.4); }
        qubit[3] q;
        negctrl @ ctrl @ inv @ g(4.1) q[2], q[0], q[1];
        pow(0.5) @ x q[0];
        ctrl @ pow(-2) @ g(1) q[0], q[1];
        ctrl @ gphase(0.6) q[2];
        """
    )

    def g(t):
        return cirq.MatrixGate(np.exp(0.4j) * qiskit.circuit.library.UGate(t, 0.2, 0.3).to_matrix())

    expected = [
        (g(4.1) ** -1)(Q[1]).controlled_by(Q[2], Q[0], control_values=[0, 1]),
        cirq.X(Q[0]) ** 0.5,
        (g(1) ** -2)(Q[1]).controlled_by(Q[0]),
        cirq.Z(Q[2]) ** (0.6 / np.pi),
    ]
    assert_same(program, expected)


def test_physical_qubits_come_in_order_of_number(read):
    assert_same(read(V3 + "x $10; h $2;"), [cirq.H(Q[0]), cirq.X(Q[1])])


@pytest.mark.parametrize("header", [V2, V3])
@pytest.mark.parametrize(("value", "flipped"), [(0, 0), (1, 0), (2, 1), (3, 0), (6, 0)])
def test_a_condition_compares_the_whole_register(read, header, value, flipped):
    body = f"""qreg q[3]; creg c[3]; creg d[1]; x q[1];
        measure q[0] -> c[0]; measure q[1] -> c[1];
        if (c == {value}) x q[2]; measure q[2] -> d[0];"""
    assert outcomes(read(header + body)) == {"c_0": {0}, "c_1": {1}, "d_0": {flipped}}


def test_an_overwritten_bit_is_read_as_it_was_at_the_time(read):
    program = read(
        V3
        + """qubit[3] q; bit b; bit[2] c; x q[0]; b = measure q[0];
        if (b) x q[1]; else x q[2];
        reset q[0]; b = measure q[0];
        if (b || false) x q[1];
        c = measure q[1:2];
        if (c >= 1 && !b) x q[2];
        c[1] = measure q[2];"""
    )
    found = outcomes(program)
    assert (found["b"], found["c_0"], found["c_1"]) == ({0}, {1}, {1})


@pytest.mark.parametrize("header", [V2, V3])
@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("qreg q[1];\n\nh r[0];", r"line 5: .*'r'"),
        ("qreg q[1];\nh q[1];", r"line 4: .*(range|index)"),
        ("qreg q[1];\nfoo q[0];", r"line 4: .*'foo'"),
        ("qreg q[2];\ncx q[0], q[0];", r"line 4: .*(duplicate|twice)"),
        ("qreg q[1];\nrx q[0];", r"line 4: .*takes 1"),
        ("qreg q[1];\nrx(1/0) q[0];", r"line 4: .*zero"),
        ("qreg q[1];\nh q[0]]\n;", r"line 4: "),
        ("qreg q[1];\nh q[0] \x7f;", r"line 4: "),
        ("qreg q[1];\nh q[0]", r"line 4: "),
        ("qreg q[1];\nrx(1e999) q[0];", "finite"),
        ("qreg q[1000000000];", "limit"),
        ("", "no qubits"),
        ("qreg q[1]; creg c[1]; measure q -> c; if (c==1) measure q -> c;", "depend"),
    ],
)
def test_faults_are_named_with_their_line(read, capsys, header, body, message):
    with pytest.raises(InputError, match=r"circuit\.qasm: .*" + message):
        read(header + body)
    assert capsys.readouterr().err == ""


def doubling(levels):
    gates = "".join(f"gate g{i + 1} a {{ g{i} a; g{i} a; }}\n" for i in range(levels))
    return f"gate g0 a {{ x a; }}\n{gates}qreg q[1];\ng{levels} q[0];"


@pytest.mark.parametrize(
    "text",
    [
        V2 + doubling(50),
        V3 + doubling(50),
        V2 + "qreg q[4000];" + "h q;" * 1000,
        V3 + "qubit q; for int i in [0:1000000000000] { x q; }",
        V3 + "qubit q; for int i in [0:9999] { for int j in [0:999] { x q; } }",
        V3 + "qubit q; while (true) { }",
        V3 + "qubit q; def f(qubit a) { f(a); } f(q);",
        V3 + "qubit q; gate g a { x a; h a; } pow(1000000000) @ g q;",
    ],
    ids=range(8),
)
def test_runaway_programs_are_refused(read, text):
    with pytest.raises(InputError, match="limit"):
        read(text)
