import json
from functools import reduce
from itertools import combinations_with_replacement

import cirq
import numpy as np
import pytest
from typer.testing import CliRunner

import symdisc
from symdisc.analysis.expansion import to_matrices
from symdisc.cli import app
from tests.analysis import states
from tests.analysis.test_fits import scores_of

MIXED = 0.7 * states.w_state(3) + 0.3 * states.ghz(3)
SORTED_WORDS = list(map("".join, combinations_with_replacement("XYZ", 3)))


def measured(state, shots=200, *args, **keywords):
    return states.in_pauli_bases(state, shots, np.random.default_rng(0), *args, **keywords)


def distance(result, state):
    return np.linalg.norm(result.estimate.density_matrix() - state)


@pytest.mark.parametrize(("level", "most"), [(0.02, 0.75), (None, 1.1)])
def test_symmetry_helps_as_far_as_it_holds_and_the_error_is_the_true_one(level, most):
    rng, squares = np.random.default_rng(0), []
    for seed in range(6):
        state = states.noisy(states.w_state(3), level or 0, rng)
        state = state if level else states.random_state(3, 2, rng)
        data = states.in_pauli_bases(state, 40, rng)
        result = symdisc.analyze(data, "number,permutation", seed=seed)
        blind = np.linalg.norm(to_matrices(scores_of(data).blind.state) - state)
        squares.append(np.square([distance(result, state), result.estimate.total_error, blind]))
    true, reported, blind = np.mean(squares, axis=0)
    assert true < most * blind
    assert 0.7 < np.sqrt(true / reported) < 1.3


def test_readout_errors_and_unequal_shots_are_in_the_model():
    data = measured(MIXED, np.arange(1000, 3700, 100), readout_errors=(0.05, 0.1))
    result = symdisc.analyze(data, "permutation", seed=1)
    assert distance(result, MIXED) < 2 * result.estimate.total_error < 0.08
    assert (result.shots.total, result.data) == (data.shots, data)


def test_any_bases_serve_and_a_subsystem_is_renumbered():
    state = np.kron(states.pure({"0": 1, "1": 1j}), states.pure({"01": 2, "10": 1}))
    data = states.in_random_bases(state, 80, 100, np.random.default_rng(0))
    result = symdisc.analyze(data, "number", system=[2, 1], seed=1)
    assert result.candidates[0].verdict == "pass"
    assert distance(result, states.pure({"10": 2, "01": 1})) < 2 * result.estimate.total_error < 0.1


def test_the_spectrum():
    estimate = symdisc.analyze(measured(MIXED), "permutation", target="spectrum", seed=1).estimate
    error = np.linalg.norm(estimate.values - np.linalg.eigvalsh(MIXED)[::-1])
    assert error < 2.5 * estimate.total_error < 0.12


def test_one_basis_gives_the_charges_that_it_reads():
    data = measured(MIXED, 4000, ["ZZZ"])
    estimate = symdisc.analyze(data, assume="number", target="charges", seed=1).estimate
    assert estimate.values == pytest.approx({"0": 0.15, "1": 0.7, "2": 0, "3": 0.15}, abs=0.025)
    assert estimate.total_error == pytest.approx(np.sqrt(0.465 / 4000), rel=0.4)


def test_an_observable_by_sector():
    a, b = cirq.LineQubit.range(2)
    hop = cirq.X(a) * cirq.X(b) + cirq.Y(a) * cirq.Y(b)
    result = symdisc.analyze(measured(MIXED), "number", target=hop, by_sector=True, seed=1)
    (one,) = (sector for sector in result.estimate.sectors if sector.label == "1")
    assert abs(one.value.value - 4 / 3) < 3 * one.value.error < 0.3


def test_an_assumed_group_lets_fewer_bases_suffice():
    data = measured(MIXED, 1000, SORTED_WORDS)
    result = symdisc.analyze(data, assume="permutation", seed=1)
    assert distance(result, MIXED) < 2 * result.estimate.total_error < 0.1
    assert (result.assumed, result.warnings, result.estimate.bias_bound) == (True, (), 1)


def test_an_assumed_group_gives_charges_that_the_bases_do_not_read():
    data = measured(0.6 * MIXED + 0.4 * np.eye(8) / 8, 1000, SORTED_WORDS)
    estimate = symdisc.analyze(data, assume="permutation", target="charges", seed=1).estimate
    assert abs(estimate.values["3/2"] - 0.8) < 2 * estimate.total_error < 0.06


def test_an_assumed_group_that_the_shots_refute_is_dropped():
    result = symdisc.analyze(measured(MIXED), assume="spin", seed=1)
    assert result.selected.group.name == "trivial"
    assert "refute spin" in result.warnings[0]
    assert distance(result, MIXED) < 2 * result.estimate.total_error < 0.2


def test_a_missing_basis_is_named_and_counted_in_the_error():
    state = (np.eye(8) + 0.6 * reduce(np.kron, map(states.PAULIS.get, "XYY"))) / 8
    words = [word for word in states.pauli_words(3) if word != "XYY"]
    result = symdisc.analyze(measured(state, 2000, words), "reflection", seed=1)
    assert 0.15 < distance(result, state) < result.estimate.total_error
    assert "single shot: XYY. That adds" in result.warnings[-1]


def test_too_few_bases_give_verdicts_unless_the_state_was_asked_for():
    data = measured(states.w_state(3), 1000, ["ZZZ"])
    result = symdisc.analyze(data, "number", seed=1)
    assert result.estimate is result.to_dict()["estimate"] is None
    assert (result.candidates[0].verdict, result.shots.total) == ("pass", 1000)
    with pytest.raises(symdisc.InputError, match=r"do not determine the state.*XXX, XXY"):
        symdisc.analyze(data, "number", target="state")


def test_wide_data_say_what_can_be_asked():
    rng = np.random.default_rng(0)
    data = symdisc.Dataset.from_shots(
        rng.integers(2, size=(300, 12)), rng.integers(3, size=(300, 12))
    )
    assert "--system" in symdisc.analyze(data, "number").warnings[-1]
    with pytest.raises(symdisc.InputError, match="correlators"):
        symdisc.analyze(data, "number", target="state")


@pytest.mark.parametrize(
    "counts",
    [{"Z": {"0": 1}}, {"X": {"0": 9}, "Y": {"1": 2}, "Z": {"0": 1, "1": 1}}, {"ZZ": {"01": 500}}],
)
def test_tiny_data_give_a_result(counts):
    result = symdisc.analyze(counts, seed=1)
    assert json.dumps(result.to_dict(), allow_nan=False)
    assert "total" in str(result)


def test_the_command_repeats_the_function(tmp_path):
    data = measured(states.w_state(2), 300)
    data.save(tmp_path / "data.npz")
    files = ["-o", str(tmp_path / "state.npy"), "--report", str(tmp_path / "page.html")]
    arguments = ["analyze", str(tmp_path / "data.npz"), "--seed", "3", "--json", *files]
    printed = json.loads(CliRunner().invoke(app, arguments).stdout)
    result = symdisc.analyze(data, seed=3)
    assert printed["candidates"] == result.to_dict()["candidates"]
    assert printed["estimate"]["total_error"] == result.estimate.total_error
    assert np.array_equal(np.load(tmp_path / "state.npy"), result.estimate.density_matrix())
    assert "total error" in (tmp_path / "page.html").read_text()
