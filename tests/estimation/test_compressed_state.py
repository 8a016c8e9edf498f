"""Queries of the compressed form, against the dense matrix; and the form on disk."""

from pathlib import Path

import cirq
import numpy as np
import pytest
from scipy.special import entr

from symdisc.estimation.block_state import BlockState
from symdisc.estimation.storage import load_state, save_state
from symdisc.estimation.support import Support
from symdisc.groups.parsing import parse_group
from symdisc.groups.space import Space
from symdisc_devices.errors import InputError
from tests.estimation.states import (
    density,
    dicke,
    estimated,
    heisenberg,
    ket,
    on_qubits,
    passed,
    random_observable,
    random_state,
)

SAMPLES = Path(__file__).parent / "samples"


def compressed(group, matrix):
    values, vectors = np.linalg.eigh(matrix)
    factor, support = vectors * np.sqrt(values.clip(0)), Support(group)
    blocks = [[group.block(each, factor) for each in stack.sectors] for stack in support.stacks]
    return BlockState.of(support, [np.array(each) for each in blocks])


@pytest.mark.parametrize(
    ("name", "space"),
    [
        *((name, Space.of_qubits(4)) for name in ("trivial", "permutation", "ring", "spin")),
        ("dihedral", Space(3, 2)),
    ],
)
def test_queries_survive_the_disk_and_equal_the_dense_answers(name, space, tmp_path):
    group, observable = parse_group(name, space), random_observable(4, 20)
    matrix = group.twirl(random_state(space.dimension, 2))
    save_state(compressed(group, matrix), tmp_path / "state.npz")
    state = load_state(tmp_path / "state.npz")

    spectrum = np.linalg.eigvalsh(matrix).clip(0)[::-1]
    operator = observable.matrix(cirq.LineQubit.range(4))[np.ix_(*[space.qubit_indices] * 2)]
    vector = random_state(space.dimension, seed=1)[:, 0]
    np.testing.assert_allclose(state.density_matrix(), matrix, atol=1e-7)
    np.testing.assert_allclose(state.eigenvalues(), spectrum, atol=1e-7)
    assert state.group == name
    assert state.purity == pytest.approx(spectrum @ spectrum)
    assert state.entropy == pytest.approx(entr(spectrum).sum() / np.log(2), abs=1e-6)
    assert state.expectation(observable) == pytest.approx(np.trace(operator @ matrix).real)
    overlap = np.vdot(vector, matrix @ vector).real / np.vdot(vector, vector).real
    assert state.fidelity(vector) == pytest.approx(overlap)


def test_fourteen_qubits_stay_compressed(tmp_path):
    vector, group = dicke(14, 7), on_qubits("number+permutation", 14)
    selection = passed(group, "7,7")
    done = estimated(vector, selection)
    done.estimate.save(tmp_path / "dicke.npz")
    state = load_state(tmp_path / "dicke.npz")
    assert state.fidelity(vector) == pytest.approx(1)
    assert state.expectation(heisenberg(14)) == pytest.approx(14)
    with pytest.raises(InputError, match=r"\.npz"):
        done.estimate.save(tmp_path / "dicke.npy")


@pytest.mark.parametrize("name", ["permutation", "translation"])
def test_stored_samples_of_format_1_open(name):
    expected = on_qubits(name, 3).twirl(density(ket("001", "011") + 1j * ket("100")) / 2)
    state = load_state(SAMPLES / f"{name}_format_1.npz")
    np.testing.assert_allclose(state.density_matrix(), expected, atol=1e-7)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "Upgrade"),
        ({"labels": np.array([{}], dtype=object)}, "not a compressed state"),
        ({"entries": np.eye(2)}, "not a compressed state"),
        ({"basis_steps": np.full(8, 99)}, "not a compressed state"),
        ({"levels": 4}, "not a compressed state"),
    ],
)
def test_a_changed_file_is_refused(change, message, tmp_path):
    with np.load(SAMPLES / "translation_format_1.npz") as arrays:
        np.savez(tmp_path / "changed.npz", **{**arrays, **change})
    with pytest.raises(InputError, match=message):
        load_state(tmp_path / "changed.npz")


def test_other_files_are_refused(tmp_path):
    (tmp_path / "cut.npz").write_bytes((SAMPLES / "translation_format_1.npz").read_bytes()[:300])
    np.savez(tmp_path / "plain.npz", np.eye(2))
    for name in "cut.npz", "plain.npz", "missing.npz":
        with pytest.raises(InputError, match=name):
            load_state(tmp_path / name)


@pytest.mark.parametrize("vector", [np.ones(4), np.zeros(8), np.full(8, np.nan)])
def test_a_bad_vector_has_no_fidelity(vector):
    with pytest.raises(InputError, match="fidelity needs"):
        load_state(SAMPLES / "permutation_format_1.npz").fidelity(vector)
