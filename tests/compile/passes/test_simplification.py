"""Identities that the compiler must find, with the gate counts known for them."""

from itertools import combinations

import cirq
import numpy as np
import pytest

import symdisc_devices
from symdisc_compile import compile_circuit
from tests.compile.equivalence import assert_same_unitary, random_circuit, random_gate, scatter

WILLOW = symdisc_devices.load("willow_pink")
Q = cirq.LineQubit.range(8)
A, B, C, D = Q[:4]


def unrouted(operations, device=WILLOW, gate=None):
    circuit = cirq.Circuit(operations)
    compiled = compile_circuit(circuit, device, gate)
    assert_same_unitary(circuit, compiled)
    return compiled.report.unrouted_two_qubit_gates


@pytest.mark.parametrize(
    ("operations", "count"),
    [
        ([cirq.CX(A, B), cirq.CX(A, C), cirq.T(A), cirq.CX(D, B), cirq.CX(A, B)], 2),
        ([cirq.YY(A, B) ** 0.3, cirq.ry(1).on(A), cirq.YY(A, C) ** 0.5, cirq.YY(A, B) ** 0.2], 2),
        ([cirq.CZ(A, B) ** 0.3, cirq.CZ(B, C), cirq.X(A), cirq.CZ(A, B) ** 0.3], 1),
        ([cirq.CX(A, B), cirq.CX(B, A), cirq.CX(A, B)], 0),
        ([cirq.CX(A, B), cirq.CX(B, A)], 1),
        ([cirq.ISWAP(A, B)], 1),
        ([cirq.CX(A, B), cirq.CZ(A, C), cirq.CZ(A, B)], 2),
        ([cirq.MatrixGate(cirq.unitary(cirq.CX))(A, B), cirq.CZ(A, C), cirq.CX(A, B)], 1),
        ([cirq.CCX(A, B, C), cirq.CX(C, D), cirq.CCX(B, A, C)], 7),
        ([cirq.CX(a, b) for a, b in combinations(Q, 2)], 7),
    ],
)
def test_known_counts(operations, count):
    assert unrouted(operations) == count


def test_a_deep_circuit_cancels_against_its_inverse():
    rng = np.random.default_rng(0)
    choices = [cirq.H, cirq.T, cirq.ry(0.3), cirq.CX, cirq.CZ**0.3, cirq.CCX]
    circuit = scatter([choices[i] for i in rng.integers(6, size=200)], 6, rng)
    flat = cirq.Circuit(cirq.decompose(circuit))
    assert not compile_circuit(flat + cirq.inverse(flat), WILLOW).circuit


@pytest.mark.parametrize(("gate", "most"), [("cz", 3), ("syc", 4), ("sqrt-iswap", 3)])
def test_any_circuit_on_two_qubits_is_one_block(gate, most):
    weber = symdisc_devices.load("weber")
    assert all(unrouted(random_circuit(2, 20, seed), weber, gate) <= most for seed in range(8))


@pytest.mark.parametrize(("stretches", "most"), [(1, 14), (5, 19)])
def test_a_long_stretch_on_three_qubits_costs_no_more_than_its_matrix(stretches, most):
    operations = []
    for first in range(stretches):
        stretch = random_circuit(3, 40, first).transform_qubits(lambda q, first=first: q + first)
        operations += stretch.all_operations()
    assert unrouted(operations) <= (most + 2) * stretches - 2


@pytest.mark.parametrize("seed", range(10))
def test_stretches_of_cnots_between_other_gates(seed):
    rng = np.random.default_rng(seed)
    unrouted(scatter([cirq.CX if i % 12 else random_gate(rng) for i in range(40)], 4, rng))


def test_angles_given_to_eight_digits_count_as_exact():
    turn = cirq.ry(1.57079633)
    assert unrouted([cirq.cphase(3.14159265)(A, B), turn(C), cirq.CZ(B, C)]) == 2
