"""Journals of the release open whole: they replay, and resume without paying again."""

import json
import shutil

import cirq
import numpy as np
import pytest

import symdisc
from symdisc.adaptive import policy
from symdisc.adaptive.estimation import sizing
from tests.journals.released import FOLDER, RUNS
from tests.journals.samplers import Metered

RESULTS = json.loads((FOLDER / "results.json").read_text())
FINISHED = [name for name in RUNS if name != "interrupted"]


@pytest.fixture
def again(tmp_path):
    def run(name, **changes):
        journal = tmp_path / f"{name}.db"
        if not journal.exists():
            shutil.copy(FOLDER / journal.name, journal)
        return symdisc.run(RUNS[name].state, journal=journal, **RUNS[name].keywords | changes)

    return run


def check_agreement(result, name):
    released, estimate = RESULTS[name], result.estimate
    assert result.shots.total == result.data.shots == released["shots"]
    assert estimate.error == pytest.approx(released["error"], rel=0.15)
    if released["value"] is None:
        gap = np.linalg.norm(estimate.density_matrix() - np.load(FOLDER / f"{name}.npy"))
    else:
        gap = abs(estimate.value - released["value"])
    assert gap < released["error"] / 2


@pytest.mark.parametrize("name", FINISHED)
def test_a_finished_run_replays_with_all_its_shots(again, tmp_path, name):
    result = again(name, replay=True)
    check_agreement(result, name)
    assert result.selected.group.name == RESULTS[name]["group"]
    assert (tmp_path / f"{name}.db").read_bytes() == (FOLDER / f"{name}.db").read_bytes()


@pytest.mark.parametrize("name", ["state", "energy"])
def test_less_accuracy_still_uses_every_shot(again, name):
    check_agreement(again(name, replay=True, accuracy=0.1), name)


def test_a_retuned_loop_still_uses_every_shot(again, monkeypatch):
    monkeypatch.setattr(sizing, "AIM", 0.9)
    monkeypatch.setattr(policy, "FIRST_PAIRS", 30)
    check_agreement(again("mixed_state", replay=True), "mixed_state")


def test_a_finished_run_pays_its_sampler_nothing_and_can_then_be_analysed(again, tmp_path):
    with pytest.raises(symdisc.InputError, match="format 1"):
        symdisc.analyze(FOLDER / "energy.db")
    sampler = Metered()
    check_agreement(again("energy", sampler=sampler), "energy")
    assert sampler.repetitions == 0
    asked = symdisc.analyze(tmp_path / "energy.db", target=RUNS["energy"].keywords["target"])
    assert asked.shots.total == RESULTS["energy"]["shots"]
    assert asked.estimate.value == pytest.approx(RESULTS["energy"]["value"], abs=0.1)


def test_an_interrupted_run_pays_only_for_the_rest(again):
    sampler, held = Metered(), RESULTS["interrupted"]["shots"]
    result = again("interrupted", sampler=sampler)
    assert 0 < sampler.repetitions == result.shots.total - held < 1.5 * held
    truth = cirq.final_density_matrix(RUNS["interrupted"].state)
    assert np.linalg.norm(result.estimate.density_matrix() - truth) < 0.1
    assert again("interrupted", replay=True).to_dict() == result.to_dict()


def test_an_interrupted_run_replays_as_far_as_it_came(again):
    result = again("interrupted", replay=True)
    assert result.shots.total == RESULTS["interrupted"]["shots"]
    assert "journal's shots ended" in result.warnings[0]
