"""Tomography that learns the support and the rank: its parts, its error, and its cost."""

import cirq
import numpy as np
import pytest

import symdisc
from symdisc.estimation.tomography.subspace import generic_bases
from tests.estimation.states import dicke, distance, estimated, on_qubits, passed


def one_excitation(n, seed):
    parts = np.random.default_rng(seed).normal(size=(2, n))
    vector = np.zeros(2**n, dtype=complex)
    vector[2 ** np.arange(n)] = parts[0] + 1j * parts[1]
    return vector / np.linalg.norm(vector)


def mixed(*parts):
    return sum(weight * np.outer(vector, vector.conj()) for weight, vector in parts)


@pytest.mark.parametrize("basis", [0, 1, 2])
def test_amplitudes_are_those_of_the_circuits(basis):
    bases, strings = generic_bases(7), np.array([0, 5, 64, 127])
    unitary = bases.settings[basis].tail.unitary(cirq.LineQubit.range(7))
    vector = np.array([0.5, 0.5j, -0.1, 0.7])
    found = bases.amplitudes(basis, np.arange(128), strings) @ vector
    np.testing.assert_allclose(np.abs(found), np.abs(unitary[:, strings] @ vector), atol=1e-12)


@pytest.mark.parametrize(
    "state",
    [
        one_excitation(5, 0),
        mixed((0.96, one_excitation(5, 1)), (0.04, one_excitation(5, 2))),
        mixed((0.7, one_excitation(5, 1)), (0.3, one_excitation(5, 2))),
        np.sqrt(0.99) * dicke(5, 1) + np.sqrt(0.01) * dicke(5, 3),
    ],
    ids=["pure", "nearly pure", "rank two", "rare strings"],
)
def test_the_error_covers_mixedness_and_rare_strings(state):
    runs = [estimated(state, passed(on_qubits("trivial", 5)), seed=seed) for seed in range(4)]
    assert all("observed support" in done.method and done.blind.measured for done in runs)
    true = np.linalg.norm([distance(done, state) for done in runs])
    assert 0.6 < true / np.linalg.norm([done.estimate.error for done in runs]) < 1.35


def test_a_sector_costs_no_more_than_blind_and_the_baseline_is_the_one_that_runs():
    result = symdisc.run(dicke(6, 1), "permutation", accuracy=0.05, seed=1)
    run = symdisc.run(dicke(6, 1), "permutation", accuracy=0.05, seed=1, measure_blind=True)
    assert (result.blind.measured, run.blind.measured) == (False, True)
    assert result.blind.shots == pytest.approx(run.blind.shots, rel=0.25)
    assert result.shots.total < run.blind.shots < 8000


def test_a_search_spends_little_beside_a_cheap_baseline_and_its_data_answer_again():
    state = one_excitation(6, 3)
    result = symdisc.run(state, accuracy=0.05, seed=1)
    assert result.shots.discovery < 0.2 * result.shots.total < 1600
    term = cirq.X(cirq.LineQubit(0)) * cirq.Y(cirq.LineQubit(1))
    exact = np.vdot(state, term.matrix(cirq.LineQubit.range(6)) @ state).real
    again = symdisc.analyze(result.data, target=cirq.PauliSum.wrap(term), seed=1).estimate
    assert abs(again.value - exact) < 4 * again.error < 0.12


def test_a_sparse_state_is_in_reach_past_the_largest_block(tmp_path):
    state = np.zeros(2**13, dtype=complex)
    state[[3, 700, 8000]] = 0.6, 0.48j, -0.64
    estimate = symdisc.run(state, assume="trivial", accuracy=0.1, seed=1).estimate
    estimate.save(tmp_path / "state.npz")
    assert symdisc.load_state(tmp_path / "state.npz").fidelity(state) > 0.97
