import numpy as np
import pytest

import symdisc
from symdisc.data.dataset import Dataset
from symdisc.estimation.fidelity import estimate_fidelity
from symdisc.estimation.purity import estimate_purity
from symdisc_devices.errors import InputError
from tests.correlators.states import TURNS, haar, measure, random_state, sample_bits

DESIGNS = {
    "every Pauli basis": lambda n, rng: (TURNS[np.array(list(np.ndindex(*[3] * n)))], 12),
    "some Pauli bases": lambda n, rng: (TURNS[rng.integers(3, size=(40, n))], 60),
    "random axes": lambda n, rng: (haar(40, n, rng), 60),
    "one shot an axis": lambda n, rng: (haar(150, n, rng), 1),
}


def assert_calibrated(found, truth):
    values, errors = np.transpose([(each.value, each.error) for each in found])
    scatter = np.sqrt(np.mean((values - truth) ** 2))
    assert abs(values.mean() - truth) < 3.5 * scatter / len(values) ** 0.5
    assert 0.5 < scatter / np.sqrt(np.mean(errors**2)) < 1.35


@pytest.mark.parametrize("design", DESIGNS)
def test_the_purity_of_a_subsystem_is_unbiased_with_a_right_error(design):
    rng = np.random.default_rng(1)
    vector, found = random_state(5, rng), []
    factor = vector.reshape(16, 2)
    for _ in range(40):
        turns, shots = DESIGNS[design](4, rng)
        data = measure(vector, np.concatenate([turns, turns[:, :1]], axis=1), shots, rng)
        found.append(estimate_purity(data.of_qubits(range(4)).product_shots))
    assert_calibrated(found, np.linalg.norm(factor.conj().T @ factor) ** 2)


@pytest.mark.parametrize(("design", "width"), [("some Pauli bases", 3), ("random axes", 5)])
def test_the_fidelity_is_unbiased_with_a_right_error(design, width):
    rng = np.random.default_rng(2)
    ideal = random_state(width, rng)
    vector = ideal + 0.6 * random_state(width, rng)
    vector /= np.linalg.norm(vector)
    trials = (measure(vector, *DESIGNS[design](width, rng), rng) for _ in range(25))
    found = [estimate_fidelity(data, ideal) for data in trials]
    assert_calibrated(found, abs(np.vdot(ideal, vector)) ** 2)


def test_the_three_targets_of_a_subsystem_with_misread_bits(tmp_path):
    rng = np.random.default_rng(3)
    pair = random_state(2, rng)
    turns = DESIGNS["every Pauli basis"](3, rng)[0]
    bits = np.array(sample_bits(np.kron([0.6, 0.8], pair), turns, 2000, rng))
    bits ^= rng.random(bits.shape) < np.where(bits, 0.08, 0.02)
    data = Dataset.from_shots(bits, unitaries=turns, readout_errors=[0.02, 0.08])
    np.save(tmp_path / "pair.npy", pair)

    def value(target, system):
        return symdisc.analyze(data, target=target, system=system).estimate.value

    assert value(f"fidelity:{tmp_path / 'pair.npy'}", [1, 2]) == pytest.approx(1, abs=0.02)
    assert value("purity", [1, 2]) == pytest.approx(1, abs=0.03)
    purity = (np.linalg.svd(pair.reshape(2, 2))[1] ** 4).sum()
    assert value("renyi", [0, 1]) == pytest.approx(-np.log2(purity), abs=0.05)
    with pytest.raises(InputError, match="state of 2 qubits"):
        value(f"fidelity:{tmp_path / 'pair.npy'}", None)


@pytest.mark.parametrize("settings", [10, 15, 28, 200])
def test_axes_that_all_qubits_share_are_refused(settings):
    rng = np.random.default_rng(settings)
    vector = random_state(3, rng)
    data = measure(vector, haar(settings, 1, rng).repeat(3, axis=1), 50, rng)
    with pytest.raises(InputError, match="do not determine"):
        estimate_purity(data.product_shots)
    with pytest.raises(InputError, match="bases are missing"):
        estimate_fidelity(data, vector)


def test_one_basis_does_not_give_the_purity():
    with pytest.raises(InputError, match="missing: XX"):
        estimate_purity(Dataset.from_shots(np.zeros((50, 2), int), ["ZZ"]).product_shots)
