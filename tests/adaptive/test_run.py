import cirq
import numpy as np
import pytest
from qiskit import QuantumCircuit
from sympy.combinatorics import CyclicGroup

import symdisc
from tests.samples import W3, projector, superposition, w_circuit

QUBITS = cirq.LineQubit.range(3)
# No basis change or test has this gate, so each one in a circuit is one preparation.
MARK = cirq.Z**0.1234


class Counting(cirq.Sampler):
    def __init__(self):
        self.preparations = 0
        self.inner = symdisc.Simulator(seed=5)

    def run_sweep(self, program, params, repetitions=1):
        results = self.inner.run_sweep(program, params, repetitions)
        marks = sum(op.gate == MARK for op in program.all_operations())
        self.preparations += marks * repetitions * len(results)
        return results


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"candidates": "translation", "test": "swap", "tolerance": 0.3},
        {"candidates": "ring,shift", "test": "bell", "mode": "weak", "tolerance": 0.2},
        {"candidates": "number", "test": "single-copy", "certify": True},
        {"assume": "permutation", "target": "charges"},
        {"candidates": "number", "target": cirq.X(QUBITS[0]) * cirq.X(QUBITS[1])},
        {"system": [0], "target": "spectrum:schur"},
    ],
)
def test_the_ledger_is_what_the_sampler_received(options):
    sampler = Counting()
    circuit = MARK(QUBITS[0]) + w_circuit(QUBITS)
    result = symdisc.run(circuit, sampler=sampler, seed=1, accuracy=0.15, **options)
    assert result.shots.total == sampler.preparations > 0


def test_a_state_with_no_symmetry_is_read_blind():
    vector = cirq.testing.random_superposition(8, random_state=1)
    result = symdisc.run(vector, accuracy=0.05, seed=1)
    report = result.to_dict()
    assert report["selected"]["group"] == "trivial"
    assert report["shots"]["blind_measured"]
    assert np.linalg.norm(result.estimate.density_matrix() - projector(vector)) < 0.1


def test_circuits_on_any_qubits_and_from_qiskit():
    named = w_circuit([cirq.NamedQubit(name) for name in "abc"])
    qiskit = QuantumCircuit(3)
    qiskit.prepare_state(W3)
    for circuit in (named, qiskit):
        result = symdisc.run(circuit, ["number", "ring"], accuracy=0.05, seed=1)
        assert np.linalg.norm(result.estimate.density_matrix() - projector(W3)) < 0.1


def test_groups_from_sympy_and_from_matrices():
    flip = [cirq.unitary(cirq.DensePauliString("XXX"))]
    result = symdisc.discover(W3, [CyclicGroup(3), flip], seed=1)
    assert [each.verdict for each in result.candidates[:2]] == ["pass", "fail"]


@pytest.mark.parametrize("budget", [1, 10, 300, 3000])
def test_the_budget_covers_the_whole_run(budget):
    result = symdisc.run(W3, "number,ring", max_shots=budget, accuracy=0.005, seed=1)
    assert result.shots.total <= budget
    assert np.trace(result.estimate.density_matrix()) == pytest.approx(1)


def test_a_measured_baseline_is_outside_the_total():
    options = {"candidates": "permutation", "accuracy": 0.1, "seed": 1}
    predicted, measured = symdisc.run(W3, **options), symdisc.run(W3, **options, measure_blind=True)
    assert measured.shots == predicted.shots
    assert (predicted.blind.measured, measured.blind.measured) == (False, True)
    assert measured.blind.shots == pytest.approx(predicted.blind.shots, rel=0.5)


def test_certify_brings_the_bias_bound_below_the_accuracy():
    options = {"candidates": "permutation", "accuracy": 0.05, "seed": 1}
    assert symdisc.run(W3, **options).estimate.bias_bound > 0.05
    assert symdisc.run(W3, **options, certify=True).estimate.bias_bound <= 0.05


def test_a_saved_state_opens_again(tmp_path):
    result = symdisc.run(W3, assume="permutation", accuracy=0.1, output=tmp_path / "w.npz", seed=1)
    loaded = symdisc.load_state(tmp_path / "w.npz")
    np.testing.assert_allclose(loaded.density_matrix(), result.estimate.density_matrix())


def test_an_idle_qubit_counts_and_registers_keep_their_order(tmp_path):
    text = 'OPENQASM 2.0; include "qelib1.inc"; qreg b[1]; qreg a[2]; x b[0];'
    (tmp_path / "s.qasm").write_text(text)
    result = symdisc.run(tmp_path / "s.qasm", "number", accuracy=0.05, seed=1)
    assert result.screen == "sharp"
    expected = projector(superposition("100"))
    assert np.linalg.norm(result.estimate.density_matrix() - expected) < 0.1


def test_a_misspelt_keyword_gets_the_nearest_match():
    with pytest.raises(TypeError, match="Did you mean 'seed'"):
        symdisc.run(W3, sead=1)


def test_groups_too_wide_for_a_test_are_judged_on_the_marginals(tmp_path):
    q = cirq.LineQubit.range(32)
    pairs = cirq.Circuit(
        [cirq.X(a), cirq.SWAP(a, b) ** 0.3] for a, b in zip(q[::2], q[1::2], strict=True)
    )
    asked = {"candidates": ["translation", "translation:2"], "journal": tmp_path / "j", "seed": 1}
    found = symdisc.discover(pairs, **asked)
    rows = {each.group.name: (each.verdict, each.test) for each in found.candidates}
    assert rows["translation"][0] == "fail"
    assert rows["translation:2"] == ("pass", "local")
    assert found.selected.group.name == "translation:2"
    again = symdisc.discover(pairs, replay=True, **asked)
    assert (again.shots.total, again.selected) == (found.shots.total, found.selected)


@pytest.mark.parametrize("accuracy", [0.1, 0.2])
def test_a_measured_baseline_is_paid_for_once(tmp_path, accuracy):
    asked = {"measure_blind": True, "journal": tmp_path / "j", "seed": 1}
    first = symdisc.run(W3, "number", accuracy=0.1, **asked)
    again = symdisc.run(W3, "number", accuracy=accuracy, replay=True, **asked)
    assert again.blind.measured
    assert again.shots.total == first.shots.total
    assert again.blind.shots <= first.blind.shots
