"""Slow, plain references: circuits run by Cirq on explicit columns."""

import cirq
import numpy as np

from symdisc.circuits.readout import circuit_width, select_bits
from symdisc.groups.parsing import parse_group
from symdisc.groups.space import Space


def group_on(spec, size):
    """A group on so many qubits, or on (levels, registers)."""
    return parse_group(spec, Space(*size) if isinstance(size, tuple) else Space.of_qubits(size))


def random_factor(dimension, rank, seed):
    """F, with F F^dagger a random density matrix."""
    parts = np.random.default_rng(seed).normal(size=(2, dimension, rank))
    factor = parts[0] + 1j * parts[1]
    return factor / np.linalg.norm(factor)


def evolve(circuit, columns, at_least=0):
    """The circuit on each column, with ancillas in zeros after it. Also returns the width."""
    n = len(columns).bit_length() - 1
    width = circuit_width(circuit, max(n, at_least))
    tensor = np.zeros((2**n, 2 ** (width - n), columns.shape[1]), dtype=complex)
    tensor[:, 0] = columns
    tensor = tensor.reshape((2,) * width + (-1,))
    args = cirq.ApplyUnitaryArgs(tensor, np.empty_like(tensor), range(width))
    result = cirq.apply_unitaries(circuit.all_operations(), cirq.LineQubit.range(width), args)
    return result.reshape(2**width, -1), width


def distribution(circuit, measured, factor):
    """The outcomes that can occur on the state F F^dagger, and their probabilities."""
    final, width = evolve(circuit, factor, max(measured, default=0) + 1)
    outcomes = select_bits(np.arange(2**width), width, measured)
    probabilities = np.bincount(outcomes, (np.abs(final) ** 2).sum(axis=1))
    possible = np.flatnonzero(probabilities > 1e-14)
    return possible, probabilities[possible]


def passing(check, factor):
    """The probability that a state passes a sector check."""
    outcomes, probabilities = distribution(check.circuit, check.measured, factor)
    return probabilities[check.accepts(outcomes)].sum()


def basis_states(outcomes, measured, width):
    """Columns: the basis states with these outcomes on `measured`, and zeros elsewhere."""
    states = np.zeros(len(outcomes), dtype=np.int64)
    for place, line in enumerate(measured):
        states |= (outcomes >> (len(measured) - 1 - place) & 1) << (width - 1 - line)
    columns = np.zeros((2**width, len(outcomes)))
    columns[states, np.arange(len(outcomes))] = 1
    return columns


def assert_equal_up_to_phase(actual, expected):
    cirq.testing.assert_allclose_up_to_global_phase(actual, expected, atol=1e-7)
