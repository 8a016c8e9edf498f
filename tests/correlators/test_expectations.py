import cirq
import numpy as np
import pytest

from symdisc.data.counts import tally
from symdisc.data.dataset import Dataset
from symdisc.data.setting import Setting
from symdisc.data.shots import SettingShots
from symdisc.estimation.expectations import plain_expectations
from symdisc.estimation.pauli_sums import PauliSums
from symdisc.groups.space import Space
from symdisc_devices.errors import InputError
from tests.correlators.states import TURNS, exact_sums, haar, measure, random_state, sample_bits

Q = cirq.LineQubit.range(6)
X, Y, Z = ([gate(q) for q in Q] for gate in (cirq.X, cirq.Y, cirq.Z))


def sums_of(*observables):
    return PauliSums.of(map(cirq.PauliSum.wrap, observables))


SUMS = sums_of(Z[0], 2 + X[0] * Y[2] - 3 * Y[2] + X[0], X[0] * Y[1] * Z[2], Z[0] + Y[2])


@pytest.mark.parametrize("bases", ["pauli", "haar", "few haar"])
def test_values_are_unbiased_and_errors_are_their_scatter(bases):
    rng = np.random.default_rng(1)
    vector, scores = random_state(3, rng), []
    for _ in range(60):
        if bases == "pauli":
            turns = TURNS[np.array(list(np.ndindex(3, 3, 3)))]
        else:
            turns = haar(60 if bases == "haar" else 22, 3, rng)
        data = measure(vector, turns, rng.integers(5, 40, len(turns)), rng)
        found = plain_expectations(data, SUMS)
        scores.append((found.values - exact_sums(vector, SUMS)) / found.errors)
    assert abs(np.mean(scores, axis=0)).max() < 0.45
    assert 0.7 < np.std(scores, axis=0).min() < np.std(scores, axis=0).max() < 1.3


def test_copies_of_a_shot_within_a_drawn_basis_do_not_lower_the_error():
    rng = np.random.default_rng(2)
    turns = haar(300, 3, rng)
    bits = np.array(sample_bits(random_state(3, rng), turns, 1, rng))
    once, often = (
        plain_expectations(Dataset.from_shots(bits.repeat(k, axis=1), unitaries=turns), SUMS)
        for k in (1, 20)
    )
    assert often.errors == pytest.approx(once.errors, rel=0.1)


def test_one_basis_gives_the_sample_covariance():
    bits = np.random.default_rng(3).random((900, 1)) < [0.3, 0.5]
    found = plain_expectations(Dataset.from_shots(bits, ["ZZ"]), sums_of(Z[0], Z[1], Z[0] * Z[1]))
    spins = 1 - 2.0 * bits
    expected = np.cov([*spins.T, spins.prod(axis=1)]) / 900
    assert found.deviations.T @ found.deviations == pytest.approx(expected, rel=0.01)


def test_readout_errors_are_undone_on_many_qubits():
    rng = np.random.default_rng(4)
    truth = np.tile([0, 1], 40)
    bits = truth ^ (rng.random((20_000, 80)) < np.where(truth, 0.03, 0.01))
    data = Dataset.from_shots(bits, ["Z" * 80], readout_errors=[0.01, 0.03])
    found = plain_expectations(
        data, PauliSums.of_terms([{tuple((q, 2) for q in range(58, 80)): 1}])
    )
    assert abs(found.values[0] + 1) < 3 * found.errors[0] < 0.06


def test_a_long_string_takes_shadows_only_in_isotropic_bases():
    rng = np.random.default_rng(5)
    vector = np.zeros(64, complex)
    vector[[0, -1]] = 0.5**0.5
    sums, turns = sums_of(cirq.PauliString(*X)), haar(20_000, 6, rng)
    found = plain_expectations(measure(vector, turns, 1, rng), sums)
    assert abs(found.values[0] - 1) < 3 * found.errors[0] < 0.7
    with pytest.raises(InputError, match="missing: XXXXXX"):
        plain_expectations(measure(vector, turns[:500, [0] * 6], 1, rng), sums)


def test_missing_bases_are_named():
    data = Dataset.from_shots(np.zeros((5, 3), int), ["ZZZ"])
    with pytest.raises(InputError, match=r"determine X0 Y2, X1\..*missing: XXY\."):
        plain_expectations(data, sums_of(Z[0] + X[0] * Y[2], X[1]))


def test_clifford_settings_with_an_ancilla_read_products_of_their_strings():
    rng = np.random.default_rng(6)
    vector = random_state(2, rng)
    tail = cirq.FrozenCircuit(cirq.CNOT(Q[0], Q[1]), cirq.H(Q[0]), cirq.CNOT(Q[1], Q[2]))
    final = tail.unitary() @ np.kron(vector, [1, 0])
    outcomes = rng.choice(8, 20_000, p=abs(final) ** 2)
    counts = tally(2, outcomes >> 2 << 1 | outcomes & 1)
    data = Dataset(Space.of_qubits(2), (SettingShots(Setting("Bell", (0, 2), tail=tail), counts),))
    sums = sums_of(X[0] * X[1], Y[0] * Y[1], Z[0] * Z[1])
    found = plain_expectations(data, sums)
    assert found.values == pytest.approx(exact_sums(vector, sums), abs=0.025)
    with pytest.raises(InputError, match="missing: ZI"):
        plain_expectations(data, sums_of(Z[0]))


def test_a_projector_expands_into_its_strings():
    rng = np.random.default_rng(7)
    first, second = random_state(3, rng), random_state(3, rng)
    overlap = exact_sums(second, PauliSums.of_projector(first, 64))
    assert overlap == pytest.approx(abs(np.vdot(first, second)) ** 2)
