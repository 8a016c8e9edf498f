from functools import cache

import cirq
import cirq_google
import networkx as nx
import numpy as np
import pytest

from symdisc.backends.simulation import engine
from symdisc.backends.simulation.outcomes.trajectories import Trajectories, as_channels, lay_out
from symdisc.backends.simulation.states.density import NO_QUBITS
from symdisc.backends.simulation.translation.noise import device_noise
from symdisc.backends.simulation.translation.steps import Channel, Step
from symdisc.backends.simulator import Simulator
from symdisc_compile import compile_circuit
from symdisc_compile.gates.barrier import Barrier
from symdisc_devices import load
from symdisc_devices.errors import InputError
from symdisc_devices.native import NATIVE_GATES
from tests.backends.reference import (
    Q,
    assert_drawn_from,
    histogram,
    noisy_distribution,
    random_turn,
)

CALIBRATED = [
    ("willow_pink", "cz"),
    ("weber", "syc"),
    ("weber", "sqrt-iswap"),
    ("rainbow", "syc"),
    ("rainbow", "sqrt-iswap"),
]


@cache
def virtual_machine_noise(name):
    properties = cirq_google.engine.load_device_noise_properties(name)
    return cirq_google.NoiseModelFromGoogleNoiseProperties(properties)


def path(name, length):
    device = load(name)
    graph = nx.Graph(device.couplers)
    return max(nx.shortest_path(graph, device.qubits[0]).values(), key=len)[:length]


def native_circuit(qubits, gate, layers, seed):
    """Random native gates, with idle qubits, both kinds of Z and a wait."""
    rng = np.random.default_rng(seed)
    circuit = cirq.Circuit()
    for layer in range(layers):
        circuit.append(cirq.Moment(random_turn(rng).on(q) for q in qubits if rng.random() < 0.8))
        pair = qubits[layer % (len(qubits) - 1) :][:2]
        circuit.append(cirq.Moment(NATIVE_GATES[gate].on(*pair[:: rng.choice([1, -1])])))
    circuit.insert(3, cirq.Moment(cirq.Z(qubits[0]) ** 0.3))
    if gate != "cz":
        circuit.insert(5, cirq.Moment(cirq.S(qubits[1]).with_tags(cirq_google.PhysicalZTag())))
    circuit.insert(6, cirq.Moment(cirq.wait(qubits[2], nanos=3000)))
    return circuit


def measured(circuit, qubits):
    return circuit + cirq.Moment(cirq.measure(qubits, key="m"))


def our_distribution(name, circuit, qubits):
    noise = device_noise(load(name), True)
    steps = noise.lower(circuit, terminal=[(len(circuit) - 1, qubits[0])]).steps
    return NO_QUBITS.evolved(steps).probabilities(tuple(qubits))


@pytest.mark.parametrize(("name", "gate"), CALIBRATED)
def test_probabilities_are_those_of_the_virtual_machine(name, gate):
    qubits = path(name, 4)
    circuit, read = native_circuit(qubits, gate, 5, seed=1), qubits[:0:-1]
    if load(name).supports_reset:
        circuit.insert(4, cirq.Moment(cirq.reset(qubits[1])))
    circuit = measured(circuit, read)
    wanted = noisy_distribution(circuit, virtual_machine_noise(name), read)
    np.testing.assert_allclose(our_distribution(name, circuit, read), wanted, atol=2e-6)
    result = Simulator(name, noise=True, seed=1).run(circuit, repetitions=200_000)
    assert_drawn_from(histogram(result), wanted)


def test_trajectories_follow_the_virtual_machine(monkeypatch):
    monkeypatch.setattr(engine, "MAX_DENSITY_QUBITS", 0)
    qubits = path("rainbow", 4)
    circuit = measured(native_circuit(qubits, "syc", 6, seed=2), qubits[::-1])
    result = Simulator("rainbow", noise=True, seed=1).run(circuit, repetitions=8000)
    model = virtual_machine_noise("rainbow")
    assert_drawn_from(histogram(result), noisy_distribution(circuit, model, qubits[::-1]))


@pytest.mark.parametrize("seed", range(4))
def test_trajectories_of_strong_lopsided_channels(seed):
    rng = np.random.default_rng(seed)
    steps = []
    for width in (2, 1, 2, 3, 2, 1):
        kraus = cirq.testing.random_unitary(2 ** (width + 1), random_state=seed)[:, : 2**width]
        wires = tuple(Q[index] for index in rng.permutation(5)[:width])
        steps.append(Step(Channel(kraus.reshape(2, 2**width, -1).copy()), wires))
    read = tuple(Q[index] for index in rng.permutation(5)[:4])
    gates = [cirq.KrausChannel(list(step.action.kraus)).on(*step.wires) for step in steps]
    circuit = measured(cirq.Circuit(cirq.I.on_each(Q[:5]), gates), read)
    wanted = noisy_distribution(circuit, cirq.NO_NOISE, read)
    assert_drawn_from(
        Trajectories(lay_out(as_channels(steps), read), read).draw(4000, rng).dense(), wanted
    )
    np.testing.assert_allclose(NO_QUBITS.evolved(steps).probabilities(read), wanted, atol=1e-6)


def test_a_measurement_in_the_middle_costs_the_others_their_coherence():
    a, b = path("weber", 2)
    flip = cirq.PhasedXZGate(x_exponent=1, z_exponent=0, axis_phase_exponent=0)
    early = cirq.Circuit.from_moments(flip.on_each(a, b), cirq.measure(a, key="early"), flip(a))
    circuit = measured(early, [a, b])
    wanted = noisy_distribution(circuit, virtual_machine_noise("weber"), [a, b])
    result = Simulator("weber", noise=True, seed=1).run(circuit, repetitions=200_000)
    assert_drawn_from(histogram(result), wanted)


@pytest.mark.parametrize("bits", [1, 3])
def test_a_gate_under_classical_control_errs_only_where_it_acts(bits):
    *controls, target = path("weber", bits + 1)
    turn = cirq.PhasedXZGate(x_exponent=1, z_exponent=0, axis_phase_exponent=0)
    start = cirq.Circuit.from_moments(
        cirq.XPowGate(exponent=0.4).on_each(controls), cirq.measure(controls, key="k")
    )
    flips = cirq.CircuitOperation(cirq.FrozenCircuit([turn(target)] * 9))
    circuit = measured(start + cirq.Moment(flips.with_classical_controls("k")), [target])
    result = Simulator("weber", noise=True, seed=1).run(circuit, repetitions=400_000)
    fired = result.measurements["k"].any(axis=1)
    for rows, gates in ((fired, [turn(target)] * 9), (~fired, [])):
        plain = measured(cirq.Circuit(gates), [target])
        wanted = noisy_distribution(plain, virtual_machine_noise("weber"), [target])
        assert_drawn_from(np.bincount(result.measurements["m"][rows, 0]), wanted)


def test_compiled_feed_forward():
    teleport = cirq.Circuit(
        [cirq.X(Q[0]), cirq.H(Q[1]), cirq.CNOT(Q[1], Q[2]), cirq.CNOT(Q[0], Q[1])],
        cirq.measure(Q[1], key="k"),
        cirq.X(Q[2]).with_classical_controls("k"),
        cirq.measure(Q[2], key="m"),
    )
    native = compile_circuit(teleport, load("willow_pink")).circuit
    result = Simulator("willow_pink", noise=True, seed=1).run(native, repetitions=2000)
    assert 0.9 < result.measurements["m"].mean() < 0.999


def test_a_barrier_adds_no_noise_and_a_wide_wait_decays_each_qubit():
    qubits = path("weber", 4)
    gates = native_circuit(qubits, "syc", 3, seed=1) + cirq.Moment(cirq.wait(*qubits, nanos=900))
    marked = gates + cirq.Circuit(Barrier(count)(*qubits[:count]) for count in (1, 2, 4))
    wanted = noisy_distribution(measured(gates, qubits), virtual_machine_noise("weber"), qubits)
    found = our_distribution("weber", measured(marked, qubits), qubits)
    np.testing.assert_allclose(found, wanted, atol=2e-6)


def test_a_shared_beginning_keeps_its_noise():
    qubits, simulator = path("weber", 3), Simulator("weber", noise=True, seed=1)
    start = native_circuit(qubits, "syc", 9, seed=1)
    for seed in range(3):
        circuit = measured(start + native_circuit(qubits, "syc", 1, seed), qubits)
        result = simulator.run(circuit, repetitions=200_000)
        assert_drawn_from(histogram(result), our_distribution("weber", circuit, qubits))


def test_no_spelling_of_a_gate_loses_its_noise():
    a, b = path("weber", 2)
    h = cirq.PhasedXZGate.from_matrix(cirq.unitary(cirq.H))

    def run(turn, entangle):
        circuit = cirq.Circuit.from_moments(*[turn.on_each(a, b), entangle] * 3)
        result = Simulator("weber", noise=True, seed=1).run(measured(circuit, [a, b]), None, 10**5)
        return histogram(result)

    native = run(h, cirq_google.SYC(a, b))
    nested = cirq.CircuitOperation(cirq.FrozenCircuit(cirq_google.SYC(a, b)))
    for spelling in (cirq.FSimGate(np.pi / 2, np.pi / 6).on(a, b), nested):
        np.testing.assert_allclose(run(cirq.H, spelling), native, atol=3)


def test_what_the_device_cannot_run_or_has_no_noise_for_is_refused():
    a, b, c = path("weber", 3)
    for operation, message in [
        (cirq.CZ(a, b), "no calibration for cz"),
        (cirq.CNOT(a, b), "Compile the circuit"),
        (cirq_google.SYC(a, c), "cannot run"),
        (cirq.X(Q[0]), "cannot run"),
        (cirq.reset(a), "cannot run"),
    ]:
        with pytest.raises(InputError, match=message):
            Simulator("weber", noise=True).run(cirq.Circuit(operation, cirq.measure(a)))
    assert Simulator("weber").run(cirq.Circuit(cirq.CZ(a, b), cirq.measure(a))).repetitions == 1
