"""A journal is keyed by setting, so whatever the next call asks, no stored shot goes unused."""

import shutil
from pathlib import Path

import cirq
import cirq_google
import numpy as np
import pytest

import symdisc
from symdisc.adaptive import policy
from symdisc.backends import configuration, external
from tests.journals.released import Q, singlets, w_state
from tests.journals.samplers import Metered

SAMPLES = Path(__file__).with_name("format_2")
STORED_SHOTS = {"state": 5677, "bases": 2000}
W = w_state(3)
ASKED = {"candidates": "permutation", "accuracy": 0.05}


@pytest.fixture
def recorded(tmp_path):
    journal = tmp_path / "w.db"
    return journal, symdisc.run(W, sampler=Metered(), journal=journal, seed=1, **ASKED)


def test_the_same_call_gives_the_same_result_for_nothing(recorded):
    journal, first = recorded
    sampler, seen = Metered(), []
    again = symdisc.run(
        W, sampler=sampler, journal=journal, progress=lambda _, shots: seen.append(shots), **ASKED
    )
    assert again.to_dict() == first.to_dict()
    assert (sampler.repetitions, sum(seen)) == (0, first.shots.total)


@pytest.mark.parametrize("accuracy", [0.06, 0.5])
def test_less_accuracy_uses_every_shot_and_takes_none(recorded, accuracy):
    journal, first = recorded
    sampler = Metered()
    again = symdisc.run(W, "permutation", accuracy=accuracy, sampler=sampler, journal=journal)
    assert (sampler.repetitions, again.shots.total) == (0, first.shots.total)
    assert np.allclose(again.estimate.density_matrix(), first.estimate.density_matrix(), atol=5e-3)


def test_more_accuracy_pays_only_for_the_difference(recorded):
    journal, first = recorded
    short = symdisc.run(W, "permutation", accuracy=0.025, journal=journal, replay=True)
    assert "where 0.025 was asked" in short.warnings[-1]
    sampler = Metered(1)
    finer = symdisc.run(W, "permutation", accuracy=0.025, sampler=sampler, journal=journal)
    assert finer.estimate.error <= 0.025
    assert sampler.repetitions == finer.shots.total - first.shots.total < 2.5 * first.shots.total


def test_a_retuned_loop_uses_every_shot_and_takes_none(recorded, monkeypatch):
    journal, first = recorded
    monkeypatch.setattr(policy, "FIRST_PAIRS", 50)
    monkeypatch.setattr(policy, "FIRST_LOOK", 1 / 3)
    sampler = Metered()
    again = symdisc.run(W, sampler=sampler, journal=journal, **ASKED)
    assert (sampler.repetitions, again.shots.total) == (0, first.shots.total)
    assert again.to_dict()["candidates"] == first.to_dict()["candidates"]


def test_batches_of_bases_resume_and_replay(tmp_path):
    asked = {"target": "correlators", "journal": tmp_path / "ring.db"}
    first = symdisc.run(singlets(), accuracy=0.04, seed=1, **asked)
    finer = symdisc.run(singlets(), accuracy=0.01, **asked)
    assert first.shots.total < finer.shots.total == symdisc.load_dataset(asked["journal"]).shots
    rows = finer.data.product_shots.packed
    assert np.array_equal(rows[: first.shots.total], first.data.product_shots.packed)
    again = symdisc.run(singlets(), accuracy=0.01, replay=True, **asked)
    assert again.estimate.values == finer.estimate.values


def test_a_batch_that_dies_halfway_pays_only_for_the_rest(tmp_path, monkeypatch):
    def interrupt(stage, shots):
        raise KeyboardInterrupt

    monkeypatch.setattr(external, "MAX_SHOTS_A_CALL", 100)
    monkeypatch.delattr(Metered, "run_batch")
    sampler = Metered()
    asked = {"target": "correlators", "accuracy": 0.1, "seed": 1, "sampler": sampler}
    with pytest.raises(KeyboardInterrupt):
        symdisc.run(singlets(), journal=tmp_path / "cut.db", progress=interrupt, **asked)
    before = sampler.repetitions
    resumed = symdisc.run(singlets(), journal=tmp_path / "cut.db", **asked)
    assert 0 < before < sampler.repetitions == resumed.shots.total


def test_a_rehearsal_is_not_passed_off_as_the_processors_result(tmp_path, monkeypatch):
    engine = cirq_google.engine.create_noiseless_virtual_engine_from_latest_templates()
    sampler = engine.get_processor("weber").get_sampler()
    asked = {"shots": 5, "device": "weber", "sampler": sampler, "journal": tmp_path / "qvm.db"}
    symdisc.identify_sector(cirq.Circuit(cirq.X(Q[0])), "number", **asked)
    real = configuration.SamplerKind.REAL_PROCESSOR
    monkeypatch.setattr(configuration.Configuration, "kind", real)
    with pytest.raises(symdisc.InputError, match=r"virtual processor weber.*real processor weber"):
        symdisc.identify_sector(cirq.Circuit(cirq.X(Q[0])), "number", **asked)


@pytest.mark.parametrize(("name", "target"), [("state", "state"), ("bases", "correlators")])
def test_stored_journals_of_format_2_still_open(tmp_path, name, target):
    """Never record these files again: they stand for the journals that users have."""
    journal = shutil.copy(SAMPLES / f"{name}.db", tmp_path)
    zz = cirq.Z(Q[0]) * cirq.Z(Q[1])
    asked = symdisc.analyze(journal, target=zz, seed=1)
    assert asked.estimate.value == pytest.approx(-1 / 3, abs=0.1)
    replayed = symdisc.run(W, target=target, journal=journal, replay=True, **ASKED)
    assert replayed.shots.total == asked.shots.total == STORED_SHOTS[name]
    assert replayed.estimate.error <= 0.05
