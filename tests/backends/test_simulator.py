import runpy

import cirq
import numba.core.caching
import numpy as np
import pytest
import qsimcirq
import sympy

from symdisc.backends.simulation import engine
from symdisc.backends.simulation.outcomes import bell_kernel
from symdisc.backends.simulation.states import evolution, kernels
from symdisc.backends.simulation.translation.lowering import lower
from symdisc.backends.simulator import Simulator
from symdisc_compile.gates.barrier import Barrier
from symdisc_compile.gates.swap_test import SwapTest
from symdisc_devices.errors import InputError
from tests.backends.cases import STATES
from tests.backends.reference import (
    Q,
    assert_drawn_from,
    density_of,
    histogram,
    marginal,
    random_gates,
)

a, b, c = Q[:3]
KEY = cirq.MeasurementKey("k")
READ = cirq.FrozenCircuit(cirq.H(a), cirq.measure(a, key=KEY))


def check(simulator, gates, measured, repetitions=20_000):
    circuit = gates + cirq.Circuit(cirq.measure(measured, key="m"))
    order = sorted(circuit.all_qubits())
    probabilities = abs(gates.unitary(qubit_order=order)[:, 0]) ** 2
    result = simulator.run(circuit, repetitions=repetitions)
    assert_drawn_from(histogram(result), marginal(probabilities, order, measured))


@pytest.mark.parametrize(
    "operation",
    [
        # The first is simulated wrongly by qsim's own translation, and the others are refused.
        cirq.PhasedISwapPowGate(phase_exponent=0.2, exponent=0.6, global_shift=0.3)
        .controlled()
        .on(*Q[:3]),
        cirq.MatrixGate(cirq.testing.random_unitary(128, random_state=1)).on(*Q[:7]),
        cirq.MatrixGate(cirq.testing.random_unitary(64, random_state=1)).on(*Q[6:0:-1]),
        cirq.MatrixGate(cirq.testing.random_unitary(32, random_state=1)).controlled().on(*Q[:6]),
        cirq.X(c).controlled_by(a, b, control_values=cirq.SumOfProducts([(0, 1), (1, 0)])),
        SwapTest(3).on(*Q[6::-1]),
        cirq.global_phase_operation(1j).controlled_by(a),
        cirq.X(a) * cirq.Y(b) * cirq.Z(c) * cirq.X(Q[3]),
    ],
)
def test_awkward_gates(operation):
    gates = random_gates(Q[:7], 2, 1) + cirq.Circuit(operation) + random_gates(Q[:7], 1, 2)
    check(Simulator(seed=1), gates, Q[:7])


@pytest.mark.parametrize("gate", [cirq.rx(0.3), cirq.ry(np.pi), cirq.rz(-2), cirq.Y**0.5, cirq.T])
def test_rotations_have_cirqs_matrices(gate):
    assert np.array_equal(lower([gate(a)]).steps[0].action.matrix, cirq.unitary(gate))


def test_an_exponent_that_is_a_sympy_number():
    circuit = cirq.Circuit(cirq.X(a) ** sympy.Rational(1, 3), cirq.measure(a, key="m"))
    assert_drawn_from(histogram(Simulator(seed=1).run(circuit, repetitions=10**4)), [0.75, 0.25])


def test_shots_are_fresh_unsorted_and_seeded():
    circuit = cirq.Circuit(cirq.H(a), cirq.measure(a, key="m"))
    simulator = Simulator(seed=1)
    first, second = (simulator.run(circuit, repetitions=1000) for _ in range(2))
    assert first != second
    assert first == Simulator(seed=1).run(circuit, repetitions=1000)
    assert 400 < np.count_nonzero(np.diff(first.measurements["m"][:, 0])) < 600


def test_keys_bit_order_and_inversion_match_cirq():
    x, y = cirq.NamedQubit("x"), cirq.GridQubit(1, 2)
    inner = cirq.FrozenCircuit(cirq.X(b), cirq.measure(b, key="inner"))
    circuit = cirq.Circuit(
        cirq.X.on_each(a, y),
        cirq.measure(a, key="twice"),
        cirq.X(a),
        cirq.CircuitOperation(inner, repetitions=3, use_repetition_ids=False),
        cirq.H(c),
        cirq.measure_single_paulistring(cirq.X(c), key="pauli"),
        cirq.measure(a, key="twice"),
        cirq.measure(y, x, Q[5], key="last", invert_mask=(False, True)),
    )
    assert Simulator().run(circuit, repetitions=3) == cirq.Simulator().run(circuit, repetitions=3)


def test_a_confusion_map():
    confusion = {(0,): np.array([[0.9, 0.1], [0.3, 0.7]])}
    circuit = cirq.Circuit(cirq.H(a), cirq.measure(a, key="m", confusion_map=confusion))
    assert_drawn_from(histogram(Simulator(seed=1).run(circuit, repetitions=10**5)), [0.6, 0.4])


@pytest.mark.parametrize("trajectories", [False, True])
@pytest.mark.parametrize("name", ["reset", "feedback", "register condition", "channels"])
def test_mixed_circuits(name, trajectories, monkeypatch):
    if trajectories:
        monkeypatch.setattr(engine, "MAX_MIXED_QUBITS", 0)
    state = STATES[name]
    circuit = state.circuit.unfreeze() + cirq.Moment(cirq.measure(a, b, key="m"))
    result = Simulator(seed=1).run(circuit, repetitions=4000)
    assert_drawn_from(histogram(result), density_of(state).diagonal().real)


def test_many_measurements_of_one_qubit_need_few_qubits():
    rounds = [[cirq.H(a), cirq.measure(a, key="m"), cirq.X(b).with_classical_controls("m")]] * 40
    result = Simulator(seed=1).run(cirq.Circuit(rounds, cirq.measure(b, key="sum")), repetitions=50)
    flips = result.records["m"].sum(axis=(1, 2))
    assert (flips % 2 == result.records["sum"].ravel()).all()
    assert 17 < flips.mean() < 23


@pytest.mark.parametrize("mixture", [False, True])
def test_a_channel_with_a_key_leaves_its_record(mixture):
    chances, gates = [0.5, 0.2, 0.3], [cirq.I, cirq.Z, cirq.X]
    terms = list(zip(chances, map(cirq.unitary, gates), strict=True))
    channel = cirq.KrausChannel([p**0.5 * u for p, u in terms], key="k")
    if mixture:
        channel = cirq.MixedUnitaryChannel(terms, key="k")
    start = cirq.Circuit(channel(a), cirq.X(b).with_classical_controls("k"))
    circuit = start + cirq.Circuit(cirq.measure(a, b, key="m"))
    result = Simulator(seed=1).run(circuit, repetitions=3000)
    assert result.records["k"].shape == (3000, 1, 1)
    index = result.records["k"].ravel()
    assert_drawn_from(np.bincount(index), chances)
    assert np.array_equal(result.measurements["m"].T, [index == 2, index > 0])
    (value,) = Simulator().simulate_expectation_values(
        cirq.Circuit(channel(a), cirq.S(a)), cirq.Z(a)
    )
    assert value == pytest.approx(0.4)


def test_a_gate_that_decomposes_into_a_measurement_leaves_its_record():
    class Check(cirq.testing.SingleQubitGate):
        def _decompose_(self, qubits):
            return [cirq.X(*qubits), cirq.measure(*qubits, key="k")]

    result = Simulator().run(cirq.Circuit(Check()(a), Check()(a)))
    assert result.records["k"].tolist() == [[[1], [0]]]


def test_barriers_and_waits_join_no_qubits():
    marks = [Barrier(60)(*Q[:60]), cirq.wait(*Q[:60], nanos=10), Barrier(2)(a, b), Barrier(1)(a)]
    circuit = cirq.Circuit(cirq.X.on_each(Q[:60:2]), marks, cirq.measure(Q[:60], key="m"), marks[0])
    assert not any(len(step.wires) > 1 for step in lower(marks).steps)
    assert Simulator().run(circuit).measurements["m"].tolist() == [[1, 0] * 30]


@pytest.mark.parametrize("threads", [1, 2])
def test_denormals_are_not_left_flushed(threads, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", str(threads))
    monkeypatch.setattr(kernels, "_THREADED_QUBITS", 0)
    monkeypatch.setattr(engine, "MAX_MIXED_QUBITS", 0)

    def product_after(noise):
        Simulator().run(cirq.Circuit(cirq.H(a), noise, cirq.measure(a)))
        return float("1e-300") * 1e-10

    # Whatever a test before this one left, qsim's own default turns flushing off.
    qsimcirq.QSimSimulator().simulate(cirq.Circuit(cirq.H(a)))
    assert product_after([]) > 0
    assert product_after(cirq.amplitude_damp(0.1)(a)) > 0


def test_the_bell_kernel_needs_no_folder_for_its_cache(monkeypatch):
    monkeypatch.setattr(numba.core.caching.CacheImpl, "_locator_classes", [])
    assert runpy.run_path(bell_kernel.__file__)["_sign"].py_func(7) == -1


def test_sweeps():
    circuit = cirq.Circuit(cirq.X(a) ** sympy.Symbol("t"), cirq.measure(a, key="m"))
    results = Simulator().run_sweep(circuit, cirq.Points("t", [0, 1]), 5)
    assert [(r.params["t"], histogram(r).tolist()) for r in results] == [(0, [5, 0]), (1, [0, 5])]
    assert Simulator().run(circuit, {"t": 1}, 0).records["m"].shape == (0, 1, 1)


@pytest.mark.parametrize("join", ["add", "append", "rebuild"])
def test_a_shared_preparation_is_simulated_once(join, monkeypatch):
    def preparation():
        return cirq.Circuit(random_gates(Q[:4], 12, 1), cirq.H(Q[4]))

    lengths, simulator, shared = [], Simulator(seed=1), preparation()
    monkeypatch.setattr(
        engine, "advance", lambda *args: lengths.append(len(args[1])) or evolution.advance(*args)
    )
    for seed in range(6):
        tail = random_gates(Q[2:5], 2, seed + 2)
        if join == "add":
            gates = shared + tail
        else:
            start = shared if join == "append" else preparation()
            gates = cirq.Circuit(start.all_operations(), tail.all_operations())
        check(simulator, gates, Q[:5])
    assert lengths == [len(list(shared.all_operations()))]


@pytest.mark.parametrize("seed", range(5))
def test_circuits_that_nearly_share_a_beginning(seed):
    rng = np.random.default_rng(seed)
    simulator, base = Simulator(seed=1), cirq.testing.random_circuit(Q[:5], 24, 0.6, None, seed)
    for _ in range(10):
        gates = base.copy()
        if rng.random() < 0.7:
            index = rng.integers(len(gates))
            qubit = Q[rng.integers(5)]
            gates[index] = gates[index].without_operations_touching([qubit]) + cirq.rx(1)(qubit)
        check(simulator, gates, Q[:5], 3000)


@pytest.mark.parametrize(
    ("operations", "message"),
    [
        ([cirq.H(a)], "no measurements"),
        ([cirq.measure(cirq.LineQid(0, 3))], "qudit"),
        ([cirq.X(a) ** sympy.Symbol("t"), cirq.measure(a)], "no value: t"),
        ([cirq.X(a).with_classical_controls("k"), cirq.measure(a)], "not been measured"),
        ([cirq.measure(a, key="k"), cirq.measure(a, b, key="k")], "qubit count"),
        ([cirq.testing.SingleQubitGate().on(a), cirq.measure(a)], "no matrix"),
        ([cirq.CircuitOperation(READ, repeat_until=cirq.KeyCondition(KEY))], "repeats until k"),
        ([cirq.CircuitOperation(READ, repetitions=sympy.Symbol("n"))], "no value: n"),
    ],
)
def test_what_cannot_be_simulated_is_refused(operations, message):
    with pytest.raises(InputError, match=message):
        Simulator().run(cirq.Circuit(operations))
