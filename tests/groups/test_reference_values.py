"""Scores and dimensions that are known in closed form, or printed in the paper."""

from fractions import Fraction
from math import comb, factorial

import numpy as np
import pytest

from symdisc.groups.parsing import parse_group
from symdisc.groups.space import Space
from tests.groups import reference


def superposition(**amplitudes):
    """From keywords such as b0011=1."""
    vector = np.zeros(2 ** (len(next(iter(amplitudes))) - 1), dtype=complex)
    for bits, amplitude in amplitudes.items():
        vector[int(bits[1:], 2)] = amplitude
    return vector / np.linalg.norm(vector)


def on_qubits(name, count):
    return parse_group(name, Space.of_qubits(count))


GROUPS = ["translation", "reflection", "ring", "permutation", "number"]
MAGNON = superposition(b1000=1, b0100=1j, b0010=-1, b0001=-1j)
# For each of GROUPS: the weak score, then the strong score and weight of the trivial sector.
FOUR_QUBITS = {
    "W": (
        superposition(b1000=1, b0100=1, b0010=1, b0001=1),
        ["1 1 1", "1 1 1", "1 1 1", "1 1 1", "1 0 0"],
    ),
    "GHZ": (superposition(b0000=1, b1111=1), ["1 1 1", "1 1 1", "1 1 1", "1 1 1", "1/2 1/4 1/2"]),
    "Neel": (superposition(b0101=1, b1010=-1), ["1 0 0", "1 0 0", "1 0 0", "1/3 0 0", "1 0 0"]),
    "magnon": (MAGNON, ["1 0 0", "1/2 1/4 1/2", "1/2 0 0", "1/3 0 0", "1 0 0"]),
    "0011": (
        superposition(b0011=1),
        ["1/4 1/16 1/4", "1/2 1/4 1/2", "1/4 1/16 1/4", "1/6 1/36 1/6", "1 0 0"],
    ),
    "0000+0011": (
        superposition(b0000=1, b0011=1),
        ["7/16 25/64 5/8", "5/8 9/16 3/4", "7/16 25/64 5/8", "3/8 49/144 7/12", "1/2 1/4 1/2"],
    ),
}


@pytest.mark.parametrize("state", FOUR_QUBITS)
def test_scores_on_four_qubits(state):
    vector, row = FOUR_QUBITS[state]
    for name, expected in zip(GROUPS, row, strict=True):
        scores = on_qubits(name, 4).scores(vector)
        fractions = [float(Fraction(text)) for text in expected.split()]
        assert [scores.weak, scores.strong, scores.weight] == pytest.approx(fractions), name


def test_commutants_on_four_qubits():
    assert [on_qubits(name, 4).commutant_dimension for name in GROUPS] == [70, 136, 55, 35, 70]


@pytest.mark.parametrize(
    ("sites", "printed", "score", "purity"),
    [(8, 0.901, 0.9013, 0.2655), (32, 0.604, 0.6037, 0.0676), (128, 0.497, 0.4967, 0.0169)],
)
def test_the_papers_chain(sites, printed, score, purity):
    chain, space = reference.chain_factor(sites), Space(sites)
    for name in "trivial", "shift", "dihedral":
        assert parse_group(name, space).weak_score(chain) == pytest.approx(1)
    relabel = parse_group("relabel", space)
    found = relabel.weak_score(chain)
    assert (round(found, 3), round(found, 4)) == (printed, score)
    # The commutant has two dimensions, so the weight of the uniform vector fixes the twirl.
    uniform = relabel.weight(relabel.trivial_sector, chain)
    assert relabel.commutant_dimension == 2
    assert round((uniform**2 + (1 - uniform) ** 2 / (sites - 1)) / found, 4) == purity


def test_two_copies_of_the_square():
    group = parse_group("dihedral", Space(4, 2))
    assert (group.order, group.trivial_sector.dimension, group.commutant_dimension) == (8, 3, 36)


@pytest.mark.parametrize("sites", [3, 4, 5, 16, 64])
def test_two_systems_on_a_ring(sites):
    group = parse_group("shift", Space(sites, 2))
    assert [sector.dimension for sector in group.sectors] == [sites] * sites
    assert (group.weak_reduction, group.strong_reduction("1")) == (sites, sites**2)


def test_the_dicke_sector():
    groups = [on_qubits("permutation", n) for n in (3, 4, 5)]
    assert [group.trivial_sector.dimension for group in groups] == [4, 5, 6]
    assert [round(group.strong_reduction(group.trivial_sector)) for group in groups] == [4, 10, 28]


def test_w_is_alone_in_its_sector_of_number_and_permutation():
    group = on_qubits("number+permutation", 4)
    assert group.sector("1,2").dimension == 1
    assert group.weight(group.sector("1,2"), FOUR_QUBITS["W"][0]) == pytest.approx(1)


def test_confinement_to_a_larger_irrep_is_not_the_weak_condition():
    group, state = on_qubits("permutation", 3), superposition(b010=1, b100=-1)
    assert group.strong_score(group.sector("1/2"), state) == pytest.approx(1)
    assert group.weak_score(state) == pytest.approx(0.5)


def test_the_singlet_carries_the_swap_with_eigenvalue_minus_one():
    group, singlet = on_qubits("reflection", 2), superposition(b01=1, b10=-1)
    assert group.weak_score(singlet) == pytest.approx(1)
    assert group.weight(group.sector("-"), singlet) == pytest.approx(1)


def test_total_spin_of_three_qubits():
    group = on_qubits("permutation", 3)
    assert [sector.label for sector in group.sectors] == ["3/2", "1/2"]
    assert group.weights(superposition(b100=1, b010=1, b001=1)) == pytest.approx([1, 0])
    assert group.weights(superposition(b001=1)) == pytest.approx([1 / 3, 2 / 3])


@pytest.mark.parametrize(
    ("name", "space"), [("translation", Space(32)), ("shift", Space(5)), ("shift", Space(5, 2))]
)
def test_momentum_k_has_eigenvalue_exp_minus_2_pi_i_k_over_l(name, space):
    group, (step,) = parse_group(name, space), reference.generators(name, space)
    for k in range(5):
        projector = group.projector(str(k))
        np.testing.assert_allclose(
            step @ projector, np.exp(-2j * np.pi * k / 5) * projector, atol=1e-12
        )


def test_s_50_comes_from_formulas():
    group = on_qubits("permutation", 50)
    assert group.order == factorial(50)
    assert [sector.label for sector in group.sectors] == [str(j) for j in range(25, -1, -1)]
    assert group.sector("0").irrep_dimension == comb(50, 25) // 26
    assert group.commutant_dimension == comb(53, 3)


@pytest.mark.parametrize(
    "name", [*GROUPS, "spin", "relabel", "number+permutation", "spin+ring", "pauli:" + "XZ" * 25]
)
def test_sectors_fill_fifty_qubits(name):
    assert sum(sector.dimension for sector in on_qubits(name, 50).sectors) == 2**50
