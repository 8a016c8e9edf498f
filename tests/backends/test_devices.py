from dataclasses import replace

import cirq
import numpy as np
import pytest

from symdisc.backends.programs import stages
from symdisc.backends.simulator import Simulator
from symdisc.cache import BoundedCache
from symdisc_devices import load
from symdisc_devices.errors import InputError
from tests.backends.cases import ENTANGLE, STATES, Experiment, Runner, experiments
from tests.backends.reference import (
    Counting,
    Q,
    assert_drawn_from,
    bell_layer,
    circuit_state,
    expected,
    noisy_distribution,
    random_gates,
)

WILLOW = load("willow_pink")


def sent(state, wanted, device=WILLOW, **options):
    """The circuits that a user's sampler receives."""
    sampler = Counting(Simulator(device, seed=1))
    Runner(state, sampler=sampler, device=device, **options).counts(wanted)
    return sampler.circuits


def two_qubit_gates(circuit):
    return sum(len(op.qubits) == 2 and cirq.has_unitary(op) for op in circuit.all_operations())


@pytest.mark.parametrize("device", ["willow_pink", "rainbow"])
@pytest.mark.parametrize("name", STATES)
def test_compiled_circuits_keep_the_distribution(name, device):
    wanted = experiments(10**6)
    runner = Runner(STATES[name], device=load(device), seed=1)
    for experiment, counts in zip(wanted, runner.counts(wanted), strict=True):
        assert_drawn_from(counts.dense(), expected(STATES[name], experiment))


@pytest.mark.parametrize("name", ["pure", "traced out", "measured"])
def test_noisy_counts_are_those_of_the_compiled_circuit(name):
    wanted = experiments(10**6)[: 3 if name == "pure" else 2]
    circuits = sent(STATES[name], [replace(e, repetitions=1) for e in wanted])
    runner = Runner(STATES[name], device=WILLOW, noise=True, seed=1)
    for experiment, circuit, counts in zip(wanted, circuits, runner.counts(wanted), strict=True):
        WILLOW.validate(circuit)
        read = circuit[-1].operations[0].qubits
        model = WILLOW.noise_model(circuit.all_qubits())
        assert_drawn_from(counts.dense(), noisy_distribution(circuit, model, read))
        errors = [WILLOW.readout_error(qubit) for qubit in read]
        np.testing.assert_array_equal(runner.readout_errors(experiment.setting), errors)
        assert runner.report(experiment.setting).two_qubit_gates == two_qubit_gates(circuit)


def test_the_preparation_is_not_cancelled_by_its_inverse():
    undo = cirq.FrozenCircuit(cirq.inverse(ENTANGLE))
    (circuit,) = sent(STATES["pure"], [Experiment("undo", (0, 1), 1, body=undo)])
    assert two_qubit_gates(circuit) == 2


def test_each_piece_is_compiled_once(monkeypatch):
    calls, compile_circuit = [], stages.compile_circuit
    monkeypatch.setattr(stages, "_stages", BoundedCache(10**6))
    Runner(STATES["pure"], device=WILLOW)
    monkeypatch.setattr(
        stages, "compile_circuit", lambda *a, **k: calls.append(1) or compile_circuit(*a, **k)
    )
    for _ in range(2):
        tails = [random_gates(Q[:2], 1, seed).freeze() for seed in (0, 1, 2, 0)]
        wanted = [replace(experiments(5)[1], tail=tail) for tail in tails]
        Runner(STATES["pure"], device=WILLOW).counts(wanted)
    assert len(calls) == 1 + 3


def test_twirled_and_reference_arms_sit_on_the_same_qubits():
    state = circuit_state([cirq.ry(0.3 * i).on(Q[i]) for i in range(4)], 4)
    reference = Experiment("arm", (0, 1, 2, 3), 1, tail=random_gates(Q[:4], 1, 1).freeze())
    twirled = replace(reference, body=cirq.FrozenCircuit(cirq.SWAP(Q[0], Q[3]), cirq.SWAP(*Q[1:3])))
    first, second = sent(state, [reference, twirled])
    assert first.all_qubits() == second.all_qubits()
    assert two_qubit_gates(first) == two_qubit_gates(second)


def test_the_hardware_report_has_the_costliest_circuit_of_each_name():
    runner = Runner(STATES["pure"], device=WILLOW)
    cheap, costly, _ = experiments(1)
    runner.counts([cheap, replace(costly, name=cheap.name), cheap])
    reports = runner.reports
    assert list(reports) == ["preparation", "bare"]
    assert reports["preparation"].two_qubit_gates == reports["bare"].blocks["preparation"] == 1
    assert reports["bare"].two_qubit_gates == runner.report(costly.setting).two_qubit_gates > 3
    assert runner.report(costly.setting).duration_ns > runner.report(cheap.setting).duration_ns > 0
    assert runner.fidelity(costly.setting) < runner.fidelity(cheap.setting) < 1
    assert runner.readout_errors(cheap.setting) is None


def test_what_is_too_wide_for_the_device_is_refused():
    with pytest.raises(InputError, match="needs 3 qubits, and the device line:2 has 2"):
        Runner(STATES["traced out"], device=load("line:2"))
    runner = Runner(STATES["pure"], device=load("line:3"))
    assert [runner.refusal(experiment.setting) for experiment in experiments(1)] == [
        None,
        None,
        "The circuit needs 4 qubits, and the device line:3 has 3.",
    ]


@pytest.mark.parametrize("device", ["willow_pink", "weber"])
def test_two_compiled_copies_are_not_merged(device):
    n = 18
    tail = cirq.FrozenCircuit(bell_layer(Q[:n], Q[n : 2 * n]))
    runner = Runner(circuit_state(random_gates(Q[:n], 2, 1), n), device=load(device), seed=1)
    (counts,) = runner.counts([Experiment("bell", tuple(range(2 * n)), 100, tail=tail, copies=2)])
    assert not (np.bitwise_count(counts.outcomes >> n & counts.outcomes) % 2).any()
    assert len(counts.outcomes) == 100
