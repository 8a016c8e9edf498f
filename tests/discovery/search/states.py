"""States with a hidden group, for the searches' tests and benchmark."""

import cirq
import numpy as np

from symdisc.execution.state import ArrayState, CircuitState
from symdisc.groups.pauli import PauliGroup
from symdisc.groups.space import Space


def circuit_state(operations, num_qubits):
    return CircuitState(Space.of_qubits(num_qubits), cirq.FrozenCircuit(operations), num_qubits)


def array_state(factor):
    """The state F F^dagger, normalised."""
    columns = np.asarray(factor, dtype=complex).reshape(len(factor), -1)
    vectors, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    kept = (vectors * sizes)[:, sizes > 1e-9]
    return ArrayState(Space(len(columns)), kept / np.linalg.norm(kept))


def random_clifford(num_qubits, rng):
    qubits, operations = cirq.LineQubit.range(num_qubits), []
    gates = cirq.SingleQubitCliffordGate.all_single_qubit_cliffords
    for _ in range(2 * num_qubits):
        operations += [gates[rng.integers(24)](qubit) for qubit in qubits]
        order = rng.permutation(num_qubits)
        operations += [
            cirq.CZ(qubits[a], qubits[b]) for a, b in zip(order[::2], order[1::2], strict=False)
        ]
    return operations


def hidden_paulis(num_qubits, generators, rng):
    """Zeros on some qubits and a generic state on the rest, under a random Clifford."""
    qubits = cirq.LineQubit.range(num_qubits)
    rest, generic = qubits[generators:], []
    for layer in range(6):
        generic += [
            cirq.MatrixGate(cirq.testing.random_unitary(2, random_state=int(rng.integers(2**31))))(
                q
            )
            for q in rest
        ]
        generic += map(cirq.CZ, rest[layer % 2 :: 2], rest[layer % 2 + 1 :: 2])
    clifford = random_clifford(num_qubits, rng)
    strings = [cirq.Z(qubit).after(clifford).dense(qubits) for qubit in qubits[:generators]]
    letters = ["".join("IXYZ"[code] for code in string.pauli_mask) for string in strings]
    group = PauliGroup(Space.of_qubits(num_qubits), letters)
    return circuit_state(generic + clifford, num_qubits), group


def shuffled_edges(graph, rng):
    labels = dict(zip(graph.nodes, rng.permutation(len(graph)).tolist(), strict=True))
    return [(labels[a], labels[b]) for a, b in graph.edges]


def qaoa(edges, num_qubits, angles=((0.4, 0.3),)):
    qubits = cirq.LineQubit.range(num_qubits)
    operations = list(cirq.H.on_each(qubits))
    for gamma, beta in angles:
        operations += [cirq.ZZ(qubits[a], qubits[b]) ** (2 * gamma / np.pi) for a, b in edges]
        operations += cirq.rx(2 * beta).on_each(qubits)
    return circuit_state(operations, num_qubits)


def graph_state(edges, num_qubits):
    qubits = cirq.LineQubit.range(num_qubits)
    entangling = [cirq.CZ(qubits[a], qubits[b]) for a, b in edges]
    return circuit_state([cirq.H.on_each(qubits), entangling], num_qubits)


def same_group(first, second):
    return first.contains(second) and second.contains(first)
