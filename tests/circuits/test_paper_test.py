"""The paper's circuit against its definitions, written out here with explicit matrices."""

from itertools import permutations

import cirq
import numpy as np
import pytest

from symdisc.circuits.bell_test import bell_test, is_antisymmetric
from symdisc.circuits.paper_test import paper_test, purity_test
from symdisc_devices.errors import InputError
from tests.circuits.reference import distribution, group_on, random_factor


def on_values(images, registers=1):
    matrices = [np.eye(len(image))[:, list(image)] for image in images]
    return [cirq.kron(*[matrix] * registers) for matrix in matrices]


def shifts(levels):
    return [np.roll(range(levels), -amount) for amount in range(levels)]


def on_qubits(n):
    tensor = np.eye(2**n).reshape((2,) * n + (-1,))
    return [tensor.transpose(*order, n).reshape(2**n, -1) for order in permutations(range(n))]


SQUARE = [*shifts(4), *(-image % 4 for image in shifts(4))]
GROUPS = {
    "Z3": ("shift", (3, 1), on_values(shifts(3))),
    "Z5": ("shift", (5, 1), on_values(shifts(5))),
    "Z8": ("shift", (8, 1), on_values(shifts(8))),
    "Z3 on two rings": ("shift", (3, 2), on_values(shifts(3), 2)),
    "D4": ("dihedral", (4, 1), on_values(SQUARE)),
    "D4 on two rings": ("dihedral", (4, 2), on_values(SQUARE, 2)),
    **{f"S{n} on qubits": ("permutation", n, on_qubits(n)) for n in (3, 4, 5)},
    **{
        f"S{n} on values": ("relabel", (n, 1), on_values(permutations(range(n)))) for n in (3, 4, 5)
    },
}


def outcomes_of(circuit, measured, space, state):
    padded = space.pad(state)
    return distribution(circuit, measured, np.kron(padded, padded))


def mean_signal(test, space, state):
    outcomes, chances = outcomes_of(test.circuit, test.measured, space, state)
    return chances @ test.signal(outcomes), chances @ test.heralded(outcomes)


@pytest.mark.parametrize("name", GROUPS)
def test_scores_of_the_circuit_as_drawn_are_the_defining_scores(name):
    spec, size, matrices = GROUPS[name]
    group = group_on(spec, size)
    state = random_factor(group.space.dimension, 2, seed=len(name))
    rho = state @ state.conj().T
    twirled = np.mean([u @ rho @ u.conj().T for u in matrices], axis=0)
    invariant = np.mean(matrices, axis=0)

    purity, _ = mean_signal(purity_test(group.space, as_drawn=True), group.space, state)
    weak, _ = mean_signal(paper_test(group, as_drawn=True), group.space, state)
    strong_test = paper_test(group, group.trivial_sector, as_drawn=True)
    strong, heralded = mean_signal(strong_test, group.space, state)

    norm = np.trace(rho @ rho)
    assert weak / purity == pytest.approx(np.trace(twirled @ rho) / norm)
    assert strong / purity == pytest.approx(np.trace(invariant @ rho @ invariant @ rho) / norm)
    assert heralded == pytest.approx(np.trace(invariant @ rho))


@pytest.mark.parametrize("label", [None, "0", "1", "2"])
def test_shorter_swap_test_has_the_same_outcomes_in_any_sector(label):
    group = group_on("shift", (3, 1))
    sector, state = label and group.sector(label), random_factor(3, 3, seed=1)
    short, drawn = paper_test(group, sector), paper_test(group, sector, as_drawn=True)
    found = [
        outcomes_of(test.circuit, test.measured, group.space, state) for test in (short, drawn)
    ]
    np.testing.assert_allclose(*found, atol=1e-9)
    purity, _ = mean_signal(purity_test(group.space), group.space, state)
    exact = group.strong_score(sector, state) if sector else group.weak_score(state)
    assert mean_signal(short, group.space, state)[0] / purity == pytest.approx(exact)


def test_cyclic_circuit_is_hadamards_one_adder_and_controlled_swaps():
    circuit = paper_test(group_on("shift", 3), as_drawn=True).circuit
    names = [type(op.gate).__name__ for op in circuit.all_operations()]
    assert sorted(names) == sorted(
        ["UniformSuperposition", "ModularAdder", *["HPowGate"] * 2, *["CSwapGate"] * 3]
    )
    assert len(circuit.all_qubits()) == 3 + 3 + 1 + 3


def test_post_selection_is_refused_on_a_larger_irrep():
    group = group_on("permutation", 3)
    with pytest.raises(InputError, match="dimension 2"):
        paper_test(group, group.sector("1/2"))


@pytest.mark.parametrize(("spec", "size"), [("ring", 3), ("dihedral", (3, 1)), ("spin", 2)])
def test_bell_test_gives_the_overlap_of_two_moved_copies(spec, size):
    group, rng = group_on(spec, size), np.random.default_rng(6)
    state = random_factor(group.space.dimension, 2, seed=7)
    first, second = group.sample(rng), group.generators[0]
    outcomes, chances = outcomes_of(*bell_test(group.space, first, second), group.space, state)
    overlap = np.linalg.norm(first.apply(state).conj().T @ second.apply(state)) ** 2
    assert chances @ is_antisymmetric(outcomes) == pytest.approx((1 - overlap) / 2)
