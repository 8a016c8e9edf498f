"""The paper's three propositions, on seeded random states."""

from itertools import permutations

import numpy as np
import pytest

from symdisc.groups.parsing import parse_group
from symdisc.groups.space import Space
from tests.groups import reference

NAMES = {
    Space.of_qubits(4): [
        *("trivial", "translation", "reflection", "ring", "permutation", "number", "spin"),
        *("pauli:ZZZZ", "pauli:ZZZZ/XXXX", "pauli:XIII/ZIII", "qubits:(0 1 2)/(1 2 3)"),
        *("number+translation", "number+permutation", "spin+ring", "pauli:XXXX+ring"),
    ],
    Space(6): ["trivial", "shift:2", "shift:3", "shift", "dihedral", "relabel"],
    Space(4, 2): ["trivial", "shift:2", "shift", "dihedral", "relabel"],
}
GROUPS = [parse_group(name, space) for space, names in NAMES.items() for name in names]
every_group = pytest.mark.parametrize("group", GROUPS, ids=repr)


def random_states(group):
    rng = np.random.default_rng(7)
    size = group.space.dimension
    return [reference.random_factor(rng, size, rank) for rank in (1, 2, size)]


def twirled(group, factor):
    values, vectors = np.linalg.eigh(group.twirl(factor @ factor.conj().T))
    return vectors * np.sqrt(np.maximum(values, 0))


def assert_score_measures_the_distance(score, rho, projected):
    assert -1e-12 <= score <= 1
    assert 1 - score == pytest.approx(
        np.linalg.norm(rho - projected) ** 2 / np.linalg.norm(rho) ** 2, abs=1e-9
    )


@every_group
def test_a_score_is_one_exactly_where_the_twirl_changes_nothing(group):
    for factor in random_states(group):
        rho = factor @ factor.conj().T
        assert_score_measures_the_distance(group.weak_score(factor), rho, group.twirl(rho))
        assert (group.weak_score(factor) < 0.999) == (group.name != "trivial")
        assert group.weak_score(twirled(group, factor)) == pytest.approx(1)
        for sector in group.sectors:
            strong = group.strong_score(sector, factor)
            assert_score_measures_the_distance(strong, rho, group.twirl(rho, sector))
            assert group.strong_score(sector, group.project(sector, factor)) == pytest.approx(1)


def test_under_selection_is_safe():
    pairs = [(large, small) for large, small in permutations(GROUPS, 2) if large.contains(small)]
    assert len(pairs) >= 60
    for large, small in pairs:
        for factor in random_states(large)[:1]:
            assert small.weak_score(factor) >= large.weak_score(factor) - 1e-9
            assert small.weak_score(twirled(large, factor)) == pytest.approx(1)
            if large.trivial_sector:
                # Up to phases: `spin` contains `number`, and its singlets have weight n / 2.
                inside = large.project_invariant(factor)
                assert small.weights(inside).max() == pytest.approx(1), (large, small)


@every_group
def test_strong_implies_weak_where_the_irrep_has_one_dimension(group):
    for factor in random_states(group)[:2]:
        for sector in group.sectors:
            weak = group.weak_score(group.project(sector, factor))
            if sector.irrep_dimension == 1:
                assert weak == pytest.approx(1)
            elif factor.shape[1] == 1:
                assert weak <= 1 / sector.irrep_dimension + 1e-9


def test_containment_against_the_listed_elements():
    for large, small in permutations(GROUPS, 2):
        if large.space == small.space and large.order_up_to(64) and small.order_up_to(1000):
            own = np.array(reference.closure(reference.generators(large.name, large.space)))
            others = np.array(reference.generators(small.name, small.space))
            traces = np.abs(np.einsum("aij,bij->ab", others.conj(), own)).max(axis=1)
            assert large.contains(small) == np.allclose(traces, len(own[0])), (large, small)
