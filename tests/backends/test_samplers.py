import cirq
import cirq_google
import numpy as np
import pytest
import qsimcirq
from google.api_core.exceptions import PermissionDenied, ServiceUnavailable

from symdisc.backends import external, jobs
from symdisc.backends.simulator import Simulator
from symdisc_devices import load
from symdisc_devices.errors import InputError
from tests.backends.cases import ENTANGLE, STATES, Experiment, Runner, experiments
from tests.backends.reference import (
    Counting,
    Q,
    assert_drawn_from,
    circuit_state,
    expected,
    random_gates,
)

MARKED = circuit_state([cirq.H(Q[0]).with_tags("marker"), ENTANGLE], 2)


@pytest.fixture
def waits(monkeypatch):
    waited = []
    monkeypatch.setattr(jobs.time, "sleep", waited.append)
    return waited


class Batching(Counting):
    def __init__(self):
        super().__init__()
        self.calls = []

    def run_batch(self, programs, params_list=None, repetitions=1):
        self.calls.append(repetitions)
        return list(map(self.run_sweep, programs, params_list, repetitions))


class Faulty(Counting):
    """Raises the next of its errors, if that is not None, on each call."""

    def __init__(self, *errors):
        super().__init__()
        self.errors = list(errors)

    def run_sweep(self, program, params, repetitions=1):
        if self.errors and (error := self.errors.pop(0)):
            raise error
        return super().run_sweep(program, params, repetitions)


def check(state, wanted, **options):
    runner = Runner(state, seed=1, **options)
    for experiment, counts in zip(wanted, runner.counts(wanted), strict=True):
        assert counts.total == experiment.repetitions
        assert_drawn_from(counts.dense(), expected(state, experiment))
    return runner


def virtual_engine(name):
    engine = cirq_google.engine.create_noiseless_virtual_engine_from_latest_templates()
    return engine.get_sampler(name)


@pytest.mark.parametrize("name", STATES)
def test_flat_circuits_keep_the_distribution(name):
    check(STATES[name], experiments(20_000), sampler=Counting(Simulator(seed=1)))


@pytest.mark.parametrize("name", STATES)
def test_every_state_runs_on_plain_qsim(name):
    check(STATES[name], experiments(500), sampler=qsimcirq.QSimSimulator(seed=1))


@pytest.mark.parametrize("kind", [cirq.Simulator, cirq.DensityMatrixSimulator])
@pytest.mark.parametrize("name", ["feedback", "density matrix"])
def test_cirq_simulators(kind, name):
    check(STATES[name], experiments(500), sampler=kind(seed=1))


def test_wide_gates_reach_the_sampler_as_plain_ones():
    body = cirq.FrozenCircuit(
        cirq.QuantumFourierTransformGate(4).on(*Q[:4]),
        cirq.PhasedISwapPowGate(exponent=0.6, global_shift=0.3).controlled().on(*Q[:3]),
        cirq.MatrixGate(cirq.testing.random_unitary(8, random_state=1)).on(*Q[1:4]),
        cirq.QubitPermutationGate([1, 2, 0]).on(*Q[:3]),
    )
    sampler = Counting(qsimcirq.QSimSimulator(seed=1))
    check(STATES["pure"], [Experiment("a", (0, 1, 2, 3), 5000, body)], sampler=sampler)
    assert max(len(op.qubits) for op in sampler.circuits[0][:-1].all_operations()) <= 3


def test_a_counting_sampler_finds_the_ledger():
    sampler = Counting()
    runner = check(MARKED, experiments(300), sampler=sampler)
    assert sampler.preparations == runner.shots == 1200
    assert sampler.circuits[0][:-1] == MARKED.circuit.unfreeze()
    assert {key for circuit in sampler.circuits for key in circuit.all_measurement_key_names()} == {
        "m"
    }


def test_the_keys_of_two_copies_do_not_clash():
    sampler = Counting()
    Runner(STATES["measured"], sampler=sampler).counts(experiments(1)[2:])
    assert sampler.circuits[0].all_measurement_key_names() == {"copy0_m", "copy1_m", "m"}


@pytest.mark.parametrize("name", ["rainbow", "weber"])
def test_the_virtual_engine(name):
    check(
        STATES["density matrix"], experiments(2000), sampler=virtual_engine(name), device=load(name)
    )


def test_a_samplers_own_noise_is_recognised():
    class Declared(Counting):
        noise = True

    noisy = [
        Declared(),
        cirq.DensityMatrixSimulator(noise=cirq.depolarize(0.01)),
        qsimcirq.QSimSimulator(noise=cirq.depolarize(0.01)),
        cirq_google.engine.create_default_noisy_quantum_virtual_machine("rainbow").get_sampler(
            "rainbow"
        ),
    ]
    exact = [Counting(), cirq.Simulator(), qsimcirq.QSimSimulator(), virtual_engine("weber")]
    assert not any(Runner(MARKED, sampler=sampler).noisy for sampler in exact)
    for sampler in noisy:
        with pytest.warns(UserWarning, match="no calibration of its readout"):
            assert Runner(MARKED, sampler=sampler).noisy


def test_a_circuit_too_deep_for_the_engine_is_refused(monkeypatch):
    monkeypatch.setattr(external, "MAX_MOMENTS", 8)
    runner = Runner(STATES["pure"], sampler=virtual_engine("weber"), device=load("weber"))
    assert "the engine takes 8" in runner.refusal(experiments(1)[1].setting)


def test_one_batch_is_one_round_trip():
    sampler = Batching()
    check(MARKED, experiments(100) * 20, sampler=sampler)
    assert sampler.calls == [[100] * 60]


def test_no_call_asks_for_too_many_repetitions(monkeypatch):
    monkeypatch.setattr(external, "MAX_SHOTS_A_CALL", 1000)
    monkeypatch.setattr(jobs, "MAX_SHOTS_A_CALL", 1000)
    sampler = Batching()
    runner = check(MARKED, experiments(2300), sampler=sampler)
    assert max(map(sum, sampler.calls)) == 1000
    assert sampler.preparations == runner.shots


def test_rotated_readouts_go_as_one_sweep():
    tails = [random_gates(Q[:2], 1, seed)[:1].freeze() for seed in range(5)]
    sampler = Counting(virtual_engine("weber"))
    wanted = [Experiment("basis", (0, 1), 3000, tail=tail) for tail in tails]
    check(STATES["pure"], wanted, sampler=sampler, device=load("weber"))
    assert len(sampler.circuits) == 1


def test_passing_failures_are_retried_and_cost_nothing(waits):
    sampler = Faulty(None, ServiceUnavailable("busy"), OSError(), None, RuntimeError("again"))
    with pytest.warns(UserWarning, match="trying again"):
        runner = check(MARKED, experiments(300), sampler=sampler)
    assert waits == [0.25, 0.5, 0.25]
    assert sampler.preparations == runner.shots


@pytest.mark.filterwarnings("ignore:The sampler failed")
@pytest.mark.parametrize(
    ("error", "attempts"),
    [
        (ConnectionError("down"), 7),
        (ValueError("no"), 1),
        (PermissionDenied(""), 1),
        (TimeoutError("Job timed out after waiting 7200 seconds."), 1),
        (RuntimeError("Job was not completed successfully. Instead had status: canceled"), 1),
        (RuntimeError("Job j on processor p failed. INVALID_PROGRAM: no"), 1),
        (RuntimeError("Job j on processor p failed. SYSTEM_ERROR: invalid state"), 7),
    ],
)
def test_lasting_failures_end_in_a_message(waits, error, attempts):
    with pytest.raises(InputError, match=f"sampler failed .*{type(error).__name__}"):
        Runner(MARKED, sampler=Faulty(*[error] * 10)).counts(experiments(1))
    assert len(waits) == attempts - 1


def test_short_replies_are_topped_up():
    class Short(Counting):
        def run_sweep(self, program, params, repetitions=1):
            return super().run_sweep(program, params, min(repetitions, 400))

    sampler = Short()
    runner = check(MARKED, experiments(1000), sampler=sampler)
    assert sampler.preparations == runner.shots == 4000


def test_a_long_sorted_reply_is_thinned_without_bias():
    class Long(Counting):
        def run_sweep(self, program, params, repetitions=1):
            return super().run_sweep(program, params, 3 * repetitions)

    with pytest.warns(UserWarning, match="more shots"):
        check(MARKED, experiments(1000)[:1], sampler=Long(qsimcirq.QSimSimulator(seed=1)))


@pytest.mark.filterwarnings("ignore:The sampler failed")
@pytest.mark.parametrize(
    ("records", "message"),
    [
        ({"other": np.zeros((5, 1, 2))}, "lacks the measurement key"),
        ({"m": np.zeros((5, 1, 3))}, "not 2 bits"),
        ({"m": np.full((5, 1, 2), 2)}, "not 2 bits"),
        ({"m": np.zeros((0, 1, 2))}, "no shots"),
    ],
)
def test_a_malformed_reply_is_not_counted(waits, records, message):
    class Broken(cirq.Sampler):
        def run_sweep(self, program, params, repetitions=1):
            return [cirq.ResultDict(records=records)]

    runner = Runner(MARKED, sampler=Broken())
    with pytest.raises(InputError, match=message):
        runner.counts(experiments(5)[:1])
    assert runner.shots == 0
