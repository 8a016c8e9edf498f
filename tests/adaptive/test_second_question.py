"""The data of a run answer other questions, with no new shot."""

import cirq
import numpy as np
import pytest

import symdisc
from tests.estimation.states import heisenberg, random_state, value_of
from tests.samples import W3, projector

Q = cirq.LineQubit.range(3)
TERM = cirq.X(Q[0]) * cirq.X(Q[1]) + 0.5 * cirq.Z(Q[2])
RUNS = {
    "one state": (projector(W3), {}),
    "collective": (projector(W3), {"candidates": "permutation"}),
    "packed": (projector(W3), {"candidates": "number"}),
    "blind": (random_state(8, 2), {"candidates": "trivial"}),
}


@pytest.fixture(scope="module", params=RUNS)
def saved(request, tmp_path_factory):
    state, keywords = RUNS[request.param]
    result = symdisc.run(state, accuracy=0.04, seed=1, **keywords)
    path = tmp_path_factory.mktemp("data") / "run.npz"
    result.data.save(path)
    return state, result, symdisc.load_dataset(path)


def test_the_same_question_gets_the_same_answer(saved):
    _, result, data = saved
    again = symdisc.analyze(data, seed=1)
    assert data.shots == again.shots.total == result.shots.total
    assert again.selected == result.selected
    assert again.to_dict()["candidates"] == result.to_dict()["candidates"]
    assert np.allclose(again.estimate.density_matrix(), result.estimate.density_matrix(), atol=5e-3)


def test_other_targets(saved):
    state, _, data = saved
    truths = {"purity": np.vdot(state, state).real, "term": value_of(TERM, state)}
    for name, target in ("purity", "purity"), ("term", TERM):
        estimate = symdisc.analyze(data, target=target, seed=1).estimate
        assert abs(estimate.value - truths[name]) <= 3.5 * estimate.error + 1e-6 < 0.3
    table = symdisc.analyze(data, target="correlators", seed=1).estimate
    assert len(table.values) == 36
    exact = value_of(cirq.Y(Q[0]) * cirq.Y(Q[2]), state)
    assert table.values["Y0 Y2"] == pytest.approx(exact, abs=0.1)
    spectrum = symdisc.analyze(data, target="spectrum", seed=1).estimate.values
    assert np.allclose(spectrum, np.linalg.eigvalsh(state)[::-1], atol=0.06)


def test_a_fidelity_from_a_reconstructed_state(saved, tmp_path):
    state, _, data = saved
    vector = (W3 + 0.5j * np.eye(8)[1]) / np.linalg.norm(W3 + 0.5j * np.eye(8)[1])
    np.save(tmp_path / "psi.npy", vector)
    estimate = symdisc.analyze(data, target=f"fidelity:{tmp_path / 'psi.npy'}", seed=1).estimate
    assert estimate.value == pytest.approx((vector.conj() @ state @ vector).real, abs=0.04)


def test_an_energys_shots_give_each_of_its_terms_and_name_what_they_lack():
    state = random_state(8)
    data = symdisc.run(state, "trivial", target=heisenberg(3), accuracy=0.03, seed=1).data
    bond = cirq.Y(Q[0]) * cirq.Y(Q[1])
    estimate = symdisc.analyze(data, target=bond, seed=1).estimate
    assert abs(estimate.value - value_of(bond, state)) < 3.5 * estimate.total_error < 0.1
    with pytest.raises(symdisc.InputError, match="XZ"):
        symdisc.analyze(data, target=cirq.X(Q[0]) * cirq.Z(Q[1]))


def test_the_verdicts_of_discover_stay_with_its_data():
    found = symdisc.discover(W3, "permutation,spin", seed=1)
    assert symdisc.analyze(found.data).to_dict()["candidates"] == found.to_dict()["candidates"]
