"""What every group's circuits must do, checked against the group's own matrices."""

import cirq
import numpy as np
import pytest

from symdisc.circuits.readout import frozen, select_bits
from symdisc.circuits.registry import circuits_for
from tests.circuits.reference import (
    assert_equal_up_to_phase,
    basis_states,
    distribution,
    evolve,
    group_on,
    passing,
    random_factor,
)

CLOCK = np.diag(np.exp(2j * np.pi * np.arange(3) / 3))
CASES = [
    *((name, 1) for name in ("trivial", "shift", "dihedral", "relabel", "number", "spin")),
    *((name, 1) for name in ("translation", "reflection", "ring", "permutation", "pauli:X/Z")),
    *((name, 2) for name in ("translation", "reflection", "ring", "permutation", "spin")),
    ("trivial", (3, 2)),
    *(("shift", size) for size in (3, (3, 1), (5, 1), (6, 1), (3, 2), (4, 2), (3, 3))),
    ("shift:1", 2),
    ("shift:2", (6, 2)),
    ("shift:3", (6, 2)),
    ("shift:4", 4),
    ("shift:6", (12, 1)),
    ("shift:3", (9, 1)),
    *(("dihedral", size) for size in (3, (3, 1), (6, 1), (3, 2), (4, 2), (2, 2))),
    *(("relabel", size) for size in (2, 3, (3, 1), (6, 1), (7, 1), (9, 1), (3, 2), (4, 2))),
    *(("translation", n) for n in (3, 4, 6)),
    *(("reflection", n) for n in (3, 4)),
    *(("ring", n) for n in (4, 5, 6)),
    *(("permutation", n) for n in (3, 4, 5)),
    *(("number", n) for n in (2, 3, 4)),
    *(("spin", n) for n in (3, 4)),
    ("pauli:ZZZZ/XXXX", 4),
    ("pauli:XYZ/ZIX/YYI", 3),
    ("pauli:XXI/ZIZ/IZZ", 3),
    ("pauli:XI/ZI", 2),
    ("qubits:(0 1)(2 3)/(0 2)(1 3)", 4),
    ("qubits:(0 1 2)(3 4)", 5),
    ("qubits:(0 2)/(1 3 4)", 5),
    ("qubits:(0 1 2)/(0 1)/(3 4)", 5),
    ("qubits:(0 1 2)/(1 2 3)", 4),
    ("qubits:(0 1 2)(3 4 5)/(0 1)(3 4)", 6),
    ("qubits:(0 1)/(0 2)(1 3)", 4),
    ("number+translation", 3),
    ("ring+number", 5),
    ("number+reflection", 3),
    ("number+permutation", 3),
    ("permutation+spin", 3),
    ("spin+reflection", 4),
    ("pauli:XXXX/ZZZZ+translation", 4),
    ("number+pauli:ZZII+qubits:(0 1)", 4),
    ("pauli:XXX+permutation", 3),
    ("number+pauli:XXXX", 4),
    ("number+pauli:XXI", 3),
    ("spin+pauli:ZZI", 3),
    ("pauli:ZZI/XXX+permutation", 3),
    ("shift+reflection", 2),
    ("dihedral+qubits:(0 2)(1 3)", (4, 2)),
    ("shift:2+pauli:IZZ", 3),
    ([CLOCK, np.roll(np.eye(3), 1, axis=0)], (3, 1)),
    ([np.kron(cirq.unitary(cirq.H), cirq.unitary(cirq.S))], 2),
]


@pytest.fixture(
    params=CASES, ids=lambda case: f"{case[0] if isinstance(case[0], str) else 'U'}-{case[1]}"
)
def group(request):
    return group_on(*request.param)


def test_action_applies_the_element(group):
    qubits = cirq.LineQubit.range(group.space.num_qubits)
    state = random_factor(group.space.dimension, 2, seed=1)
    for element in (*group.generators, group.sample(np.random.default_rng(2))):
        circuit = frozen(circuits_for(group).action(element, qubits))
        final, _ = evolve(circuit, group.space.pad(state))
        assert_equal_up_to_phase(final, group.space.pad(element.apply(state)))


def test_charge_readout_gives_the_weights(group):
    readout = circuits_for(group).charge_readout()
    state = random_factor(group.space.dimension, 2, seed=3)
    outcomes, chances = distribution(readout.circuit, readout.measured, group.space.pad(state))
    for read, decode in {group: readout.decode, **readout.also_reads}.items():
        found = np.bincount(decode(outcomes), chances, minlength=len(read.sectors))
        np.testing.assert_allclose(found, read.weights(state), atol=1e-8)


def test_any_outcome_decodes_to_a_sector_or_to_an_error(group):
    readout = circuits_for(group).charge_readout()
    indices = readout.decode(np.arange(2 ** len(readout.measured)))
    assert set(indices.tolist()) - {-1} == set(range(len(group.sectors)))
    assert readout.decode(np.zeros(0, dtype=np.int64)).shape == (0,)


def test_basis_change_takes_columns_to_basis_states(group):
    change = circuits_for(group).basis_change()
    measured = change.label_qubits + change.block_qubits
    places = [change.locate(index) for index in range(len(group.sectors))]
    for sector, place in zip(group.sectors, places, strict=True):
        assert place.shape == (sector.irrep_dimension, sector.multiplicity)
        assert np.all(place >> len(change.block_qubits) == place[:, :1] >> len(change.block_qubits))
    columns = np.hstack([group.sector_basis(sector).toarray() for sector in group.sectors])
    final, width = evolve(change.circuit, group.space.pad(columns), max(measured) + 1)
    outcomes = np.concatenate([place.ravel() for place in places])
    assert_equal_up_to_phase(final, basis_states(outcomes, measured, width))


def test_compression_packs_a_sector_into_the_fewest_qubits(group):
    for sector in {group.sectors[0], group.sectors[len(group.sectors) // 2]}:
        packing = circuits_for(group).compression(sector)
        assert len(packing.block_qubits) == (sector.dimension - 1).bit_length()
        assert set(packing.block_qubits + packing.zero_qubits) >= set(range(group.space.num_qubits))
        columns = group.space.pad(group.sector_basis(sector).toarray())
        final, width = evolve(packing.circuit, columns)
        assert_equal_up_to_phase(
            final, basis_states(packing.positions, packing.block_qubits, width)
        )


def test_sector_checks_pass_with_the_weight(group):
    state = random_factor(group.space.dimension, 2, seed=4)
    for sector in {group.sectors[0], group.sectors[1 % len(group.sectors)], group.sectors[-1]}:
        passed = passing(circuits_for(group).sector_check(sector), group.space.pad(state))
        assert passed == pytest.approx(group.weight(sector, state), abs=1e-8)


def test_shallow_checks_keep_their_gap(group):
    identity = group.space.pad(np.eye(group.space.dimension, dtype=complex))
    for sector in (sector for sector in group.sectors if sector.irrep_dimension == 1):
        guard = circuits_for(group).shallow_checks(sector)
        failing = 0
        for check in guard.checks:
            final, width = evolve(check.circuit, identity, max(check.measured, default=0) + 1)
            rejected = final[
                ~check.accepts(select_bits(np.arange(2**width), width, check.measured))
            ]
            failing += rejected.conj().T @ rejected / len(guard.checks)
        outside = np.eye(group.space.dimension) - group.projector(sector)
        assert guard.gap >= 0.1
        assert np.linalg.eigvalsh(failing - guard.gap * outside).min() > -1e-8
        assert np.linalg.eigvalsh(outside - failing).min() > -1e-8


def test_controlled_action_twirls_and_projects(group):
    circuits, space = circuits_for(group), group.space
    state = random_factor(space.dimension, 1, seed=5)
    action = circuits.controlled_action()
    final, _ = evolve(frozen(action.preparation, action.circuit), space.pad(state))
    factor = final.reshape(2**space.num_qubits, -1)[space.qubit_indices]
    twirled = group.twirl(state @ state.conj().T)
    np.testing.assert_allclose(factor @ factor.conj().T, twirled, atol=1e-8)

    for sector in [sector for sector in group.sectors if sector.irrep_dimension == 1][-2:]:
        action = circuits.controlled_action(sector)
        circuit = frozen(action.preparation, action.circuit, action.preparation**-1)
        final, _ = evolve(circuit, space.pad(state))
        heralded = final.reshape(2**space.num_qubits, -1)[:, :1]
        assert_equal_up_to_phase(heralded, space.pad(group.project(sector, state)))
