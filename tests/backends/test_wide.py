"""Circuits past the state vector, against exact values from their light cones."""

from itertools import pairwise

import cirq
import numpy as np
import pytest

from symdisc.backends.simulation.readout.ring import ring_sampler
from symdisc.backends.simulation.readout.sampler import Readout
from symdisc.backends.simulation.states.mps import Limits, MatrixProductState
from symdisc.backends.simulation.translation.layouts import layouts
from symdisc.backends.simulation.translation.lowering import circuit_steps
from symdisc.data.bases import Bases
from tests.backends.reference import assert_drawn_from, random_turn
from tests.backends.test_bases import some_bases, turn_to_z


def brickwork(qubits, depth, seed, ring=False):
    """Random turns and a generic gate, on the even bonds and the odd ones in turn."""
    rng, circuit = np.random.default_rng(seed), cirq.Circuit()
    bonds = list(pairwise([*qubits, qubits[0]] if ring else qubits))
    for layer in range(depth):
        for bond in bonds[layer % 2 :: 2]:
            circuit.append([(random_turn(rng).on(q) for q in bond), cirq.FSimGate(0.3, 2.5)(*bond)])
    return circuit


@pytest.mark.parametrize("kind", ["random", "cluster"])
def test_the_whole_distribution_of_a_ring(kind):
    qubits = tuple(cirq.LineQubit.range(12))
    gates, basis = brickwork(qubits, 3, 1, ring=True), some_bases(13, 1, True).subset([4])
    if kind == "cluster":
        # Read in X, it keeps the two ends of any arc entangled.
        bonds = pairwise([*qubits, qubits[0]])
        gates = cirq.Circuit(cirq.ry(1.4).on_each(qubits), [cirq.CZ(*b) ** 0.95 for b in bonds])
        basis = Bases.pauli(np.zeros((1, 13)))
    layout = layouts(circuit_steps(gates.freeze()))[0]
    state = MatrixProductState.prepared(layout, Limits(64, 1e-12, 1e-9, 10))
    wires = (*qubits[::-1], cirq.LineQubit(20))
    sampler = ring_sampler(state, wires, basis)
    assert layout.is_ring
    assert sampler.rank > 1
    readout = Readout(sampler, wires, np.zeros((13, 2)))
    bits = readout.draw_all(basis, np.array([20_000]), np.random.default_rng(1))
    turns = (cirq.MatrixGate(turn_to_z(axis)) for axis in basis.vectors()[0])
    gates.append(map(cirq.Gate.on, turns, wires))
    outcomes = np.bincount(bits @ 2 ** np.arange(13)[::-1], minlength=2**13)
    assert_drawn_from(outcomes, abs(gates.final_state_vector(qubit_order=wires)) ** 2)
