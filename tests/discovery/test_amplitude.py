"""Scores read by amplitude estimation, against the defining scores and a sampler that counts."""

import cirq
import numpy as np
import pytest

from symdisc.adaptive.discovery import amplitude
from symdisc.adaptive.loop import Loop
from symdisc.backends.runner import Runner
from symdisc.backends.state import ArrayState, CircuitState
from symdisc.groups.space import Space
from symdisc.options import Options
from symdisc_devices.errors import InputError
from symdisc_devices.loading import load
from tests.circuits.reference import group_on, random_factor

A, B = cirq.LineQubit.range(2)
MARKER = cirq.ry(0.7345)


def lab_of(group, rank, seed):
    left, values, _ = np.linalg.svd(random_factor(group.space.dimension, rank, seed), False)
    return Loop(Runner(ArrayState(group.space, left * values), seed=seed)), left * values


def circuit_loop(*operations, **options):
    state = CircuitState(Space.of_qubits(2), cirq.FrozenCircuit(operations), 2)
    return Loop(Runner(state, seed=1, **options))


def estimate_score(loop, group, sector=None, **options):
    return amplitude.estimate_score(loop, group, Options(**options), sector=sector)


@pytest.mark.parametrize(
    ("spec", "size", "rank", "label"),
    [
        ("translation", 3, 1, None),
        ("shift", (3, 1), 1, "1"),
        ("reflection", 2, 2, None),
        ("reflection", 2, 2, "+"),
    ],
)
def test_interval_holds_the_defining_score(spec, size, rank, label):
    group = group_on(spec, size)
    loop, state = lab_of(group, rank, seed=3)
    sector = label and group.sector(label)
    found = estimate_score(loop, group, sector=sector, accuracy=0.05, confidence=0.99)
    exact = group.strong_score(sector, state) if sector else group.weak_score(state)
    low, high = found.interval
    assert found.converged
    assert low <= exact <= high <= low + 0.1
    assert low <= found.score <= high
    assert found.purity == pytest.approx(np.linalg.norm(state.conj().T @ state) ** 2, abs=0.05)
    assert loop.backend.data.shots == loop.shots


@pytest.mark.parametrize(("label", "exact"), [(None, 1), ("+", 1), ("-", 0)])
def test_scores_at_the_edges_are_covered(label, exact):
    group = group_on("reflection", 2)
    loop = circuit_loop(cirq.H(A), cirq.CNOT(A, B))
    low, high = estimate_score(loop, group, sector=label and group.sector(label)).interval
    assert 0 <= low <= exact <= high <= 1


class CountingSampler(cirq.Sampler):
    """Counts a gate that only the preparation holds, forwards or backwards."""

    def __init__(self):
        self.uses = self.repetitions = 0
        self._simulator = cirq.Simulator(seed=5)

    def run_sweep(self, program, params, repetitions=1):
        marked = [op for op in program.all_operations() if op.gate in (MARKER, MARKER**-1)]
        self.uses += len(marked) * repetitions
        self.repetitions += repetitions
        return self._simulator.run_sweep(program, params, repetitions)


def test_every_use_of_the_preparation_or_its_inverse_is_a_shot():
    sampler = CountingSampler()
    loop = circuit_loop(MARKER(A), sampler=sampler)
    estimate_score(loop, group_on("reflection", 2), accuracy=0.05)
    assert loop.shots == sampler.uses > sampler.repetitions * 2


def test_a_tenth_of_the_error_costs_far_less_than_a_hundred_times_the_shots():
    group = group_on("reflection", 2)
    coarse, fine = circuit_loop(MARKER(A)), circuit_loop(MARKER(A))
    estimate_score(coarse, group, accuracy=0.03)
    estimate_score(fine, group, accuracy=0.003)
    assert 3 * coarse.shots < fine.shots < 30 * coarse.shots


@pytest.mark.parametrize("budget", [1, 500, 3000])
def test_a_budget_is_kept_and_the_interval_still_holds(budget):
    group = group_on("reflection", 2)
    loop, state = lab_of(group, rank=2, seed=4)
    found = estimate_score(loop, group, accuracy=0.001, max_shots=budget)
    assert loop.shots <= budget
    assert not found.converged
    assert found.interval[0] <= group.weak_score(state) <= found.interval[1]


@pytest.mark.parametrize(
    ("operations", "options", "arguments", "message"),
    [
        ([cirq.H(A), cirq.reset(A)], {}, {}, "needs a unitary circuit"),
        ([cirq.H(A)], {"device": "willow_pink", "noise": True}, {}, "under noise"),
        ([cirq.H(A)], {"device": "line:4"}, {}, "cannot run here"),
        ([cirq.H(A)], {}, {"accuracy": 0}, "accuracy"),
        ([cirq.H(A)], {}, {"confidence": 1}, "confidence"),
    ],
)
def test_what_cannot_run_is_refused_before_any_shot(operations, options, arguments, message):
    options = {key: load(value) if key == "device" else value for key, value in options.items()}
    loop = circuit_loop(*operations, **options)
    with pytest.raises(InputError, match=message):
        estimate_score(loop, group_on("reflection", 2), **arguments)
    assert loop.shots == 0
