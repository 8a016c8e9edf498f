from itertools import combinations_with_replacement

import numpy as np
import pytest

import symdisc
from symdisc.analysis import verdicts
from symdisc.options import Options
from tests.analysis import states
from tests.analysis.test_fits import scores_of

MAGNON = states.pure({"1000": 1, "0100": 1j, "0010": -1, "0001": -1j})


def discover(data, candidates="auto", **options):
    named = [c if c in ("auto", "pauli") else group(c, data) for c in candidates.split(",")]
    return verdicts.discover(scores_of(data), named, Options(**options), np.random.default_rng(0))


def group(name, data):
    return symdisc.make_group(name, qubits=data.num_qubits)


@pytest.mark.parametrize(
    ("state", "name"),
    [
        (states.w_state(4), "number+permutation"),
        (states.ghz(4), "pauli:XXXX/ZZII/IZZI/IIZZ+permutation"),
        (states.SINGLET, "spin+qubits:(0 1)/(0 2)(1 3)"),
        (MAGNON, "number+translation"),
    ],
)
def test_one_pass_over_the_pauli_bases_finds_the_whole_group(state, name):
    data = states.in_pauli_bases(state, 100, np.random.default_rng(0))
    found, carried = discover(data), group(name, data)
    assert found.selected.group.contains(carried)
    assert found.selected.sector.dimension == 1
    for verdict in found.candidates:
        score = states.weak_score(verdict.group, state)
        assert verdict.verdict == ("pass" if score > 0.99 else "fail")
        assert verdict.interval[0] - 1e-9 <= score <= verdict.interval[1] + 1e-9


def test_a_generic_state_has_no_symmetry():
    rng = np.random.default_rng(0)
    found = discover(states.in_pauli_bases(states.random_state(3, 1, rng), 300, rng))
    assert found.selected.group.name == "trivial"
    assert {verdict.verdict for verdict in found.candidates} == {"fail"}


@pytest.mark.parametrize("shots", [4, 30, 300])
def test_a_near_miss_does_not_pass(shots):
    rng = np.random.default_rng(shots)
    state = states.pure({"100": 1, "010": 1, "001": 1, "110": 0.283})
    for _ in range(12):
        (verdict,) = discover(states.in_pauli_bases(state, shots, rng), "number").candidates
        assert 0.949 < states.weak_score(verdict.group, state) < 0.95
        assert verdict.verdict != "pass"


def test_readout_errors_do_not_hide_a_sector():
    data = states.in_pauli_bases(
        states.w_state(3), 1000, np.random.default_rng(0), readout_errors=(0.03, 0.08)
    )
    (verdict,) = discover(data, "number", mode="strong").candidates
    assert (verdict.verdict, verdict.sector.label) == ("pass", "1")


def test_one_basis_shows_a_sector_and_leaves_the_rest_open():
    data = states.in_pauli_bases(states.w_state(3), 1000, np.random.default_rng(0), ["ZZZ"])
    found = discover(data, "number,permutation,spin")
    assert [verdict.verdict for verdict in found.candidates] == ["pass", "undecided", "fail"]
    assert (found.selected.group.name, found.selected.sector.label) == ("number", "1")
    assert "XXX, XXY" in found.warnings[0]


@pytest.mark.parametrize("words", [["ZZZ"], combinations_with_replacement("XZ", 3)])
def test_a_symmetry_does_not_pass_on_bases_that_could_not_break_it(words):
    # With X and Z alone, this cannot be told from a mixture of 000 and 111.
    state, words = states.pure({"000": 1, "111": 1j}), list(map("".join, words))
    data = states.in_pauli_bases(state, 2000, np.random.default_rng(0), words)
    assert discover(data, "number").candidates[0].verdict == "undecided"


@pytest.mark.parametrize("shots", [300, 30_000])
def test_one_missing_basis_can_hide_all_that_breaks_a_symmetry(shots):
    state = (np.eye(4) + 0.6 * np.kron(states.PAULIS["X"], states.PAULIS["Y"])) / 4
    words = [word for word in states.pauli_words(2) if word != "XY"]
    found = discover(states.in_pauli_bases(state, shots, np.random.default_rng(0), words), "ring")
    assert found.candidates[0].verdict == "undecided"
    assert found.warnings[0].endswith(": XY.")


def test_a_search_is_judged_on_other_shots():
    data = states.in_pauli_bases(states.ghz(3), 300, np.random.default_rng(0))
    (verdict,) = (found := discover(data, "pauli")).candidates
    assert (verdict.verdict, verdict.shots) == ("pass", 3 * data.shots // 4)
    assert found.generators == ("+ZZI", "+IZZ", "+XXX")


def test_the_maximally_mixed_state_passes_with_a_warning():
    found = discover(states.in_pauli_bases(np.eye(4) / 4, 3000, np.random.default_rng(0)), "spin")
    assert found.candidates[0].verdict == "pass"
    assert "Passing means little" in found.warnings[0]
