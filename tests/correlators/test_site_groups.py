import cirq
import numpy as np
import pytest

import symdisc
from symdisc.data.dataset import Dataset
from symdisc.groups.parsing import parse_group, site_symmetries
from symdisc.groups.sites.lattice import Lattice
from symdisc.groups.sites.strings import local_strings
from symdisc.groups.sites.symmetry import joint_orbits
from symdisc.groups.space import Space
from symdisc.inputs.states import ReadOptions, read_state
from symdisc_devices.errors import InputError
from tests.correlators.states import PAULIS, random_state
from tests.correlators.wide_states import singlet_ring


def table_of(density, width):
    def matrix(factors):
        letters = {factor // 3: PAULIS[factor % 3] for factor in factors}
        return cirq.kron(*(letters.get(qubit, np.eye(2)) for qubit in range(width)))

    return np.array([np.vdot(matrix(f), density).real for f in local_strings(width).factors.T])


@pytest.mark.parametrize(
    ("name", "lattice"),
    [
        *((name, "ring") for name in ("spin", "number", "number:Y", "number:1/2/2", "flip:X")),
        *((name, "ring") for name in ("permutation", "ring", "translation:2", "pauli:XZIY/IIZZ")),
        ("number+reflection*flip:X", "ring"),
        ("translation*flip:Y+qubits:(0 2)", "ring"),
        ("spin+translation:2+reflection*translation", "ring"),
        ("lattice", "2x2"),
        ("rotation*flip:Z", "2x2"),
        ("translation:1x0+reflection:diagonal", "torus:2x2"),
    ],
)
def test_means_over_orbits_are_the_correlators_of_the_twirled_state(name, lattice):
    space = Space.of_qubits(4).on_lattice(lattice)
    group, vector = parse_group(name, space), random_state(4, np.random.default_rng(1))
    density = np.outer(vector, vector.conj())
    symmetries = site_symmetries(group, space.lattice)
    # A whole state has no bulk, so an open lattice keeps only its other moves.
    exact = [type(s)(s.name, tuple(m for m in s.moves if not m.is_bulk)) for s in symmetries]
    orbits, frame = joint_orbits(exact, 4), symmetries[0].frame
    before, after = (
        local_strings(4).turned(table_of(each, 4), np.eye(3) if frame is None else frame)
        for each in (density, group.twirl(density))
    )
    assert orbits.spread(orbits.sums(before) / orbits.sizes) == pytest.approx(after, abs=1e-7)


def test_a_wide_group_is_named_with_no_array_of_the_state():
    space = Space.of_qubits(100)
    assert (
        parse_group("spin+translation:2+reflection", space).name == "spin+translation:2+reflection"
    )
    assert parse_group("reflection*flip:x", space).order == 2
    assert parse_group("lattice", space.on_lattice("torus:10x10")).order == 800


@pytest.mark.parametrize("group", ["translation:2", "lattice", "reflection*flip:X"])
def test_the_names_serve_a_whole_state(group):
    circuit = singlet_ring(4)
    score = symdisc.score(circuit, group).candidates[0].weak
    assert (score == pytest.approx(1)) == (group != "lattice")
    result = symdisc.run(circuit, assume=group, lattice="chain", accuracy=0.15, seed=1)
    assert (
        np.linalg.norm(result.estimate.density_matrix() - cirq.final_density_matrix(circuit)) < 0.3
    )


def test_grid_qubits_give_the_lattice_and_a_dataset_keeps_it(tmp_path):
    state, _ = read_state(
        cirq.Circuit(cirq.H.on_each(cirq.GridQubit.rect(2, 3, top=4))), ReadOptions()
    )
    assert state.space.lattice == Lattice.parse("2x3", 6)
    parts = Dataset.from_shots(np.zeros((1, 6), int), ["Z" * 6]).parts
    Dataset(state.space, parts).save(tmp_path / "data.npz")
    assert symdisc.load_dataset(tmp_path / "data.npz").space.lattice == state.space.lattice


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("translation:0", "other than 0"),
        ("translation:1x0", "--lattice"),
        ("rotation", "no symmetry of the lattice ring"),
        ("number:0/0/0", "axis"),
        ("spin*reflection", "no single move"),
        ("flip", "flip:X"),
    ],
)
def test_a_bad_name_says_what_is_wrong(name, message):
    with pytest.raises(InputError, match=message):
        parse_group(name, Space.of_qubits(6))
