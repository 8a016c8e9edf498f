"""States with a hidden group, for the searches' tests and benchmark."""

import cirq
import networkx as nx
import numpy as np
from scipy.linalg import expm

from symdisc.groups.families.pauli import PauliGroup
from symdisc.groups.families.unnamed_permutations import permutation_group
from symdisc.groups.space import Space
from tests.groups.reference import pauli


def hidden_paulis(num_qubits, generators, rng):
    """Zeros on some qubits and a Haar-random state on the rest, under a random Clifford.

    Returns the vector and its group. The Clifford is a product of rotations by pi / 4 about 4n
    random strings, each of which moves a generator that anticommutes with it.
    """
    size, rest = 2**num_qubits, 2 ** (num_qubits - generators)
    vector = np.zeros(size, dtype=complex)
    vector[:rest] = rng.normal(size=rest) + 1j * rng.normal(size=rest)
    flips, phases = np.zeros(generators, dtype=int), size >> np.arange(1, generators + 1)
    values = np.arange(size)
    for x, z in rng.integers(size, size=(4 * num_qubits, 2)).tolist():
        signs = 1.0 - 2 * (np.bitwise_count(values & z) & 1)
        vector += 1j ** (1 + (x & z).bit_count()) * (signs * vector)[values ^ x]
        moved = np.bitwise_count(flips & z ^ phases & x) & 1 == 1
        flips[moved] ^= x
        phases[moved] ^= z
    places = np.arange(num_qubits)[::-1]
    codes = 2 * (flips[:, None] >> places & 1) + (phases[:, None] >> places & 1)
    strings = ["".join("IZXY"[code] for code in row) for row in codes]
    return vector / np.linalg.norm(vector), PauliGroup(Space(size), strings)


def shuffled(graph, rng):
    """The graph on nodes 0 to n - 1 in a random order, and the group of its automorphisms."""
    graph = nx.relabel_nodes(
        graph, dict(zip(graph, rng.permutation(len(graph)).tolist(), strict=True))
    )
    maps = nx.vf2pp_all_isomorphisms(graph, graph)
    images = (tuple(each[node] for node in range(len(graph))) for each in maps)
    return graph, permutation_group(Space.of_qubits(len(graph)), images)


def qaoa(graph, angles=((0.4, 0.3),)):
    """Layers of exp(-i gamma ZZ) on each edge, then exp(-i beta X) on each node."""
    qubits = cirq.LineQubit.range(len(graph))
    circuit = cirq.Circuit(cirq.H.on_each(qubits))
    for gamma, beta in angles:
        circuit += [cirq.ZZ(qubits[a], qubits[b]) ** (2 * gamma / np.pi) for a, b in graph.edges]
        circuit += cirq.rx(2 * beta).on_each(qubits)
    return circuit


def graph_state(graph):
    qubits = cirq.LineQubit.range(len(graph))
    entangling = [cirq.CZ(qubits[a], qubits[b]) for a, b in graph.edges]
    return cirq.Circuit(cirq.H.on_each(qubits), entangling)


def ghz(num_qubits):
    qubits = cirq.LineQubit.range(num_qubits)
    return cirq.Circuit(cirq.H(qubits[0]), map(cirq.CNOT, qubits, qubits[1:]))


def heisenberg(graph, beta):
    """The thermal state, whose Pauli symmetries X...X and Z...Z have no definite sign."""
    strings = (
        [letter if node in edge else "I" for node in range(len(graph))]
        for edge in graph.edges
        for letter in "XYZ"
    )
    rho = expm(-beta * sum(map(pauli, strings)))
    return rho / np.trace(rho)


def same_group(first, second):
    return first.contains(second) and second.contains(first)
