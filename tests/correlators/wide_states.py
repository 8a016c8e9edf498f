"""Shallow circuits on many qubits, their shots, and their exact correlators by light cones."""

from functools import cached_property

import cirq
import numpy as np

from symdisc.backends.simulation.readout.sampler import Readout
from symdisc.backends.simulation.translation.lowering import circuit_steps
from symdisc.backends.simulation.wide import WideCircuit
from symdisc.data.bases import Bases
from symdisc.data.dataset import Dataset
from tests.correlators.states import PAULIS

SINGLET = np.array([[0, 1, 1, 0], [1, 0, 0, 1], [-1, 0, 0, 1], [0, 1, -1, 0]]) / 2**0.5


def bonds(width, parity, *, closed=True):
    line = cirq.LineQubit.range(width)
    return [(line[q], line[(q + 1) % width]) for q in range(parity, width - (not closed), 2)]


def singlet_ring(width, *, closed=True, exchange=0.25):
    """Singlets, then one layer of exchange between them."""
    return cirq.Circuit(
        [cirq.MatrixGate(SINGLET)(*pair) for pair in bonds(width, 0, closed=closed)],
        [cirq.SWAP(*pair) ** exchange for pair in bonds(width, 1, closed=closed)],
    )


def turned(circuit, qubit, angle=0.5):
    return circuit + cirq.Circuit(cirq.ry(angle)(cirq.LineQubit(qubit)))


class ShallowState:
    """With a share `misread` of the bits flipped, which the exact values include."""

    def __init__(self, circuit, misread=0.01):
        self.circuit, self.width = circuit, len(circuit.all_qubits())
        self.misread = np.broadcast_to(misread, self.width)

    @cached_property
    def _readout(self):
        wires, bases = tuple(cirq.LineQubit.range(self.width)), Bases.pauli([[0] * self.width])
        wide = WideCircuit(circuit_steps(self.circuit.freeze()), noisy=False)
        return Readout(wide.sampler(wires, bases, 1, exact=False), wires, np.zeros((self.width, 2)))

    def measure(self, codes, shots, rng):
        each = np.broadcast_to(shots, len(codes))
        bits = self._readout.draw_all(Bases.pauli(codes), each, rng)
        bits = bits ^ (rng.random(bits.shape) < self.misread)
        return Dataset.from_shots(
            np.split(bits, np.cumsum(each)[:-1]) if each.max() > 1 else bits, codes
        )

    def in_random_bases(self, shots, rng):
        return self.measure(rng.integers(3, size=(shots, self.width)), 1, rng)

    def _cone(self, qubits):
        reached, kept = {cirq.LineQubit(q) for q in qubits}, []
        for operation in reversed(list(self.circuit.all_operations())):
            if not reached.isdisjoint(operation.qubits):
                reached.update(operation.qubits)
                kept.append(operation)
        return reached, kept[::-1]

    def _density(self, qubits):
        reached, operations = self._cone(qubits)
        order = [*map(cirq.LineQubit, qubits), *(q for q in reached if q.x not in qubits)]
        vector = cirq.Circuit(operations).final_state_vector(qubit_order=order)
        factor = vector.reshape(2 ** len(qubits), -1)
        return factor @ factor.conj().T

    @cached_property
    def exact(self):
        """By key, as `estimate.values` has them."""
        qubits, contrast = range(self.width), 1 - 2 * self.misread
        means = [np.einsum("aij,ji", PAULIS, self._density([q])).real for q in qubits]
        cones = [self._cone([q])[0] for q in qubits]
        values = {f"{a}{q}": contrast[q] * means[q][k] for q in qubits for k, a in enumerate("XYZ")}
        for i, j in zip(*np.triu_indices(self.width, 1), strict=True):
            block = np.outer(means[i], means[j])
            if cones[i] & cones[j]:
                density = self._density([int(i), int(j)]).reshape(2, 2, 2, 2)
                block = np.einsum("aij,bkl,jlik->ab", PAULIS, PAULIS, density).real
            for (a, b), value in np.ndenumerate(block * contrast[i] * contrast[j]):
                values[f"{'XYZ'[a]}{i} {'XYZ'[b]}{j}"] = value
        return values
