"""A group's compiled circuits do what their names say, and what is left out says why."""

import json

import cirq
import numpy as np
import pytest

import symdisc
from symdisc.circuits.registry import circuits_for
from symdisc.costing.on_device import cost_group
from symdisc_devices.errors import InputError
from symdisc_devices.loading import load
from tests.circuits.reference import assert_equal_up_to_phase, evolve, group_on, random_factor


def test_compiled_circuits_equal_the_groups_own():
    group = group_on("shift", 2)
    cost = cost_group(group, load("weber"))
    assert not cost.missing
    assert {"basis_change", "controlled_action", "paper_test", "test"} <= set(cost.circuits)
    for name in ("basis_change", "controlled_action"):
        compiled, own = cost.circuits[name], getattr(circuits_for(group), name)().circuit
        start, end = compiled.report.initial_layout, compiled.report.final_layout
        state = random_factor(2 ** len(start), 1, seed=1)
        on_lines = compiled.circuit.transform_qubits(lambda q, s=start: cirq.LineQubit(s.index(q)))
        final = evolve(on_lines, state)[0].reshape((2,) * len(start))
        moved = final.transpose([start.index(qubit) for qubit in end]).reshape(-1, 1)
        assert_equal_up_to_phase(moved, evolve(own, state)[0])


def test_default_test_takes_under_a_third_of_the_papers_gates():
    cost = symdisc.cost("translation", qubits=4)
    written = json.loads(json.dumps(cost.to_dict()))
    gates = {name: report["two_qubit_gates"] for name, report in written["circuits"].items()}
    assert 0 < 3 * gates["test"] <= gates["paper_test"] < gates["paper_test_as_drawn"]
    assert (written["order"], written["sector"], written["gate"]) == (4, "0", "cz")


def test_what_does_not_fit_or_cannot_be_built_is_named_with_its_reason():
    group = group_on("permutation", 3)
    cost = cost_group(group, load("line:6"), sector=group.sector("1/2"))
    assert {"basis_change", "compression", "test"} <= set(cost.circuits)
    assert cost.missing["paper_test"] == "It needs 10 qubits, and line:6 has 6."
    assert "dimension 2" in cost.missing["paper_test_strong"]


def test_dense_synthesis_past_the_limit_is_predicted_and_not_compiled():
    cost = cost_group(group_on("qubits:(0 1 2)/(0 1)", 9), load("grid:3x3"))
    assert "predicted to take" in cost.missing["charge_readout"]


def test_state_wider_than_the_device_is_refused():
    with pytest.raises(InputError, match="7 qubits"):
        cost_group(group_on("ring", 7), load("line:6"))


def test_compiled_schur_circuit_reads_the_spin_of_eight_qubits():
    rng = np.random.default_rng(8)
    qubits = cirq.LineQubit.range(8)
    turns = [cirq.MatrixGate(cirq.testing.random_unitary(2, random_state=s)) for s in range(8)]
    circuit = cirq.Circuit(
        [turn.on(qubit) for turn, qubit in zip(turns, qubits, strict=True)],
        [cirq.ISWAP(*qubits[i : i + 2]) ** rng.random() for i in range(7)],
    )
    # S^2 is the sum of all exchanges, but for a constant.
    tensor = np.eye(256).reshape((2,) * 8 + (-1,))
    exchanges = sum(tensor.swapaxes(a, b) for a in range(8) for b in range(a)).reshape(256, 256)
    values, vectors = np.linalg.eigh(exchanges - 8 * np.eye(256))
    chances = np.abs(vectors.T @ circuit.final_state_vector()) ** 2

    result = symdisc.run(
        circuit,
        assume="permutation",
        target="charges",
        accuracy=0.005,
        device="willow_pink",
        seed=1,
    )
    assert result.to_dict()["hardware"]["charge_readout"]["two_qubit_gates"] < 900
    for spin in range(5):
        exact = chances[np.isclose(values, spin * (spin + 1))].sum()
        assert result.estimate.values[str(spin)] == pytest.approx(exact, abs=0.012)
