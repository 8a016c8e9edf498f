"""OpenQASM as Braket, pytket, PennyLane and Stim write it."""

import cirq
import numpy as np
import pytest
import stim
from scipy.linalg import expm

from symdisc.backends.exact import exact_factor
from symdisc.inputs.states import ReadOptions, read_state
from symdisc_devices import InputError
from tests.inputs.test_qasm import V2, V3, Q, assert_same, outcomes

HQS = 'OPENQASM 2.0;\ninclude "hqslib1.inc";\n'
X, Y, Z = map(cirq.unitary, (cirq.X, cirq.Y, cirq.Z))
PHASE = np.exp(0.7j)


def axis(phi):
    return np.cos(phi) * X + np.sin(phi) * Y


def rotation(generator, angle=0.7):
    return expm(-0.5j * angle * generator)


@pytest.mark.parametrize(
    ("call", "matrix"),
    [
        ("cnot", np.eye(4)[[0, 1, 3, 2]]),
        ("si", np.diag([1, -1j])),
        ("vi", np.array([[1 - 1j, 1 + 1j], [1 + 1j, 1 - 1j]]) / 2),
        ("cphaseshift00(0.7)", np.diag([PHASE, 1, 1, 1])),
        ("cphaseshift01(0.7)", np.diag([1, PHASE, 1, 1])),
        ("cphaseshift10(0.7)", np.diag([1, 1, PHASE, 1])),
        ("pswap(0.7)", np.diag([1, PHASE, PHASE, 1])[[0, 2, 1, 3]]),
        ("xy(0.7)", rotation(-(np.kron(X, X) + np.kron(Y, Y)) / 2)),
        ("yy(0.7)", rotation(np.kron(Y, Y))),
        ("ecr", (np.kron(X, np.eye(2)) - np.kron(Y, X)) / 2**0.5),
        ("gpi(0.3)", axis(0.3)),
        ("gpi2(0.3)", rotation(axis(0.3), np.pi / 2)),
        ("prx(0.7, 0.3)", rotation(axis(0.3))),
        ("ms(0.3, 1.1, 0.7)", rotation(np.kron(axis(0.3), axis(1.1)))),
    ],
)
def test_brakets_gates_with_the_phase_that_a_control_reveals(read, call, matrix):
    count = len(matrix).bit_length()
    qubits = ", ".join(f"q[{i}]" for i in range(count))
    program = read(f"OPENQASM 3.0; qubit[{count}] q; ctrl @ {call} {qubits};")
    assert_same(program, cirq.block_diag(np.eye(len(matrix)), matrix))


def test_brakets_unitary_pragma_acts_where_it_stands(read, write):
    pragma = "#pragma braket unitary([[0, 0, 1, 0], [1.0im, 0, 0, 0], [0, 0.6 - 0.8im, 0, 0],"
    pragma += " [0, 0, 0, 1]]) q[1], q[0]\n"
    gate = cirq.MatrixGate(np.diag([1, 1j, 0.6 - 0.8j, 1]) @ np.eye(4)[[2, 0, 1, 3]])
    expected = [cirq.H(Q[0]), gate(Q[1], Q[0]), cirq.S(Q[1]), gate(Q[1], Q[0])]
    assert_same(read(f"OPENQASM 3.0;\nqubit[2] q;\nh q[0];\n{pragma}s q[1];\n{pragma}"), expected)
    write(f"h q[0];\n{pragma}s q[1];\n{pragma}", "part.inc")
    assert_same(read('qubit[2] q; include "part.inc";'), expected)


@pytest.mark.parametrize(
    ("noise", "weight"),
    [
        ("bit_flip(0.2) q[0]", 0.2),
        ("depolarizing(0.3) q[0]", 0.2),
        ("pauli_channel(0.1, 0.2, 0.4) q[0]", 0.3),
        ("two_qubit_depolarizing(0.15) q[0], q[1]", 0.08),
        ("two_qubit_dephasing(0.3) q[0], q[1]", 0),
        ("generalized_amplitude_damping(0.5, 0.8) q[0]", 0.1),
        ("kraus([[0.6, 0], [0, 0.6]], [[0, 0.8im], [0.8, 0]]) q[0]", 0.64),
    ],
)
def test_brakets_noise_acts(write, noise, weight):
    text = f"OPENQASM 3.0;\nqubit[2] q;\n#pragma braket noise {noise}\n"
    path = write(text + "#pragma braket result expectation z(q[0])")
    factor = exact_factor(read_state(path, ReadOptions(system=[0]))[0])
    assert np.linalg.norm(factor[1]) ** 2 == pytest.approx(weight)


@pytest.mark.parametrize(
    "pragma",
    ["braket noise cosmic(0.1) q", "braket unitary([[1, 1], [0, 1]]) q", "acme kick q", "braket x"],
)
def test_a_pragma_that_may_act_and_is_not_known_is_refused(read, pragma):
    with pytest.raises(InputError, match="line 4: "):
        read(V3 + f"qubit q;\n#pragma {pragma}\nh q;")


@pytest.mark.parametrize("line", ["pragma acme.account {1;", "@acme.note {1;"])
def test_other_pragmas_and_annotations_warn(read, line):
    with pytest.warns(UserWarning, match="acme.* is ignored"):
        assert_same(read(V3 + f"qubit q;\n{line}\nh q;"), cirq.H(Q[0]))


def test_quantinuums_gates(read):
    code = """qreg q[2]; U1q(0.7, 3/10) q[0]; ZZ q[0], q[1]; Rz(t) q[1]; RZZ(0.7) q[0], q[1];
        Rxxyyzz(0.1, 0.2, 0.3) q[0], q[1];"""
    zz = np.kron(Z, Z)
    expected = (
        rotation(0.1 * np.kron(X, X) + 0.2 * np.kron(Y, Y) + 0.3 * zz, 1)
        @ rotation(zz, 0.7 + np.pi / 2)
        @ np.kron(rotation(axis(0.3)), rotation(Z))
    )
    assert_same(read(HQS + code, t=0.7), expected)


@pytest.mark.filterwarnings("ignore:A circuit records")
@pytest.mark.parametrize("header", [HQS, V2])
def test_version_2_with_tests_and_assignments_of_bits(read, header):
    code = """qreg q[4]; creg c[2]; creg scratch[1]; creg out[2]; x q[1];
        measure q[0] -> c[0]; measure q[1] -> c[1];
        if(c[1]==1) x q[2];
        if(c>=2) scratch[0] = 1;
        scratch[0] = (scratch[0] ^ c[1]);
        if(scratch[0]==1) x q[3];
        measure q[2] -> out[0]; measure q[3] -> out[1];"""
    found = outcomes(read(header + code))
    assert (found["out_0"], found["out_1"]) == ({1}, {0})


def test_what_stim_writes(read):
    circuit = stim.Circuit("""
        RX 0
        Z 0
        MX 0
        CX rec[-1] 1
        MR 1
        M !1
        CX rec[-1] 2
        DETECTOR rec[-1] rec[-2]
        OBSERVABLE_INCLUDE(0) rec[-3]
        M 2
    """)
    with pytest.warns(UserWarning, match="sets or computes"):
        found = outcomes(read(circuit.to_qasm(open_qasm_version=3)))
    assert found == {"rec_0": {1}, "rec_1": {1}, "rec_2": {0}, "rec_3": {1}}
