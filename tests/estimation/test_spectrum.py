"""Eigenvalues by tomography and by Schur sampling."""

import numpy as np
import pytest

from symdisc.estimation.targets import SpectrumTarget
from symdisc.estimation.tomography.reconstruction import sorted_distances
from symdisc_devices.errors import InputError
from tests.estimation.states import estimated, on_qubits, passed, random_state

QUBIT = passed(on_qubits("trivial", 1))


def error_of(done, state):
    return np.linalg.norm(done.estimate.values - np.linalg.eigvalsh(state)[::-1])


@pytest.mark.parametrize("method", ["schur", "tomography", "auto"])
@pytest.mark.parametrize("mixing", [0, 0.4, 1])
def test_one_qubit(method, mixing):
    state = (1 - mixing) * random_state(2) + mixing * np.eye(2) / 2
    done = estimated(state, QUBIT, SpectrumTarget(method=method))
    assert error_of(done, state) < 2.5 * done.estimate.error <= 2.5 * 0.05
    assert method == "auto" or ("Schur" in done.method) == (method == "schur")


def test_schur_sampling_beats_tomography_on_a_pure_qubit():
    done = estimated(random_state(2), QUBIT, SpectrumTarget(method="schur"), accuracy=0.01)
    assert done.shots < done.blind.shots


@pytest.mark.parametrize("name", ["trivial", "permutation", "shift"])
def test_eigenvalues_come_with_their_repeats(name):
    group = on_qubits(name, 3)
    state = group.twirl(random_state(8, 2))
    assert error_of(estimated(state, passed(group), SpectrumTarget()), state) < 0.1


def test_equal_eigenvalues_are_within_the_accuracy():
    state, selection = np.eye(4) / 4, passed(on_qubits("trivial", 2))
    runs = [estimated(state, selection, SpectrumTarget(), seed=seed) for seed in range(6)]
    assert np.sqrt(np.mean([error_of(done, state) ** 2 for done in runs])) < 1.15 * 0.05


def test_sorted_distances_are_those_of_the_repeated_entries():
    rng = np.random.default_rng(0)
    spectra, exact, repeats = rng.random((20, 6)), rng.random(6), rng.integers(1, 5, size=6)
    one, other = (np.sort(np.repeat(each, repeats, axis=-1)) for each in (spectra, exact))
    np.testing.assert_allclose(
        sorted_distances(spectra, exact, repeats.astype(float)), np.sum((one - other) ** 2, axis=1)
    )


def test_schur_sampling_of_more_qubits_names_the_way_out():
    with pytest.raises(InputError, match="--system"):
        estimated(random_state(4), passed(on_qubits("trivial", 2)), SpectrumTarget(method="schur"))
