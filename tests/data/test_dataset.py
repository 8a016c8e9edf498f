import io
import zipfile

import cirq
import numpy as np
import pytest
from scipy.stats import unitary_group

from symdisc.data import storage
from symdisc.data.bases import Bases
from symdisc.data.counts import tally
from symdisc.data.dataset import Dataset
from symdisc.data.setting import Setting
from symdisc.data.shots import SettingShots
from symdisc.groups.space import Space
from symdisc_devices.errors import InputError

PAULIS = np.array([cirq.unitary(pauli) for pauli in (cirq.X, cirq.Y, cirq.Z)])
Q = cirq.LineQubit.range(3)


def haar(settings, qubits, seed=0):
    matrices = unitary_group.rvs(2, settings * qubits, random_state=seed)
    return matrices.reshape(settings, qubits, 2, 2)


def rows_of(data):
    shots = data.product_shots
    return shots.bases.vectors(shots.settings), shots.bits(), shots.tallies


def of_a_setting(circuit, measured=(0, 1, 2), errors=None):
    setting = Setting("basis", measured, tail=cirq.FrozenCircuit(circuit))
    counts = tally(len(measured), np.array([1, 1, 2]))
    return Dataset(Space.of_qubits(3), (SettingShots(setting, counts, errors),))


def test_an_axis_is_the_operator_that_is_read():
    unitaries = haar(5, 3)
    read = unitaries.conj().swapaxes(2, 3) @ PAULIS[2] @ unitaries
    assert np.allclose(np.einsum("sqa,aij->sqij", Bases.after(unitaries).vectors(), PAULIS), read)


def test_clifford_rotations_are_pauli_bases():
    gates = cirq.H, cirq.X**0.5, cirq.I, cirq.X
    bases = Bases.after(np.array([[cirq.unitary(gate) for gate in gates]]))
    assert bases.is_pauli
    assert bases.codes.tolist() == [[0, 1, 2, 6]]


@pytest.mark.parametrize("seed", range(5))
def test_a_clifford_setting_knows_the_string_that_each_bit_reads(seed):
    gates = {cirq.H: 1, cirq.S: 1, cirq.X**0.5: 1, cirq.CNOT: 2, cirq.CZ: 2}
    circuit = cirq.testing.random_circuit(Q, 8, 1, gates, random_state=seed).freeze()
    matrix, measured = circuit.unitary(Q), (2, 0)
    for qubit, string in zip(measured, Setting("", measured, circuit).paulis, strict=True):
        read = matrix.conj().T @ cirq.Z(Q[qubit]).matrix(Q) @ matrix
        assert np.allclose(string.to_unitary_matrix(endian="big"), read, atol=1e-6)


@pytest.mark.parametrize("gate", [cirq.T, cirq.X**0.5001, cirq.Z**0.0001])
def test_a_gate_near_a_clifford_is_none(gate):
    assert Setting("", (0,), cirq.FrozenCircuit(gate(Q[0]))).paulis is None


def test_only_settings_without_entangling_gates_give_product_shots():
    assert of_a_setting([cirq.CNOT(Q[0], Q[1])]).product_shots is None
    axes, bits, tallies = rows_of(of_a_setting([cirq.H(Q[2])], measured=(2, 0)))
    assert axes[0].round().tolist() == [[0, 0, 1], [0, 0, 0], [1, 0, 0]]
    assert (bits.tolist(), tallies.tolist()) == ([[1, 0, 0], [0, 0, 1]], [2, 1])


def test_the_layouts_of_bits_agree():
    rng = np.random.default_rng(0)
    bits, bases = rng.integers(2, size=(4, 3, 70)), rng.integers(3, size=(4, 70))
    words = ["".join("XYZ"[code] for code in row) for row in bases]
    expected = np.eye(3)[bases.repeat(3, axis=0)], bits.reshape(12, 70), np.ones(12)
    for data in (
        Dataset.from_shots(bits, bases=bases),
        Dataset.from_shots(list(bits.astype(bool)), bases=words),
        Dataset.from_shots(bits.reshape(12, 70).astype(float), bases=bases.repeat(3, axis=0)),
        Dataset.from_shots(bits[..., ::-1], bases=bases[:, ::-1], qubit_order="little"),
        sum(Dataset.from_shots(bits[index], bases=words[index]) for index in range(4)),
    ):
        assert all(map(np.array_equal, rows_of(data), expected))
        assert (data.shots, data.num_qubits) == (12, 70)


def test_a_subsystem_keeps_its_qubits_in_the_order_given():
    bits = np.random.default_rng(1).integers(2, size=(4, 3, 11))
    errors = np.arange(22).reshape(11, 2) / 100
    data = Dataset.from_shots(bits, unitaries=haar(4, 11), readout_errors=errors)
    part, (axes, rows, _) = data.of_qubits([9, 2]), rows_of(data)
    assert np.array_equal(rows_of(part)[0], axes[:, [9, 2]])
    assert np.array_equal(rows_of(part)[1], rows[:, [9, 2]])
    assert np.array_equal(part.product_shots.readout_errors[0], errors[[9, 2]])


@pytest.mark.parametrize(
    ("bits", "keywords", "cause"),
    [
        ([[0, 1], [1]], {"bases": ["ZZ", "XX"]}, "ragged"),
        ([[[0, 1]], [[1]]], {"bases": ["ZZ", "XX"]}, "ragged"),
        ([[0, 1], [1, 1]], {"bases": ["ZZ", "X"]}, "ragged"),
        ([[1, -1]], {"bases": ["ZZ"]}, "eigenvalue"),
        ([[0.5, 1]], {"bases": ["ZZ"]}, "0 or 1"),
        ([[0, 1]], {"bases": [[1, 3]]}, "0, 1, 2"),
        ([[0, 1]], {"bases": ["ZQ"]}, "X, Y, Z"),
        ([[0, 1]], {"bases": ["ZZZ"]}, "2 qubits"),
        ([[0, 1]] * 3, {"bases": ["ZZ", "XX"]}, "3 settings"),
        ([[0, 1]], {}, "either"),
        ([[0]], {"unitaries": np.ones((1, 1, 2, 2))}, "not unitary"),
        ([[0]], {"bases": ["Z"], "readout_errors": [0.6, 0.5]}, "less than 1"),
        ([], {"bases": ["Z"]}, "no bits"),
    ],
)
def test_bad_arrays_are_refused_with_the_cause(bits, keywords, cause):
    with pytest.raises(InputError, match=cause):
        Dataset.from_shots(bits, **keywords)


def test_shots_of_different_sizes_are_not_added():
    with pytest.raises(InputError, match="cannot be added"):
        Dataset.from_shots([[0]], ["Z"]) + Dataset.from_shots([[0, 0]], ["ZZ"])


def mixed_dataset():
    bits = np.random.default_rng(2).integers(2, size=(100, 2, 3))
    return (
        Dataset.from_shots(bits, unitaries=haar(100, 3), readout_errors=(0.01, 0.02))
        + of_a_setting([cirq.H(Q[0]), cirq.CZ(Q[0], Q[1])], errors=np.full((3, 2), 0.03))
        + Dataset.from_shots(bits[:1], bases=["XYZ"])
        + of_a_setting([cirq.X(Q[1]) ** 0.3])
        + Dataset.from_shots(bits[:5], unitaries=haar(5, 3, seed=1))
    )


def test_a_saved_dataset_loads_whole(tmp_path):
    data = mixed_dataset()
    data.save(tmp_path / "data.npz")
    loaded = Dataset.load(tmp_path / "data.npz")
    assert (loaded.shots, loaded.space, loaded.sources) == (218, data.space, data.sources)
    assert all(map(np.array_equal, rows_of(loaded), rows_of(data)))
    assert np.array_equal(loaded.product_shots.readout_errors, data.product_shots.readout_errors)
    for stored, part in zip(loaded.histograms, data.histograms, strict=True):
        assert (stored.setting.key, stored.setting.paulis) == (
            part.setting.key,
            part.setting.paulis,
        )
        assert np.array_equal(stored.counts.dense(), part.counts.dense())


def resaved(path, **changes):
    with np.load(path) as arrays:
        np.savez(path, **dict(arrays) | changes)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"dataset_format": 2}, "Upgrade"),
        ({"tallies_0": np.full(200, -1)}, "tallies"),
        ({"bits_0": np.zeros((3, 1), np.uint8)}, "bits"),
        ({"header": np.array([{}], dtype=object)}, "allow_pickle"),
    ],
)
def test_a_damaged_dataset_is_refused(tmp_path, changes, cause):
    mixed_dataset().save(tmp_path / "data.npz")
    resaved(tmp_path / "data.npz", **changes)
    with pytest.raises(InputError, match=cause):
        Dataset.load(tmp_path / "data.npz")


def test_a_file_that_unpacks_past_the_limit_is_not_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(storage, "MAX_DATASET_BYTES", 0)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("header.npy", bytes(2**25))
    (tmp_path / "data.npz").write_bytes(content.getvalue())
    with pytest.raises(InputError, match="limit"):
        Dataset.load(tmp_path / "data.npz")
