"""Forty jobs through cirq-google's real client: no finished job is lost or paid for twice."""

import os
import signal

import cirq
import duet
import numpy as np
import pytest
from google.api_core.exceptions import PermissionDenied, ResourceExhausted, ServiceUnavailable

from symdisc.backends import engine_jobs, failures
from symdisc.backends.external import External
from symdisc.backends.programs.program import Program
from symdisc_devices.errors import InputError
from tests.backends.engine_service import Code, Service, close_streams

JOBS, SHOTS = 40, 1000
QUBITS = tuple(cirq.GridQubit.rect(1, 6, 5, 1))
# Job k reads k, so a result that was given to another job would show.
PROGRAMS = [
    Program.of(
        [cirq.FrozenCircuit(cirq.X(QUBITS[~bit]) for bit in range(6) if k >> bit & 1)], QUBITS
    )
    for k in range(JOBS)
]


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    monkeypatch.setattr(failures, "RETRY_SECONDS", (0.01,) * 6)
    monkeypatch.setattr(engine_jobs, "ARRIVAL_SECONDS", 0.2)
    yield
    close_streams()


def press_ctrl_c():
    os.kill(os.getpid(), signal.SIGINT)


def submission(sampler, stored):
    backend = External(sampler, compiled=False)
    done = {str(k): [reply for reply in stored if reply.key == str(k)] for k in range(JOBS)}
    tasks = (backend.tasks(key, PROGRAMS[int(key)], SHOTS, done[key]) for key in done)
    return backend.run([task for each in tasks for task in each])


def run(sampler, stored):
    for replies in submission(sampler, stored):
        stored += replies
    return stored


def shots_in(stored):
    assert all(reply.counts.outcomes.tolist() == [int(reply.key)] for reply in stored)
    return sum(reply.counts.total for reply in stored)


def check_resumes(service, stored):
    assert service.states()["READY"] == 0
    assert shots_in(stored) == service.paid < JOBS * SHOTS
    service.halted, service.faults = False, {}
    assert shots_in(run(service.sampler(), stored)) == service.paid == JOBS * SHOTS


def test_all_jobs_are_in_flight_before_any_is_awaited():
    service = Service(gather=JOBS)
    assert shots_in(run(service.sampler(), [])) == service.paid == JOBS * SHOTS
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_only_the_job_with_a_passing_failure_is_sent_again():
    service = Service({17: Code.SYSTEM_ERROR})
    with pytest.warns(UserWarning, match="SYSTEM_ERROR.*trying again"):
        assert shots_in(run(service.sampler(), [])) == service.paid == JOBS * SHOTS
    assert service.states() == {"SUCCESS": JOBS, "FAILURE": 1}


@pytest.mark.parametrize("error", [ServiceUnavailable("gone"), ResourceExhausted("busy")])
def test_a_broken_connection_sends_no_job_again(error):
    service = Service({17: error}, gather=JOBS)
    assert shots_in(run(service.sampler(), [])) == service.paid == JOBS * SHOTS
    assert len(service.jobs) == JOBS


@pytest.mark.parametrize(
    ("fault", "cause"), [(Code.INVALID_PROGRAM, "INVALID_PROGRAM"), ("cancel", "CANCELLED")]
)
def test_a_refused_or_cancelled_job_ends_the_run(fault, cause):
    service, stored = Service({17: fault}, gather=JOBS), []
    with pytest.raises(InputError, match=cause):
        run(service.sampler(), stored)
    assert len(service.jobs) == JOBS
    assert len(stored) >= 17
    check_resumes(service, stored)


def test_ctrl_c_cancels_the_queue_and_keeps_what_finished():
    service, stored = Service({30: press_ctrl_c}, gather=JOBS), []
    with pytest.raises(KeyboardInterrupt):
        run(service.sampler(), stored)
    assert service.states() == {"SUCCESS": 30, "CANCELLED": 10}
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    check_resumes(service, stored)


@pytest.mark.parametrize("thrown", [False, True])
def test_a_caller_that_stops_leaves_nothing_queued(thrown):
    service = Service({5: lambda: None}, gather=JOBS)
    replies = submission(service.sampler(), [])
    stored = next(replies)
    if thrown:

        def drain():
            stored.extend(replies.throw(KeyboardInterrupt()))
            for more in replies:
                stored.extend(more)

        with pytest.raises(KeyboardInterrupt):
            drain()
        check_resumes(service, stored)
    replies.close()
    assert service.states()["READY"] == 0


def test_a_denied_permission_is_not_asked_again():
    service = Service(refusal=PermissionDenied("not yours"))
    with pytest.raises(InputError, match="PermissionDenied"):
        run(service.sampler(), [])
    assert not service.jobs


def test_a_job_that_outlasts_the_wait_is_cancelled_and_not_sent_again():
    service, stored = Service({0: lambda: None}), []
    with pytest.raises(InputError, match="may still be queued"):
        run(service.sampler(enable_streaming=False, timeout=1), stored)
    assert set(service.states()) == {"CANCELLED"}
    assert len(service.jobs) <= JOBS


def test_an_async_sampler_has_all_its_jobs_at_once_and_loses_none():
    class Queue(cirq.Sampler):
        sent = most = waiting = 0

        async def run_sweep_async(self, program, params, repetitions=1):
            self.sent, self.waiting = (turn := self.sent) + 1, self.waiting + 1
            self.most = max(self.most, self.waiting)
            await duet.sleep(0.1)
            self.waiting -= 1
            if turn == 3:
                raise ValueError("not this one")
            bits = [any(qubit in moment.qubits for moment in program[:-1]) for qubit in QUBITS]
            return [cirq.ResultDict(records={"m": np.tile(bits, (repetitions, 1, 1))})]

    sampler, stored = Queue(), []
    with pytest.raises(InputError, match="not this one"):
        run(sampler, stored)
    assert (sampler.most, shots_in(stored)) == (JOBS, (JOBS - 1) * SHOTS)
