import os
import subprocess
import sys
import tracemalloc
from dataclasses import replace

import cirq
import numpy as np
import pytest

from symdisc.backends.simulation.states import memory
from symdisc.backends.simulator import Simulator
from symdisc.data.setting import NO_GATES
from symdisc.groups.space import Space
from symdisc_devices import load
from symdisc_devices.errors import InputError
from tests.backends.cases import ENTANGLE, STATES, Experiment, Runner, experiments
from tests.backends.reference import (
    Counting,
    Q,
    assert_drawn_from,
    circuit_state,
    expected,
    p_value,
    random_array_state,
    random_gates,
    same_counts,
)


def test_the_reference_test_notices_a_small_error():
    tallies = np.random.default_rng(0).multinomial(10**6, [0.255, 0.245, 0.25, 0.25])
    assert p_value(tallies, np.full(4, 0.25)) < 1e-9


@pytest.mark.parametrize("name", STATES)
def test_counts_follow_plain_cirq(name):
    wanted = experiments(10**6)
    for experiment, counts in zip(wanted, Runner(STATES[name], seed=1).counts(wanted), strict=True):
        assert counts.total == 10**6
        assert (np.diff(counts.outcomes) > 0).all()
        assert_drawn_from(counts.dense(), expected(STATES[name], experiment))


@pytest.mark.parametrize("shots", [3000, 10**8])
@pytest.mark.parametrize("measured", [range(16), (15, 3, 17, 4)])
def test_a_large_register_is_drawn_block_by_block(shots, measured):
    state = circuit_state(random_gates(Q[:16], 3, seed=1), 16)
    turns = cirq.FrozenCircuit(random_gates(Q[1:18], 1, seed)[0] for seed in (2, 3))
    wanted = [Experiment("wide", tuple(measured), shots, tail=tail) for tail in (NO_GATES, turns)]
    for experiment, counts in zip(wanted, Runner(state, seed=1).counts(wanted), strict=True):
        assert_drawn_from(counts.dense(), expected(state, experiment))


def test_independent_parts_are_paired_at_random():
    state = circuit_state([random_gates(Q[:9], 3, 1), random_gates(Q[9:17], 3, 2)], 17)
    experiment = Experiment("parts", (0, 16, 4, 10, 8, 9), 300_000)
    assert_drawn_from(
        Runner(state, seed=1).counts([experiment])[0].dense(), expected(state, experiment)
    )


def test_a_full_rank_matrix_on_seven_qubits():
    state = random_array_state(Space(128), 128, seed=1)
    experiment = Experiment("a", tuple(range(7)), 10**7, tail=random_gates(Q[:7], 3, 1).freeze())
    assert_drawn_from(
        Runner(state, seed=1).counts([experiment])[0].dense(), expected(state, experiment)
    )


def test_the_ledger_counts_each_copy_by_stage():
    seen = []
    runner = Runner(STATES["pure"], seed=1, progress=lambda *event: seen.append(event))
    with runner.stage("discovery"):
        runner.counts(experiments(10))
    with runner.stage("exploitation"):
        runner.counts(experiments(7)[:1])
    assert runner.ledger.by_stage == {"discovery": 40, "exploitation": 7}
    assert runner.shots == sum(shots for _, shots in seen) == 47
    assert seen[-1] == ("exploitation", 7)


def test_no_repetitions_and_no_measured_qubits():
    runner = Runner(STATES["pure"], seed=1)
    none, blank = runner.counts([Experiment("a", (0,), 0), Experiment("b", (), 5)])
    assert (none.total, blank.width, blank.dense().tolist(), runner.shots) == (0, 0, [5], 5)


@pytest.mark.parametrize(
    ("experiment", "message"),
    [
        (Experiment("a", (0, 0), 1), "twice"),
        (Experiment("a", tuple(range(64)), 1), "limit is 63"),
        (Experiment("a", (0,), -1), "-1 repetitions"),
    ],
)
def test_a_malformed_experiment_spends_nothing(experiment, message):
    runner = Runner(STATES["pure"])
    with pytest.raises(InputError, match=message):
        runner.counts([Experiment("fine", (0,), 5), experiment])
    assert runner.shots == 0


def test_asking_again_gives_fresh_shots():
    runner = Runner(STATES["pure"], seed=1)
    first, second = runner.counts(experiments(10**6)[:1] * 2)
    assert not same_counts([first], [second])
    assert runner.rng("x").random() != runner.rng("x").random()


def test_results_depend_on_the_seed_and_not_on_the_order():
    wanted = experiments(1000)
    forwards = Runner(STATES["channels"], seed=5).counts(wanted)
    runner = Runner(STATES["channels"], seed=5)
    backwards = [runner.counts([experiment])[0] for experiment in reversed(wanted)]
    assert same_counts(forwards, backwards[::-1])
    assert not same_counts(forwards, Runner(STATES["channels"], seed=6).counts(wanted))


def test_a_drawn_seed_repeats_the_run():
    first = Runner(STATES["pure"])
    again = Runner(STATES["pure"], seed=first.seed)
    assert same_counts(first.counts(experiments(1000)), again.counts(experiments(1000)))


SCRIPT = """
from tests.backends.cases import Experiment, Runner
from symdisc_devices import load
from tests.backends.cases import STATES, experiments
answer = [
    counts.dense().tolist()
    for options in ({}, {"device": load("willow_pink"), "noise": True})
    for counts in Runner(STATES["feedback"], seed=3, **options).counts(experiments(1000))
]
"""


def test_the_same_seed_gives_the_same_counts_in_a_new_process(pytestconfig):
    here = {}
    exec(SCRIPT, here)
    there = subprocess.run(
        [sys.executable, "-c", SCRIPT + "print(answer)"],
        env={**os.environ, "PYTHONHASHSEED": "123"},
        cwd=pytestconfig.rootpath,
        capture_output=True,
        text=True,
        check=True,
    )
    assert there.stdout.strip() == str(here["answer"])


def test_our_own_simulator_as_the_sampler_brings_its_seed_and_noise():
    def run():
        runner = Runner(STATES["pure"], sampler=Simulator("willow_pink", noise=True, seed=2))
        assert runner.noisy
        return runner.counts(experiments(1000)[:1])

    assert same_counts(run(), run())


def test_memory_does_not_grow_with_the_shots():
    runner = Runner(STATES["density matrix"], seed=1)
    tracemalloc.start()
    counts = runner.counts(experiments(10**10))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert counts[0].total == 10**10
    assert peak < 10**6


def test_a_wide_state_of_little_entanglement_takes_no_vector():
    runner = Runner(circuit_state([cirq.X(Q[39])], 40))
    (counts,) = runner.counts([Experiment("all", tuple(range(40)), 5)])
    assert counts.outcomes.tolist() == [1]


def test_a_circuit_too_large_for_memory_is_refused_before_any_shot(monkeypatch):
    monkeypatch.setattr("symdisc.backends.simulation.states.mps._NS_A_SPLIT", 10**12)
    runner = Runner(STATES["pure"])
    wide = Experiment("wide", tuple(range(44)), 1, body=random_gates(Q[:44], 3, seed=1).freeze())
    assert "44 qubits needs" in runner.refusal(wide.setting)
    with pytest.raises(InputError, match="44 qubits needs"):
        runner.counts([*experiments(5), wide])
    assert runner.shots == 0


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/job/step", {"job/memory.max": "4096", "job/step/memory.max": "max"}),
        ("0::/elsewhere", {"memory.max": "4096"}),
        ("3:cpu:/x\n2:memory:/job", {"memory/job/memory.limit_in_bytes": "4096"}),
    ],
)
def test_control_group_limits_are_found(tmp_path, membership, files):
    contents = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in {"proc/self/cgroup": membership, **contents}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert list(memory.cgroup_limits(tmp_path)) == [4096]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"noise": True}, "needs a device"),
        ({"gate": "cz"}, "needs a device"),
        ({"device": load("weber"), "gate": "cz", "noise": True}, "no calibration for cz"),
        ({"device": load("line:4"), "noise": True}, "no calibration"),
        ({"device": load("weber"), "sampler": Simulator("rainbow")}, "another device"),
        ({"seed": -1}, "seed"),
        ({"seed": 1.5}, "seed"),
        ({"sampler": "qsim"}, "cirq.Sampler"),
        ({"sampler": cirq.Simulator}, "instance"),
        ({"sampler": Counting(), "device": load("weber"), "noise": True}, "built-in simulator"),
        ({"sampler": Counting(), "cluster": "local"}, "nothing to do"),
        ({"replay": True}, "without a journal"),
    ],
)
def test_options_that_do_not_go_together(options, message):
    with pytest.raises(InputError, match=message):
        Runner(STATES["pure"], **options)


@pytest.mark.parametrize("way", ["simulator", "sampler", "device"])
def test_each_use_of_the_preparation_gate_is_a_shot(way):
    gates = [cirq.H(Q[2]).with_tags("marker"), cirq.CNOT(Q[2], Q[0]) ** 0.5, *ENTANGLE]
    state, sampler = circuit_state(gates, 2, width=3), Counting()
    options = {
        "simulator": {},
        "sampler": {"sampler": sampler},
        "device": {"device": load("weber")},
    }
    runner = Runner(state, seed=1, **options[way])

    def grover(prepare):
        step = cirq.FrozenCircuit(cirq.Z(Q[0]), cirq.inverse(prepare), cirq.CCZ(*Q[:3]), prepare)
        return cirq.FrozenCircuit(prepare, cirq.CircuitOperation(step, repetitions=2))

    experiment = Experiment(
        "a", (0, 1), 20_000, grover(runner.preparation_gate()(*Q[:3])), copies=0
    )
    (counts,) = runner.counts([experiment])
    assert_drawn_from(counts.dense(), expected(state, replace(experiment, body=grover(gates))))
    assert runner.shots == 100_000
    assert sampler.preparations == (100_000 if way == "sampler" else 0)


def test_a_preparation_that_is_not_unitary_has_no_gate():
    with pytest.raises(InputError, match="no inverse"):
        Runner(STATES["reset"]).preparation_gate()
