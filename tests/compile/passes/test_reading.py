"""Every kind of Cirq operation compiles to what it means, or is refused by name."""

import cirq
import cirq_google
import numpy as np
import pytest
import sympy

import symdisc_devices
from symdisc_compile import Compiled, compile_circuit
from symdisc_devices.errors import InputError
from tests.compile.equivalence import assert_same_distribution, assert_same_unitary, random_circuit

WILLOW, WEBER = symdisc_devices.load("willow_pink"), symdisc_devices.load("weber")
Q = cirq.LineQubit.range(8)
T = sympy.Symbol("t")
SCRAMBLE = random_circuit(4, 10, 3) + cirq.Circuit(cirq.ry(1 + q.x).on(q) for q in Q[:4])


def matrix_gate(size):
    return cirq.MatrixGate(cirq.testing.random_unitary(2**size, random_state=size))


class OnlyAMatrix(cirq.Gate):
    def _num_qubits_(self):
        return 3

    def _unitary_(self):
        return cirq.unitary(matrix_gate(3))


class Nothing(cirq.Gate):
    def __init__(self, size=1):
        self.size = size

    def _num_qubits_(self):
        return self.size

    def __str__(self):
        return "Nothing"


class NotUnitary(Nothing):
    def _unitary_(self):
        return np.ones((2, 2))


class NeedsAncilla(Nothing):
    def _decompose_(self, qubits):
        return [cirq.CX(qubits[0], cirq.NamedQubit("extra"))]


class AllocatesAncilla(Nothing):
    def _decompose_with_context_(self, qubits, context):
        (ancilla,) = context.qubit_manager.qalloc(1)
        toffoli = cirq.CCX(*qubits[:2], ancilla)
        yield from (toffoli, cirq.CX(ancilla, qubits[2]) ** 0.3, toffoli)
        context.qubit_manager.qfree([ancilla])


class Endless(Nothing):
    def _decompose_(self, qubits):
        return [Endless(self.size).on(*qubits)]


POWERS = [
    *(cirq.X, cirq.Y, cirq.Z, cirq.H, cirq.CX, cirq.CZ, cirq.XX, cirq.YY, cirq.ZZ),
    *(cirq.SWAP, cirq.ISWAP, cirq.CCX, cirq.CCZ),
]
GATES = [
    *POWERS,
    *(gate**0.37 for gate in POWERS),
    *(cirq.rx(0.4), cirq.ry(-2 * np.pi), cirq.rz(5), cirq.XPowGate(global_shift=0.3)),
    *(cirq.I, cirq.CSWAP, cirq_google.SYC, cirq.GlobalPhaseGate(1j), cirq.ms(0.3)),
    cirq.PhasedXZGate(x_exponent=0.2, z_exponent=0.7, axis_phase_exponent=-0.4),
    cirq.PhasedXPowGate(exponent=0.2, phase_exponent=0.3),
    cirq.PhasedISwapPowGate(exponent=0.4, global_shift=0.2),
    cirq.PhasedFSimGate(0.1, 0.2, 0.3, 0.4, 0.5),
    cirq.QuantumFourierTransformGate(3),
    cirq.inverse(cirq.QuantumFourierTransformGate(3)),
    cirq.QubitPermutationGate([2, 0, 1]),
    cirq.DiagonalGate(list(np.arange(8.0) ** 2)),
    cirq.ThreeQubitDiagonalGate(list(np.arange(8.0) ** 2)),
    cirq.DensePauliString("XIY", coefficient=-1),
    cirq.PauliStringPhasorGate(cirq.DensePauliString("XZY"), exponent_neg=0.3),
    cirq.ParallelGate(cirq.H, 3),
    *map(matrix_gate, (1, 2, 3)),
    OnlyAMatrix(),
]


@pytest.mark.parametrize("gate", GATES, ids=lambda gate: type(gate).__name__)
@pytest.mark.parametrize("values", [(), (1,), (0, 1)])
def test_gates_with_and_without_controls(gate, values):
    if values:
        gate = cirq.ControlledGate(gate, control_values=values)
    circuit = cirq.Circuit(gate.on(*Q[: cirq.num_qubits(gate)][::-1]))
    assert_same_unitary(circuit, compile_circuit(circuit, WILLOW))


@pytest.mark.parametrize(
    ("controls", "spares", "most"),
    [(2, 1, 6), (3, 1, 14), (4, 0, 30), (6, 0, 86), (4, 1, 18), (5, 1, 24), (6, 1, 30), (7, 1, 36)],
)
def test_many_controls_take_few_gates(controls, spares, most):
    line = symdisc_devices.load(f"line:{controls + 1 + spares}")
    for gate in cirq.X, matrix_gate(1):
        circuit = cirq.Circuit(gate.on(Q[controls]).controlled_by(*Q[:controls]))
        compiled = compile_circuit(circuit, line)
        assert_same_unitary(circuit, compiled)
        assert compiled.report.unrouted_two_qubit_gates <= most


def test_ancillas_that_a_gate_allocates_get_spare_qubits():
    gate = AllocatesAncilla(3)
    circuit = cirq.Circuit(gate(*Q[:3]), SCRAMBLE, gate(*Q[1:4]).controlled_by(Q[0]))
    compiled = compile_circuit(circuit, WILLOW)
    assert_same_unitary(circuit, compiled)
    assert compiled.report.qubits == 5
    with pytest.raises(InputError, match=r"Nothing.*too few spare qubits"):
        compile_circuit(circuit, symdisc_devices.load("line:4"))


def test_a_subclass_of_a_known_gate_is_asked_for_its_matrix():
    class Miscalibrated(cirq.XPowGate):
        def _unitary_(self):
            return cirq.unitary(cirq.rx(3))

    circuit = cirq.Circuit(Miscalibrated().on(Q[0]))
    assert_same_unitary(circuit, compile_circuit(circuit, WILLOW))


def test_a_state_preparation_replaces_what_was_there():
    state = cirq.testing.random_superposition(4, random_state=0)
    prepare = cirq.StatePreparationChannel(state).on(Q[2], Q[0])
    measure = cirq.measure(*Q[:4], key="m")
    circuit = cirq.Circuit(SCRAMBLE, prepare, cirq.H(Q[0]), measure)
    assert_same_distribution(circuit, compile_circuit(circuit, WILLOW))
    circuit = cirq.Circuit(prepare, SCRAMBLE, measure)
    assert_same_distribution(circuit, compile_circuit(circuit, WEBER, from_zeros=True))


def test_control_values_tags_and_controlled_subcircuits():
    either = cirq.SumOfProducts([[0, 1], [1, 0]])
    inner = cirq.CircuitOperation(random_circuit(2, 6, 0).freeze(), repetitions=-2)
    circuit = cirq.Circuit(
        cirq.H(Q[2]).with_tags(7).controlled_by(Q[0], Q[1], control_values=either),
        cirq.Y(Q[0]).controlled_by(Q[1], Q[3], control_values=[(0, 1), 0]),
        inner.controlled_by(Q[3]).with_tags("mine"),
        inner.with_qubits(Q[2], Q[0]),
    )
    compiled = compile_circuit(circuit, WILLOW)
    assert_same_unitary(circuit, compiled)
    assert any("mine" in name.split(" + ") for name in compiled.report.blocks)


ROUND = cirq.FrozenCircuit(cirq.ry(1).on(Q[0]), cirq.CX(Q[0], Q[3]), cirq.measure(Q[0], key="m"))
MEASURING = {
    "used again": [cirq.measure(Q[1], key="m"), SCRAMBLE, cirq.measure(Q[2], Q[1], key="n")],
    "twice at the end": [cirq.measure(Q[0], Q[1], key="m"), cirq.measure(Q[1], Q[2], key="n")],
    "one key twice": [cirq.measure(Q[0], key="m"), cirq.measure(Q[3], key="m"), cirq.H(Q[3])],
    "then swapped": [cirq.measure(Q[0], key="m"), cirq.SWAP(Q[0], Q[2]), cirq.measure(Q[0])],
    "default key": [cirq.measure(Q[2], Q[0])],
    "invert mask": [cirq.measure(Q[3], Q[0], Q[1], key="m", invert_mask=(True, False))],
    "repeated": [cirq.CircuitOperation(ROUND, repetitions=2)],
    "repetition ids": [cirq.CircuitOperation(ROUND, repetitions=2, use_repetition_ids=True)],
    "key map": [cirq.CircuitOperation(ROUND, measurement_key_map={"m": "n"}), ROUND],
    "pauli": [
        cirq.measure_single_paulistring(-cirq.X(Q[0]) * cirq.Y(Q[3]), key="m"),
        cirq.measure_single_paulistring(cirq.Z(Q[0]) * cirq.X(Q[1]) * cirq.Y(Q[2]), key="n"),
    ],
    "wait": [cirq.wait(Q[0], Q[3], nanos=10), cirq.wait(Q[1], nanos=5), ROUND],
    "reset": [cirq.reset(Q[0]), ROUND, cirq.reset(Q[3]), SCRAMBLE, cirq.measure(*Q[:4], key="n")],
}


@pytest.mark.parametrize("case", MEASURING)
def test_measurements_keep_their_keys_and_distribution(case):
    circuit = cirq.Circuit(SCRAMBLE, cirq.Circuit(MEASURING[case]))
    compiled = compile_circuit(circuit, WILLOW)
    WILLOW.validate(compiled.circuit)
    assert_same_distribution(circuit, compiled)


def test_a_last_pauli_measurement_stays_terminal_and_waits_stay():
    pauli = cirq.measure_single_paulistring(cirq.X(Q[0]) * cirq.Y(Q[3]), key="m")
    compiled = compile_circuit(cirq.Circuit(cirq.wait(Q[0], nanos=10), pauli), WILLOW).circuit
    assert compiled.are_all_measurements_terminal()
    assert sum(isinstance(op.gate, cirq.WaitGate) for op in compiled.all_operations()) == 1


@pytest.mark.parametrize("device", [WILLOW, WEBER])
@pytest.mark.parametrize(
    "gate", [cirq.H, cirq.CX, cirq.SWAP, cirq.CCX, AllocatesAncilla(3)], ids=str
)
def test_classical_control(device, gate):
    condition = sympy.Eq(sympy.Symbol("n"), 2)
    circuit = SCRAMBLE + cirq.Circuit(
        cirq.measure(Q[0], key="m"),
        cirq.measure(Q[3], Q[1], key="n"),
        gate.on(*Q[1 : 1 + cirq.num_qubits(gate)]).with_classical_controls("m"),
        cirq.ry(1).on(Q[0]).with_classical_controls(condition, "m"),
        cirq.measure(Q[2], key="m"),
        cirq.CX(Q[3], Q[0]).with_classical_controls("m"),
        cirq.measure(*Q[:4], key="all"),
    )
    compiled = compile_circuit(circuit, device)
    assert_same_distribution(circuit, compiled)
    device.validate(compiled.circuit.map_operations(lambda op: op.without_classical_controls()))


SYMBOLIC = [
    *(gate**T for gate in POWERS),
    *(cirq.rx(2 * T), cirq.ry(T).controlled(), cirq.rz(T + 1).controlled(2)),
    *(cirq.FSimGate(T, T / 2), cirq.givens(T), cirq.PhasedXPowGate(phase_exponent=T)),
    cirq.PhasedXZGate(x_exponent=T, z_exponent=0.1, axis_phase_exponent=T),
    cirq.PhasedXZGate(x_exponent=T, z_exponent=0.1, axis_phase_exponent=T).controlled(),
    cirq.PauliStringPhasorGate(cirq.DensePauliString("XZY"), exponent_neg=T),
    cirq.DiagonalGate([T, 2 * T, 0, 1]).controlled(),
    cirq.X ** sympy.Rational(1, 3),
    cirq.rz(sympy.pi / 3),
]


@pytest.mark.parametrize("gate", SYMBOLIC, ids=lambda gate: type(gate).__name__)
@pytest.mark.parametrize("device", [WILLOW, WEBER])
def test_symbols_pass_through(gate, device):
    circuit = cirq.Circuit(SCRAMBLE, gate.on(*Q[: cirq.num_qubits(gate)]), cirq.CX(Q[0], Q[2]))
    compiled = compile_circuit(circuit, device)
    assert cirq.parameter_names(compiled.circuit) == cirq.parameter_names(circuit)
    device.validate(compiled.circuit)
    cirq_google.CircuitSerializer().serialize(compiled.circuit)
    resolved = Compiled(cirq.resolve_parameters(compiled.circuit, {T: 0.83}), compiled.report)
    assert_same_unitary(cirq.resolve_parameters(circuit, {T: 0.83}), resolved)


@pytest.mark.parametrize(
    ("operation", "message"),
    [
        (cirq.depolarize(0.1).on(Q[0]), r"depolarize\(p=0.1\)\(q\(0\)\): it is a channel"),
        (cirq.amplitude_damp(0.1).on(Q[0]), "amplitude_damp.*channel"),
        (cirq.X.with_probability(0.5).on(Q[0]), "channel"),
        (cirq.XPowGate(dimension=3).on(cirq.LineQid(0, 3)), "X.*qudit"),
        (Nothing().on(Q[0]), "Nothing.*neither a unitary nor a decomposition"),
        (Nothing(11).on(*cirq.LineQubit.range(11)), "Nothing.*at most 10 qubits"),
        (NotUnitary().on(Q[0]), "not unitary"),
        (NeedsAncilla(3).on(*Q[:3]), "extra qubit"),
        (Endless(3).on(*Q[:3]), "Nothing.*never ends"),
        (cirq.rz(float("nan")).on(Q[0]), "not a finite number"),
        (cirq.reset(Q[0]), r"reset\(q\(0\)\): weber has no reset"),
        (cirq.X(Q[0]).with_classical_controls("never"), "never"),
        (cirq.CircuitOperation(cirq.FrozenCircuit(cirq.X(Q[0])), T), "repetitions must be fixed"),
        (
            cirq.CircuitOperation(ROUND, repeat_until=cirq.KeyCondition(cirq.MeasurementKey("m"))),
            "repetitions must be fixed",
        ),
    ],
)
def test_what_cannot_be_compiled_is_named(operation, message):
    with pytest.raises(InputError, match=f"Cannot compile .*{message}"):
        compile_circuit(cirq.Circuit(operation), WEBER)


def test_a_reset_of_zeros_needs_no_reset():
    swapped = [cirq.H(Q[1]), cirq.SWAP(Q[0], Q[1]), cirq.CZ(Q[0], Q[1]), cirq.reset(Q[1])]
    circuit = cirq.Circuit(cirq.reset(Q[0]), swapped)
    WEBER.validate(compile_circuit(circuit, WEBER, from_zeros=True).circuit)
