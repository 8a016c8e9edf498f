from itertools import combinations

import cirq
import numpy as np
import pytest
from scipy.linalg import hadamard

from symdisc.circuits.unbiased_bases import UnbiasedBases
from symdisc.circuits.walsh import walsh_hadamard


def unitaries(bases):
    qubits = cirq.LineQubit.range(bases.num_qubits)
    return [bases.circuit(index, qubits).unitary(qubits) for index in range(len(bases))]


@pytest.mark.parametrize("size", [1, 2, 32, 128, 2048])
def test_walsh_hadamard_is_the_matrix(size):
    values = np.random.default_rng(0).normal(size=(2, 3, size))
    np.testing.assert_allclose(walsh_hadamard(values), values @ hadamard(size), atol=1e-9)


@pytest.mark.parametrize("size", [1, 2, 3, 4])
def test_the_circuits_are_mutually_unbiased(size):
    matrices = unitaries(UnbiasedBases(size))
    assert len(matrices) == 2**size + 1
    for first, second in combinations(matrices, 2):
        np.testing.assert_allclose(np.abs(first @ second.conj().T) ** 2, 2.0**-size)


@pytest.mark.parametrize("size", [1, 2, 3, 4])
def test_the_arrays_describe_the_circuits(size):
    bases = UnbiasedBases(size)
    state = cirq.testing.random_density_matrix(2**size, random_state=size)
    expected = [np.diag(u @ state @ u.conj().T).real for u in unitaries(bases)]
    np.testing.assert_allclose(bases.probabilities(state), expected, atol=1e-12)
    factor = np.linalg.cholesky(state)
    singly = [bases.distribution(index, factor) for index in range(len(bases))]
    np.testing.assert_allclose(singly, expected, atol=1e-12)


@pytest.mark.parametrize("size", [0, 1, 3, 7])
def test_inversion_undoes_measurement(size):
    bases = UnbiasedBases(size)
    states = np.array(
        [0.3 * cirq.testing.random_density_matrix(2**size, random_state=seed) for seed in (1, 2)]
    )
    np.testing.assert_allclose(bases.invert(bases.probabilities(states)), states, atol=1e-12)
