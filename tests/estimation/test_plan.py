"""Predictions that take no shot."""

import cirq
import numpy as np
import pytest

from symdisc.adaptive.estimation.driver import pricing
from symdisc.adaptive.loop import Loop
from symdisc.adaptive.plan import plan
from symdisc.estimation.targets import ObservableTarget, StateTarget
from symdisc.options import Options
from symdisc_devices.errors import InputError
from tests.estimation.states import (
    dicke,
    estimated,
    heisenberg,
    matrix_of,
    on_qubits,
    passed,
    random_state,
    runner_for,
)


def planned(name, n, discovery_shots):
    group, options = on_qubits(name, n), Options(accuracy=0.05)
    with runner_for(dicke(n, 1), group.space) as runner:
        made = plan(runner, StateTarget(), [group], options, lambda _: discovery_shots)
        assert runner.shots == 0
    return made


def test_the_plan_predicts_the_run():
    blind, weak, strong = planned("number", 4, 500)
    done = estimated(dicke(4, 2), passed(on_qubits("number", 4), "2"))
    dense = estimated(random_state(16, 1), passed(on_qubits("trivial", 4)), seed=1)
    assert (weak.mode, strong.mode, strong.sector) == ("weak", "strong", "2")
    assert strong.exploitation_shots == pytest.approx(done.shots, rel=0.25)
    assert blind.total_shots == pytest.approx(dense.shots, rel=0.2)
    assert strong.ratio == pytest.approx(blind.total_shots / strong.total_shots, rel=0.01)


@pytest.mark.parametrize(("discovery_shots", "size"), [(0, 2), (70_000, 7), (10**9, None)])
def test_dearer_discovery_breaks_even_later(discovery_shots, size):
    assert planned("permutation", 3, discovery_shots)[2].break_even_qubits == size


def test_only_dropped_variance_is_priced_as_a_saving():
    ring, field = heisenberg(4), sum(map(cirq.X, cirq.LineQubit.range(4)))
    singlet = np.linalg.eigh(matrix_of(ring, 4))[1][:, 0]
    blind, number, spin = (passed(on_qubits(g, 4)) for g in ("trivial", "number", "spin+ring"))
    with runner_for(singlet, blind.group.space) as runner:
        price = pricing(Loop(runner), ObservableTarget(ring), Options())
        assert price(spin) == price(number) == price(blind)
    with runner_for(dicke(4, 2), blind.group.space) as runner:
        price = pricing(Loop(runner), ObservableTarget(field + 0.1 * ring), Options())
        assert price(number) < price(blind) / 5


def test_blocks_too_large_have_no_figure():
    _, weak, _ = planned("number", 16, 500)
    assert (weak.total_shots, weak.method) == (None, "out of reach")


@pytest.mark.parametrize("target", [StateTarget(), ObservableTarget(heisenberg(3))])
def test_a_hopeless_accuracy_is_refused_before_discovery(target):
    with runner_for(dicke(3, 1), on_qubits("trivial", 3).space) as runner:
        with pytest.raises(InputError, match="out of reach"):
            pricing(Loop(runner), target, Options(accuracy=1e-6))
        assert runner.shots == 0
