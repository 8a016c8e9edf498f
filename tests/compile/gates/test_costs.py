"""Gate counts after routing, with the circuits checked to be right as they leave the compiler."""

import cirq
import numpy as np
import pytest

import symdisc_devices
from symdisc_compile import compile_circuit, gates
from tests.compile.gates.reference import evolve, padded, random_state, run, schur_basis

WILLOW = symdisc_devices.load("willow_pink")


def on_willow(*operations):
    return compile_circuit(cirq.Circuit(operations), WILLOW)


def on_line(gate):
    return gate.on(*cirq.LineQubit.range(cirq.num_qubits(gate)))


def routed(gate):
    return on_willow(on_line(gate)).report.two_qubit_gates


@pytest.mark.parametrize("n", [2, 3, 5, 8, 16, 32])
def test_the_fourier_transform_takes_under_n_squared_gates(n):
    assert routed(gates.FourierTransform(2**n)) <= n * n


@pytest.mark.parametrize(("n", "most"), [(6, 130), (8, 270), (16, 1300)])
def test_the_schur_transform(n, most):
    assert routed(gates.SchurTransform(n)) <= most


@pytest.mark.parametrize(("n", "most"), [(3, 8), (4, 17), (6, 90)])
def test_reading_only_the_spin_costs_less(n, most):
    assert routed(gates.SpinReadout(n)) <= most


@pytest.mark.parametrize("n", [2, 3, 4])
def test_the_cascade_never_costs_more_than_dense_synthesis(n):
    matrix = np.array([vector for _, vector in sorted(schur_basis(n).items())])
    assert routed(gates.SchurTransform(n)) <= routed(cirq.MatrixGate(matrix))


@pytest.mark.parametrize(("size", "most"), [(3, 2), (5, 13), (6, 14), (7, 15), (12, 30)])
def test_small_fourier_transforms(size, most):
    assert routed(gates.FourierTransform(size)) <= most


@pytest.mark.parametrize(
    "gate",
    [
        gates.FourierTransform(32),
        gates.FourierReadout(12),
        gates.ModularAdder(5),
        gates.SchurTransform(5),
        gates.RingMomentumReadout(6),
        gates.ControlledPermutations.ring(4) ** -1,
        gates.RegionReflection(6, [5, 9]),
    ],
    ids=str,
)
def test_a_compiled_gate_keeps_its_action(gate):
    compiled, n = on_willow(on_line(gate)), cirq.num_qubits(gate)
    initial, final = compiled.report.initial_layout, compiled.report.final_layout
    qubits = [*initial, *sorted(compiled.circuit.all_qubits() - set(initial))]
    state, spare = random_state(2**n), len(qubits) - n
    found = evolve(compiled.circuit.all_operations(), qubits, padded(state, spare))
    tensor = np.moveaxis(
        found.reshape((2,) * len(qubits)), list(map(qubits.index, final)), range(n)
    )
    assert abs(np.vdot(tensor, padded(run(gate, state), spare))) == pytest.approx(1)
