"""Slow, plain references for the tests of the gates."""

from functools import cache, reduce
from itertools import product

import cirq
import numpy as np


def elementary(operations):
    """The operations decomposed to gates of Cirq's own."""
    return cirq.decompose(operations, keep=lambda op: type(op.gate).__module__.startswith("cirq."))


def evolve(operations, qubits, columns):
    """The operations, one small matrix at a time, times the columns."""
    tensor = np.asarray(columns, dtype=complex).reshape((2,) * len(qubits) + (-1,))
    for operation in elementary(operations):
        axes = [qubits.index(qubit) for qubit in operation.qubits]
        k = len(axes)
        matrix = cirq.unitary(operation.gate).reshape((2,) * 2 * k)
        tensor = np.moveaxis(np.tensordot(matrix, tensor, (range(k, 2 * k), axes)), range(k), axes)
    return tensor.reshape(2 ** len(qubits), -1)


def padded(columns, zeros):
    """The columns, followed by qubits in zeros."""
    return np.kron(np.reshape(columns, (len(columns), -1)), np.eye(2**zeros, 1))


def run(gate, columns):
    """The gate's decomposition on the columns. Qubits that they do not reach start in zeros."""
    qubits = cirq.LineQubit.range(cirq.num_qubits(gate))
    zeros = len(qubits) - (len(columns) - 1).bit_length()
    return evolve([gate.on(*qubits)], qubits, padded(columns, zeros))


def run_sparsely(gate, value):
    """The basis states and amplitudes that a basis state of the gate's `width` qubits becomes."""
    n = cirq.num_qubits(gate)
    states, amplitudes = np.array([value << n - gate.width]), np.ones(1, dtype=complex)
    for operation in elementary([gate.on(*cirq.LineQubit.range(n))]):
        bits = 1 << n - 1 - np.array([qubit.x for qubit in operation.qubits])
        patterns = np.array(list(product((0, 1), repeat=len(bits)))) @ bits
        columns = np.argmax(states[:, None] & bits.sum() == patterns, axis=1)
        terms = cirq.unitary(operation.gate)[:, columns] * amplitudes
        reached = (states & ~bits.sum() | patterns[:, None])[terms != 0]
        states, where = np.unique(reached, return_inverse=True)
        amplitudes = np.zeros(len(states), dtype=complex)
        np.add.at(amplitudes, where, terms[terms != 0])
        states, amplitudes = states[abs(amplitudes) > 1e-12], amplitudes[abs(amplitudes) > 1e-12]
    return states, amplitudes


def random_state(size, seed=0):
    real, imaginary = np.random.default_rng(seed).normal(size=(2, size))
    return (real + 1j * imaginary) / np.hypot(np.linalg.norm(real), np.linalg.norm(imaginary))


def assert_maps(gate, mapping):
    """The gate takes each basis state to its image with no phase, and leaves its ancillas clean.

    One superposition with distinct random amplitudes checks every state at once.
    """
    size = 2 ** (cirq.num_qubits(gate) - gate.num_ancillas)
    before, after = np.zeros((2, size), dtype=complex)
    before[list(mapping)] = after[list(mapping.values())] = random_state(len(mapping))
    np.testing.assert_allclose(run(gate, before), padded(after, gate.num_ancillas), atol=1e-10)


def cz_count(gate):
    """The CZ gates of the decomposition, with nothing merged and every SWAP a relabelling."""
    operations = elementary([gate.on(*cirq.LineQubit.range(cirq.num_qubits(gate)))])
    gates = [op.gate for op in operations if len(op.qubits) > 1 and op.gate != cirq.SWAP]
    return sum(
        7 if cirq.num_qubits(g) == 3 else cirq.num_cnots_required(cirq.unitary(g)) for g in gates
    )


def permutation_matrix(image):
    """Qubit i's state moves to qubit image[i]."""
    n = len(image)
    identity = np.eye(2**n).reshape((2,) * n + (-1,))
    return np.moveaxis(identity, range(n), image).reshape(2**n, -1)


def pauli_matrix(string):
    matrices = [cirq.unitary(getattr(cirq, letter)) for letter in string.lstrip("+-")]
    return reduce(np.kron, matrices) * (-1 if string[0] == "-" else 1)


@cache
def schur_basis(n):
    """{(path, weight): vector}, from sympy's Clebsch-Gordan coefficients."""
    from sympy import Rational
    from sympy.physics.wigner import clebsch_gordan

    if n == 1:
        return {((0,), 0): np.array([1.0, 0]), ((0,), 1): np.array([0, 1.0])}
    coefficient = cache(lambda *twice: float(clebsch_gordan(*(Rational(t, 2) for t in twice))))
    basis = {}
    for (path, weight), vector in schur_basis(n - 1).items():
        j, m = n - 1 - 2 * sum(path), n - 1 - 2 * weight
        for lowered in (0, 1):
            for bit in (0, 1):
                total, projection = j + 1 - 2 * lowered, m + 1 - 2 * bit
                if abs(projection) <= total:
                    key = ((*path, lowered), weight + bit)
                    term = coefficient(j, 1, total, m, 1 - 2 * bit, projection)
                    basis[key] = basis.get(key, 0) + term * np.kron(vector, np.eye(2)[bit])
    return basis
