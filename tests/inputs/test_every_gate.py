"""Every gate class that Cirq exports, in a state, on qubits in every order."""

import inspect
from itertools import permutations

import cirq
import cirq_google
import numpy as np
import pytest

import symdisc_devices
from symdisc.backends.exact import exact_factor
from symdisc.backends.programs.flattening import flat
from symdisc.backends.programs.preparation import Preparation
from symdisc.inputs.states import ReadOptions, read_state

Q = cirq.LineQubit.range(3)
START = cirq.Circuit(
    (cirq.ry(0.4 + 0.7 * i)(q) for i, q in enumerate(Q)),
    cirq.CZ(Q[0], Q[2]) ** 0.7,
    (cirq.rx(1.9 - 0.5 * i)(q) for i, q in enumerate(Q)),
)
ANGLES = [0.1, 0.9, -0.4, 2.0, 1.3, -2.2, 0.6, 3.0]
DIAGONAL = cirq.ThreeQubitDiagonalGate(ANGLES)
STRING = cirq.DensePauliString("XZY", coefficient=-1)
UNITARY = cirq.testing.random_unitary(4, random_state=1)


class Increment(cirq.ArithmeticGate):
    def registers(self):
        return [2, 2], [2]

    def with_registers(self, *registers):
        return self

    def apply(self, target, step):
        return target + step, step


POWERS = "XPow YPow ZPow HPow CXPow CYPow CZPow CCXPow CCYPow CCZPow XXPow YYPow ZZPow SwapPow"
GATES = [
    *(getattr(cirq, f"{name}Gate")(exponent=0.3, global_shift=0.2) for name in POWERS.split()),
    *(cirq.rx(0.3), cirq.ry(0.3), cirq.rz(0.3), cirq.Y, cirq.ms(0.3), cirq.ISWAP**0.3),
    *(cirq.CSWAP, cirq.FSimGate(0.3, 0.8), cirq.PhasedFSimGate(*ANGLES[:5]), cirq_google.SYC),
    *(cirq.IdentityGate(2), cirq.GlobalPhaseGate(1j), cirq.WaitGate(cirq.Duration(nanos=5))),
    *(STRING, STRING.mutable_copy(), cirq.PauliStringPhasorGate(STRING, exponent_neg=0.3)),
    *(DIAGONAL, cirq.TwoQubitDiagonalGate(ANGLES[:4]), cirq.DiagonalGate(ANGLES)),
    *(cirq.SingleQubitCliffordGate.Y_sqrt, cirq.CliffordGate.CNOT, Increment()),
    cirq.PhasedXPowGate(phase_exponent=0.2, exponent=0.3),
    cirq.PhasedXZGate(x_exponent=0.3, z_exponent=0.4, axis_phase_exponent=0.1),
    cirq.PhasedISwapPowGate(phase_exponent=0.2, exponent=0.3, global_shift=0.4).controlled(),
    cirq.PhasedISwapPowGate(phase_exponent=0.2, exponent=0.3),
    cirq.ControlledGate(cirq.rx(0.3), control_values=cirq.SumOfProducts([(0, 1), (0, 0)])),
    cirq.BooleanHamiltonianGate(["a", "b", "c"], ["a & b", "b ^ c", "c"], 0.7),
    cirq.PauliInteractionGate(cirq.X, True, cirq.Y, False, exponent=0.3),
    cirq.PhaseGradientGate(num_qubits=3, exponent=0.7),
    cirq.QuantumFourierTransformGate(3),
    cirq.QuantumFourierTransformGate(3, without_reverse=True) ** -1,
    cirq.QubitPermutationGate([1, 2, 0]),
    cirq.UniformSuperpositionGate(5, 3),
    cirq.ParallelGate(cirq.X**0.3, 3),
    cirq.MatrixGate(UNITARY),
    *(cirq.amplitude_damp(0.2), cirq.generalized_amplitude_damp(0.3, 0.2), cirq.phase_damp(0.2)),
    *(cirq.bit_flip(0.2), cirq.phase_flip(0.2), cirq.depolarize(0.2, 2), cirq.ResetChannel()),
    cirq.asymmetric_depolarize(error_probabilities={"XZ": 0.2, "IY": 0.1}),
    cirq.KrausChannel([0.6 * UNITARY, 0.8 * np.eye(4)]),
    cirq.MixedUnitaryChannel([(0.3, UNITARY), (0.7, np.eye(4))]),
    cirq.StatePreparationChannel(UNITARY[0]),
    cirq.CNOT.with_probability(0.3),
    cirq.MeasurementGate(2, "m", invert_mask=(True,)),
    cirq.PauliMeasurementGate([cirq.X, cirq.Y], "m"),
]


def kraus(gate):
    if not isinstance(gate, cirq.PauliMeasurementGate):
        return cirq.kraus(gate)
    observable = cirq.unitary(gate.observable())
    return [(np.eye(len(observable)) + sign * observable) / 2 for sign in (1, -1)]


def density(circuit, width=3):
    factor = exact_factor(read_state(circuit, ReadOptions(system=range(width)))[0])
    return factor @ factor.conj().T


def test_no_exported_gate_is_missing():
    kinds = [kind for kind in vars(cirq).values() if inspect.isclass(kind)]
    gates = [kind for kind in kinds if issubclass(kind, cirq.Gate)]
    assert [kind for kind in gates if not any(isinstance(gate, kind) for gate in GATES)] == []


@pytest.mark.parametrize("gate", GATES, ids=lambda gate: type(gate).__name__)
def test_a_state_has_what_the_gates_own_matrices_give(gate):
    start, count = START.final_state_vector(dtype=complex).reshape(2, 2, 2), gate.num_qubits()
    for places in permutations(range(3), count):
        expected = 0
        for matrix in kraus(gate):
            branch = cirq.targeted_left_multiply(matrix.reshape((2,) * 2 * count), start, places)
            expected += np.outer(branch, branch.conj())
        # The gates after it keep a measurement from being final.
        circuit = START + gate.on(*(Q[place] for place in places)) + (cirq.Z**2).on_each(Q)
        np.testing.assert_allclose(density(circuit), expected, atol=1e-8)
        state = read_state(circuit, ReadOptions())[0]
        if cirq.has_unitary(gate):
            rewritten = flat(state.circuit)
        else:
            rewritten = Preparation(state, symdisc_devices.load("weber")).copies(1)
        np.testing.assert_allclose(density(rewritten), expected, atol=1e-8)


@pytest.mark.parametrize("places", list(permutations(range(3))))
@pytest.mark.parametrize("wrap", ["control", "subcircuit"])
def test_a_gate_that_cirq_decomposes_wrongly_inside_another(places, wrap):
    inner, extra = DIAGONAL.on(*(Q[place] for place in places)), cirq.LineQubit(3)
    if wrap == "control":
        operation = inner.controlled_by(extra)
    else:
        operation = cirq.CircuitOperation(cirq.FrozenCircuit(inner))
    expected = density(START + cirq.MatrixGate(cirq.unitary(DIAGONAL)).on(*inner.qubits))
    circuit = START + cirq.X(extra) + operation
    np.testing.assert_allclose(density(circuit), expected, atol=1e-8)
    np.testing.assert_allclose(density(flat(circuit.freeze())), expected, atol=1e-8)


@pytest.mark.parametrize("values", [[True], [False, True], [True, False, True, True]])
def test_controls_may_be_true_and_false(values):
    target, *controls = line = cirq.LineQubit.range(len(values) + 1)
    given, plain = (
        cirq.FrozenCircuit(
            cirq.ry(1.0).on_each(line), cirq.H(target).controlled_by(*controls, control_values=each)
        )
        for each in (values, [int(value) for value in values])
    )
    for circuit in (given, flat(given)):
        np.testing.assert_allclose(density(circuit, 2), density(plain, 2), atol=1e-8)
