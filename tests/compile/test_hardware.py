"""Sweeps, twirls, refits and echoes keep a circuit's action, and lower the errors they are for."""

from dataclasses import replace
from itertools import pairwise

import cirq
import cirq_google
import numpy as np
import pytest
import sympy
from cirq_google.api import v2

import symdisc_devices
from symdisc_compile import Compiled, compile_circuit, report_circuit
from symdisc_compile.hardware.twirling import gauges_of
from symdisc_devices.calibration import AngleErrors
from symdisc_devices.errors import InputError
from symdisc_devices.native import NATIVE_GATES
from tests.compile.equivalence import (
    assert_same_distribution,
    assert_same_unitary,
    evolve,
    random_circuit,
    run_compiled,
)
from tests.compile.test_structure import ROW, random_experiment
from tests.compile.test_symbols import assert_right_at, each_target, symbolic_circuit

WILLOW = symdisc_devices.load("willow_pink")
Q = cirq.LineQubit.range(4)
T = sympy.Symbol("t")


def instances(compiled, circuit, sweep):
    """Each point, after the trip that it takes to the Quantum Engine."""
    serializer = cirq_google.CircuitSerializer()
    serializer.serialize(circuit)
    assert len(v2.sweep_from_proto(v2.sweep_to_proto(sweep))) == len(sweep)
    assert cirq.parameter_names(circuit) <= set(sweep.keys)
    return [Compiled(cirq.resolve_parameters(circuit, point), compiled.report) for point in sweep]


@each_target
def test_twirls_differ_and_keep_the_unitary(device, gate):
    circuit = random_circuit(4, 12, len(gate))
    compiled = compile_circuit(circuit, device, gate, decouple=True)
    twirled, sweep = compiled.twirled(4, seed=1)
    device.validate(twirled)
    every = instances(compiled, twirled, sweep)
    assert len({each.circuit.freeze() for each in every}) == 4
    for each in every:
        assert_same_unitary(circuit, each)
    assert report_circuit(twirled, device).two_qubit_gates == compiled.report.two_qubit_gates
    assert sweep == compiled.twirled(4, 1)[1] != compiled.twirled(4, 2)[1]


def test_twirls_keep_the_distribution_around_readouts_waits_and_tags():
    for seed in range(3):
        circuit = random_experiment(seed, ROW)
        compiled = compile_circuit(circuit, WILLOW, tags_to_ignore=["mine"])
        for each in instances(compiled, *compiled.twirled(2, seed)):
            assert_same_distribution(circuit, each)


@pytest.mark.parametrize(("gate", "count"), [("cz", 16), ("sqrt-iswap", 8), ("syc", 32)])
def test_each_gate_has_the_gauges_that_it_allows(gate, count):
    assert len(gauges_of(NATIVE_GATES[gate])[0]) == count


def test_a_circuit_with_nothing_to_twirl_still_has_every_point():
    assert len(compile_circuit(cirq.Circuit(cirq.H(Q[0])), WILLOW).twirled(5, 0)[1]) == 5


@each_target
def test_parameters_bases_and_twirls_share_one_sweep(device, gate):
    circuit = symbolic_circuit(3, 10, 5)
    compiled = compile_circuit(circuit, device, gate)
    params = cirq.Zip(cirq.Points("t", [0, 0.43]), cirq.Points("u", [0.5, -2.2]))
    swept, sweep = compiled.sweep(params, bases=["XYZ", "ZZY"], twirls=2, seed=3)
    device.validate(swept)
    order = [(point["t"], point["basis"], point["twirl"]) for point in sweep]
    assert order == [(t, basis, twirl) for t in (0, 0.43) for basis in (0, 1) for twirl in (0, 1)]
    to_z = {"X": cirq.H, "Y": cirq.X**0.5, "Z": cirq.I}
    for point, each in zip(sweep, instances(compiled, swept, sweep), strict=True):
        letters = ["XYZ", "ZZY"][int(point["basis"])]
        expected = cirq.resolve_parameters(circuit, point)
        expected.append(to_z[letter].on(q) for letter, q in zip(letters, Q, strict=False))
        assert_same_distribution(expected + cirq.measure(*Q[:3], key="m"), each)


def test_twirls_of_a_circuit_with_symbols_leave_them_to_the_caller():
    circuit = symbolic_circuit(3, 8, 2)
    compiled = compile_circuit(circuit, WILLOW)
    twirled, gauges = compiled.twirled(2, 0)
    for point in cirq.Points("t", [0.3]) * cirq.Points("u", [0.8]) * gauges:
        assert_right_at(point, circuit, compiled, cirq.resolve_parameters(twirled, point))


def test_a_sweep_takes_any_expression_and_the_length_of_a_wait():
    circuit = cirq.Circuit(cirq.rx(sympy.sin(T)).on(Q[0]), cirq.wait(Q[0], nanos=100 * T))
    compiled = compile_circuit(circuit, WILLOW)
    (each,) = instances(compiled, *compiled.sweep({"t": 2}))
    assert report_circuit(each.circuit, WILLOW).duration_ns == 225
    assert_right_at({"t": 2}, circuit, compiled, each.circuit)


def test_a_sweep_follows_changes_to_the_circuit():
    compiled = compile_circuit(cirq.Circuit(cirq.ZZ(*Q[:2]) ** T), WILLOW)
    compiled.circuit.append(cirq.measure(*compiled.report.final_layout, key="mine"))
    assert cirq.measurement_key_names(compiled.sweep({"t": 0.3})[0]) == {"mine"}


@pytest.mark.parametrize(
    ("options", "keywords", "message"),
    [
        ({}, {"params": {"u": 1}}, "no values for t"),
        ({}, {"params": {"t": float("nan")}}, "finite real number"),
        ({}, {"params": 3}, "must be a Cirq sweep"),
        ({}, {"bases": ["XQ"]}, "2 letters"),
        ({}, {"bases": ["XYZ"]}, "2 letters"),
        ({}, {"bases": np.ones((1, 2, 2, 2))}, "unitary"),
        ({"ends_in_measurement": True}, {"bases": ["XX"]}, "without ends_in_measurement"),
        ({"refit": True}, {"twirls": 2}, "needs the symbols' values"),
        ({}, {"twirls": -1}, "twirls"),
        ({}, {"twirls": 10**8}, "Split it"),
        ({}, {"seed": 0.5}, "seed"),
    ],
)
def test_a_sweep_that_cannot_be_made_says_why(options, keywords, message):
    compiled = compile_circuit(cirq.Circuit(cirq.CX(*Q[:2]) ** T), WILLOW, **options)
    with pytest.raises(InputError, match=message):
        compiled.sweep(**keywords)


def miscalibrated(device, gate, angles):
    table = dict.fromkeys(device.couplers, angles)
    return replace(device, calibration=replace(device.calibration, angles={gate: table}))


def with_angle_errors(compiled, angles):
    error = cirq.PhasedFSimGate(*angles)
    operations = compiled.circuit.all_operations()
    noisy = ([op, error(*sorted(op.qubits))] if len(op.qubits) == 2 else op for op in operations)
    return Compiled(cirq.Circuit(noisy), compiled.report)


def infidelity(circuit, compiled):
    qubits = sorted(circuit.all_qubits())
    state = cirq.testing.random_superposition(2 ** len(qubits), random_state=0)
    return 1 - abs(np.vdot(evolve(circuit, qubits, state), run_compiled(compiled, state))) ** 2


def test_pauli_twirls_turn_a_coherent_error_into_a_stochastic_one():
    angles = AngleErrors(0, 0, 0, 0, 0.06)
    circuit = cirq.Circuit([cirq.CZ(*Q[:2])] * 10)
    compiled = compile_circuit(circuit, WILLOW, keep_moments=True)
    every = instances(compiled, *compiled.twirled(32, 0))
    twirled = np.mean([infidelity(circuit, with_angle_errors(each, angles)) for each in every])
    assert twirled < infidelity(circuit, with_angle_errors(compiled, angles)) / 5


@each_target
def test_a_refit_undoes_the_measured_angles(device, gate):
    angles = AngleErrors(0.03, 0.02, -0.01, 0.04, 0.06)
    device = miscalibrated(device, gate, angles)
    blocks = [cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=s)) for s in range(3)]
    circuit = cirq.Circuit(block(b, a) for block, (a, b) in zip(blocks, pairwise(Q), strict=True))
    plain, fitted = (compile_circuit(circuit, device, gate, refit=r) for r in (False, True))
    assert fitted.report.two_qubit_gates == plain.report.two_qubit_gates
    assert "flatters" in fitted.report.warnings[0]
    before = infidelity(circuit, with_angle_errors(plain, angles))
    assert before > 5e-3
    for each in fitted, *instances(fitted, *fitted.twirled(2, 0)):
        assert infidelity(circuit, with_angle_errors(each, angles)) < before / 1000


def test_a_lone_gate_is_refitted_with_virtual_z_rotations():
    angles = AngleErrors(0, 0.05, 0, 0.1, 0)
    circuit = cirq.Circuit(cirq.CZ(*Q[:2]))
    fitted = compile_circuit(circuit, miscalibrated(WILLOW, "cz", angles), refit=True)
    assert fitted.report.duration_ns == 42
    assert infidelity(circuit, with_angle_errors(fitted, angles)) < 1e-10
    with pytest.raises(InputError, match="measured angles of cz, and line:2 has none"):
        compile_circuit(circuit, symdisc_devices.load("line:2"), refit=True)


def detuned(compiled, radians_per_ns):
    """Each qubit turns about Z for as long as each moment lasts."""
    noisy = cirq.Circuit()
    for moment in compiled.circuit:
        angle = radians_per_ns * report_circuit(cirq.Circuit(moment), WILLOW).duration_ns
        noisy += cirq.Circuit(moment, cirq.rz(angle).on_each(compiled.report.initial_layout[:1]))
    return Compiled(noisy, compiled.report)


BUSY = [cirq.Moment(cirq.ry(0.3).on_each(Q[1:3])), cirq.Moment(cirq.CZ(*Q[1:3]))] * 20
IDLING = {
    "wait": [cirq.wait(Q[0], nanos=2000)],
    "long and short waits": [cirq.wait(Q[0], nanos=1500), cirq.wait(Q[1], nanos=700)],
    "other qubits' gates": BUSY,
}


@pytest.mark.parametrize("case", IDLING)
def test_echoes_undo_a_static_detuning_and_take_no_time(case):
    circuit = cirq.Circuit(cirq.H(Q[0])) + cirq.Circuit(IDLING[case]) + cirq.Moment(cirq.H(Q[0]))
    plain, echoed = (
        compile_circuit(circuit, WILLOW, keep_moments=True, decouple=d) for d in (0, 1)
    )
    assert_same_unitary(circuit, echoed)
    assert echoed.report.duration_ns == plain.report.duration_ns
    assert echoed.report.gates["one_qubit"] <= plain.report.gates["one_qubit"] + 2
    assert (
        infidelity(circuit, detuned(echoed, 5e-4)) < infidelity(circuit, detuned(plain, 5e-4)) / 50
    )
