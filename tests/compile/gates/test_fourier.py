import cirq
import numpy as np
import pytest

from symdisc_compile import gates
from tests.compile.gates.reference import cz_count, elementary, evolve, padded, random_state, run


def fourier_matrix(size):
    return np.exp(2j * np.pi * np.outer(range(size), range(size)) / size) / np.sqrt(size)


def assert_is_fourier(gate):
    before, after = np.zeros((2, 2 ** (gate.size - 1).bit_length()), dtype=complex)
    before[: gate.size] = random_state(gate.size)
    after[: gate.size] = fourier_matrix(gate.size) @ before[: gate.size]
    np.testing.assert_allclose(run(gate, before), padded(after, gate.num_ancillas), atol=1e-9)


@pytest.mark.parametrize("size", [*range(2, 11), 12, 15, 16, 17, 20, 24, 64, 96])
def test_the_transform_is_exact_at_any_size(size):
    assert gates.FourierTransform(size).num_ancillas == 0
    assert_is_fourier(gates.FourierTransform(size))


@pytest.mark.parametrize("size", [2, 3, 6, 8, 10, 12, 24, 34])
def test_the_readout_takes_each_plane_wave_to_its_outcome(size):
    gate, amplitudes = gates.FourierReadout(size), random_state(size)
    before, after = np.zeros((2, 2 ** cirq.num_qubits(gate)), dtype=complex)
    before[:size], after[gate.encode(range(size))] = fourier_matrix(size) @ amplitudes, amplitudes
    np.testing.assert_allclose(run(gate, before).ravel(), after, atol=1e-10)
    expected = np.full(len(after), -1)
    expected[gate.encode(range(size))] = range(size)
    assert np.array_equal(gate.decode(np.arange(len(after))), expected)


@pytest.mark.parametrize("size", [3, 5])
def test_the_polynomial_route_is_exact(size, monkeypatch):
    monkeypatch.setattr("symdisc_compile.gates.fourier._LARGEST_DENSE", 1)
    assert gates.FourierTransform(size).num_ancillas
    assert_is_fourier(gates.FourierTransform(size))


def test_the_polynomial_route_has_enough_amplitude_to_amplify():
    from symdisc_compile.gates.amplified_fourier import _averaged_multiple

    sizes = [*range(3, 600), 2**16 - 1, 2**16 + 1]
    assert min(abs(_averaged_multiple(size)) for size in sizes) > 0.5


def test_large_sizes_take_quadratically_many_gates():
    def count(size):
        gate = gates.FourierTransform(size)
        return len(elementary([gate.on(*cirq.LineQubit.range(cirq.num_qubits(gate)))]))

    assert count(2**16 - 15) < 4 * count(2**8 - 15)


@pytest.mark.parametrize("n", [3, 4, 6])
def test_the_line_construction_couples_only_neighbours(n):
    qubits = cirq.LineQubit.range(n)
    _, line = gates.FourierTransform(2**n).constructions(qubits)
    pairs = [op.qubits for op in line if len(op.qubits) == 2]
    assert len(pairs) == n * n - 1
    assert all(a.is_adjacent(b) for a, b in pairs)
    np.testing.assert_allclose(evolve(line, qubits, np.eye(2**n)), fourier_matrix(2**n), atol=1e-10)


@pytest.mark.parametrize("size", [*range(2, 20), 100, 255, 257, 682])
def test_uniform_superposition(size):
    gate = gates.UniformSuperposition(size)
    state = run(gate, [1]).ravel()
    np.testing.assert_allclose(state, (np.arange(len(state)) < size) / np.sqrt(size), atol=1e-12)
    assert cz_count(gate) < 2 * cirq.num_qubits(gate)


@pytest.mark.parametrize("size", [2, 3, 4, 5, 6, 8])
def test_the_dihedral_transform_holds_the_entries_of_every_irrep(size):
    gate = gates.DihedralFourierTransform(size)
    half = 2 ** (size - 1).bit_length()
    matrix = run(gate, np.eye(2 * half))
    labels = gate.decode(np.arange(2 * half))
    assert labels.valid.sum() == 2 * size
    for f, k in np.ndindex(2, size):
        expected = np.zeros(2 * half, dtype=complex)
        for outcome in np.flatnonzero(labels.valid):
            phase = np.exp(2j * np.pi * labels.momentum[outcome] * k / size)
            if sign := labels.sign[outcome]:
                irrep = np.array([[phase * sign**f]])
            else:
                irrep = np.diag([phase, 1 / phase]) @ np.roll(np.eye(2), f, axis=0)
            entry = irrep[labels.row[outcome], labels.column[outcome]]
            expected[outcome] = np.sqrt(len(irrep) / (2 * size)) * entry
        np.testing.assert_allclose(matrix[:, f * half + k], expected, atol=1e-10)
