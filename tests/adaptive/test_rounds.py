import cirq
import numpy as np
import pytest

import symdisc
from tests.discovery.states import chain
from tests.estimation.states import heisenberg, value_of
from tests.journals.released import singlets
from tests.journals.samplers import Metered
from tests.samples import W3, W4, W_STATE, projector, superposition

FIELD = heisenberg(4) + sum(map(cirq.X, cirq.LineQubit.range(4)))


def test_a_users_sampler_gets_six_submissions_and_little_more_than_the_shots_of_many():
    sampler = Metered()
    capped, free = symdisc.run(W_STATE, sampler=sampler, seed=1), symdisc.run(W_STATE, seed=1)
    assert sampler.calls == capped.shots.rounds <= 6 < free.shots.rounds
    assert capped.selected.group == free.selected.group
    assert capped.shots.total <= 1.5 * free.shots.total
    assert capped.to_dict()["shots"]["rounds"] == sampler.calls


@pytest.mark.parametrize("rounds", [1, 2, 3, 4, 5, 9])
@pytest.mark.parametrize(
    ("state", "keywords"),
    [
        (W3, {}),
        (W3, {"assume": "number"}),
        (W3, {"mode": "strong", "candidates": "number,pauli"}),
        (W3, {"test": "single-copy", "certify": True, "candidates": "ring"}),
        (chain(8), {"candidates": "shift,relabel"}),
    ],
)
def test_any_cap_is_kept_and_the_estimate_is_as_good_as_it_says(state, keywords, rounds):
    result = symdisc.run(state, accuracy=0.06, rounds=rounds, seed=rounds, **keywords)
    truth = projector(state) if state.ndim == 1 else state
    estimate = result.estimate
    assert 1 <= result.shots.rounds <= rounds
    assert np.linalg.norm(estimate.density_matrix() - truth) <= 2.5 * estimate.error + 1e-6
    assert estimate.error <= 0.06 or "round trips ended" in result.warnings[-1]
    assert estimate.error <= 0.08


@pytest.mark.parametrize("rounds", [1, 2, 3, 6])
def test_an_energy_within_a_cap(rounds):
    result = symdisc.run(W4, target=FIELD, accuracy=0.05, rounds=rounds, seed=1)
    assert result.shots.rounds <= rounds
    assert result.estimate.error <= 0.05
    assert result.estimate.value == pytest.approx(value_of(FIELD, W4), abs=0.15)


@pytest.mark.parametrize("rounds", [1, 2, 6])
def test_verdicts_within_a_cap(rounds):
    found = symdisc.discover(W4, "permutation,number,spin", rounds=rounds, seed=1)
    assert [each.verdict for each in found.candidates[:3]] == ["pass", "pass", "fail"]
    claim = symdisc.certify(superposition("0011"), "ring", rounds=rounds, seed=1)
    sector = symdisc.identify_sector(W4, "number", rounds=rounds, seed=1)
    assert (claim.verdict, sector.sector) == ("fail", "1")
    assert max(each.shots.rounds for each in (found, claim, sector)) <= rounds


def test_searches_take_one_round():
    circuit = cirq.Circuit(singlets(), cirq.T(cirq.LineQubit(4)), cirq.H(cirq.LineQubit(4)))
    found = symdisc.discover(circuit, "pauli,qubits", rounds=4, seed=1)
    exact = symdisc.score(circuit, "pauli,qubits").candidates
    assert all(found.selected.group.contains(each.group) for each in exact)


@pytest.mark.parametrize("budget", [1, 300, 2000])
def test_prefetched_shots_stay_within_the_budget(budget):
    assert symdisc.run(W4, rounds=6, max_shots=budget, seed=1).shots.total <= budget


@pytest.mark.parametrize("rounds", [0, -1, 2.5])
def test_a_bad_cap_is_refused(rounds):
    with pytest.raises(symdisc.InputError, match="--rounds"):
        symdisc.run(W3, rounds=rounds)
