import cirq
import numpy as np
import pytest
import sympy

from symdisc.backends.simulation import engine
from symdisc.backends.simulation.states import evolution
from symdisc.backends.simulator import Simulator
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
        ([cirq.measure(Q)], "limit is 63"),
        ([cirq.measure(a, key="k"), cirq.measure(a, b, key="k")], "qubit count"),
        ([cirq.testing.SingleQubitGate().on(a), cirq.measure(a)], "no matrix"),
        ([random_gates(Q[:44], 60, 1), cirq.measure(Q[:44])], "44 qubits needs 320.0 TiB"),
    ],
)
def test_what_cannot_be_simulated_is_refused(operations, message):
    with pytest.raises(InputError, match=message):
        Simulator().run(cirq.Circuit(operations))
