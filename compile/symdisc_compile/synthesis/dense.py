"""Matrices and vectors on any number of qubits as lists of one- and two-qubit operations."""

from symdisc_compile.synthesis.multiplexers import diagonal_ops, multiplexed_rotation_ops
from symdisc_compile.synthesis.states import state_ops
from symdisc_compile.synthesis.unitaries import unitary_ops

__all__ = ["diagonal_ops", "multiplexed_rotation_ops", "state_ops", "unitary_ops"]
