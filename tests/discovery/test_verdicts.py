"""Each test on carried groups and on near misses. `benchmarks.discovery` does this at length."""

import numpy as np
import pytest

from symdisc.discovery.prediction import predict_discovery_shots
from symdisc.groups.parsing import parse_group
from symdisc.groups.space import Space
from symdisc.options import Options
from tests.discovery.repeats import repeat_verdict
from tests.discovery.states import Case, chain, dicke, momentum, strong_cases, weak_cases

WEAK = {pair[0].name: pair for pair in weak_cases()}
STRONG = {pair[0].name: pair for pair in strong_cases()}

# At this confidence a single wrong verdict in this file would be a fault.
SURE = 0.9999


def assert_right(pair, test):
    for case, score in zip(pair, (1, 0.95), strict=True):
        assert case.score == pytest.approx(score)
        outcomes = repeat_verdict(case, 1, test=test, confidence=SURE)
        assert (outcomes.wrong, outcomes.missed) == (0, 0)


@pytest.mark.parametrize("name", WEAK)
def test_the_default_passes_carried_groups_and_fails_near_misses(name):
    assert_right(WEAK[name], "auto")


@pytest.mark.parametrize("test", ["bell", "swap", "single-copy"])
@pytest.mark.parametrize("name", ["pure, two momenta", "mixed, padded", "mixed, two registers"])
def test_each_test_passes_carried_groups_and_fails_near_misses(name, test):
    assert_right(WEAK[name], test)


@pytest.mark.parametrize("test", ["auto", "swap"])
@pytest.mark.parametrize("name", STRONG)
def test_strong_mode_judges_the_weight(name, test):
    assert_right(STRONG[name], test)


@pytest.mark.parametrize(
    ("pair", "test"),
    [
        (WEAK["pure, generic"], "bell"),
        (WEAK["pure, two momenta"], "auto"),
        (WEAK["pure, non-abelian charge"], "single-copy"),
        (STRONG["pure, one other sector"], "auto"),
    ],
)
def test_errors_stay_within_a_low_confidence(pair, test):
    outcomes = repeat_verdict(pair[1], 25, test=test, confidence=0.7)
    assert max(outcomes.wrong, outcomes.missed) <= 0.3 * 25


@pytest.mark.parametrize("name", ["permutation", "ring", "number", "shift"])
def test_a_pure_state_costs_the_same_few_shots_at_any_size(name):
    shots = []
    for size in 4, 9:
        state = momentum(2**size, 3) if name == "shift" else dicke(size, 2)
        outcomes = repeat_verdict(Case(name, parse_group(name, Space(2**size)), state), 1)
        assert not outcomes.wrong
        shots.append(outcomes.mean_shots)
    assert max(shots) <= min(1000, 1.4 * min(shots))


@pytest.mark.parametrize(
    ("name", "state", "test"),
    [
        ("permutation", dicke(5, 1), "auto"),
        ("number", dicke(5, 1), "auto"),
        ("shift", chain(32), "auto"),
        ("shift", chain(4), "bell"),
    ],
)
def test_the_predicted_cost_is_near_the_measured(name, state, test):
    case = Case(name, parse_group(name, Space(len(state))), state)
    predicted = predict_discovery_shots(case.group, Options(test=test), purity=case.purity)
    assert abs(np.log(predicted / repeat_verdict(case, 6, test=test).mean_shots)) < np.log(1.5)
