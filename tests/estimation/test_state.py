"""The target `state`, for each family in each mode."""

import numpy as np
import pytest

from symdisc.adaptive.estimation.driver import predict_shots, run_blind
from symdisc.adaptive.loop import Loop
from symdisc.estimation.targets import StateTarget
from symdisc.groups.parsing import parse_group
from symdisc.groups.selection import Selection
from symdisc.groups.space import Space
from symdisc.options import Options
from symdisc_devices.errors import InputError
from tests.estimation.states import (
    confined,
    dicke,
    distance,
    estimated,
    on_qubits,
    passed,
    random_state,
    runner_for,
)

ON_QUBITS = [
    *("translation", "reflection", "ring", "permutation", "number", "spin"),
    *("pauli:ZZZZ/XXXX", "pauli:XIII/ZIII", "qubits:(0 1)(2 3)", "number+translation"),
]
GROUPS = [(name, Space.of_qubits(4)) for name in ON_QUBITS] + [
    *((name, Space(6)) for name in ("trivial", "shift", "shift:3", "dihedral", "relabel")),
    ("shift", Space(3, 2)),
    ("pauli:X", Space(2)),
]


def assert_is_a_state(matrix):
    np.testing.assert_allclose(matrix, matrix.conj().T)
    assert np.trace(matrix) == pytest.approx(1)
    assert np.linalg.eigvalsh(matrix).min() > -1e-12


@pytest.mark.parametrize("mode", ["weak", "strong"])
@pytest.mark.parametrize(("name", "space"), GROUPS)
def test_every_family_returns_its_state(name, space, mode):
    group, sector = parse_group(name, space), None
    state = group.twirl(random_state(space.dimension, 2))
    if mode == "strong":
        sector = max(group.sectors, key=lambda each: each.dimension)
        state = confined(group, sector)
    done = estimated(state, passed(group, sector))
    assert_is_a_state(done.estimate.density_matrix())
    assert done.estimate.error <= 0.05
    assert distance(done, state) < 0.1
    assert (done.selected.group, done.selected.sector, done.warnings) == (group, sector, ())


def test_a_sector_alone_does_not_make_the_state_twirled():
    group = on_qubits("permutation", 3)
    state = np.kron([0, 1, -1, 0], [1, 0]) / np.sqrt(2)
    done = estimated(state, Selection(group, group.sector("1/2"), leakage=0.025))
    assert distance(done, state) < 0.1


@pytest.mark.parametrize(
    ("name", "sector", "state"),
    [("trivial", None, random_state(4)), ("permutation", "3/2", dicke(3, 1))],
)
def test_reported_errors_and_predicted_shots_match_true_ones(name, sector, state):
    group = on_qubits(name, len(state).bit_length() - 1)
    # Post-selection rules out the adaptive estimator, which these forecasts are not of.
    runs = [estimated(state, passed(group, sector), seed=i, post_select=True) for i in range(10)]
    predicted = predict_shots(StateTarget(), passed(group, sector), 0.05)
    assert predicted == pytest.approx(np.mean([done.shots for done in runs]), rel=0.2)
    true = np.linalg.norm([distance(done, state) for done in runs])
    assert true / np.linalg.norm([done.estimate.error for done in runs]) == pytest.approx(
        1, abs=0.25
    )


@pytest.mark.parametrize("bases", ["unbiased", "pauli"])
def test_the_predicted_baseline_agrees_with_its_run(bases):
    state, selection = dicke(4, 1), passed(on_qubits("permutation", 4), "2", purity=1.0)
    done = estimated(state, selection, blind_bases=bases)
    with runner_for(state, selection.group.space) as runner:
        options = Options(accuracy=0.05, blind_bases=bases)
        blind = run_blind(Loop(runner), StateTarget(), selection, options)
    assert (done.blind.measured, blind.blind.measured) == (False, True)
    assert distance(blind, state) < 0.08
    assert blind.blind.shots == runner.shots == pytest.approx(done.blind.shots, rel=0.2)


def test_the_chain_costs_what_the_paper_says_and_blind_what_a_2_design_does():
    gaps = np.abs(np.subtract.outer(np.arange(8), np.arange(8)))
    chain = np.exp(-np.minimum(gaps, 8 - gaps) / 2) / 8
    done = estimated(chain, passed(parse_group("shift", Space(8))), accuracy=0.02)
    assert 1_837 < done.shots < 1.25 * 1_837
    assert 176_836 < done.blind.shots < 1.15 * 176_836


@pytest.mark.parametrize("budget", [0, 1, 30, 1000])
def test_a_budget_is_kept_and_its_error_is_honest(budget):
    state = dicke(3, 1)
    done = estimated(state, passed(on_qubits("permutation", 3)), max_shots=budget)
    assert done.shots <= budget
    assert_is_a_state(done.estimate.density_matrix())
    assert distance(done, state) < 2 * done.estimate.error
    assert "budget ended" in done.warnings[0]


def test_a_cost_out_of_reach_is_refused_before_a_shot():
    with pytest.raises(InputError, match=r"predicted to take .* shots.*--max-shots"):
        estimated(dicke(3, 1), passed(on_qubits("trivial", 3)), accuracy=1e-5)


@pytest.mark.parametrize(
    "options",
    [{"accuracy": 0}, {"accuracy": np.nan}, {"max_shots": 1.5}, {"blind_bases": "paul"}],
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        Options(**options)
