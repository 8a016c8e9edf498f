"""Gate counts and times of synthesis, beside Cirq's and Qiskit's.

Run: python -m benchmarks.synthesis [--quick]
"""

import argparse
import time
from functools import partial

import cirq
import cirq_google
import numpy as np
import qiskit
import scipy.linalg
from qiskit.circuit.library import StatePreparation, UnitaryGate
from qiskit.quantum_info import random_clifford
from scipy.stats import unitary_group

from symdisc_compile.synthesis import dense, two_qubit, weyl
from symdisc_devices.native import NATIVE_GATES

PAIR = cirq.LineQubit.range(2)
CIRQ_SYNTHESIS = {
    "cz": partial(cirq.two_qubit_matrix_to_cz_operations, *PAIR, allow_partial_czs=False),
    "syc": partial(cirq_google.two_qubit_matrix_to_sycamore_operations, *PAIR),
    "sqrt-iswap": partial(cirq.two_qubit_matrix_to_sqrt_iswap_operations, *PAIR),
}


def multiplied_out(counts: np.ndarray, layers: np.ndarray, gate: str) -> np.ndarray:
    matrices = weyl.tensor(layers)
    result = matrices[:, 0]
    for step in range(1, counts.max() + 1):
        rows = counts >= step
        result[rows] = matrices[rows, step] @ cirq.unitary(NATIVE_GATES[gate]) @ result[rows]
    return result


def two_qubit_table(size: int) -> None:
    unitaries = unitary_group.rvs(4, size=size, random_state=1)
    sample = unitaries[: size // 200]
    print("| gate | mean gates | Cirq's | microseconds | Cirq's | largest error |")
    print("|---|---|---|---|---|---|")
    for gate, peer in CIRQ_SYNTHESIS.items():
        started = time.process_time()
        counts, layers = two_qubit.synthesize(unitaries, gate)
        ours = (time.process_time() - started) / len(unitaries)
        started = time.process_time()
        circuits = [list(cirq.flatten_to_ops(peer(unitary))) for unitary in sample]
        theirs = (time.process_time() - started) / len(sample)
        peer_count = np.mean([sum(len(op.qubits) == 2 for op in ops) for ops in circuits])
        built = multiplied_out(counts, layers, gate)
        phases = np.exp(1j * np.angle(np.einsum("nij,nij->n", built.conj(), unitaries)))
        error = np.abs(built * phases[:, None, None] - unitaries).max()
        print(
            f"| {gate} | {counts[: len(sample)].mean():.2f} | {peer_count:.2f} "
            f"| {1e6 * ours:.0f} | {1e6 * theirs:.0f} | {error:.0e} |"
        )


def cz_count(operations: list[cirq.Operation]) -> int:
    blocks = np.array([cirq.unitary(op) for op in operations if len(op.qubits) == 2])
    return int(two_qubit.gate_counts(two_qubit.coordinates(blocks), "cz").sum())


def qiskit_count(gate: qiskit.circuit.Gate) -> int:
    circuit = qiskit.QuantumCircuit(gate.num_qubits)
    circuit.append(gate, range(gate.num_qubits))
    lowered = qiskit.transpile(
        circuit, basis_gates=["cz", "u"], optimization_level=3, seed_transpiler=1
    )
    return lowered.count_ops().get("cz", 0)


def matrices(n: int) -> dict[str, np.ndarray]:
    size = 2**n
    return {
        "random unitary": unitary_group.rvs(size, random_state=n),
        "controlled random unitary": scipy.linalg.block_diag(
            np.eye(size // 2), unitary_group.rvs(size // 2, random_state=n)
        ),
        "many-controlled X": np.eye(size)[[*range(size - 2), size - 1, size - 2]],
        "random permutation": np.eye(size)[np.random.default_rng(n).permutation(size)],
        "random Clifford": random_clifford(n, seed=n).to_matrix(),
        "Grover's diffusion": np.eye(size) - 2 / size,
    }


def states(n: int) -> dict[str, np.ndarray]:
    rng = np.random.default_rng(n)
    values = np.arange(2**n)
    weights = np.bitwise_count(values)
    generic = rng.normal(size=2**n) + 1j * rng.normal(size=2**n)
    return {
        "random state": generic,
        "random real state": generic.real,
        "GHZ state": 1.0 * (weights % n == 0),
        "W state": 1.0 * (weights == 1),
        "Dicke state, half filled": 1.0 * (weights == n // 2),
        "n random amplitudes": generic * (rng.permutation(2**n) < n),
        "cluster state": (-1.0) ** np.bitwise_count(values & values >> 1),
    }


def dense_table(sizes, inputs, ours, peer) -> None:
    rows: dict[str, list[str]] = {}
    for n in sizes:
        for name, array in inputs(n).items():
            count = cz_count(ours(array, cirq.LineQubit.range(n)))
            rows.setdefault(name, []).append(f"{count} / {qiskit_count(peer(array))}")
    print(f"\n| CZ gates, ours / Qiskit's | {' | '.join(f'n = {n}' for n in sizes)} |")
    print("|---" * (len(sizes) + 1) + "|")
    for name, cells in rows.items():
        print(f"| {name} | {' | '.join(cells)} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="the two smallest sizes only")
    quick = parser.parse_args().quick
    kept = slice(2 if quick else None)
    two_qubit_table(2_000 if quick else 20_000)
    dense_table((3, 4, 5, 6)[kept], matrices, dense.unitary_ops, UnitaryGate)
    preparation = partial(StatePreparation, normalize=True)
    dense_table((4, 6, 8, 10)[kept], states, dense.state_ops, preparation)


if __name__ == "__main__":
    main()
