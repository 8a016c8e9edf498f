"""Shots and exact values from dense states, by the slowest and plainest route."""

from functools import reduce

import cirq
import numpy as np
from scipy.stats import unitary_group

from symdisc.data.dataset import Dataset

PAULIS = np.array([cirq.unitary(gate) for gate in (cirq.X, cirq.Y, cirq.Z)])
TURNS = np.array([cirq.unitary(cirq.H), cirq.unitary(cirq.X**0.5), np.eye(2)])


def random_state(num_qubits, rng):
    vector = rng.normal(size=2**num_qubits) + 1j * rng.normal(size=2**num_qubits)
    return vector / np.linalg.norm(vector)


def haar(settings, num_qubits, rng):
    drawn = unitary_group.rvs(2, settings * num_qubits, random_state=rng)
    return drawn.reshape(settings, num_qubits, 2, 2)


def sample_bits(vector, unitaries, shots, rng):
    """A list of [shot, qubit] arrays, one for each setting."""
    settings, width = unitaries.shape[:2]
    turned = np.tile(vector, (settings, 1))
    for qubit in range(width):
        turned = unitaries[:, qubit, None] @ turned.reshape(settings, 2**qubit, 2, -1)
    totals = np.cumsum(abs(turned.reshape(settings, -1)) ** 2, axis=1)
    outcomes = (
        np.searchsorted(total / total[-1], rng.random(count))
        for total, count in zip(totals, np.broadcast_to(shots, settings), strict=True)
    )
    return [each[:, None] >> np.arange(width)[::-1] & 1 for each in outcomes]


def measure(vector, unitaries, shots, rng):
    return Dataset.from_shots(sample_bits(vector, unitaries, shots, rng), unitaries=unitaries)


def run_design(vector, design, rng):
    (product,) = design.products
    return measure(vector, TURNS[product.bases.codes], product.shots, rng)


def exact(vector, string):
    factors = [np.eye(2)] * (len(vector).bit_length() - 1)
    for qubit, letter in string:
        factors[qubit] = PAULIS[letter]
    return np.vdot(vector, reduce(np.kron, factors) @ vector).real


def exact_sums(vector, sums):
    return sums.constants + sums.coefficients @ [exact(vector, each) for each in sums.strings]
