"""How the compiler's time and memory grow, and what its smallest and first calls cost.

    python -m benchmarks.compiler.growth [--quick]

Each case runs in a process of its own, on willow_pink. Times are processor seconds.
"""

import argparse
import os
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import cirq
import numpy as np

import symdisc_devices
from symdisc_compile import compile_circuit

WIDTH = 100


def random_circuit(width: int, gates: int, reach: int) -> cirq.Circuit:
    """Rotations and CNOTs in turn, each CNOT between qubits at most `reach` apart on a ring."""
    rng, qubits = np.random.default_rng(0), cirq.LineQubit.range(width)
    operations = []
    for _ in range(gates // 2):
        a = rng.integers(width)
        b = (a + rng.integers(1, reach + 1)) % width
        operations += [cirq.ry(rng.random()).on(qubits[b]), cirq.CX(qubits[a], qubits[b])]
    return cirq.Circuit(operations)


def timed(circuit: cirq.Circuit, **options) -> tuple[float, int]:
    start = time.process_time()
    report = compile_circuit(circuit, symdisc_devices.load("willow_pink"), **options).report
    return time.process_time() - start, report.two_qubit_gates


def large(gates: int, reach: int) -> tuple[float, int, float]:
    """Seconds, CZ gates and the process's peak in gigabytes."""
    timed(random_circuit(5, 100, 4))
    seconds, count = timed(random_circuit(WIDTH, gates, reach))
    return seconds, count, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def small(cnots: int) -> float:
    """Seconds for a change of basis and a measurement of six qubits that are placed already."""
    qubits = cirq.LineQubit.range(6)
    circuit = random_circuit(6, 2 * cnots, 5) + cirq.H.on_each(qubits) + cirq.measure(*qubits)
    layout = cirq.GridQubit.rect(2, 3, top=5, left=5)
    return min(timed(circuit, initial_layout=layout)[0] for _ in range(30))


def first_call(cache: str) -> float:
    """Seconds for the first routed circuit of a process, with numba's cache in this folder."""
    os.environ["NUMBA_CACHE_DIR"] = cache
    return timed(random_circuit(5, 100, 4))[0]


def apart(function, *arguments):
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="a hundredth of the gates")
    sizes = (100, 1000) if parser.parse_args().quick else (10_000, 100_000)
    for name, reach in ("near pairs", 5), ("any pairs", WIDTH - 1):
        results = [apart(large, gates, reach) for gates in sizes]
        for gates, (seconds, count, peak) in zip(sizes, results, strict=True):
            print(f"{name}, {gates:,} gates: {count:,} CZ in {seconds:.1f} s and {peak:.2f} GB")
        print(f"  ten times the gates take {results[1][0] / results[0][0]:.1f} times the time")
    for cnots in 0, 6:
        print(f"six placed qubits, {cnots} CNOTs: {1e3 * small(cnots):.1f} ms")
    with tempfile.TemporaryDirectory() as cache:
        for name in "building the router", "loading it from the cache":
            print(f"first call, {name}: {apart(first_call, cache):.1f} s")


if __name__ == "__main__":
    main()
