"""Circuits with symbols: right at every value, and as cheap as with numbers."""

import math
from itertools import combinations, pairwise

import cirq
import cirq_google
import networkx as nx
import numpy as np
import pytest
import sympy

import symdisc_devices
from symdisc_compile import Compiled, compile_circuit, report_circuit, write_circuit
from symdisc_compile.synthesis import weyl
from symdisc_compile.synthesis.fixed_count import are_in_reach, synthesize_with
from symdisc_compile.synthesis.two_qubit import BASES
from tests.compile.equivalence import assert_same_unitary, random_gate, scatter

WILLOW, WEBER = symdisc_devices.load("willow_pink"), symdisc_devices.load("weber")
TARGETS = [(WILLOW, "cz"), (WEBER, "sqrt-iswap"), (WEBER, "syc")]
each_target = pytest.mark.parametrize(("device", "gate"), TARGETS, ids=[g for _, g in TARGETS])
Q = cirq.LineQubit.range(8)
T, U = sympy.symbols("t u")
GENERIC = {"t": 0.37, "u": 0.29}


def symbolic_gate(rng):
    angle = [T, U, -T, T + 0.5, 2 * U - T, T * U, sympy.pi * T][rng.integers(7)]
    powers = [cirq.X, cirq.Y, cirq.Z, cirq.Z, cirq.H, cirq.CZ, cirq.CX, cirq.XX, cirq.YY, cirq.ZZ]
    gates = [
        *(gate**angle for gate in [*powers, cirq.ISWAP, cirq.SWAP]),
        *(cirq.FSimGate(angle, U), cirq.FSimGate(math.pi / 2, angle), cirq.givens(angle)),
        cirq.PhasedXZGate(x_exponent=angle, z_exponent=U, axis_phase_exponent=0.3),
        cirq.ry(angle).controlled(),
    ]
    return gates[rng.integers(len(gates))]


def symbolic_circuit(width, length, seed):
    rng = np.random.default_rng(seed)
    cliffords = [cirq.CX, cirq.CX, cirq.CZ, cirq.H, cirq.S, cirq.X, cirq.SWAP]
    draws = [symbolic_gate, lambda r: random_gate(r, width), lambda r: cliffords[r.integers(7)]]
    shares = rng.dirichlet([2, 1, 2])
    return scatter([draws[i](rng) for i in rng.choice(3, length, p=shares)], width, rng)


def assert_right_at(values, circuit, compiled, native=None):
    native = cirq.resolve_parameters(compiled.circuit, values) if native is None else native
    qubits = sorted(circuit.all_qubits())
    expected = cirq.resolve_parameters(circuit, values)
    assert_same_unitary(expected, Compiled(native, compiled.report), qubits)


@each_target
def test_random_circuits_are_right_at_special_and_generic_values(device, gate):
    for seed in range(15):
        circuit = symbolic_circuit(2 + seed % 3, 6 + seed % 9, seed)
        compiled = compile_circuit(circuit, device, gate)
        device.validate(compiled.circuit)
        for values in ({"t": 0, "u": 1}, {"t": 0.5, "u": 0.5}, {"t": -3.83, "u": 0.29}):
            assert_right_at(values, circuit, compiled)


@pytest.mark.parametrize(
    ("gate", "count"), [("sqrt-iswap", 2), ("sqrt-iswap", 3), ("syc", 2), ("syc", 3), ("syc", 4)]
)
def test_a_fixed_number_of_gates_makes_every_unitary_in_its_reach(gate, count):
    corners = np.arange(-3, 13) * np.pi / 24
    rng = np.random.default_rng(count)
    points = rng.choice(corners, (1500, 3)) * (rng.random((1500, 3)) < 0.8)
    points += rng.normal(size=(1500, 3)) * rng.choice([0, 0, 1e-9, 1e-5, 1], (1500, 3))
    unitaries = weyl.interaction(points)
    unitaries = unitaries[are_in_reach(weyl.coordinates(unitaries), gate, count)]
    assert len(unitaries) > 100
    layers = weyl.tensor(synthesize_with(unitaries, gate, count))
    made = layers[:, 0]
    for index in range(1, count + 1):
        made = layers[:, index] @ BASES[gate].matrix @ made
    overlaps = np.einsum("nij,nij->n", made.conj(), unitaries) / 4
    np.testing.assert_allclose(made * overlaps[:, None, None], unitaries, atol=1e-7)


def qaoa(edges, *, in_cnots=False):
    def bond(a, b, angle):
        if in_cnots:
            return [cirq.CX(a, b), cirq.rz(angle).on(b), cirq.CX(a, b)]
        return cirq.ZZ(a, b) ** angle

    layers = [
        [[bond(Q[a], Q[b], T * k) for a, b in edges], cirq.rx(U * k).on_each(Q)] for k in (1, 0.7)
    ]
    return cirq.Circuit(cirq.H.on_each(Q), layers)


def bricks(*gates):
    pairs = list(pairwise(Q))
    return cirq.Circuit([gate(*pair) for pair in pairs[::2] + pairs[1::2] for gate in gates] * 2)


FAMILIES = {
    "ring": qaoa(nx.cycle_graph(8).edges),
    "cubic": qaoa(nx.random_regular_graph(3, 8, seed=1).edges),
    "cnots": qaoa(nx.cycle_graph(8).edges, in_cnots=True),
    "complete": qaoa(list(combinations(range(8), 2))),
    "heisenberg": bricks(cirq.XX**T, cirq.YY**T, cirq.ZZ**T),
    "fsim": bricks(cirq.FSimGate(2 * T, 3 * U)),
    "iswap": bricks(cirq.ISWAP**T),
}


@each_target
@pytest.mark.parametrize("family", FAMILIES)
def test_symbols_cost_no_more_than_numbers(family, device, gate):
    circuit = FAMILIES[family]
    numeric = compile_circuit(cirq.resolve_parameters(circuit, GENERIC), device, gate).report
    compiled = compile_circuit(circuit, device, gate)
    swept, sweep = compiled.sweep(cirq.Linspace("t", 0.3, 0.4, 2) * cirq.Points("u", [0.29]))
    # No three SYC gates make a gate near the identity, so only a sweep that avoids it saves one.
    for report in [report_circuit(swept, device)] + [compiled.report] * (gate != "syc"):
        assert report.two_qubit_gates <= 1.1 * numeric.two_qubit_gates
        assert report.depth <= 1.25 * numeric.depth
    assert_right_at(sweep[1], circuit, compiled, cirq.resolve_parameters(swept, sweep[1]))


@pytest.mark.parametrize("family", ["ring", "heisenberg", "fsim"])
def test_angles_in_cz_stay_sums_and_products_of_the_users_symbols(family):
    compiled = compile_circuit(FAMILIES[family], WILLOW)
    serializer = cirq_google.CircuitSerializer()
    received = serializer.deserialize(serializer.serialize(compiled.circuit))
    assert cirq.parameter_names(received) == cirq.parameter_names(FAMILIES[family])
    assert not compiled.report.warnings


def test_derived_gates_can_be_stored_inverted_resolved_in_stages_and_compiled_again(tmp_path):
    circuit = cirq.Circuit(cirq.FSimGate(T, U).on(*Q[:2]), cirq.X(Q[0]) ** T, cirq.ZZ(*Q[:2]) ** U)
    compiled = compile_circuit(circuit, WEBER, "sqrt-iswap")
    assert "compiled.sweep" in compiled.report.warnings[0]
    write_circuit(compiled.circuit, tmp_path / "out.json")
    stored = cirq.read_json(tmp_path / "out.json")
    assert stored == compiled.circuit
    partly = cirq.resolve_parameters(stored, {"t": 2 * sympy.Symbol("v")})
    assert cirq.parameter_names(partly) == {"u", "v"}
    values = {"t": 0.6, "u": 0.2}
    assert_right_at(
        values, circuit, compiled, cirq.resolve_parameters(partly, {"u": 0.2, "v": 0.3})
    )
    undone = cirq.resolve_parameters(stored + cirq.inverse(stored), values)
    assert abs(np.trace(cirq.unitary(undone))) == pytest.approx(4)
    assert_right_at(values, stored, compile_circuit(stored, WEBER, "sqrt-iswap"))


def test_symbols_cancel_and_take_part_in_a_pauli_network():
    there = symbolic_circuit(4, 8, 1)
    assert compile_circuit(there + cirq.inverse(there), WILLOW).report.two_qubit_gates == 0
    words = ["XXXY", "XXYX", "XYXX", "YXXX", "YYYX", "YYXY", "YXYY", "XYYY"]
    strings = map(cirq.DensePauliString, words)
    ansatz = cirq.Circuit(cirq.PauliStringPhasorGate(s, exponent_neg=T).on(*Q[:4]) for s in strings)
    compiled = compile_circuit(ansatz, WILLOW)
    numeric = compile_circuit(cirq.resolve_parameters(ansatz, GENERIC), WILLOW)
    assert compiled.report.two_qubit_gates <= 1.1 * numeric.report.two_qubit_gates
    assert_right_at(GENERIC, ansatz, compiled)
