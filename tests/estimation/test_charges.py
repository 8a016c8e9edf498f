"""The sectors' probabilities, and the state inside each sector."""

import numpy as np
import pytest
from scipy.special import entr

from symdisc.adaptive.estimation.driver import run_blind
from symdisc.adaptive.loop import Loop
from symdisc.estimation.targets import ChargesTarget
from symdisc.groups.selection import Selection
from symdisc.options import Options
from tests.estimation.states import (
    dicke,
    estimated,
    heisenberg,
    ket,
    on_qubits,
    random_state,
    runner_for,
    value_of,
)


def weights(group, state):
    return [np.trace(group.projector(sector) @ state).real for sector in group.sectors]


@pytest.mark.parametrize("name", ["shift", "ring", "permutation", "number", "pauli:XXYY/ZIZI"])
def test_any_state_has_a_distribution_of_charges(name):
    group, state = on_qubits(name, 4), random_state(16, 2)
    done = estimated(state, Selection(group), ChargesTarget(), accuracy=0.02)
    values = done.estimate.values
    assert list(values) == [sector.label for sector in group.sectors]
    assert np.linalg.norm(np.subtract(list(values.values()), weights(group, state))) < 0.05
    assert (done.estimate.bias_bound, done.warnings) == (0, ())
    assert done.shots < 1.2 / 0.02**2


@pytest.mark.parametrize(("state", "chance"), [(dicke(3, 1), 1), (ket("001"), 1 / 3)])
def test_the_direction_of_the_schur_transform(state, chance):
    done = estimated(state, Selection(on_qubits("permutation", 3)), ChargesTarget(), accuracy=0.01)
    assert done.estimate.values["3/2"] == pytest.approx(chance, abs=0.025)


def test_the_blind_baseline_runs_as_predicted():
    group, state = on_qubits("translation", 3), random_state(8)
    done = estimated(state, Selection(group), ChargesTarget(), accuracy=0.02)
    with runner_for(state, group.space) as runner:
        blind = run_blind(Loop(runner), ChargesTarget(), Selection(group), Options())
    values = list(blind.estimate.values.values())
    assert np.linalg.norm(np.subtract(values, weights(group, state))) < 0.05
    assert runner.shots == pytest.approx(done.blind.shots, rel=0.2)


def test_a_readout_that_anyone_would_use_claims_no_saving():
    done = estimated(random_state(8), Selection(on_qubits("number", 3)), ChargesTarget())
    assert (done.blind.shots, done.blind.measured) == (done.shots, True)


def test_without_a_group_there_is_one_sector():
    done = estimated(random_state(4), Selection(on_qubits("trivial", 2)), ChargesTarget())
    assert list(done.estimate.values.values()) == [1]
    assert "--assume" in done.warnings[0]


@pytest.mark.parametrize("name", ["number", "permutation", "ring"])
def test_purity_entropy_and_value_in_each_sector(name):
    group, state, energy = on_qubits(name, 3), random_state(8, 2), heisenberg(3)
    done = estimated(state, Selection(group), ChargesTarget(observable=energy), accuracy=0.01)
    assert len(done.estimate.sectors) == len(group.sectors)
    for found in done.estimate.sectors:
        projector = group.projector(group.sector(found.label))
        inside = projector @ group.twirl(state) @ projector
        weight = np.trace(inside).real
        spectrum = np.linalg.eigvalsh(inside / weight).clip(0)
        for quantity, exact in [
            (found.probability, weight),
            (found.purity, spectrum @ spectrum),
            (found.entropy, entr(spectrum).sum() / np.log(2)),
            (found.value, value_of(energy, inside / weight)),
        ]:
            assert quantity.value == pytest.approx(exact, abs=4 * quantity.error + 1e-9)
            assert quantity.error < 0.1
