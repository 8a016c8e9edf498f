import importlib
import os
import socket
import sys
from functools import partial

import cirq
import psutil
import pytest

from symdisc.backends import cluster as cluster_module
from symdisc.backends.cluster import Cluster
from symdisc.backends.simulation import engine
from symdisc_compile.compiler import compile_circuit
from symdisc_devices import load
from symdisc_devices.errors import InputError
from tests.backends.cases import STATES, Experiment, Runner, experiments
from tests.backends.reference import Q, circuit_state, random_gates, same_counts

pytest.importorskip("distributed")

WILLOW = load("willow_pink")


@pytest.fixture(scope="module")
def cluster():
    with Cluster("local:2") as running:
        running.client.wait_for_workers(2, timeout=300)
        workers = running.client.run(os.getpid).values()
        yield running
    assert not any(map(psutil.pid_exists, workers))


def test_a_local_cluster_listens_on_loopback_only(cluster):
    processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
    sockets = [connection for process in processes for connection in process.net_connections()]
    assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}


def test_a_scheduler_that_lacks_the_package_is_named(cluster):
    class Absent:
        def __reduce__(self):
            return importlib.import_module, ("a_package_that_is_absent",)

    with pytest.raises(InputError, match="for the scheduler and for each worker"):
        cluster.map(str, [Absent()])


def test_experiments_give_the_same_counts_as_in_one_process(cluster):
    wanted, state = experiments(1000) * 3, STATES["density matrix"]
    for options in ({}, {"device": WILLOW}):
        with Runner(state, seed=1, cluster=cluster, **options) as runner:
            assert same_counts(
                runner.counts(wanted), Runner(state, seed=1, **options).counts(wanted)
            )


def test_a_batch_of_compilations(cluster):
    circuits = [cirq.Circuit(cirq.qft(*Q[:n])) for n in (2, 3, 4)]
    compile_one = partial(compile_circuit, device=WILLOW)
    spread = cluster.map(compile_one, circuits)
    assert [each.circuit for each in spread] == [compile_one(each).circuit for each in circuits]
    with pytest.raises(InputError, match="qubits"):
        cluster.map(partial(compile_circuit, device=load("line:2")), circuits)


def test_trajectories_survive_the_loss_of_a_worker(cluster, monkeypatch):
    monkeypatch.setattr(engine, "_NS_A_PART", 3 * 10**6)
    state = circuit_state(random_gates(Q[:14], 2, seed=1), 14)
    wanted = [Experiment("wide", tuple(range(14)), 200)]
    options = {"device": WILLOW, "noise": True, "seed": 1}
    victim = psutil.Process(min(cluster.client.run(os.getpid).values()))
    batches = []

    def progress(stage, shots):
        batches.append(shots)
        if len(batches) == 1:
            victim.kill()

    address = cluster.client.scheduler.address
    with Runner(state, cluster=address, progress=progress, **options) as runner:
        assert same_counts(runner.counts(wanted), Runner(state, **options).counts(wanted))
    assert len(batches) > 4


@pytest.mark.parametrize("address", ["locl", "local:0", "local:two", ""])
def test_a_malformed_address(address):
    with pytest.raises(InputError, match="local"):
        Cluster(address)


def test_a_scheduler_that_does_not_answer(monkeypatch):
    monkeypatch.setattr(cluster_module, "CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            Cluster(f"tcp://127.0.0.1:{silent.getsockname()[1]}")


def test_without_dask_the_message_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"symdisc\[cluster\]"):
        Cluster("local")
