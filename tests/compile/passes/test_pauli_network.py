"""Circuits made anew from their rotations about Pauli strings."""

from itertools import product

import cirq
import numpy as np
import pytest

import symdisc_devices
from symdisc.groups.algebra.schur import doubled_spins, schur_basis
from symdisc_compile import compile_circuit
from symdisc_compile.passes.reading import read_circuit
from symdisc_compile.passes.rewriting.pauli_frame import pauli_frame
from symdisc_compile.passes.rewriting.pauli_network import pauli_network
from symdisc_compile.transformers import _written
from tests.compile.equivalence import assert_same_unitary, scatter

Q = cirq.LineQubit.range(6)
CLIFFORDS = [cirq.H, cirq.S, cirq.Y, cirq.X**-0.5, cirq.CX, cirq.CX, cirq.CZ, cirq.YY**0.5]


def program_of(circuit, width):
    return read_circuit(circuit, Q[:width])[0]


@pytest.mark.parametrize("seed", range(30))
def test_the_network_has_the_circuits_unitary(seed):
    rng, width = np.random.default_rng(seed), 2 + seed % 4
    general = cirq.PhasedXZGate(
        x_exponent=rng.choice([1, 0.3]), z_exponent=0.2, axis_phase_exponent=0.1
    )
    others = [cirq.T, cirq.T, cirq.T**-1, cirq.ry(0.4), cirq.XX**0.3, cirq.CZ**0.5, general]
    choices = CLIFFORDS * (1 + seed % 3) + others * (seed % 5 > 0)
    circuit = scatter([choices[i] for i in rng.integers(len(choices), size=50)], width, rng)
    network = pauli_network(program_of(circuit, width), 1000)
    actual = _written(network, Q).unitary(Q[:width]).reshape((2,) * width + (-1,))
    cirq.testing.assert_allclose_up_to_global_phase(
        actual.transpose(*network.outputs, width).reshape(2**width, -1),
        circuit.unitary(Q[:width]),
        atol=1e-7,
    )


def test_rotations_about_one_string_add_up_unless_another_is_in_the_way():
    a, b = Q[:2]
    swap = [cirq.CX(a, b), cirq.CX(b, a), cirq.CX(a, b)]

    def rotations(*between):
        circuit = cirq.Circuit(cirq.T(a), swap, between, cirq.T(b))
        return len(pauli_frame(program_of(circuit, 2), 10).rotations)

    assert (rotations(), rotations(cirq.rx(1).on(a)), rotations(cirq.rx(1).on(b))) == (0, 1, 3)


@pytest.mark.parametrize(("name", "most"), [("willow_pink", 40), ("weber", 80)])
def test_a_double_excitation_takes_a_fraction_of_its_ladders(name, most):
    strings = [(a, "Z", b, c, "Z", d) for a, b, c, d in product("XY", repeat=4)]
    circuit = cirq.Circuit(
        cirq.PauliStringPhasor(cirq.DensePauliString(string).on(*Q), exponent_neg=0.1)
        for string in strings
        if string.count("Y") % 2
    )
    compiled = compile_circuit(circuit, symdisc_devices.load(name))
    assert_same_unitary(circuit, compiled)
    assert compiled.report.two_qubit_gates <= most  # Its eight ladders have 80 CNOTs.


def test_a_short_network_does_not_displace_a_fit_that_needs_no_routing():
    matrix = np.hstack([schur_basis(3, spin).toarray() for spin in doubled_spins(3)]).T
    circuit = cirq.Circuit(cirq.MatrixGate(matrix).on(*Q[:3]))
    compiled = compile_circuit(circuit, symdisc_devices.load("willow_pink"))
    assert compiled.report.two_qubit_gates <= 14
