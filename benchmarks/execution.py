"""The speed and memory of execution, beside plain qsim and the Quantum Virtual Machine.

Run: python -m benchmarks.execution [--quick] [--cpu] [ROW ...]

Times are by the clock, so the machine must be quiet. On a busy one, --cpu gives processor time,
with one thread on both sides.
"""

import argparse
import cProfile
import os
import pstats
import resource
import subprocess
import sys
import time
import tracemalloc
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import pairwise, product
from multiprocessing import get_context
from pathlib import Path

import cirq
import cirq_google
import networkx as nx
import numpy as np
import qsimcirq

from symdisc.backends.cluster import Cluster
from symdisc.backends.programs.program import Program
from symdisc.backends.simulator import Simulator
from symdisc.backends.swept_bases import SweptBases
from symdisc.data.bases import Bases
from symdisc_devices import load
from tests.backends.cases import Experiment, Runner
from tests.backends.reference import Q, circuit_state, random_gates, same_counts

DEVICE = "willow_pink"


def seconds(work, options):
    clock = time.process_time if options.cpu else time.perf_counter
    started = clock()
    work()
    return clock() - started


def loop(sampler, circuits, shots):
    for circuit in circuits:
        sampler.run(circuit, repetitions=shots)


def read(gates, qubits):
    return gates + cirq.Moment(cirq.measure(qubits, key="m"))


def plain_qsim(fusion, threads):
    return qsimcirq.QSimSimulator(
        qsimcirq.QSimOptions(fusion, threads, denormals_are_zeros=True), circuit_memoization_size=1
    )


def thread_counts(options):
    return [1] if options.cpu else sorted({1, os.cpu_count()})


def share_outside(work, total):
    """The share of the time that is not in a call of qsim or numpy. It counts `a @ b` as Python."""
    profile = cProfile.Profile()
    profile.runcall(work)
    rows = pstats.Stats(profile).stats
    inside = sum(row[2] for key, row in rows.items() if "qsimcirq" in key[2] or "numpy" in str(key))
    return max(0, 1 - inside / total)


def shared(qubits, options):
    """Measurement circuits of 1,000 shots, each a random basis after the same 500 gates."""
    gates = list(random_gates(Q[:qubits], 40, seed=0).all_operations())
    preparation = cirq.Circuit(gates[:500])
    circuits = [
        read(preparation + random_gates(Q[:qubits], 1, seed)[0], Q[:qubits])
        for seed in range(1, 41 if options.quick else 201)
    ]
    # Our simulator makes the allocator keep freed vectors, which plain qsim should enjoy too.
    loop(Simulator(seed=1), circuits[:1], 1)
    fusion, threads = min(
        product((2, 3, 4), thread_counts(options)),
        key=lambda each: seconds(lambda: loop(plain_qsim(*each), circuits[:5], 1000), options),
    )
    theirs = seconds(lambda: loop(plain_qsim(fusion, threads), circuits, 1000), options)
    ours = seconds(lambda: loop(Simulator(seed=1), circuits, 1000), options)
    # New gates, so that the profiled run finds none of their matrices at hand.
    again = [
        read(preparation + random_gates(Q[:qubits], 1, s)[0], Q[:qubits])
        for s in range(201, 201 + len(circuits))
    ]
    outside = share_outside(lambda: loop(Simulator(seed=1), again, 1000), ours)
    return (
        f"{len(circuits)} circuits: {ours:.2f} s; qsim {theirs:.2f} s (fusion {fusion}, {threads} "
        f"threads): {theirs / ours:.1f} times as fast; {outside:.0%} outside qsim and numpy"
    )


def readouts(options):
    """200 readouts of 500 shots, an rz and an ry on 11 qubits, after 500 gates in ry and CZ."""
    qubits, rng = Q[:11], np.random.default_rng(0)

    def turns(rotation):
        return [rotation(rng.uniform(0, 2 * np.pi)).on(qubit) for qubit in qubits]

    bonds = [cirq.CZ(*pair) for pair in pairwise(qubits)]
    gates = [gate for layer in range(32) for gate in turns(cirq.ry) + bonds[layer % 2 :: 2]][:500]
    ratios = []
    for _ in range(1 if options.quick else 5):
        circuits = [
            read(cirq.Circuit(gates, turns(cirq.rz), turns(cirq.ry)), qubits) for _ in range(200)
        ]
        fusion, threads = min(
            product((2, 3, 4), thread_counts(options)),
            key=lambda each: seconds(partial(loop, plain_qsim(*each), circuits[:5], 500), options),
        )
        theirs, ours = (
            seconds(partial(loop, sampler, circuits, 500), options)
            for sampler in (plain_qsim(fusion, threads), Simulator(seed=1))
        )
        ratios.append(theirs / ours)
    return (
        f"{ours:.2f} s; qsim {theirs:.2f} s: a median {np.median(ratios):.1f} times as fast "
        f"({min(ratios):.1f} to {max(ratios):.1f})"
    )


def wide_run(step, ring, options):
    """In a process of its own: the seconds, the peak memory in MB, and the warnings."""
    qubits, rng = cirq.LineQubit.range(100), np.random.default_rng(1)
    bonds = list(pairwise([*qubits, qubits[0]] if ring else qubits))
    exchange = [cirq.SWAP(*bond) ** (4 * step / np.pi) for bond in bonds[::2] + bonds[1::2]]
    trotter = cirq.FrozenCircuit(cirq.X.on_each(qubits[::2]), exchange * 4)
    bases = Bases.pauli(rng.integers(3, size=(2000 if options.quick else 20_000, 100)))
    job = SweptBases(Program.of((trotter,), tuple(qubits)), bases, np.arange(len(bases)), 1)
    circuit, sweep = job.circuit(), job.sweep()
    with warnings.catch_warnings(record=True) as notes:
        taken = seconds(lambda: Simulator(seed=1).run_sweep(circuit, sweep), options)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return taken, peak / (1e6 if sys.platform == "darwin" else 1e3), [n.message for n in notes]


def wide(options):
    """20,000 random bases after 4 Trotter steps of a 100-qubit Heisenberg model, as one sweep."""
    lines = []
    for step, ring in ((0.2, False), (0.2, True), (0.3, True)):
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            taken, peak, notes = pool.submit(wide_run, step, ring, options).result()
        shape = "ring" if ring else "chain"
        lines.append(f"\n  {shape}, step {step}: {taken:.1f} s, {peak:.0f} MB. {notes[0]}")
    return "".join(lines)


def line_on_device(length):
    device = load(DEVICE)
    paths = nx.shortest_path(nx.Graph(device.couplers), device.qubits[0])
    return max(paths.values(), key=len)[:length]


def trimmed_noise(qubits):
    """The virtual machine's model for these qubits alone, which is far quicker to apply."""
    known, used = cirq_google.engine.load_device_noise_properties(DEVICE), set(qubits)
    tables = {
        name: {qubit: getattr(known, name)[qubit] for qubit in qubits}
        for name in ("t1_ns", "tphi_ns", "readout_errors")
    } | {
        name: {op: error for op, error in getattr(known, name).items() if used >= set(op.qubits)}
        for name in ("gate_pauli_errors", "fsim_errors")
    }
    return cirq_google.NoiseModelFromGoogleNoiseProperties(replace(known, **tables))


def noisy(options):
    """Unrelated circuits of 200 shots: eight layers of turns and CZs on 4 to 8 qubits."""
    line = line_on_device(8)
    circuits = [
        read(random_gates(line[: 4 + seed % 5], 8, seed), line[: 4 + seed % 5])
        for seed in range(10 if options.quick else 100)
    ]
    machine = cirq_google.engine.create_default_noisy_quantum_virtual_machine(
        DEVICE, simulator_class=qsimcirq.QSimSimulator
    )
    trimmed = qsimcirq.QSimSimulator(noise=trimmed_noise(line))
    ours, theirs, best = (
        seconds(partial(loop, sampler, circuits, 200), options)
        for sampler in (Simulator(DEVICE, noise=True, seed=1), machine.get_sampler(DEVICE), trimmed)
    )
    return (
        f"{len(circuits)} circuits: {ours:.2f} s; the virtual machine {theirs:.1f} s: "
        f"{theirs / ours:.0f} times as fast; qsim with the model trimmed to the qubits in use "
        f"{best:.1f} s: {best / ours:.0f} times"
    )


def deep_run(make, qubits, options):
    """In a process of its own: the seconds, and the rise in peak memory in state vectors."""
    circuit, sampler = read(random_gates(Q[:qubits], 20, seed=1), Q[:qubits]), make()
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    taken = seconds(lambda: sampler.run(circuit, repetitions=1000), options)
    rise = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
    return taken, rise * (1 if sys.platform == "darwin" else 1024) / (8 * 2**qubits)


def deep(options):
    """One circuit of 20 layers of turns and CZs, 1,000 shots."""
    qubits, threads = 24 if options.quick else 26, thread_counts(options)[-1]
    makers = [Simulator, *(partial(plain_qsim, fusion, threads) for fusion in (2, 3, 4))]
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        runs = list(pool.map(partial(deep_run, qubits=qubits, options=options), 2 * makers))
    # The better of two rounds, since the first to touch fresh memory pays for it.
    (ours, vectors), *peers = map(min, runs[: len(makers)], runs[len(makers) :])
    times = [taken for taken, _ in peers]
    return (
        f"{qubits} qubits: {ours:.1f} s in {vectors:.2f} state vectors; qsim, {threads} threads "
        f"and fusion 2, 3, 4: {', '.join(f'{taken:.1f}' for taken in times)} s: "
        f"{ours / min(times):.2f} times the best"
    )


def workers(options):
    """Trajectories of eight layers on 16 qubits, once the workers have started."""
    state = circuit_state(random_gates(Q[:16], 8, seed=1), 16)
    wanted = Experiment("wide", tuple(range(16)), 1000 if options.quick else 4000)
    times, counts = [], []
    for count in (1, 2):
        with Cluster(f"local:{count}") as cluster:
            cluster.client.wait_for_workers(count)
            runner = Runner(state, device=load(DEVICE), noise=True, seed=1, cluster=cluster)
            runner.counts([replace(wanted, repetitions=2)] * 16)
            started = time.perf_counter()
            counts.append(runner.counts([wanted]))
            times.append(time.perf_counter() - started)
    return (
        f"{wanted.repetitions:,} shots: one worker {times[0]:.1f} s, two {times[1]:.1f} s: "
        f"{times[0] / times[1]:.2f} times as fast; equal counts: {same_counts(*counts)}"
    )


class Coins(cirq.Sampler):
    """Random bits, one row for each shot, as a processor sends them."""

    def run_sweep(self, program, params, repetitions=1):
        bits = np.random.default_rng(1).integers(2, size=(repetitions, 1, 10), dtype=np.int8)
        return [cirq.ResultDict(records={"m": bits})]


def shots(options):
    """The peak of Python's and numpy's memory while 10 qubits are read."""
    state = circuit_state(random_gates(Q[:10], 8, seed=1), 10)
    lines = []
    for name, sampler in (("our simulator", None), ("a user's sampler", Coins())):
        peaks = []
        for repetitions in (10**6, 10**7):
            runner = Runner(state, sampler=sampler, seed=1)
            tracemalloc.start()
            runner.counts([Experiment("read", tuple(range(10)), repetitions)])
            peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
            tracemalloc.stop()
        lines.append(f"{name} {peaks[0]:.2f} MB for 10^6 shots, {peaks[1]:.2f} MB for 10^7")
    return "; ".join(lines)


def help_time(options):
    def median(*arguments):
        times = []
        for _ in range(9):
            started = time.perf_counter(), sum(os.times()[2:4])
            subprocess.run(arguments, check=True, capture_output=True)
            times.append((time.perf_counter() - started[0], sum(os.times()[2:4]) - started[1]))
        return np.median(times, axis=0)[int(options.cpu)]

    ours = median(Path(sys.executable).with_name("symdisc"), "--help")
    theirs = median(sys.executable, "-c", "import numpy")
    return f"symdisc --help {ours:.2f} s; import numpy {theirs:.2f} s: {ours / theirs:.1f} times"


ROWS = {
    "shared10": partial(shared, 10),
    "shared20": partial(shared, 20),
    "readouts": readouts,
    "wide": wide,
    "noisy": noisy,
    "deep": deep,
    "workers": workers,
    "shots": shots,
    "help": help_time,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"of {', '.join(ROWS)}")
    parser.add_argument("--quick", action="store_true", help="fewer and smaller circuits")
    parser.add_argument("--cpu", action="store_true", help="processor time, on one thread")
    options = parser.parse_args()
    if unknown := set(options.rows).difference(ROWS):
        parser.error(f"unknown row {min(unknown)}")
    if options.cpu:
        os.environ["OMP_NUM_THREADS"] = "1"
    for name in options.rows or ROWS:
        print(f"{name}: {ROWS[name](options)}", flush=True)


if __name__ == "__main__":
    main()
