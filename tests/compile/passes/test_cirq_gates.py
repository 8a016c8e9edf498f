"""Every gate class that Cirq exports, on qubits in every order, against its own unitary."""

import inspect
from itertools import permutations

import cirq
import cirq_google
import numpy as np
import pytest
import sympy

import symdisc_devices
from symdisc_compile import Compiled, compile_circuit
from symdisc_devices.errors import InputError
from tests.compile.equivalence import assert_same_distribution, assert_same_unitary, distribution

DEVICE = symdisc_devices.load("grid:2x3")
RNG = np.random.default_rng(12)
Q = cirq.LineQubit.range(4)


def angles(count):
    return RNG.uniform(-3, 3, count).tolist()


class AddOne(cirq.ArithmeticGate):
    def registers(self):
        return [[2, 2], [2]]

    def with_registers(self, *registers):
        raise NotImplementedError

    def apply(self, target, addend):
        return target + addend + 1, addend


POWERS = [
    kind
    for kind in vars(cirq).values()
    if inspect.isclass(kind)
    and issubclass(kind, cirq.EigenGate)
    and kind.__name__.endswith("PowGate")
]
UNITARY = [
    *(kind(exponent=angles(1)[0], global_shift=0.2) for kind in dict.fromkeys(POWERS)),
    *(cirq.rx(0.4), cirq.ry(1.1), cirq.rz(-2.3), cirq.ms(0.7), cirq.X, cirq.CSWAP),
    *(cirq.IdentityGate(3), cirq.GlobalPhaseGate(1j), cirq.WaitGate(cirq.Duration(nanos=5))),
    cirq.PhasedXPowGate(exponent=0.3, phase_exponent=0.6, global_shift=0.1),
    cirq.PhasedXZGate(x_exponent=0.2, z_exponent=0.7, axis_phase_exponent=-0.4),
    cirq.PhasedISwapPowGate(phase_exponent=0.15, exponent=0.4, global_shift=0.2),
    *(cirq.FSimGate(*angles(2)), cirq.PhasedFSimGate(*angles(5)), cirq_google.SYC),
    cirq.TwoQubitDiagonalGate(angles(4)),
    cirq.ThreeQubitDiagonalGate(angles(8)),
    cirq.DiagonalGate(angles(8)),
    cirq.MatrixGate(cirq.testing.random_unitary(8, random_state=1)),
    cirq.ControlledGate(cirq.ISWAP**0.3, control_values=[0]),
    cirq.ParallelGate(cirq.H**0.3, 3),
    cirq.QubitPermutationGate([1, 2, 0]),
    cirq.QuantumFourierTransformGate(3),
    cirq.PhaseGradientGate(num_qubits=3, exponent=0.7),
    cirq.DensePauliString("XYZ", coefficient=1j),
    cirq.MutableDensePauliString("ZIY"),
    cirq.PauliStringPhasorGate(cirq.DensePauliString("XIY"), exponent_neg=0.3, exponent_pos=0.1),
    cirq.PauliInteractionGate(cirq.X, True, cirq.Y, False, exponent=0.4),
    cirq.BooleanHamiltonianGate(["a", "b", "c"], ["a & ~b", "b ^ c"], 0.4),
    cirq.SingleQubitCliffordGate.from_xz_map((cirq.Y, True), (cirq.X, False)),
    cirq.CliffordGate.from_op_list([cirq.H(Q[0]), cirq.CX(Q[0], Q[2]), cirq.S(Q[1])], Q[:3]),
    cirq.UniformSuperpositionGate(5, 3),
    AddOne(),
]
MEASURING = [
    cirq.MeasurementGate(3, "m", invert_mask=(True,)),
    cirq.PauliMeasurementGate(cirq.DensePauliString("XYZ", coefficient=-1), key="m"),
    cirq.StatePreparationChannel(cirq.testing.random_superposition(4, random_state=2)),
    cirq.ResetChannel(),
]
CHANNELS = [
    *(cirq.depolarize(0.1), cirq.asymmetric_depolarize(0.1, 0, 0.2), cirq.X.with_probability(0.5)),
    *(cirq.amplitude_damp(0.1), cirq.generalized_amplitude_damp(0.2, 0.1), cirq.phase_damp(0.1)),
    *(
        cirq.bit_flip(0.1),
        cirq.phase_flip(0.1),
        cirq.KrausChannel.from_channel(cirq.phase_damp(0.1)),
    ),
    cirq.MixedUnitaryChannel.from_mixture(cirq.bit_flip(0.1)),
]


def each(gates):
    return pytest.mark.parametrize("gate", gates, ids=lambda gate: type(gate).__name__)


def in_every_order(gate):
    return [gate.on(*qubits) for qubits in permutations(Q[: cirq.num_qubits(gate)])]


def test_every_exported_class_has_an_example():
    exported = {k for k in vars(cirq).values() if inspect.isclass(k) and issubclass(k, cirq.Gate)}
    examples = UNITARY + MEASURING + CHANNELS
    assert not {kind for kind in exported if not any(isinstance(g, kind) for g in examples)}


@each(UNITARY)
def test_unitary_gates_in_every_order(gate):
    operations = in_every_order(gate)
    if not isinstance(gate, cirq.WaitGate):
        operations.append(cirq.ControlledOperation([Q[3]], operations[len(operations) // 2]))
    for operation in operations:
        circuit = cirq.Circuit(operation)
        assert_same_unitary(circuit, compile_circuit(circuit, DEVICE))


@each(MEASURING)
def test_measuring_gates_in_every_order(gate):
    opening = [cirq.ry(1 + q.x).on(q) for q in Q[:3]] + [cirq.CX(Q[0], Q[2]), cirq.S(Q[1])]
    for operation in in_every_order(gate):
        circuit = cirq.Circuit(opening, operation, cirq.H(Q[0]), cirq.measure(*Q[:3], key="end"))
        assert_same_distribution(circuit, compile_circuit(circuit, DEVICE))


@each(CHANNELS)
def test_channels_are_refused(gate):
    with pytest.raises(InputError, match="channel"):
        compile_circuit(cirq.Circuit(gate.on(Q[0])), DEVICE)


def test_a_diagonal_gate_with_symbols_in_every_order():
    gate = cirq.ThreeQubitDiagonalGate([sympy.Symbol("t"), *angles(7)])
    for circuit in map(cirq.Circuit, in_every_order(gate)):
        compiled = compile_circuit(circuit, DEVICE)
        bound = [cirq.resolve_parameters(c, {"t": 0.7}) for c in (circuit, compiled.circuit)]
        assert_same_unitary(bound[0], Compiled(bound[1], compiled.report))


@pytest.mark.parametrize("matrix", [cirq.unitary(cirq.CCZ), 1j * cirq.unitary(cirq.CCX)])
def test_a_gates_matrix_overrules_its_decomposition(matrix):
    class Inconsistent(cirq.testing.ThreeQubitGate):
        def _unitary_(self):
            return matrix

        def _decompose_(self, qubits):
            return cirq.CCX(*qubits)

    circuit = cirq.Circuit(Inconsistent().on(*Q[:3]).controlled_by(Q[3]))
    assert_same_unitary(circuit, compile_circuit(circuit, DEVICE))


def test_a_last_pauli_measurement_is_undone_if_the_qubits_are_then_read():
    circuit = cirq.Circuit(cirq.H(Q[0]), cirq.measure_single_paulistring(cirq.X(Q[0]), key="x"))
    compiled = compile_circuit(circuit, DEVICE, ends_in_measurement=True)
    read = compiled.circuit + cirq.measure(*compiled.report.final_layout, key="z")
    assert list(distribution(read).values()) == pytest.approx([0.5, 0.5])
