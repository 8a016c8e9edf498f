import json

import cirq
import numpy as np
import pytest

import symdisc
from symdisc.errors import InputError
from tests.mitigation import circuits as c

CHAIN, TERMS = c.xxz(4, 2), c.xxz_terms(4)
TRUTH = c.ideal(CHAIN, TERMS)
NOISY = {"device": "willow_pink", "noise": True, "seed": 1, "mitigate": True}
BUDGET = {"max_shots": 400_000, "accuracy": 1e-3}


@pytest.fixture(scope="module")
def journal(tmp_path_factory):
    return tmp_path_factory.mktemp("mitigation") / "journal"


@pytest.fixture(scope="module")
def result(journal):
    return symdisc.run(CHAIN, target=TERMS, journal=journal, **NOISY, **BUDGET)


def test_the_sector_is_found_and_each_stage_is_reported(result):
    errors = {stage.name: c.rms(stage.values - TRUTH) for stage in result.mitigation.stages}
    assert list(errors) == [
        "raw",
        "readout corrected",
        "twirled",
        "post-selected",
        "extrapolated",
        "symmetrised",
    ]
    assert (result.selected.group.name, result.selected.sector.label) == ("number", "2")
    assert errors["extrapolated"] < min(errors["twirled"] / 1.5, errors["readout corrected"] / 5)
    assert errors["extrapolated"] < 2 * result.estimate.total_error < 0.03
    assert 399_000 < result.shots.total == result.data.shots <= 400_000
    assert json.loads(json.dumps(result.to_dict()))["mitigation"]["twirls"] == 32
    assert "post-selected" in str(result)
    total = result.estimate.weighted_sum([1.0] * len(TERMS))
    assert total.value == pytest.approx(sum(result.estimate.values))


def test_stored_shots_give_the_same_answer(result, journal, tmp_path):
    result.data.save(tmp_path / "data.npz")
    for source in tmp_path / "data.npz", journal:
        again = symdisc.analyze(source, target=TERMS, mitigate=True, seed=1)
        np.testing.assert_allclose(again.estimate.values, result.estimate.values, atol=5e-4)
    replayed = symdisc.run(CHAIN, target=TERMS, journal=journal, replay=True, **NOISY, **BUDGET)
    assert replayed.estimate.values == result.estimate.values


def test_a_named_sector_is_used_and_doubted(result):
    wrong = symdisc.analyze(result.data, target=TERMS, mitigate=True, assume="number", sector="1")
    assert wrong.selected.sector.label == "1"
    assert wrong.mitigation.stages[-1].name == "twirled"
    assert any("no sector stands out" in warning for warning in wrong.warnings)
    assert any("were not post-selected" in warning for warning in wrong.warnings)


def test_a_named_spatial_group_is_averaged_over(result):
    def analyzed(group):
        return symdisc.analyze(result.data, target=TERMS, mitigate=True, assume=group, seed=1)

    mirrored = analyzed("number+reflection*flip:X")
    assert mirrored.mitigation.stages[-1].name == "symmetrised"
    assert mirrored.estimate.values[0] == pytest.approx(mirrored.estimate.values[1])
    assert c.rms(mirrored.estimate.values - TRUTH) < c.rms(
        result.mitigation.stages[-2].values - TRUTH
    )
    assert not mirrored.warnings
    assert "differ by far more" in analyzed("translation").warnings[0]


def test_the_spatial_group_is_inferred(result):
    *_, before, after = result.mitigation.stages
    assert result.mitigation.spatial_group == "reflection*flip:X"
    assert c.rms(after.values - TRUTH) < c.rms(before.values - TRUTH)
    assert after.error == pytest.approx(before.error)
    assert "reflection*flip:X" in str(result)


@pytest.mark.parametrize(("angle", "is_refuted"), [(0.01, False), (0.2, True)])
def test_an_asymmetric_circuit_is_not_moved_beyond_its_error(angle, is_refuted):
    circuit = CHAIN + cirq.FSimGate(angle, 0).on(*cirq.LineQubit.range(2))
    terms = [*TERMS, *map(cirq.Z, cirq.LineQubit.range(4))]
    found = symdisc.run(circuit, target=terms, **NOISY, **BUDGET)
    stages = {stage.name: stage for stage in found.mitigation.stages}
    assert (found.mitigation.spatial_group is None) == ("symmetrised" not in stages) == is_refuted
    assert stages["extrapolated"].distance < found.estimate.total_error < 0.02
    errors = found.estimate.values - c.ideal(circuit, terms)
    assert c.rms(errors) < 2 * found.estimate.total_error
    assert np.mean(abs(errors) < 2 * np.array(found.estimate.errors)) >= 0.9


def test_a_broken_symmetry_is_not_used():
    broken = symdisc.run(c.xxz(4, 1, leak=0.05), target=TERMS, **NOISY)
    assert broken.selected.group.name == "trivial"
    assert "post-selected" not in [stage.name for stage in broken.mitigation.stages]


@pytest.mark.parametrize("share", [0.5, 0.1])
def test_a_cat_state_keeps_both_branches(share):
    first, *rest = qubits = cirq.LineQubit.range(5)
    cat = cirq.Circuit(cirq.ry(2 * np.arcsin(share**0.5))(first), [cirq.CX(first, q) for q in rest])
    spins = sum(map(cirq.Z, qubits)) / 5
    found = symdisc.run(cat, "number", target=spins, sampler=Misreading(), mitigate=True, seed=1)
    assert found.estimate.value == pytest.approx(1 - 2 * share, abs=0.05)


class Misreading(cirq.Sampler):
    """Perfect gates, and a readout that loses a tenth of the ones."""

    def __init__(self):
        self.shots, self.rng = 0, np.random.default_rng(1)
        self.simulator = symdisc.Simulator(seed=1)

    def run_sweep(self, program, params, repetitions=1):
        results = []
        for each in self.simulator.run_sweep(program, params, repetitions):
            bits = each.measurements["m"]
            kept = bits * (self.rng.random(bits.shape) > 0.1)
            results.append(cirq.ResultDict(params=each.params, measurements={"m": kept}))
            self.shots += repetitions
        return results


def test_a_sampler_without_figures_is_calibrated_in_the_same_batch():
    circuit, terms, sampler = c.ising(4, 2), c.ising_terms(4), Misreading()
    energy, truth = sum(terms), c.ideal(circuit, terms).sum()
    found = symdisc.run(circuit, target=energy, sampler=sampler, mitigate=True, seed=1)
    assert found.selected.group.name == "flip:X"
    assert found.shots.total == sampler.shots > found.mitigation.calibration_shots > 0
    assert found.shots.rounds <= 6
    assert abs(found.estimate.value - truth) < 3 * found.estimate.error < 0.061
    assert abs(found.mitigation.stages[0].value - truth) > 0.3
    assert any("Nothing was twirled" in warning for warning in found.warnings)


def test_one_batch_of_correlators(tmp_path):
    options = {"target": "correlators", "mitigate": True, "seed": 1}
    symdisc.design(c.xxz(3, 1), shots=200_000, output=tmp_path / "batch", qasm=False, **options)
    batch = symdisc.load_batch(tmp_path / "batch")
    data = batch.collect(Misreading().run_batch(batch.circuits, batch.sweeps, batch.repetitions))
    found = symdisc.analyze(data, **options)
    strings = [
        cirq.PauliString({cirq.LineQubit(int(each[1:])): each[0] for each in key.split()})
        for key in found.estimate.values
    ]
    errors = list(found.estimate.values.values()) - c.ideal(c.xxz(3, 1), strings)
    assert (found.selected.group.name, len(strings), data.shots) == ("number", 36, batch.shots)
    assert c.rms(errors) < 2 * found.estimate.error < 0.02


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": "state"}, "observables and correlators"),
        ({"assume": "spin"}, "cannot use spin"),
        ({"sector": "2"}, "--assume"),
        ({"certify": True}, "--certify"),
        ({"max_shots": 100}, "too few"),
        ({"mitigate": False, "sector": "2"}, "goes with --mitigate"),
    ],
)
def test_what_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        symdisc.run(CHAIN, **{"target": TERMS, "mitigate": True} | options)


def test_other_shots_are_refused():
    with pytest.raises(InputError, match="not taken for --mitigate"):
        symdisc.analyze({"ZZ": {"00": 5}}, target="correlators:ZZ", mitigate=True)
