"""Circuits for the Fourier transform of all 2^n values of a register."""

from fractions import Fraction

import cirq

from symdisc_compile.gates.elementary import moving_ops, phase_ops
from symdisc_compile.gates.structured import Operations, Qubits


def reversed_fourier_ops(qubits: Qubits, multiplier: int = 1) -> Operations:
    """|x> -> the sum of exp(2 pi i multiplier x y / 2^n)|y>, with the bits of y reversed.

    The multiplier is odd. It takes n (n - 1) / 2 controlled phases.
    """
    operations = []
    for index, qubit in enumerate(qubits):
        operations.append(cirq.H(qubit))
        for distance, other in enumerate(qubits[index + 1 :], 1):
            operations += phase_ops(Fraction(multiplier, 2 ** (distance + 1)), qubit, other)
    return operations


def fourier_ops(qubits: Qubits, multiplier: int = 1) -> Operations:
    """As `reversed_fourier_ops`, with the bits of y in order."""
    return reversed_fourier_ops(qubits, multiplier) + moving_ops(qubits, qubits[::-1])


def line_fourier_ops(qubits: Qubits) -> Operations:
    """The transform, bits in order, in n^2 - 1 CNOTs between neighbours on a line.

    The qubits hold parities. Two CNOTs move one bit past the next and leave the parity of the two
    behind, where their controlled phase is a Z rotation. A bit whose turn has come is in just one
    parity, so its Hadamard is an X rotation there, once all Z rotations of single bits have been
    moved to the two ends of the circuit.
    """
    n = len(qubits)
    # With H = S X^(1/2) S, bit j has the phase 1/2 + 1/4 + ... + 1/2^(j+1) before its Hadamard.
    ends = [(cirq.Z ** (1 - 0.5 ** (j + 1))).on(qubit) for j, qubit in enumerate(qubits)]
    operations = list(ends)
    for turn in range(n):
        operations.append(cirq.XPowGate(exponent=0.5, global_shift=-0.5).on(qubits[0]))
        for distance in range(1, n - turn):
            left, right = qubits[distance - 1 : distance + 1]
            operations += [cirq.CNOT(right, left), cirq.CNOT(left, right)]
            operations.append((cirq.Z ** -(0.5 ** (distance + 1))).on(left))
    operations += [cirq.CNOT(qubits[j], qubits[j - 1]) for j in reversed(range(1, n))]
    return operations + ends
