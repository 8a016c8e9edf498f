"""The printed error is the whole error: near misses, rare outcomes, noise and drift."""

import math

import cirq
import numpy as np
import pytest

import symdisc
from symdisc.adaptive.estimation.driver import exploit
from symdisc.adaptive.estimation.verification import Verification
from symdisc.adaptive.loop import Loop
from symdisc.adaptive.sample import estimation_sample
from symdisc.estimation.checks.twirl_distance import TwirlDistance
from symdisc.estimation.targets import ObservableTarget, StateTarget
from symdisc.groups.selection import Selection
from symdisc.options import Options
from symdisc.statistics.drift import find_drift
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
from tests.journals.samplers import Metered

Q = cirq.LineQubit.range(4)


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


def test_a_rare_heavy_outcome_cannot_end_a_run_early():
    heavy = 10 * math.prod((1 - cirq.Z(qubit)) / 2 for qubit in Q)
    state, blind = 0.99**0.5 * ket("0000") + 0.1 * ket("1111"), Selection(on_qubits("trivial", 4))
    never = estimated(ket("0000"), blind, ObservableTarget(heavy), accuracy=0.02)
    assert 0.99**never.shots < 1e-5
    assert never.estimate.total_error >= 10 / never.shots
    done = estimated(state, blind, ObservableTarget(heavy), accuracy=0.02)
    assert done.estimate.value == pytest.approx(0.1, abs=0.05)


class Jumping(Metered):
    """From its second submission on, it turns every qubit first."""

    def run_sweep(self, program, params, repetitions=1):
        turn = cirq.Circuit(cirq.ry(1.2 * (self.calls > 1)).on_each(program.all_qubits()))
        return super().run_sweep(turn + program, params, repetitions)


@pytest.mark.parametrize("target", [cirq.Z(Q[0]), "correlators"])
@pytest.mark.parametrize("sampler", [Metered, Jumping])
def test_drift_is_reported_where_there_is_some(sampler, target):
    circuit = cirq.Circuit(cirq.ry(0.9).on_each(Q[:2]))
    result = symdisc.run(circuit, target=target, assume="trivial", sampler=sampler(), seed=1)
    assert any("Drift" in each for each in result.warnings) == (sampler is Jumping)


def test_drift_within_one_batch_is_found_and_a_steady_source_has_none():
    rng = np.random.default_rng(0)
    for rates, drifts in [([0.02, 0.02], False), ([0.3, 0.3], False), ([0.3, 0.5], True)] * 10:
        bits = rng.random((2000, 8)) < np.repeat(rates, 1000)[:, None]
        data = symdisc.Dataset.from_shots(bits.astype(int), bases=rng.integers(3, size=(2000, 8)))
        assert (find_drift(data) is not None) == drifts


def test_under_noise_the_bases_add_no_gate_and_give_the_verdicts_too():
    bell = cirq.Circuit(cirq.H(Q[0]), cirq.CNOT(Q[0], Q[1]))
    noisy = {"device": "willow_pink", "noise": True, "seed": 1}
    result = symdisc.run(bell, "permutation,spin", accuracy=0.04, **noisy)
    assert result.estimate.total_error <= 0.04
    assert distance(result, ket("00", "11")) < 0.08
    assert (result.shots.discovery, result.device_cost.two_qubit_gates) == (0, 1)
    found = symdisc.discover(bell, "permutation,spin", rounds=2, **noisy)
    assert [each.verdict for each in found.candidates] == ["pass", "fail"]
    assert found.data.product_shots.shots == found.shots.total <= 100_000
