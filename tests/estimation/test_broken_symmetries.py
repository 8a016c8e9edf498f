"""States that lack the symmetry, slightly or altogether."""

import math

import numpy as np
import pytest

from symdisc.estimation.checks.evidence import bias_from_purity, state_bias
from symdisc.estimation.targets import SpectrumTarget
from symdisc.groups.selection import Selection
from symdisc.statistics.rates import Rate
from symdisc_devices.errors import InputError
from tests.estimation.states import (
    confined,
    density,
    dicke,
    distance,
    estimated,
    ket,
    on_qubits,
    passed,
    random_state,
)

LEAKY = math.sqrt(0.97) * dicke(3, 1) + math.sqrt(0.03) * ket("011")


@pytest.mark.parametrize("name", ["number", "number+translation", "permutation"])
def test_leakage_that_discovery_missed_leads_to_blind_readout(name):
    group = on_qubits(name, 3)
    sector = group.sectors[int(np.argmax(group.weights(LEAKY)))]
    done = estimated(LEAKY, passed(group, sector))
    assert "Fell back" in done.warnings[0]
    assert (done.selected.group.name, done.estimate.bias_bound) == ("trivial", 0)
    assert done.blind.shots <= done.shots
    assert distance(done, LEAKY) < 0.08


def test_leakage_without_coherence_leads_to_the_weak_mode():
    group = on_qubits("number", 3)
    state = 0.97 * density(dicke(3, 1)) + 0.03 * density(ket("011"))
    done = estimated(state, Selection(group, group.sector("1"), weak_bias=0.01, leakage=0.025))
    assert (done.selected.group, done.selected.mode) == (group, "weak")
    assert distance(done, state) < 0.1


def test_without_a_budget_to_fall_back_the_bias_bound_still_holds():
    done = estimated(LEAKY, passed(on_qubits("number", 3), "1"), max_shots=400)
    assert done.shots <= 400
    assert "Leakage" in done.warnings[0]
    assert distance(done, LEAKY) < done.estimate.bias_bound + 2 * done.estimate.error


@pytest.mark.parametrize("name", ["shift", "relabel", "permutation", "number", "pauli:ZZZ"])
def test_a_wrong_assumption_is_caught(name):
    state = random_state(8)
    done = estimated(state, Selection(on_qubits(name, 3)))
    assert f"does not carry {name}" in done.warnings[0]
    assert distance(done, state) < 0.08


def test_a_wrong_assumption_is_caught_for_the_spectrum_too():
    done = estimated(random_state(8), Selection(on_qubits("shift", 3)), SpectrumTarget())
    assert done.estimate.values[0] > 0.9


def test_a_right_assumption_stands_with_a_warning_and_a_worst_case_bound():
    group = on_qubits("translation", 3)
    state = group.twirl(random_state(8))
    done = estimated(state, Selection(group))
    assert done.selected.group == group
    assert "assumed" in done.warnings[0]
    # The pure state that this one was twirled from would have given the same counts.
    assert done.estimate.bias_bound > np.linalg.norm(random_state(8) - state)


@pytest.mark.parametrize("name", ["number", "translation", "permutation", "spin"])
@pytest.mark.parametrize("rank", [1, 3])
def test_the_bias_bounds_hold_near_every_sector(name, rank):
    group, rng = on_qubits(name, 4), np.random.default_rng(rank)
    for seed, sector in enumerate(group.sectors):
        values, vectors = np.linalg.eigh(confined(group, sector, rank, seed))
        factor = vectors * np.sqrt(values.clip(0))
        factor[:, -rank:] += rng.uniform(0.01, 0.3) * rng.normal(size=(16, rank))
        state = factor @ factor.conj().T / np.linalg.norm(factor) ** 2
        twirled, projector = group.twirl(state), group.projector(sector)
        weight = np.trace(projector @ state).real
        weak_bias = np.linalg.norm(state - twirled)
        inside = projector @ twirled @ projector / weight
        for selection, symmetric in [
            (Selection(group, None, weak_bias), twirled),
            (Selection(group, sector, weak_bias, 1 - weight), inside),
            (Selection(group, sector, None, 1 - weight), projector @ state @ projector / weight),
        ]:
            bias, purity = np.linalg.norm(state - symmetric), np.linalg.norm(symmetric) ** 2
            assert bias <= min(state_bias(selection), bias_from_purity(selection, purity)) + 1e-7


def test_no_leak_in_n_shots_bounds_the_leakage_by_3_over_n():
    assert Rate(0, 1000).upper(0.05) == pytest.approx(0.003, rel=0.01)


def test_post_selection_returns_the_part_inside_the_sector():
    done = estimated(LEAKY, passed(on_qubits("number", 3), "1"), post_select=True)
    assert done.surviving_fraction == pytest.approx(0.97, abs=0.015)
    assert distance(done, dicke(3, 1)) < 0.1
    assert distance(done, LEAKY) < done.estimate.bias_bound + 2 * done.estimate.error


@pytest.mark.parametrize("label", ["0", "1"])
def test_no_survivor_is_a_message(label):
    with pytest.raises(InputError, match="No shot survived"):
        estimated(ket("111"), passed(on_qubits("number", 3), label), post_select=True)
