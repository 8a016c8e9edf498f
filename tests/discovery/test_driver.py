"""Verdicts on whole families, and what is selected."""

import cirq
import numpy as np
import pytest

from symdisc.adaptive.discovery.driver import assume
from symdisc.groups.parsing import parse_group
from symdisc.groups.space import Space
from symdisc.options import Options
from symdisc_devices.errors import InputError
from symdisc_devices.loading import load
from tests.discovery.repeats import covers, find, rulings
from tests.discovery.states import (
    chain,
    dicke,
    factor_of,
    haar,
    ket,
    loop_for,
    mixed,
    momentum,
    projector,
    w_circuit,
)

MAGNON = sum(1j**place * ket(f"{8 >> place:04b}") for place in range(4)) / 2
REFERENCE_STATES = {
    "W": dicke(4, 1),
    "GHZ": ket("0000", "1111"),
    "staggered": ket("0101", "-1010"),
    "magnon": MAGNON,
    "sharp": ket("0011"),
    "parity only": ket("0000", "0011"),
}


@pytest.mark.parametrize("mode", ["weak", "strong"])
@pytest.mark.parametrize("name", REFERENCE_STATES)
def test_every_verdict_and_interval_of_a_family_agrees_with_the_exact_score(name, mode):
    state = REFERENCE_STATES[name]
    candidates = "translation,reflection,ring,permutation,number"
    found = find(loop_for(state), candidates, mode=mode, confidence=0.999)
    for verdict in found.candidates:
        group, factor = verdict.group, factor_of(state)
        score = group.weak_score(factor) if mode == "weak" else group.weights(factor).max()
        assert verdict.verdict == ("pass" if score > 0.99 else "fail")
        assert covers(verdict, score)
        assert covers(verdict, verdict.score)


@pytest.mark.parametrize(("sites", "most"), [(8, 18_000), (32, 80_000), (128, 500_000)])
def test_the_papers_chain_selects_shift(sites, most):
    loop = loop_for(chain(sites))
    for _ in range(3):
        found = find(loop, "trivial,shift,relabel")
        assert rulings(found) == {"trivial": "pass", "shift": "pass", "relabel": "fail"}
        assert (found.selected.group.name, found.selected.mode) == ("shift", "weak")
    assert loop.shots <= 3 * most


def test_a_passed_group_vouches_for_those_below_it():
    found = find(loop_for(dicke(5, 2)), "translation,ring,permutation")
    assert [verdict.test for verdict in found.candidates] == ["containment", "containment", "bell"]
    assert found.selected.group.name == "permutation"


def test_a_failed_group_rules_out_those_above_it_before_their_circuits_are_built():
    found = find(loop_for(w_circuit(3), device=load("line:6")), "relabel,shift")
    relabel, shift = found.candidates
    assert (relabel.verdict, relabel.test, relabel.shots) == ("fail", "containment", 0)
    assert relabel.interval[1] == shift.interval[1]


def test_the_group_that_two_passing_groups_generate_is_selected():
    selection = find(loop_for(dicke(4, 1)), "number,permutation").selected
    assert selection.group == parse_group("number+permutation", Space(16))
    assert selection.sector.dimension == 1
    assert selection.leakage < 0.05


def test_in_strong_mode_a_larger_group_with_a_larger_sector_is_not_preferred():
    found = find(loop_for(dicke(3, 1)), "permutation,number,spin", mode="strong")
    assert set(rulings(found).values()) == {"pass"}
    assert found.selected.sector.dimension == 1


def test_two_rings_in_one_sector_go_strong():
    space, rng = Space(4, 2), np.random.default_rng(0)
    group = parse_group("shift", space)
    factor = group.project(group.sector("3"), haar(16, rng, 3))
    found = find(loop_for(factor @ factor.conj().T, space=space), "shift")
    assert found.selected.sector.label == "3"


def test_a_mixture_of_sectors_stays_weak():
    state = 0.9 * projector(dicke(3, 1)) + 0.1 * projector(dicke(3, 2))
    found = find(loop_for(state), "number")
    assert (found.selected.group.name, found.selected.sector) == ("number", None)
    assert find(loop_for(state), "number", mode="strong").selected.group.name == "trivial"


class TestCasesFromTheField:
    def test_the_sector_comes_from_the_state(self):
        assert find(loop_for(ket("01", "10")), "number").selected.sector.label == "1"

    def test_parity_is_not_number(self):
        parity, number = find(loop_for(ket("0000", "0011")), "pauli:ZZZZ,number").candidates
        assert (parity.verdict, number.verdict) == ("pass", "fail")
        assert covers(number, 0.5)

    def test_symmetry_in_a_rotated_basis(self):
        turns = cirq.SingleQubitCliffordGate.all_single_qubit_cliffords[5::7]
        state = cirq.kron(*map(cirq.unitary, turns)) @ ket("000", "111")
        found = find(loop_for(state), "pauli")
        assert found.selected.group.order == 8
        for sign, *letters in found.generators:
            matrix = cirq.unitary(cirq.DensePauliString("".join(letters)))
            assert np.vdot(state, matrix @ state) == pytest.approx(int(sign + "1"))

    def test_nothing_to_find(self):
        found = find(loop_for(haar(32, np.random.default_rng(0))))
        assert found.selected.group.name == "trivial"
        assert set(rulings(found).values()) == {"fail"}

    @pytest.mark.parametrize("mode", ["weak", "auto", "strong"])
    def test_signs_of_a_bell_state(self, mode):
        loop = loop_for(ket("00", "11"))
        assert set(find(loop, "pauli", mode=mode).generators) < {"+XX", "+ZZ", "-YY"}
        assert find(loop, "pauli:YY", mode=mode).generators == ("-YY",)

    def test_the_singlet_is_odd_under_a_swap(self):
        selection = find(loop_for(ket("01", "-10")), "qubits:(0 1)").selected
        (swap,) = selection.group.generators
        assert selection.group.character(selection.sector, swap) == pytest.approx(-1)

    def test_readout_bases(self):
        state = np.kron(np.kron([1, 0], [1, 1]), [1, 1j])
        assert set(find(loop_for(state), "pauli").generators) == {"+ZII", "+IXI", "+IIY"}

    def test_an_idle_qubit_counts(self):
        first, idle = cirq.LineQubit.range(2)
        circuit = cirq.Circuit(cirq.H(first), cirq.I(idle))
        assert set(find(loop_for(circuit), "pauli").generators) == {"+XI", "+IZ"}

    def test_one_sector_of_a_larger_irrep_is_not_the_weak_condition(self):
        state = np.kron(ket("01", "-10"), ket("0"))
        assert find(loop_for(state), "permutation").selected.group.name == "trivial"
        strong = find(loop_for(state), "permutation", mode="strong").selected
        assert (strong.sector.label, strong.weak_bias) == ("1/2", None)

    def test_anticommuting_symmetries_have_no_signs(self):
        state = np.kron(np.eye(2), mixed(2, 1, np.random.default_rng(0)))
        found = find(loop_for(state), "pauli:XI/ZI")
        assert set(found.generators) == {"XI", "ZI"}


def test_a_sharp_state_is_screened_and_its_symmetry_still_reported():
    found = find(loop_for(ket("110")), "number")
    assert (found.screen, found.outcome, found.selected.sector.label) == ("sharp", "110", "2")
    assert find(loop_for(3 * ket("110") + ket("011")), "number").screen == "statistical"


def test_the_maximally_mixed_state_passes_with_a_warning():
    found = find(loop_for(np.eye(4)), "permutation")
    assert rulings(found) == {"permutation": "pass"}
    assert "Passing means little" in found.warnings[0]


@pytest.mark.parametrize("test", ["auto", "bell", "swap", "single-copy"])
@pytest.mark.parametrize("budget", [1, 2, 7, 90, 1500])
def test_a_budget_is_kept_and_leaves_verdicts_undecided(budget, test):
    loop = loop_for(chain(4))
    found = find(loop, "shift,number,pauli", test=test, max_shots=budget)
    assert loop.shots <= budget
    assert rulings(found)["shift"] == "undecided"
    assert any("--max-shots" in warning for warning in found.warnings)


def test_a_device_too_small_for_two_copies_gets_single_copy_tests():
    loop = loop_for(w_circuit(3), device=load("line:3"))
    found = find(loop, "reflection,pauli:XXX")
    assert rulings(found) == {"reflection": "pass", "pauli:XXX": "fail"}
    assert "bell" not in {verdict.test for verdict in found.candidates}


@pytest.mark.parametrize(("test", "device"), [("bell", "line:5"), ("swap", "line:7")])
def test_a_test_too_wide_for_the_device_is_refused_before_any_shot(test, device):
    loop = loop_for(w_circuit(3), device=load(device))
    with pytest.raises(InputError, match="--test single-copy"):
        find(loop, "permutation", test=test)
    assert loop.shots == 0


@pytest.mark.parametrize(
    "options",
    [
        {"tolerance": 0},
        {"tolerance": 1},
        {"confidence": 95},
        {"confidence": float("nan")},
        {"max_shots": 0},
        {"max_shots": 2.5},
        {"mode": "firm"},
        {"test": "bel"},
    ],
)
def test_options_out_of_range_are_refused(options):
    ((name, value),) = options.items()
    with pytest.raises(InputError, match=f"(?s){name.replace('_', '-')}.*{value}"):
        Options(**options)


def test_a_search_on_padded_registers_is_refused_and_auto_leaves_it_out():
    loop = loop_for(momentum(5, 2))
    with pytest.raises(InputError, match="shift, dihedral or relabel"):
        find(loop, "pauli")
    assert find(loop).selected.sector.label == "2"


@pytest.mark.parametrize(("mode", "label"), [("weak", None), ("auto", "2"), ("strong", "2")])
def test_an_assumed_group_has_its_sector_read(mode, label):
    loop = loop_for(dicke(4, 2))
    found = assume(loop, parse_group("number", loop.backend.space), Options(mode))
    assert (found.selected.sector and found.selected.sector.label) == label
    assert loop.shots < 120
