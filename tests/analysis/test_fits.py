"""Each fast piece against dense matrices."""

from functools import reduce

import cirq
import numpy as np
import pytest
from scipy.stats import unitary_group

from symdisc.analysis.basis_counts import BasisCounts
from symdisc.analysis.embedding import Embedding
from symdisc.analysis.expansion import anticommuting_sums, to_coefficients, to_matrices
from symdisc.analysis.least_squares import least_squares
from symdisc.analysis.scores import Scores
from symdisc.data.counts import tally
from symdisc.data.dataset import Dataset
from symdisc.data.setting import Setting
from symdisc.data.shots import SettingShots
from symdisc.estimation.support import Support
from symdisc.groups.parsing import parse_group
from symdisc.groups.space import Space
from symdisc.groups.symplectic import anticommute, decode
from tests.analysis import states


def scores_of(data, seed=0):
    return Scores(BasisCounts.of(data), data.space, np.random.default_rng(seed))


@pytest.mark.parametrize("width", [1, 2, 3])
def test_coefficients_are_traces_with_pauli_strings(width):
    rng = np.random.default_rng(width)
    state, strings = states.random_state(width, 2, rng), range(4**width)
    matrices = [reduce(np.kron, map(states.PAULIS.get, decode(s, width))) for s in strings]
    expected = np.array([np.trace(state @ each).real for each in matrices]) / 2 ** (width / 2)
    assert np.allclose(to_coefficients(state), expected)
    assert np.allclose(to_matrices(expected), state)
    table = np.array([[anticommute(a, b) for b in strings] for a in strings])
    assert np.allclose(anticommuting_sums(expected), table @ expected)


@pytest.mark.parametrize(("width", "count", "shots"), [(1, 3, 9), (3, 4, 30), (4, 300, 1)])
def test_effects_give_the_chances_of_misread_outcomes(width, count, shots):
    rng = np.random.default_rng(width)
    state, errors = states.random_state(width, 2, rng), (0.02, 0.1)
    turns = unitary_group.rvs(2, count * width, rng).reshape(count, width, 2, 2)
    bits = rng.integers(2, size=(count, shots, width))
    data = Dataset.from_shots(bits, unitaries=turns, readout_errors=errors)
    counts = BasisCounts.of(data)
    table = np.array([states.chances(state, each, errors) for each in turns])
    expected = np.take_along_axis(table, bits @ (1 << np.arange(width)[::-1]), axis=1)
    found = counts.effects.probabilities(coefficients := to_coefficients(state))
    assert np.allclose(np.sort(np.repeat(found, counts.tallies)), np.sort(expected, axis=None))
    weights = rng.normal(size=len(found))
    assert np.isclose(counts.effects.combined(weights) @ coefficients, weights @ found)


@pytest.mark.parametrize("name", ["trivial", "spin", "ring", "pauli:XXI/ZII", "dihedral"])
def test_the_embedding_twirls_as_the_group_does(name):
    group = parse_group(name, Space.of_qubits(3))
    state = states.random_state(3, 8, np.random.default_rng(0))
    embedding = Embedding(Support(group))
    assert np.allclose(to_matrices(embedding.twirl(to_coefficients(state))), group.twirl(state))
    projectors = [group.projector(sector) for sector in embedding.sectors]
    assert np.allclose(to_matrices(embedding.projectors), projectors)


def test_clifford_settings_are_read_beside_pauli_bases():
    rng, qubits = np.random.default_rng(0), cirq.LineQubit.range(3)
    state, parts = states.random_state(3, 2, rng), []
    gates = {cirq.H: 1, cirq.S: 1, cirq.X: 1, cirq.CNOT: 2}
    for index in range(60):
        circuit = cirq.testing.random_circuit(qubits, 10, 0.9, gates, random_state=index)
        turn, measured = circuit.unitary(qubits), (2, 0) if index % 3 else (0, 1, 2)
        bits = rng.choice(8, 5000, p=np.vecdot(turn, turn @ state).real)[:, None] >> [2, 1, 0] & 1
        bits ^= rng.random(bits.shape) < np.where(bits, 0.1, 0.02)
        counts = tally(len(measured), bits[:, measured] @ (1 << np.arange(len(measured))[::-1]))
        errors = np.tile([0.02, 0.1], (len(measured), 1))
        parts.append(SettingShots(Setting("any", measured, circuit.freeze()), counts, errors))
    data = Dataset(Space.of_qubits(3), tuple(parts))
    scores = scores_of(data + states.in_pauli_bases(state, 500, rng, ["XYZ", "ZZZ"]))
    truth, linear = to_coefficients(state), scores.linear
    assert scores.counts.shots == 301_000
    assert np.linalg.norm(scores.blind.state - truth) < 0.04
    error = linear.state - linear.read_part(truth[None])[0]
    assert error @ error == pytest.approx(np.sum(linear.noise**2) / len(linear.noise), rel=0.5)


def test_the_fit_meets_the_conditions_for_a_maximum():
    rng = np.random.default_rng(0)
    scores = scores_of(states.in_pauli_bases(states.random_state(3, 2, rng), 50, rng))
    counts, state = scores.counts, scores.blind.state
    ratios = counts.tallies / counts.effects.probabilities(state)
    gradient = to_matrices(counts.effects.combined(ratios)) / counts.shots
    # No state is likelier by more than shots * (this eigenvalue - 1).
    assert np.linalg.eigvalsh(gradient).max() < 1.005
    assert np.isclose(np.trace(to_matrices(state)), 1)


def test_folds_share_out_every_shot_and_every_basis():
    rng = np.random.default_rng(0)
    counts = scores_of(states.in_pauli_bases(states.ghz(2), np.arange(3, 12), rng)).counts
    folds = counts.folds(3, rng)
    assert np.array_equal(folds.sum(axis=0), counts.tallies)
    shares = [np.bincount(counts.bases, fold) for fold in folds]
    assert np.ptp(shares, axis=0).max() == 1


@pytest.mark.parametrize("kind", ["pauli", "random"])
def test_the_purity_is_unbiased_and_the_noise_is_the_true_one(kind):
    rng = np.random.default_rng(1)
    state, purities, ratios = states.random_state(2, 2, rng), [], []
    for _ in range(150):
        if kind == "pauli":
            data = states.in_pauli_bases(state, np.arange(3, 12), rng, readout_errors=(0.03, 0.1))
        else:
            data = states.in_random_bases(state, 25, 4, rng)
        linear = least_squares(BasisCounts.of(data), rng)
        error = linear.state - to_coefficients(state)
        purities.append(linear.purity - np.vdot(state, state).real)
        ratios.append([error @ error, np.sum(linear.noise**2) / len(linear.noise)])
    assert abs(np.mean(purities)) < 3.5 * np.std(purities) / np.sqrt(len(purities))
    assert np.divide(*np.mean(ratios, axis=0)) == pytest.approx(1, abs=0.15)


def test_errors_that_vary_with_the_basis_are_counted():
    rng = np.random.default_rng(2)
    steady, drifting = (
        scores_of(states.in_random_bases(states.ghz(2), 60, 500, rng, jitter)).linear
        for jitter in (0, 0.2)
    )
    assert steady.dispersion < 1.5 < 3 < drifting.dispersion
