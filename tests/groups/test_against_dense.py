"""Every family and kind of join against dense matrices."""

import pickle

import numpy as np
import pytest
from scipy.sparse import hstack

from symdisc.groups.parsing import parse_group
from symdisc.groups.space import Space
from tests.groups import reference

QUBIT_FAMILIES = ["translation", "reflection", "ring", "permutation", "number", "spin"]
VALUE_SPACES = [(2, 1), (3, 1), (6, 1), (7, 1), (2, 3), (3, 2), (4, 2), (5, 2), (6, 2), (3, 3)]
ON_FOUR_QUBITS = [
    "trivial",
    "pauli:ZZZZ",
    "pauli:XXXX/ZZZZ/YYII",
    "pauli:XYZI/IZYX/YYYY",
    "pauli:XIII/ZIII/IYYZ",
    "pauli:XZII/ZXZI/IZXZ/IIZX",
    "pauli:XXXI/ZZZI",
    "qubits:(0 1)(2 3)/(0 2)(1 3)",
    "qubits:(0 1 2)/(1 2 3)",
    "qubits:(0 1)/(0 2)(1 3)",
    "qubits:(1 2 3)",
    "number+translation",
    "ring+number",
    "number+permutation",
    "spin+permutation",
    "spin+ring",
    "translation+spin",
    "number+qubits:(0 1 2)/(1 2 3)",
    "spin+qubits:(0 1)/(2 3)",
    "number+pauli:XXXX",
    "number+pauli:ZZII",
    "number+pauli:XYII/IZZI",
    "spin+pauli:ZZII",
    "spin+pauli:XXII+translation",
    "translation+reflection",
    "pauli:XXXX+translation",
    "pauli:XXXX/ZZII+permutation",
    "pauli:XZII+ring",
    "pauli:XXII/ZZII+qubits:(1 2)",
    "pauli:XYII/YYII+qubits:(0 1)",
    "number+pauli:XXXX+ring",
    "number+pauli:ZZII+reflection",
    "number+pauli:ZIIZ+reflection",
    "shift+reflection",
    "shift:4+number",
    "shift:2+pauli:ZIII",
    "shift:4+qubits:(2 3)",
    "shift+pauli:IIIZ",
]
CASES = [
    *((name, Space.of_qubits(n)) for name in QUBIT_FAMILIES for n in (1, 2, 3, 4, 5, 6)),
    *((name, Space(*size)) for name in ("shift", "dihedral", "relabel") for size in VALUE_SPACES),
    *((name, Space.of_qubits(4)) for name in ON_FOUR_QUBITS),
    ("shift:3", Space(6, 2)),
    ("shift:2+shift:3", Space(12)),
    ("relabel", Space(2, 5)),
    ("relabel", Space(4, 3)),
    ("dihedral+qubits:(0 2)(1 3)", Space(4, 2)),
    ("spin+ring", Space.of_qubits(5)),
    ("qubits:(0 1)/(0 1 2)/(0 3)(1 4)(2 5)", Space.of_qubits(6)),
    ("qubits:(0 1 2 3 4)/(0 1 2)", Space.of_qubits(5)),
]
every_case = pytest.mark.parametrize(
    ("name", "space"), CASES, ids=[f"{name}-{s.levels}x{s.registers}" for name, s in CASES]
)


@every_case
def test_twirl_and_scores(name, space):
    group, matrices = parse_group(name, space), reference.generators(name, space)
    invariant = reference.invariant_projector(matrices)
    rng = np.random.default_rng(1)
    for rank in (1, 3):
        factor = reference.random_factor(rng, space.dimension, rank)
        rho = factor @ factor.conj().T
        twirled = reference.twirl(matrices, rho)
        np.testing.assert_allclose(group.twirl(rho), twirled, atol=1e-9)
        scores = group.scores(factor)
        assert scores.weak == pytest.approx(reference.score(twirled, rho))
        assert scores.strong == pytest.approx(reference.score(invariant @ rho @ invariant, rho))
        assert scores.weight == pytest.approx(np.vdot(invariant, rho).real)
    sector = group.trivial_sector
    np.testing.assert_allclose(group.projector(sector) if sector else 0, invariant, atol=1e-9)


@every_case
def test_adapted_basis(name, space):
    group, matrices = parse_group(name, space), reference.generators(name, space)
    bases = [group.sector_basis(sector) for sector in group.sectors]
    whole = hstack(bases).toarray()
    np.testing.assert_allclose(whole.conj().T @ whole, np.eye(space.dimension), atol=1e-9)
    factor = reference.random_factor(np.random.default_rng(2), space.dimension, 2)
    adapted = np.concatenate([run.reshape(-1, 2) for run in group.adapt(factor)])
    np.testing.assert_allclose(adapted, whole.conj().T @ factor, atol=1e-9)
    rho = factor @ factor.conj().T
    for sector, sparse, weight in zip(group.sectors, bases, group.weights(factor), strict=True):
        basis, copies = sparse.toarray(), sector.multiplicity
        assert basis.shape[1] == sector.dimension
        assert group.sector(sector.label) == sector
        for matrix in matrices:
            irrep = basis[:, ::copies].conj().T @ matrix @ basis[:, ::copies]
            expected = basis @ np.kron(irrep, np.eye(copies))
            np.testing.assert_allclose(matrix @ basis, expected, atol=1e-9)
        inside = basis.conj().T @ rho @ basis
        np.testing.assert_allclose(
            group.project(sector, factor), basis @ basis.conj().T @ factor, atol=1e-9
        )
        assert weight == pytest.approx(np.trace(inside).real)
        assert group.weight(sector, factor) == pytest.approx(weight)
        strong = np.vdot(inside, inside).real / np.vdot(rho, rho).real
        assert group.strong_score(sector, factor) == pytest.approx(strong)
        block = np.einsum("imin->mn", inside.reshape((sector.irrep_dimension, copies) * 2))
        np.testing.assert_allclose(group.block(sector, factor), block, atol=1e-9)
    assert group.commutant_dimension == sum(s.multiplicity**2 for s in group.sectors)
    assert group.is_abelian == all(sector.irrep_dimension == 1 for sector in group.sectors)


@every_case
def test_elements(name, space):
    group, matrices = parse_group(name, space), reference.generators(name, space)
    identity = np.eye(space.dimension, dtype=complex)
    rng = np.random.default_rng(3)
    symmetric = reference.twirl(matrices, reference.random_factor(rng, *identity.shape))
    for element in (*group.generators, group.sample(rng), group.sample(rng)):
        matrix = element.apply(identity)
        np.testing.assert_allclose(element.sparse(space).toarray(), matrix, atol=1e-12)
        np.testing.assert_allclose(matrix @ symmetric, symmetric @ matrix, atol=1e-9)
        assert element in group
        assert pickle.loads(pickle.dumps(element)) == element
    if group.order_up_to(200):
        listed = [element.apply(identity) for element in group.elements()]
        np.testing.assert_allclose(listed[0], identity)
        assert len(listed) == group.order == len(reference.closure(matrices))
        operator = reference.random_factor(rng, *identity.shape)
        average = sum(u @ operator @ u.conj().T for u in listed) / len(listed)
        np.testing.assert_allclose(average, group.twirl(operator), atol=1e-9)


@every_case
def test_names_round_trip(name, space):
    group = parse_group(name, space)
    again = parse_group(group.name, space)
    assert again == group == pickle.loads(pickle.dumps(group))
    assert hash(again) == hash(group)
    assert list(again.sectors) == list(group.sectors)


def test_a_wide_pauli_group_is_adapted_gate_by_gate():
    group = parse_group("pauli:XXXXXXXXXXXXXXXX/ZZIIYYIIZZIIYYII", Space.of_qubits(16))
    vector = reference.random_factor(np.random.default_rng(4), 2**16, 1)
    overlaps = [abs(np.vdot(vector, each.apply(vector))) ** 2 for each in group.elements()]
    assert group.weak_score(vector) == pytest.approx(np.mean(overlaps), abs=1e-12)
