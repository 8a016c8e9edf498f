import cirq
import numpy as np
import pytest
import scipy.linalg
from scipy.stats import ortho_group, unitary_group

from symdisc_compile.synthesis import dense, two_qubit


def cz_count(operations):
    assert all(len(op.qubits) <= 2 for op in operations)
    blocks = np.array([cirq.unitary(op) for op in operations if len(op.qubits) == 2])
    return two_qubit.gate_counts(two_qubit.coordinates(blocks), "cz").sum()


def assert_same(actual, expected, atol=1e-10):
    overlap = np.vdot(actual, expected)
    np.testing.assert_allclose(actual * overlap / abs(overlap), expected, atol=atol)


def unitary_cost(matrix, atol=1e-10):
    qubits = cirq.LineQubit.range(len(matrix).bit_length() - 1)[::-1]
    operations = dense.unitary_ops(matrix, qubits)
    assert_same(cirq.Circuit(operations).unitary(qubits), matrix, atol)
    return cz_count(operations)


def state_cost(vector):
    qubits = cirq.LineQubit.range(len(vector).bit_length() - 1)[::-1]
    operations = dense.state_ops(vector, qubits)
    prepared = cirq.Circuit(operations).final_state_vector(qubit_order=qubits, dtype=np.complex128)
    assert_same(prepared, vector / np.linalg.norm(vector))
    return cz_count(operations)


def haar(n, seed=0):
    return unitary_group.rvs(2**n, random_state=seed)


@pytest.mark.parametrize(("n", "count"), [(1, 0), (2, 3), (3, 19), (4, 95), (5, 423)])
def test_generic_unitaries(n, count):
    assert unitary_cost(haar(n)) == count


@pytest.mark.parametrize("seed", range(4))
def test_unitaries_with_repeated_or_nearly_repeated_eigenvalues(seed):
    rng = np.random.default_rng(seed)
    permutation = np.eye(16)[rng.permutation(16)]
    generator = rng.normal(size=(16, 16))
    nudge = scipy.linalg.expm(10.0 ** (-5 - 2 * seed) * (generator - generator.T))
    for matrix in (
        permutation,
        permutation @ nudge,
        nudge,
        ortho_group.rvs(8, random_state=seed),
        cirq.testing.random_circuit(4, 6, 1, random_state=seed).unitary(),
        np.eye(8) - 2 * np.outer(haar(3, seed)[0], haar(3, seed)[0].conj()),
    ):
        unitary_cost(matrix)


def test_structure_makes_unitaries_cheaper():
    q = cirq.LineQubit.range(5)

    def cost(*operations):
        return unitary_cost(cirq.Circuit(operations).unitary(q))

    pair, single = cirq.MatrixGate(haar(2)), cirq.MatrixGate(haar(1))
    assert cost() == 0
    assert cost(pair(q[0], q[3]), pair(q[4], q[1]), single(q[2])) == 6
    assert cost(cirq.TOFFOLI(q[4], q[0], q[2])) == 6
    assert cost(single(q[1]).controlled_by(q[0], q[2], q[4], control_values=[0, 1, 0])) == 14
    assert cost(pair(q[0], q[1]).controlled_by(q[3])) <= 9
    assert cost(pair(q[0], q[3]).controlled_by(q[1], q[2])) <= 18
    assert unitary_cost(scipy.linalg.block_diag(*(haar(1, seed) for seed in range(8)))) <= 25


@pytest.mark.parametrize("seed", range(6))
def test_clifford_matrices(seed):
    n, gates = 3 + seed % 3, {cirq.H: 1, cirq.S: 1, cirq.Y: 1, cirq.CNOT: 2}
    circuit = cirq.testing.random_circuit(n, 20, 1, gates, random_state=seed)
    assert unitary_cost(np.exp(1j * seed) * circuit.unitary()) <= n * (n + 1)


@pytest.mark.parametrize("seed", range(6))
def test_permutations_with_phases(seed):
    rng, n = np.random.default_rng(seed), 4 + seed % 2
    matrix = np.eye(2**n)[rng.permutation(2**n)] * np.exp(1j * (seed > 1) * rng.normal(size=2**n))
    assert unitary_cost(matrix) <= (n + 0.5) * 2**n


def test_matrices_that_change_few_states():
    assert unitary_cost(np.eye(32) - 2 / 32) == 30
    vectors = haar(5)[:, :2]
    change = vectors * np.expm1([0.3j, 2j]) @ vectors.conj().T
    assert unitary_cost(1j * (np.eye(32) + change)) <= 2 * (17 + 30 + 17)


def test_a_rounded_matrix():
    assert unitary_cost(haar(3).round(7), atol=1e-6) == 19


@pytest.mark.parametrize(
    ("n", "count"), [(1, 0), (2, 1), (3, 3), (4, 7), (5, 17), (6, 42), (7, 92)]
)
def test_generic_states(n, count):
    assert state_cost(3 * haar(n)[0]) == count


def test_structure_makes_states_cheaper():
    values = np.arange(2**8)
    weights = np.bitwise_count(values)
    assert state_cost(1.0 * (values == 77)) == 0
    assert state_cost(np.exp(2j * np.pi * 5 * values / 2**8)) == 0
    assert state_cost(np.einsum("ac,bd->abcd", *haar(4)[:2].reshape(2, 4, 4)).ravel()) == 14
    assert state_cost(1.0 * (weights % 8 == 0)) == 7
    assert state_cost((-1.0) ** np.bitwise_count(values & values >> 1)) == 7
    assert state_cost(1.0 * (weights == 1)) == 13
    assert state_cost(1.0 * (weights == 4)) <= 47
    assert state_cost(haar(8)[0] * (weights % 2)) <= 92 + 7


@pytest.mark.parametrize("seed", range(30))
def test_sparse_states(seed):
    rng = np.random.default_rng(seed)
    n, size = rng.integers(4, 10), rng.integers(2, 14)
    vector = np.zeros(2**n, dtype=complex)
    amplitudes = [haar(4, seed)[0], rng.normal(size=16), rng.choice([1, -1, 1j], 16)][seed % 3]
    vector[rng.choice(2**n, size, replace=False)] = amplitudes[:size]
    assert state_cost(vector) <= n * size


def test_a_tiny_amplitude_is_kept():
    assert state_cost(np.array([1, 0, 0, 0, 0, 0, 0, 1e-9])) == 2


@pytest.mark.parametrize("axis", "xyz")
@pytest.mark.parametrize(
    ("angles", "count"),
    [([0.4], 0), ([0.3, 7.0], 2), (np.arange(8.0) ** 3, 8), ([1, 1, 5, 5] * 2, 2), ([0] * 4, 0)],
)
def test_multiplexed_rotations(axis, angles, count):
    *controls, target = qubits = cirq.LineQubit.range(len(angles).bit_length())
    operations = dense.multiplexed_rotation_ops(axis, angles, controls, target)
    rotation = getattr(cirq, f"r{axis}")
    expected = scipy.linalg.block_diag(*(cirq.unitary(rotation(angle)) for angle in angles))
    np.testing.assert_allclose(cirq.Circuit(operations).unitary(qubits), expected, atol=1e-11)
    assert cz_count(operations) == count


def test_diagonals():
    qubits, values = cirq.LineQubit.range(5), np.arange(32)

    def cost(phases):
        operations = dense.diagonal_ops(np.angle(np.exp(1j * phases)), qubits)
        assert_same(cirq.Circuit(operations).unitary(qubits), np.diag(np.exp(1j * phases)))
        return cz_count(operations)

    assert cost(np.random.default_rng(0).normal(size=32)) == 30
    assert cost(2.5 * values) == 0
    assert cost(2.5 * np.bitwise_count(values & values >> 1)) == 8
    assert cost(2.5 * values + np.pi * (values % 8 == 7)) == 6
    assert cost(0.3 * (np.bitwise_count(values) % 2)) == 8


def test_sizes_must_match():
    a, b = cirq.LineQubit.range(2)
    for call in (
        lambda: dense.unitary_ops(np.eye(2), [a, b]),
        lambda: dense.state_ops(np.zeros(4), [a, b]),
        lambda: dense.diagonal_ops([0, 1], [a, b]),
        lambda: dense.multiplexed_rotation_ops("y", [0], [a], b),
    ):
        with pytest.raises(ValueError, match="take"):
            call()
