"""Circuits with and without a symmetry, and what is asked of them."""

import cirq
import networkx as nx
import numpy as np


def bonds(n):
    q = cirq.LineQubit.range(n)
    return [(q[i], q[i + 1]) for start in (0, 1) for i in range(start, n - 1, 2)]


def xxz(n, steps, leak=0.0, early=False):
    """From a Néel state. Rotations about X, first or last, move about `leak` out of the sector."""
    q = cirq.LineQubit.range(n)
    step = [(cirq.FSimGate(0.4, 0)(a, b), cirq.ZZ(a, b) ** 0.1) for a, b in bonds(n)]
    turns = cirq.rx(2 * np.arccos((1 - leak) ** (0.5 / n))).on_each(q) if leak else []
    body = [turns, [step] * steps] if early else [[step] * steps, turns]
    return cirq.Circuit(cirq.I.on_each(q), cirq.X.on_each(q[::2]), body)


def xxz_terms(n):
    hops = [cirq.X(a) * cirq.X(b) + cirq.Y(a) * cirq.Y(b) for a, b in bonds(n)]
    return hops + zz(bonds(n))


def zz(pairs):
    return [cirq.PauliSum.wrap(cirq.Z(a) * cirq.Z(b)) for a, b in pairs]


def ising(n, steps):
    """A quench from all spins along the field."""
    q = cirq.LineQubit.range(n)
    step = [cirq.ZZ(a, b) ** 0.2 for a, b in bonds(n)], cirq.rx(0.5).on_each(q)
    return cirq.Circuit(cirq.H.on_each(q), [step] * steps)


def ising_terms(n):
    return zz(bonds(n)) + [cirq.PauliSum.wrap(cirq.X(q)) for q in cirq.LineQubit.range(n)]


def qaoa(n, seed):
    """Two layers for MaxCut on a cubic graph, and its edges' terms."""
    q = cirq.LineQubit.range(n)
    edges = [(q[a], q[b]) for a, b in nx.random_regular_graph(3, n, seed).edges]
    circuit = cirq.Circuit(cirq.H.on_each(q))
    for gamma, beta in (0.49, 0.55), (0.9, 0.29):
        circuit += [cirq.ZZ(a, b) ** (-gamma / np.pi) for a, b in edges]
        circuit += cirq.rx(2 * beta).on_each(q)
    return circuit, zz(edges)


def scrambled(n, layers, seed):
    rng, circuit = np.random.RandomState(seed), cirq.Circuit()
    for a, b in bonds(n) * layers:
        turns = (cirq.MatrixGate(cirq.testing.random_unitary(2, random_state=rng)) for _ in "ab")
        circuit += [*map(cirq.Gate.on, turns, (a, b)), cirq.ZZ(a, b) ** 0.2]
    return circuit


def ideal(circuit, observables):
    state = cirq.final_state_vector(circuit, dtype=np.complex128)
    places = {qubit: qubit.x for qubit in circuit.all_qubits()}
    return np.array([o.expectation_from_state_vector(state, places).real for o in observables])


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))
