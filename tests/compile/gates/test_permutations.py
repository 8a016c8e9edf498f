import itertools

import cirq
import numpy as np
import pytest
from sympy.combinatorics import Permutation, PermutationGroup
from sympy.combinatorics.named_groups import AlternatingGroup, DihedralGroup, SymmetricGroup

from symdisc_compile.gates import ControlledPermutations, RingMomentumReadout, SwapTest
from symdisc_devices import InputError
from tests.compile.gates.reference import (
    cz_count,
    elementary,
    permutation_matrix,
    random_state,
    run,
)


def assert_applies_group(gate, elements):
    """Each control value applies its image, and the preparation reaches each element once."""
    control = run(gate.preparation, [1]).ravel()
    used = np.flatnonzero(abs(control) > 1e-9).tolist()
    np.testing.assert_allclose(control[used], len(elements) ** -0.5)
    assert sorted(map(gate.image, used)) == sorted(elements)
    assert set(gate.steps) <= set(elements)
    state = random_state(2 ** cirq.num_qubits(gate)).reshape(len(control), -1)
    expected = [permutation_matrix(gate.image(value)) @ row for value, row in enumerate(state)]
    np.testing.assert_allclose(run(gate, state.ravel()).ravel(), np.ravel(expected), atol=1e-12)


def chain_of(group):
    return [[p.array_form for p in level.values()] for level in group.basic_transversals]


@pytest.mark.parametrize("n", range(2, 9))
def test_rotations_and_reflections(n):
    rotations = [tuple((i + k) % n for i in range(n)) for k in range(n)]
    assert [ControlledPermutations.rotations(n).image(k) for k in range(n)] == rotations
    assert_applies_group(ControlledPermutations.rotations(n), rotations)
    assert_applies_group(ControlledPermutations.reflection(n), [rotations[0], rotations[0][::-1]])
    ring = {*rotations, *(rotation[::-1] for rotation in rotations)}
    assert_applies_group(ControlledPermutations.ring(n), ring)


def test_rotations_share_their_reflections():
    gate = ControlledPermutations.rotations(7)
    operations = elementary([gate.on(*cirq.LineQubit.range(10))])
    assert sum(op.gate == cirq.CSWAP for op in operations) == 4 * 3


@pytest.mark.parametrize("n", range(1, 6))
def test_the_symmetric_group(n):
    gate = ControlledPermutations.symmetric(n)
    assert_applies_group(gate, list(itertools.permutations(range(n))))
    assert cz_count(gate) <= 7 * n * (n - 1) // 2


def random_group(seed):
    rng = np.random.default_rng(seed)
    while True:
        group = PermutationGroup([Permutation(rng.permutation(6).tolist()) for _ in range(2)])
        if 1 < group.order() <= 72:
            return group


@pytest.mark.parametrize(
    "group",
    [SymmetricGroup(4), AlternatingGroup(5), DihedralGroup(6), *map(random_group, range(8))],
)
def test_any_group_from_its_stabilizer_chain(group):
    gate = ControlledPermutations.from_transversals(chain_of(group))
    assert_applies_group(gate, [tuple(element.array_form) for element in group.elements])


def test_a_level_with_no_binary_register_gets_a_unary_one(monkeypatch):
    monkeypatch.setattr("symdisc_compile.gates.permutations._binary_steps", lambda *_: None)
    group = AlternatingGroup(4)
    gate = ControlledPermutations.from_transversals(chain_of(group))
    assert gate.preparation.unary == (0, 1)
    assert_applies_group(gate, [tuple(element.array_form) for element in group.elements])


def test_what_is_no_stabilizer_chain_is_refused():
    with pytest.raises(InputError, match="not the transversals"):
        ControlledPermutations.from_transversals([[(0, 1, 2), (1, 2, 0)]])


@pytest.mark.parametrize("n", [1, 2, 3])
def test_the_swap_test_flags_the_antisymmetric_part(n):
    columns = np.eye(2 * 4**n, 4**n)
    flagged = run(SwapTest(n), columns)[4**n :]
    swap = permutation_matrix([*range(n, 2 * n), *range(n)])
    np.testing.assert_allclose(flagged.conj().T @ flagged, (np.eye(4**n) - swap) / 2, atol=1e-12)
    assert cz_count(SwapTest(n)) == 4 * n


def test_the_swap_test_of_zero_and_plus_accepts_three_times_in_four():
    state = np.kron([1, 0], np.kron([1, 0], [0.5**0.5, 0.5**0.5]))
    assert np.linalg.norm(run(SwapTest(1), state)[:4]) ** 2 == pytest.approx(0.75)


@pytest.mark.parametrize("n", [*range(1, 11), 12, 16])
def test_the_ring_readout_diagonalises_the_rotation_and_keeps_the_weight(n):
    gate, outcomes = RingMomentumReadout(n), np.arange(2**n)
    state = random_state(2**n)
    rotated = np.moveaxis(state.reshape((2,) * n), -1, 0).ravel()
    weights = np.bitwise_count(outcomes)
    plain, moved, weighted = run(gate, np.column_stack([state, rotated, weights * state])).T
    eigenvalues = np.exp(-2j * np.pi * gate.decode(outcomes) / n)
    np.testing.assert_allclose(moved, eigenvalues * plain, atol=1e-10)
    np.testing.assert_allclose(weighted, weights * plain, atol=1e-10)
    assert cz_count(gate) < n * n + 3 * n
