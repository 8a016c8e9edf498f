import multiprocessing
import os
import shutil
import signal
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from symdisc.backends import simulated
from symdisc.backends.simulation import engine
from symdisc.backends.state import ArrayState
from symdisc_devices import load
from symdisc_devices.errors import InputError
from tests.backends.cases import STATES, Runner, experiments
from tests.backends.reference import Counting, same_counts

STATE = STATES["pure"]
WANTED = experiments(200) * 2
SAMPLE = Path(__file__).with_name("journal_format_1.sqlite")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "counts.sqlite"


def run(path, state=STATE, wanted=WANTED, **options):
    with Runner(state, journal=path, **options) as runner:
        counts = runner.counts(wanted)
        assert runner.shots == sum(e.copies * e.repetitions for e in wanted)
    return counts


def interrupt_after(shots, interrupt):
    seen = []

    def progress(stage, arrived):
        seen.append(arrived)
        if sum(seen) >= shots:
            interrupt()

    return progress


def control_c():
    raise KeyboardInterrupt


def rows(path):
    with closing(sqlite3.connect(path)) as database:
        return database.execute("SELECT count(*) FROM counts").fetchone()[0]


def test_a_finished_journal_costs_nothing_and_remembers_its_seed(path):
    first, sampler = run(path, sampler=Counting()), Counting()
    assert same_counts(first, run(path, sampler=sampler))
    assert not sampler.circuits


def test_only_what_was_lost_is_paid_again(path):
    sampler = Counting()
    with pytest.raises(KeyboardInterrupt):
        run(path, sampler=sampler, progress=interrupt_after(400, control_c))
    run(path, sampler=sampler)
    assert len(sampler.circuits) == len(WANTED)


@pytest.mark.parametrize("trajectories", [False, True])
def test_a_resumed_simulation_equals_an_unbroken_one(path, monkeypatch, trajectories):
    monkeypatch.setattr(simulated, "_SECONDS_A_BATCH", -1)
    options = {}
    if trajectories:
        monkeypatch.setattr(engine, "MAX_DENSITY_QUBITS", 0)
        monkeypatch.setattr(engine, "_NS_A_PART", 3 * 10**6)
        options = {"device": load("willow_pink"), "noise": True}
    with pytest.raises(KeyboardInterrupt):
        run(path, seed=4, progress=interrupt_after(230, control_c), **options)
    before = rows(path)
    assert same_counts(run(path, **options), run(None, seed=4, **options))
    assert 0 < before < rows(path)
    assert (rows(path) > len(WANTED)) == trajectories


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:This process .* is multi-threaded")
def test_a_killed_run_resumes(path, monkeypatch):
    monkeypatch.setattr(simulated, "_SECONDS_A_BATCH", -1)
    kill = interrupt_after(400, lambda: os.kill(os.getpid(), signal.SIGKILL))
    options = {"seed": 4, "progress": kill}
    process = multiprocessing.get_context("fork").Process(target=run, args=[path], kwargs=options)
    process.start()
    process.join()
    assert (process.exitcode, rows(path)) == (-signal.SIGKILL, 2)
    assert same_counts(run(path), run(None, seed=4))


def test_a_full_disk_loses_nothing(path, monkeypatch):
    monkeypatch.setattr(simulated, "_SECONDS_A_BATCH", -1)
    wanted = WANTED * 10
    with Runner(STATE, journal=path, seed=4) as runner:
        runner.journal._database.execute("PRAGMA max_page_count = 1")
        with pytest.raises(InputError, match="free some disk space"):
            runner.counts(wanted)
    assert rows(path) > 0
    assert same_counts(run(path, wanted=wanted), run(None, wanted=wanted, seed=4))


@pytest.mark.parametrize("options", [{}, {"replay": True}])
def test_a_samplers_journal_is_analysed_without_it_and_never_extended(path, options):
    recorded = run(path, sampler=Counting())
    content = path.read_bytes()
    assert same_counts(recorded, run(path, **options))
    with pytest.raises(InputError, match="lacks counts for 'bare'"):
        run(path, wanted=WANTED * 2, **options)
    assert path.read_bytes() == content


def test_simulated_counts_are_not_passed_off_as_a_samplers(path):
    run(path)
    sampler = Counting()
    with pytest.warns(UserWarning, match="simulated"), pytest.raises(InputError, match="lacks"):
        run(path, wanted=WANTED * 2, sampler=sampler)
    assert not sampler.circuits


def test_a_journal_with_no_counts_takes_any_sampler(path):
    run(path, wanted=[])
    sampler = Counting()
    run(path, sampler=sampler)
    assert len(sampler.circuits) == rows(path) == len(WANTED)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"state": STATES["idle qubit"]}, "another state"),
        ({"seed": 2}, "the seed 1"),
        ({"device": load("rainbow")}, "the device weber"),
        ({"device": load("weber").without(qubits=load("weber").qubits[:1])}, "calibration"),
        ({"gate": "sqrt-iswap"}, "the gate syc"),
        ({"noise": True}, "without noise"),
    ],
)
def test_another_run_is_never_mixed_in(path, change, message):
    options = {"device": load("weber"), "seed": 1, "wanted": WANTED[:1]}
    run(path, **options)
    content = path.read_bytes()
    with pytest.raises(InputError, match=message):
        run(path, **options | change)
    assert path.read_bytes() == content


def test_an_array_is_known_by_its_density_matrix(path):
    state = STATES["density matrix"]
    first = run(path, state)
    assert same_counts(first, run(path, ArrayState(state.space, 1j * state.factor[:, ::-1])))
    with pytest.raises(InputError, match="another state"):
        run(path, ArrayState(state.space, state.factor.conj()))


def execute(statement):
    def damage(path):
        with closing(sqlite3.connect(path, isolation_level=None)) as database:
            database.execute(statement)

    return damage


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda path: path.write_text("OPENQASM 2.0;\n" * 20), "not a symdisc journal"),
        (lambda path: path.write_text("x"), "not a symdisc journal"),
        (lambda path: path.write_bytes(path.read_bytes()[:5000]), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:-4096] + bytes(4096)), "damaged"),
        (execute("UPDATE counts SET tallies = outcomes"), "checksum"),
        (execute("UPDATE run SET seed = '9'"), "checksum"),
        (execute("DROP TABLE counts"), "damaged"),
        (execute("PRAGMA application_id = 7"), "not a symdisc journal"),
        (execute("PRAGMA user_version = 3"), "format 3"),
    ],
)
def test_a_damaged_or_foreign_file_is_left_as_it_was(path, damage, message):
    run(path)
    damage(path)
    content = path.read_bytes()
    with pytest.raises(InputError, match=message):
        run(path)
    assert path.read_bytes() == content
    assert list(path.parent.iterdir()) == [path]


def test_a_busy_journal(path, monkeypatch):
    monkeypatch.setattr("symdisc.data.journal._BUSY_SECONDS", 0)
    run(path)
    with Runner(STATE, journal=path), pytest.raises(InputError, match="busy"):
        run(path)
    run(path)


def test_a_journal_that_cannot_be_opened(path):
    with pytest.raises(InputError, match="no such journal"):
        run(path, replay=True)
    with pytest.raises(InputError, match="cannot be opened"):
        run(path / "missing" / "folder")


def test_a_journal_of_format_1_still_opens(path):
    """Never record this file again: it stands for the journals that users have."""
    shutil.copy(SAMPLE, path)
    with Runner(STATES["feedback"], journal=path, replay=True) as runner:
        counts = runner.counts(WANTED)
        assert (runner.seed, runner.shots) == (2026, 1600)
    np.testing.assert_array_equal(counts[3].dense(), [84, 91, 8, 17])
