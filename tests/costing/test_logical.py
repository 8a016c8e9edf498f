"""`cost --logical`: counts at any width, their formulas, and amplitude estimation."""

import math
from dataclasses import replace

import cirq
import pytest

import symdisc
from symdisc.circuits.paper_test import paper_test
from symdisc.costing.amplitude import amplification_counts, amplitude_schedule
from symdisc.costing.formulas import checked_formulas, family_formulas
from symdisc.costing.logical import count_group
from symdisc_compile import LogicalCounts, gates, logical_counts
from symdisc_devices.errors import InputError

FAMILIES = [
    "shift",
    "dihedral",
    "relabel",
    "number",
    "reflection",
    "translation",
    "ring",
    "permutation",
    "spin",
]


@pytest.mark.parametrize("family", FAMILIES)
def test_every_formula_equals_the_count(family):
    formulas = family_formulas(family)
    names = sorted({formula.circuit for formula in formulas})
    result = symdisc.cost(family, qubits="5,7,8,9,16", logical=True, circuit=names)
    assert list(result.formulas) == formulas
    for formula in formulas:
        for n, cost in result.sizes.items():
            count = getattr(cost.circuits[formula.circuit], formula.quantity)
            assert eval(formula.text, {**vars(math), "n": n}) == count


def test_a_formula_that_disagrees_with_a_count_is_left_out():
    cost = count_group(symdisc.make_group("shift", qubits=6), names=["basis_change"])
    wrong = replace(cost, circuits={"basis_change": replace(cost.circuits["basis_change"], t=1)})
    lost = set(checked_formulas([cost])) - set(checked_formulas([wrong]))
    assert [formula.quantity for formula in lost] == ["t"]


def test_a_hundred_qubits_have_every_circuit_of_the_symmetric_group():
    result = symdisc.cost("permutation", qubits=100, logical=True)
    assert not result.missing
    assert result.circuits["controlled_action"].toffoli == math.comb(100, 2)
    predicted = {name for name, counts in result.circuits.items() if counts.predicted}
    assert predicted == {"basis_change", "charge_readout", "compression"}
    assert "predicted" in str(result)


def test_a_sector_too_large_to_list_is_still_counted():
    result = symdisc.cost("number", qubits=100, sector="50", logical=True, circuit="compression")
    assert result.circuits["compression"].qubits == 100 + 6
    assert not result.formulas


def test_what_has_no_circuit_says_why_and_a_size_without_the_sector_is_skipped():
    result = symdisc.cost(
        "ring", qubits=[2, 12, 14], sector="3", logical=True, circuit="basis_change,test"
    )
    assert list(result.skipped) == [2]
    assert "Skipped n = 2" in result.warnings[0]
    assert "limited to 10 qubits" in result.sizes[14].missing["basis_change"]
    with pytest.raises(InputError, match=r"sizes\[n\]"):
        _ = result.circuits


def test_amplitude_counts_are_those_of_the_whole_circuit():
    group, q = symdisc.make_group("translation", qubits=3), cirq.LineQubit.range(10)

    def state(a, b, c):
        return [cirq.ry(0.3).on(a), cirq.CNOT(a, b), cirq.T(b), cirq.TOFFOLI(a, b, c)]

    test = paper_test(group)
    both = cirq.Circuit(state(*q[:3]), state(*q[3:6]), test.circuit.all_operations())
    problem = gates.AmplitudeProblem(both, [q[test.measured[0]]], [1], ancilla=q[9])
    whole = logical_counts(problem.amplified(3))
    start, each_round = amplification_counts(group, logical_counts(cirq.Circuit(state(*q[:3]))))
    summed = start.then(each_round, 3)
    free = {"depth": 0, "non_clifford_depth": 0}
    assert replace(summed, **free) == replace(whole, **free)
    assert whole.depth <= summed.depth <= 1.5 * whole.depth


def test_predicted_preparations_are_near_those_of_a_run():
    a, b = cirq.LineQubit.range(2)
    state = cirq.Circuit(cirq.X(a), cirq.I(b))
    spent = symdisc.estimate_score(state, "reflection", accuracy=0.02, seed=1).to_dict()
    assert 0.4 < spent["shots"]["total"] / amplitude_schedule(0.02, 0.95).preparations < 1.3


def test_a_wide_states_gates_enter_amplitude_estimation():
    qubits = cirq.LineQubit.range(150)
    state = cirq.Circuit(
        cirq.reset_each(*qubits), cirq.rx(0.1).on_each(qubits), cirq.measure(qubits)
    )
    result = symdisc.cost("reflection", state=state, logical=True, circuit="amplitude_estimation")
    assert result.circuits["amplitude_total"].rotations == 150 * result.amplitude.preparations
    assert result.circuits["amplitude_estimation"].qubits == 2 * 150 + 3


def test_the_strong_score_takes_a_coin_and_more_gates():
    group = symdisc.make_group("number", qubits=6)
    weak, strong = (
        amplification_counts(group, LogicalCounts(6), sector)[1]
        for sector in (None, group.sector("3"))
    )
    assert strong.qubits == weak.qubits + 1
    assert strong.t > weak.t


def test_a_state_that_cannot_be_undone_is_refused():
    a, b = cirq.LineQubit.range(2)
    with pytest.raises(InputError, match="backwards"):
        symdisc.cost("ring", state=cirq.Circuit(cirq.measure(a), cirq.CZ(a, b)), logical=True)


@pytest.mark.parametrize(
    ("group", "lattice"), [("lattice", "torus:10x10"), ("translation*flip:X", None)]
)
def test_a_wide_lattice_is_counted_or_says_why_not(group, lattice):
    result = symdisc.cost(group, qubits=100, lattice=lattice, logical=True)
    assert len(result.circuits) + len(result.missing) == 8
    assert ("controlled_action" in result.circuits) == (group == "lattice")
