"""Estimates through compiled circuits and under noise, and what they cost the device."""

import cirq
import numpy as np
import pytest

import symdisc
from tests.estimation.states import density, ket, on_qubits, random_state, value_of

Q = cirq.LineQubit.range(4)
NOISY = {"device": "willow_pink", "noise": True, "seed": 1}
PAIRS = cirq.Circuit(
    cirq.ry(0.4).on(Q[2]),
    [cirq.CNOT(Q[2], target) for target in (Q[3], Q[1])],
    cirq.CNOT(Q[1], Q[0]),
    cirq.X.on_each(Q[:2]),
)
ENERGY = cirq.Z(Q[0]) + cirq.Z(Q[1]) - cirq.Z(Q[2]) - cirq.Z(Q[3])


def test_total_spin_through_the_compiled_schur_circuit():
    state = random_state(16)[:, 0]
    result = symdisc.run(state, assume="permutation", target="charges", device="grid:3x4", seed=1)
    exact = on_qubits("permutation", 4).weights(state)
    assert np.linalg.norm(list(result.estimate.values.values()) - exact) < 0.05


def test_post_selection_lowers_the_error_of_an_energy():
    exact = value_of(ENERGY, PAIRS.final_state_vector())
    keywords = {"target": ENERGY, "accuracy": 0.003, **NOISY}
    plain = symdisc.run(PAIRS, assume="trivial", **keywords)
    kept = symdisc.run(PAIRS, assume="number", mode="strong", **keywords)
    assert abs(kept.estimate.value - exact) < abs(plain.estimate.value - exact) / 2
    assert 0.8 < kept.to_dict()["estimate"]["surviving_fraction"] < 1
    assert any("statistical only" in warning for warning in plain.warnings)


def test_shots_are_set_beside_gates():
    bell = cirq.Circuit(cirq.H(Q[0]), cirq.CNOT(Q[0], Q[1]))
    result = symdisc.run(bell, assume="permutation", mode="weak", accuracy=0.03, **NOISY)
    costs = result.to_dict()["device_cost"]
    adapted, blind = costs["exploitation"], costs["blind"]
    assert adapted["two_qubit_gates"] == 1 <= blind["two_qubit_gates"]
    assert 0 < adapted["seconds"] < blind["seconds"]
    true_error = np.linalg.norm(result.estimate.density_matrix() - density(ket("00", "11")))
    assert true_error == pytest.approx(adapted["expected_error"], rel=0.6)


def test_noise_does_not_excuse_a_wrong_assumption():
    state = cirq.Circuit(cirq.X(Q[0]), cirq.I(Q[1]))
    result = symdisc.run(state, assume="permutation", accuracy=0.05, **NOISY)
    assert result.selected.group.name == "trivial"
    assert result.estimate.state.fidelity(ket("10")) > 0.9
