"""The printed error is the whole error: near misses, rare outcomes, noise and drift."""

import numpy as np
import pytest

import symdisc
from symdisc.adaptive.estimation.driver import exploit
from symdisc.adaptive.estimation.verification import Verification
from symdisc.adaptive.loop import Loop
from symdisc.adaptive.sample import estimation_sample
from symdisc.estimation.checks.twirl_distance import TwirlDistance
from symdisc.estimation.targets import StateTarget
from symdisc.groups.selection import Selection
from symdisc.options import Options
from tests.estimation.states import (
    density,
    dicke,
    distance,
    estimated,
    ket,
    on_qubits,
    passed,
    random_state,
    runner_for,
)


def near_miss(name, squared_distance):
    state = random_state(8, 3)
    fixed = on_qubits(name, 3).twirl(state)
    return fixed + (state - fixed) * squared_distance**0.5 / np.linalg.norm(state - fixed)


@pytest.mark.parametrize("squared", [0, 0.01])
def test_the_distance_from_the_twirl_is_unbiased_and_its_error_is_right(squared):
    group = on_qubits("translation", 3)
    check, seen = TwirlDistance(group, "unbiased"), []
    with runner_for(near_miss("translation", squared), group.space) as runner:
        for seed in range(25):
            (data,) = estimation_sample(Loop(runner), None).take([check.design(4000)])
            seen.append(check.analyze(data, np.random.default_rng(seed)))
    deviations = [(each.value - squared) / each.error for each in seen]
    assert abs(np.mean(deviations)) < 0.7
    assert 0.6 < np.std(deviations) < 1.4
    assert all(each.expected > max(each.value, 0) for each in seen)


def test_a_near_miss_costs_no_accuracy_unless_it_was_named_and_then_the_error_says_so():
    state, group = near_miss("translation", 0.0016), on_qubits("translation", 3)
    selection = Selection(group, weak_bias=0.08, purity=0.3)
    named = estimated(state, selection, accuracy=0.02)
    with runner_for(state, group.space) as runner:
        unnamed = Verification(named=frozenset())
        found = exploit(Loop(runner), StateTarget(), selection, Options(), verification=unnamed)
    assert found.estimate.total_error <= 0.02
    assert distance(found, state) < 0.025
    assert named.selected.group == group
    assert 0.04 < distance(named, state) < 1.3 * named.estimate.total_error


def test_under_auto_a_sector_is_checked_until_its_bias_is_within_the_accuracy():
    result = symdisc.run(dicke(3, 1), accuracy=0.05, seed=1)
    assert result.estimate.error < result.estimate.total_error <= 0.05
    assert 0 < result.estimate.bias < result.estimate.bias_bound


def test_a_dropped_group_gives_way_to_the_next_that_passed():
    state = np.sqrt(0.97) * ket("0011", "0101") + np.sqrt(0.03) * ket("1010")
    parity, number = on_qubits("pauli:ZIII/IIIZ/IZZI", 4), on_qubits("number", 4)
    leaking = passed(parity, parity.sectors[int(np.argmax(parity.weights(state)))], 1.0)
    with runner_for(state, number.space) as runner:
        rest = [passed(number, purity=1.0)]
        done = exploit(Loop(runner), StateTarget(), leaking, Options(), alternatives=rest)
    assert (done.selected.group, done.selected.sector.label) == (number, "2")
    assert np.linalg.norm(done.estimate.density_matrix() - density(state)) < 0.04


@pytest.mark.parametrize("sector", [None, "1"])
def test_the_confidence_reaches_the_bias_bound(sector):
    selection = Selection(group := on_qubits("number", 3))
    selection = selection if sector is None else passed(group, sector)
    usual, sure = (
        estimated(dicke(3, 1), selection, confidence=each).estimate for each in (0.95, 0.999999)
    )
    assert sure.bias_bound > 1.2 * usual.bias_bound
    assert sure.total_error == pytest.approx(usual.total_error, rel=0.3)
