"""Classical types, and bits that are reused or computed, against values worked out by hand."""

import cirq
import numpy as np
import pytest
import qiskit
from qiskit.circuit.classical import expr

from symdisc.inputs.sources import read_program
from symdisc_devices import InputError
from tests.inputs.test_qasm import V2, V3, outcomes

PI = np.pi


def angle(program):
    (operation,) = program.circuit.all_operations()
    return operation.gate.exponent * PI


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("angle a = -pi/2; ry(a/2) q;", 3 * PI / 4),
        ("angle a = 3*pi/2; a += pi; ry(a) q;", PI / 2),
        ("angle[4] a = 1; ry(a) q;", 3 * PI / 8),
        ("angle[4] a = 7*(pi/8); uint[4] two = 2; ry(a / two) q;", 3 * PI / 8),
        ("uint[3] n = 7; n += 2; ry(n) q;", 1),
        ("uint[3] n = 13; ry(n) q;", 5),
        ("uint[3] n = 7; ry(n + 1) q;", 8),
        ("ry(-7 % 3) q;", -1),
        ("ry(mod(-7.5, 2)) q;", -1.5),
        ("int n = -7 / 2; ry(n) q;", -3),
        ("int n = -2.9; ry(n) q;", -2),
        ("ry(pi * 2**-2) q;", PI / 4),
        ("array[int, 2, 3] a; ry(sizeof(a, 1) + 0.5 * sizeof(a)) q;", 4),
        ("array[float, 2, 2] a = {{1, 2}, {3, 4}}; a[1, 0] /= 2; ry(a[1][0]) q;", 1.5),
        ('def f(bit[2] b, qubit a) { ry(uint[2](b)) a; } f("10", q);', 2),
        ("def f(bit b) { b = 1; } bit c; f(c); ry(1 + c) q;", 1),
        ("def f(mutable array[int, 1] a) { a[0] = 2; } array[int, 1] v; f(v); ry(v[0]) q;", 2),
        ("def half(int n) -> int { return n * 0.5; } ry(half(5)) q;", 2),
        ("int n = 2; switch (n) { case 0, 2 { ry(1) q; } default { ry(2) q; } }", 1),
        ("ry(2us / 500ns) q; end; x q;", 4),
    ],
)
def test_types_follow_the_specification(read, code, expected):
    assert angle(read(V3 + "qubit q;" + code)) == pytest.approx(expected)


@pytest.mark.parametrize(
    "code", ["rx(1/2*pi) q;", "float t = 1/2; rx(t) q;", "pow(1/2) @ rx(1) q;"]
)
def test_integer_division_in_an_angle_warns(read, code):
    with pytest.warns(UserWarning, match="Line 3 .* 1/2 is 0"):
        assert angle(read(V3 + "qubit q;" + code)) == 0


def test_an_input_has_its_type(read):
    code = V3 + "input int n; input angle a; qubit q; int half = n / 2; ry(half + 0.5 * (a / 2)) q;"
    assert angle(read(code, n=5, a=-PI)) == pytest.approx(2 + PI / 4)
    with pytest.raises(InputError, match=r"cannot be 2\.5"):
        read(code, n=2.5, a=0)
    with pytest.raises(InputError, match="--param n="):
        read(code)
    free = read(V3 + "input float t; input int n; qubit q; ry(n * sin(t) / 2) q;")
    assert cirq.parameter_names(free.circuit) == {"n", "t"}


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("int[4] n = 7; n += 1;", "does not fit"),
        ("uint n = 0; n -= 1;", "does not fit"),
        ("bit[2] b = 4;", "does not fit"),
        ("const int n = 1; n = 2;", "constant"),
        ("ry(1.5 & 1) q;", "not defined"),
        ("ry(c) q;", "angle cannot depend"),
        ("qubit[2] r; x r[c];", "cannot depend"),
        ("while (c) { x q; }", "cannot depend"),
        ("for int i in [0:1] { if (c) break; }", "cannot depend"),
        ("input float t; if (t > 0) x q;", "--param t="),
        ("if (10dt > 1ns) x q;", "only the hardware"),
        ("complex z = 1im;", "not supported"),
        ("defcal x $0 { }", "not supported"),
    ],
)
def test_what_cannot_be_done_exactly_is_refused(read, code, message):
    with pytest.raises(InputError, match=f"line 4: .*{message}"):
        read(V3 + "qubit q; bit c = measure q;\n" + code)


@pytest.mark.parametrize("header", [V2, V3])
def test_a_test_for_0_survives_the_bits_reuse(read, header):
    code = "qreg q[2]; creg c[1]; measure q[1] -> c[0]; if (c == 0) x q[0]; measure q[0] -> c[0];"
    assert outcomes(read(header + code))["c_0"] == {1}


def test_a_bit_and_a_register_never_share_a_key(read):
    code = """qubit[3] q; bit[1] c; bit c_0; x q[0]; c[0] = measure q[0]; c_0 = measure q[1];
        if (c[0]) x q[2]; bit last = measure q[2];"""
    assert outcomes(read(V3 + code))["last"] == {1}


def test_an_assignment_may_depend_on_a_measurement(read):
    code = """qubit[3] q; x q[0]; bit[2] c = measure q[0:1]; int n = 1;
        if (c[0]) n += 2; if (c[1]) n += 4; if (n / 2 == 1) x q[2]; bit last = measure q[2];"""
    assert outcomes(read(V3 + code))["last"] == {1}


def test_qiskits_variables_and_stores():
    circuit = qiskit.QuantumCircuit(3, 3)
    circuit.x(0)
    circuit.measure([0, 1], [0, 1])
    parity = circuit.add_var("parity", expr.bit_xor(*circuit.clbits[:2]))
    circuit.store(circuit.clbits[1], parity)
    with circuit.if_test((circuit.cregs[0], 3)):
        circuit.x(2)
    circuit.measure(2, 2)
    with pytest.warns(UserWarning, match="sets or computes"):
        assert outcomes(read_program(circuit, {}))["c_2"] == {1}
