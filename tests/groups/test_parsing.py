"""Names, sympy groups and lists of matrices, and the messages for bad ones."""

from collections import Counter

import cirq
import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.stats import chisquare, unitary_group
from sympy.combinatorics import AlternatingGroup, DihedralGroup, Permutation, SymmetricGroup

from symdisc.groups.parsing import parse_group, suitable_groups
from symdisc.groups.space import Space
from symdisc_devices.errors import InputError
from tests.groups import reference

FOUR = Space.of_qubits(4)
X, Z = reference.pauli("X"), reference.pauli("Z")


@pytest.mark.parametrize(
    ("spec", "name"),
    [
        (" Ring ", "ring"),
        ("translation+reflection", "ring"),
        ("ring+permutation", "permutation"),
        ("number + spin", "spin"),
        ("number+pauli:ZZZZ", "number"),
        ("shift:16", "shift"),
        ("qubits:(0 1)/(0,1,2,3)", "permutation"),
        ("qubits:(0 3)(1 2)", "reflection"),
        ("qubits:()", "trivial"),
        ("pauli:+zzzz/+XXXX/YYYY", "pauli:ZZZZ/XXXX"),
        ("pauli:IIII", "trivial"),
        (SymmetricGroup(4), "permutation"),
        (DihedralGroup(4), "ring"),
        (SymmetricGroup(2), "qubits:(0 1)"),
        ([Permutation(0, 1), Permutation(2, 3)], "qubits:(0 1)/(2 3)"),
    ],
    ids=str,
)
def test_a_group_gets_its_simplest_name(spec, name):
    assert parse_group(spec, FOUR).name == name


def test_a_sign_in_a_name_is_dropped_with_a_warning():
    with pytest.warns(UserWarning, match="no signs"):
        assert parse_group("pauli:-ZZZZ", FOUR).name == "pauli:ZZZZ"


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("permutaton", "Did you mean 'permutation'"),
        ("number+", "name is missing"),
        ("ring:3", "nothing after a colon"),
        ("shift:3", "must divide 16"),
        ("shift:x", "whole number"),
        ("pauli:ZZ", "2 letters, but the state has 4"),
        ("pauli:ZZAZ", "holds 'A'"),
        ("number+pauli", "is a search"),
        ("qubits:(0 4)", "names qubit 4"),
        ("qubits:(0 1)(1 2)", "qubit 1 twice"),
        ("qubits:0 1", "not a permutation"),
        ("unitaries:0badcafe", "Pass the list itself"),
        (SymmetricGroup(5), "5 points, but the state has 4"),
        (3, "not a int"),
        ([], "empty"),
    ],
    ids=str,
)
def test_bad_names(spec, message):
    with pytest.raises(InputError, match=message):
        parse_group(spec, FOUR)


def test_a_group_of_qubits_refuses_padded_registers():
    with pytest.raises(InputError, match="registers of 5 values"):
        parse_group("ring", Space(5))


@pytest.mark.parametrize(
    ("generators", "message"),
    [
        ([X, 2 * Z], "Generator 1 is not unitary: .* by 3"),
        ([[[1, 1], [0, 1]]], "Generator 0 is not unitary"),
        ([X, Z, np.eye(4)], r"Generator 2 does not fit the state: it has shape \(4, 4\)"),
        ([np.ones((2, 3))], "Generator 0 does not fit"),
        ([X, np.full((2, 2), np.nan)], "Generator 1 has entries that are not finite"),
        ([X, "Z"], "Generator 1 is not a matrix"),
        ([cirq.X], "Generator 0 .* cirq.unitary"),
        ([np.diag([1, np.exp(1j)])], "more than 10,000 elements"),
    ],
)
def test_bad_generators_are_named(generators, message):
    with pytest.raises(InputError, match=message):
        parse_group(generators, Space(2))


@pytest.mark.parametrize("precision", [np.complex128, np.complex64])
@pytest.mark.parametrize(
    ("name", "space"),
    [("dihedral", Space(4, 2)), ("permutation", Space(16)), ("shift", Space(5))],
    ids=str,
)
def test_unitaries_in_any_basis_give_the_named_group(name, space, precision):
    turn = unitary_group.rvs(space.dimension, random_state=1)
    matrices = [turn @ u @ turn.conj().T for u in reference.generators(name, space)]
    group = parse_group([u.astype(precision) for u in matrices], space)
    named = parse_group(name, space)
    assert group.order == named.order
    assert group.sector_shapes == named.sector_shapes
    factor = reference.random_factor(np.random.default_rng(0), space.dimension, 2)
    found, expected = group.scores(turn @ factor), named.scores(factor)
    assert vars(found) == pytest.approx(vars(expected), abs=1e-4)


def test_unitaries_come_in_several_forms():
    forms = [[X], X, np.array([X]), [csr_array(X)], [[[0, 1], [1, 0]]]]
    assert len({parse_group(form, Space(2)) for form in forms}) == 1
    assert parse_group([X], Space(2)).name != parse_group([Z], Space(2)).name
    assert parse_group([X, Z], Space(2)).order == 8


def test_unitaries_and_names_recognise_each_other():
    own = parse_group(reference.generators("ring", FOUR), FOUR)
    names = ("translation", "ring", "permutation", "number")
    assert [own.contains(parse_group(name, FOUR)) for name in names] == [True, True, False, False]
    assert [parse_group(name, FOUR).contains(own) for name in names] == [False, True, True, False]


@pytest.mark.parametrize(
    ("spec", "space"),
    [
        ("ring", FOUR),
        ("permutation", FOUR),
        (AlternatingGroup(4), FOUR),
        ("pauli:XXII/ZIII/IIYZ", FOUR),
        ("pauli:XXXX+translation", FOUR),
        ("dihedral", Space(5)),
        ("relabel", Space(4)),
        ([X, Z], Space(2)),
    ],
    ids=lambda value: str(value)[:24],
)
def test_sampling_is_uniform(spec, space):
    group, rng = parse_group(spec, space), np.random.default_rng(5)
    draws = (group.unitary(group.sample(rng)) for _ in range(30 * group.order))
    tallies = Counter((matrix.round(6) + 0j).tobytes() for matrix in draws)
    assert len(tallies) == group.order
    assert chisquare(list(tallies.values())).pvalue > 1e-3


@pytest.mark.parametrize("name", ["number", "spin", "number+pauli:XXI", "spin+pauli:ZII"])
def test_samples_of_a_continuous_group_average_to_its_twirl(name):
    group, rng = parse_group(name, Space(8)), np.random.default_rng(6)
    vector = reference.random_factor(rng, 8, 1)
    moved = np.hstack([group.sample(rng).apply(vector) for _ in range(1000)])
    average = moved @ moved.conj().T / 1000
    assert np.linalg.norm(average - group.twirl(vector @ vector.conj().T)) < 0.06


def test_auto_tries_each_group_once():
    def names(space):
        return [group.name for group in suitable_groups(space)]

    assert names(Space(2)) == ["number", "spin", "shift"]
    assert names(Space(3)) == ["shift", "dihedral"]
    assert names(Space(4))[:3] == ["permutation", "number", "spin"]
    assert len(names(FOUR)) == 9


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: parse_group("number", FOUR).sector("5"), "no sector '5'.* '0', '1'"),
        (lambda: parse_group("number", FOUR).twirl(np.eye(4)), r"shape \(4, 4\)"),
        (lambda: parse_group("number", FOUR).weak_score(np.zeros(16)), "state is zero"),
        (lambda: parse_group("number", FOUR).elements(), "cannot be listed"),
        (lambda: parse_group("number", Space.of_qubits(20)).projector("1"), "Dense matrices"),
        (lambda: parse_group(parse_group("ring", FOUR), Space(8)), "4 qubits, but .* 3 qubits"),
    ],
)
def test_what_cannot_be_done_is_refused(ask, message):
    with pytest.raises(InputError, match=message):
        ask()


def test_a_join_too_large_to_list_still_has_scores():
    group = parse_group("relabel+pauli:ZZI", Space(8))
    assert group.order_up_to(2**53) is None
    assert group.weak_score(np.eye(8)[0]) == pytest.approx(1 / 8)
    with pytest.raises(InputError, match="more than 10,000 elements"):
        _ = group.order
