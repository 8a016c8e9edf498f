"""`Simulator`'s states, expectation values and sweeps of bases, against Cirq's simulators."""

import cirq
import numpy as np
import pytest
import sympy

from symdisc.backends.simulator import Simulator
from symdisc_devices.errors import InputError
from tests.backends.cases import STATES
from tests.backends.reference import (
    Q,
    assert_drawn_from,
    density_of,
    histogram,
    noisy_distribution,
    random_gates,
)
from tests.backends.test_noise import measured, native_circuit, path, virtual_machine_noise

a, b, c = Q[:3]
s, t = sympy.symbols("s t")
OBSERVABLES = [cirq.X(a) * cirq.Y(b) + 0.5 * cirq.Z(a) - 2, cirq.Z(b), cirq.Y(a)]


class Phased(cirq.Gate):
    def _num_qubits_(self):
        return 4

    def _decompose_(self, qubits):
        return [cirq.global_phase_operation(1j), cirq.CNOT(qubits[3], qubits[0])]


@pytest.mark.parametrize(
    "start",
    [None, 5, cirq.testing.random_superposition(32, random_state=1), cirq.KET_PLUS(a)],
    ids=["zeros", "value", "vector", "product"],
)
def test_state_vectors_and_their_values(start):
    order = [Q[4], *Q[:4]]
    if isinstance(start, cirq.ProductState):
        start = start * cirq.ProductState(dict.fromkeys(Q[1:5], cirq.KET_IMAG))
    gates = cirq.Circuit(
        random_gates(Q[:4], 3, 1), cirq.SWAP(a, c), Phased()(*Q[:4]), cirq.rx(t)(b)
    )
    ours = Simulator().simulate(gates, {"t": 0.3}, order, start)
    vector = start.state_vector(order) if isinstance(start, cirq.ProductState) else start
    theirs = cirq.Simulator(dtype=np.complex128, split_untangled_states=False)
    wanted = theirs.simulate(gates, {"t": 0.3}, order, vector).final_state_vector
    np.testing.assert_allclose(ours.final_state_vector, wanted, atol=1e-12)
    assert list(ours.qubit_map) == order
    observables = [*OBSERVABLES, cirq.Z(Q[4]), cirq.X(Q[4])]
    np.testing.assert_allclose(
        Simulator().simulate_expectation_values(gates, observables, {"t": 0.3}, order, start),
        theirs.simulate_expectation_values(gates, observables, {"t": 0.3}, order, vector),
        atol=1e-12,
    )


@pytest.mark.parametrize("name", ["measured", "reset", "feedback", "channels", "subcircuit"])
def test_values_are_averaged_over_outcomes_and_channels(name):
    circuit, density = STATES[name].circuit, density_of(STATES[name])
    wanted = [np.trace(cirq.PauliSum.wrap(o).matrix([a, b]) @ density) for o in OBSERVABLES]
    values = Simulator().simulate_expectation_values(circuit, OBSERVABLES)
    np.testing.assert_allclose(values, wanted, atol=1e-12)
    if name in ("reset", "channels"):
        final = Simulator().simulate(circuit).final_density_matrix
        np.testing.assert_allclose(final, density, atol=1e-12)


def test_measurements_collapse_the_state():
    circuit = cirq.Circuit(
        cirq.H(a), cirq.CNOT(a, b), cirq.measure(a, key="k"), cirq.X(c).with_classical_controls("k")
    )
    circuit.append(cirq.measure(b, key="m", invert_mask=(True,)))
    results = Simulator(seed=1).simulate_sweep(circuit, [{}] * 12)
    assert {result.measurements["k"][0] for result in results} == {0, 1}
    for result in results:
        (bit,) = result.measurements["k"]
        assert result.measurements["m"] == [1 - bit]
        np.testing.assert_allclose(result.final_state_vector, np.eye(8)[7 * bit], atol=1e-12)


def test_a_noisy_state_is_the_virtual_machines():
    qubits = path("weber", 3)
    gates = native_circuit(qubits, "syc", 4, seed=1)
    noisy = gates.with_noise(virtual_machine_noise("weber"))
    wanted = cirq.DensityMatrixSimulator(dtype=np.complex128).simulate(noisy).final_density_matrix
    final = Simulator("weber", noise=True).simulate(gates).final_density_matrix
    np.testing.assert_allclose(final, wanted, atol=2e-6)


@pytest.mark.parametrize(
    ("operations", "options", "message"),
    [
        ([cirq.measure(a)], {}, "terminal measurements"),
        ([cirq.H(b)], {}, "neither the circuit"),
        ([cirq.H(a)], {"initial_state": 2}, "no value of 1 qubits"),
        ([cirq.H(a)], {"initial_state": np.ones(2)}, "initial state"),
    ],
)
def test_bad_questions(operations, options, message):
    with pytest.raises(InputError, match=message):
        Simulator().simulate_expectation_values(cirq.Circuit(operations), cirq.Z(a), **options)


def test_a_state_too_large_is_refused():
    with pytest.raises(InputError, match="50 qubits needs"):
        Simulator().simulate(cirq.Circuit(cirq.H.on_each(Q[:50])))


def swept(simulator, circuit, monkeypatch, repetitions):
    """The results of three points, each given twelve times, with no circuit resolved."""
    monkeypatch.setattr(simulator, "_sample", None)
    sweep = cirq.Zip(cirq.Points("s", [0.5, 0.3, 1] * 12), cirq.Points("t", [0, -0.6, 0.2] * 12))
    (results,) = simulator.run_batch([circuit], [sweep], repetitions)
    assert [result.params for result in results] == list(sweep)
    return [(results[index].params, results[index::3]) for index in range(3)]


def test_a_sweep_of_the_last_gates(monkeypatch):
    turn = cirq.PhasedXZGate(x_exponent=s, z_exponent=0.3, axis_phase_exponent=t)
    gates = cirq.Circuit(random_gates(Q[:4], 3, 1), turn(a), cirq.rz(2 * t + s)(b), cirq.H(b))
    circuit = gates + cirq.Circuit(cirq.measure(b, c, a, key="m", invert_mask=(True,)))
    for point, results in swept(Simulator(seed=1), circuit, monkeypatch, 1000):
        plain = cirq.resolve_parameters(measured(gates + cirq.X(b), [b, c, a]), point)
        wanted = noisy_distribution(plain, cirq.NO_NOISE, [b, c, a])
        assert_drawn_from(sum(map(histogram, results)), wanted)


def test_a_sweep_of_the_last_gates_has_their_noise(monkeypatch):
    qubits = path("weber", 3)
    turn = cirq.PhasedXZGate(x_exponent=s, z_exponent=0, axis_phase_exponent=t)
    gates = native_circuit(qubits, "syc", 4, seed=1) + cirq.Moment(turn.on_each(qubits[:2]))
    circuit, simulator = measured(gates, qubits), Simulator("weber", noise=True, seed=1)
    for point, results in swept(simulator, circuit, monkeypatch, 10_000):
        plain = cirq.resolve_parameters(circuit, point)
        wanted = noisy_distribution(plain, virtual_machine_noise("weber"), qubits)
        assert_drawn_from(sum(map(histogram, results)), wanted)


def test_other_sweeps_are_resolved_point_by_point():
    early = cirq.Circuit(cirq.X(a) ** t, cirq.CNOT(a, b), cirq.measure(b, key="m"))
    results = Simulator().run_sweep(early, cirq.Points("t", [0, 1] * 10))
    assert [result.measurements["m"][0, 0] for result in results] == [0, 1] * 10
    with pytest.raises(InputError, match="no value: s"):
        Simulator().run_sweep(
            measured(cirq.Circuit(cirq.X(a) ** s), [a]), cirq.Points("t", [0] * 20)
        )
