import math

import cirq
import numpy as np
import pytest

from symdisc_compile.gates import DickeCompression, SchurTransform, SpinReadout, WeightPacking
from symdisc_devices import InputError
from tests.compile.gates.reference import assert_maps, random_state, run, run_sparsely, schur_basis


def labels_and_vectors(n):
    basis = schur_basis(n)
    paths, weights = (np.array(column) for column in zip(*basis, strict=True))
    return paths, weights, np.column_stack(list(basis.values()))


@pytest.mark.parametrize("n", range(1, 10))
def test_each_schur_state_lands_on_its_label_with_no_phase(n):
    gate = SchurTransform(n)
    paths, weights, vectors = labels_and_vectors(n)
    amplitudes = random_state(2**n)
    expected = np.zeros(2 ** cirq.num_qubits(gate), dtype=complex)
    expected[gate.encode(paths, weights)] = amplitudes
    np.testing.assert_allclose(run(gate, vectors @ amplitudes).ravel(), expected, atol=1e-10)


@pytest.mark.parametrize("n", range(1, 9))
def test_decoding_undoes_encoding_and_rejects_the_rest(n):
    gate = SchurTransform(n)
    paths, weights, _ = labels_and_vectors(n)
    outcomes = gate.encode(paths, weights)
    labels = gate.decode(outcomes)
    assert np.array_equal(labels.path, paths)
    assert np.array_equal(labels.weight, weights)
    assert np.array_equal(labels.twice_spin, n - 2 * paths.sum(axis=1))
    valid = gate.decode(np.arange(2 ** cirq.num_qubits(gate))).valid
    assert np.array_equal(np.flatnonzero(valid), np.sort(outcomes))


@pytest.mark.parametrize(("path", "weight"), [([1, 0, 0], 1), ([0, 1, 0], 0), ([0, 0], 1)])
def test_labels_of_no_state_are_refused(path, weight):
    with pytest.raises(InputError, match="A path is 3 bits"):
        SchurTransform(3).encode([path], [weight])


def spin_distribution(state):
    n = len(state).bit_length() - 1
    gate = SpinReadout(n)
    chances = (abs(run(gate, state)) ** 2).reshape((2,) * (n + gate.num_extra))
    k = len(gate.measured_qubits)
    chances = np.moveaxis(chances, gate.measured_qubits, range(k)).reshape(2**k, -1).sum(axis=1)
    twice_spin = gate.decode(np.arange(2**k))
    assert chances[twice_spin < 0].sum() < 1e-20
    return np.bincount(twice_spin[twice_spin >= 0], chances[twice_spin >= 0], n + 1)


@pytest.mark.parametrize("n", range(1, 11))
def test_the_spin_readout_gives_the_distribution_of_total_spin(n):
    paths, _, vectors = labels_and_vectors(n)
    amplitudes = random_state(2**n)
    expected = np.bincount(n - 2 * paths.sum(axis=1), abs(amplitudes) ** 2, n + 1)
    np.testing.assert_allclose(spin_distribution(vectors @ amplitudes), expected, atol=1e-10)


@pytest.mark.parametrize(("n", "value"), [(12, 0b101100101010), (16, 2**16 - 1), (16, 0x4212)])
def test_the_spin_of_a_basis_state_of_many_qubits(n, value):
    # Each irrep of S_n with that weight occurs once, with a chance in proportion to its dimension.
    weight, expected = value.bit_count(), np.zeros(n + 1)
    counts = [math.comb(n, r) for r in range(min(weight, n - weight) + 1)]
    expected[n - 2 * np.arange(len(counts))] = np.diff(counts, prepend=0) / counts[-1]
    transform, readout = SchurTransform(n), SpinReadout(n)
    states, amplitudes = run_sparsely(transform, value)
    labels = transform.decode(states)
    assert labels.valid.all()
    assert (labels.weight == weight).all()
    found = np.bincount(labels.twice_spin, abs(amplitudes) ** 2, n + 1)
    np.testing.assert_allclose(found, expected, atol=1e-9)
    states, amplitudes = run_sparsely(readout, value)
    bits = [states >> cirq.num_qubits(readout) - 1 - p & 1 for p in readout.measured_qubits]
    twice_spin = readout.decode(np.ravel_multi_index(bits, (2,) * len(bits)))
    found = np.bincount(twice_spin, abs(amplitudes) ** 2, n + 1)
    np.testing.assert_allclose(found, expected, atol=1e-9)


def test_the_direction_of_the_transform():
    w_state = np.array([0, 1, 1, 0, 1, 0, 0, 0]) / np.sqrt(3)
    assert spin_distribution(w_state)[3] == pytest.approx(1)
    assert spin_distribution(np.eye(8)[1])[3] == pytest.approx(1 / 3)
    gate = SchurTransform(3)
    twice_spin = gate.decode(np.arange(2 ** cirq.num_qubits(gate))).twice_spin
    for state, chance in ((w_state, 1), (np.eye(8)[1], 1 / 3)):
        assert np.linalg.norm(run(gate, state)[twice_spin == 3]) ** 2 == pytest.approx(chance)


def test_ten_qubits_stay_easy_to_simulate():
    assert cirq.num_qubits(SchurTransform(10)) == 15


@pytest.mark.parametrize("n", range(1, 10))
def test_dicke_states_are_compressed_to_their_weight_and_back(n):
    gate, amplitudes = DickeCompression(n), random_state(n + 1)
    norms = np.sqrt([math.comb(n, w) for w in range(n + 1)])
    state = (amplitudes / norms)[np.bitwise_count(np.arange(2**n))]
    packed = np.pad(amplitudes, (0, 2**n - n - 1))
    np.testing.assert_allclose(run(gate, state).ravel(), packed, atol=1e-10)
    np.testing.assert_allclose(run(gate**-1, packed).ravel(), state, atol=1e-10)
    assert len(gate.packed_qubits) == math.ceil(math.log2(n + 1))


@pytest.mark.parametrize(
    ("n", "weight"),
    [(n, w) for n in range(1, 7) for w in range(n + 1)]
    + [(7, 3), (9, 2), (9, 6), (11, 1), (11, 10)],
)
def test_a_weight_sector_is_packed_in_ascending_order(n, weight):
    gate = WeightPacking(n, weight)
    members = [x for x in range(2**n) if x.bit_count() == weight]
    assert_maps(gate, {x: rank for rank, x in enumerate(members)})
    assert len(gate.packed_qubits) == math.ceil(math.log2(len(members)))
