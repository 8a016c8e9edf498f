"""Slow references for what a compiled circuit must do, and random circuits to try it on."""

from collections import defaultdict

import cirq
import numpy as np


def assert_same_unitary(circuit, compiled, qubits=None, *, atol=1e-6):
    """Compare on random states, with the device's other qubits in zeros before and after."""
    qubits = sorted(circuit.all_qubits()) if qubits is None else list(qubits)
    state = cirq.testing.random_superposition(2 ** len(qubits), random_state=len(qubits))
    expected = evolve(circuit, qubits, state)
    cirq.testing.assert_allclose_up_to_global_phase(
        run_compiled(compiled, state), expected, atol=atol
    )


def evolve(circuit, qubits, state):
    """A unitary circuit's action on a state vector."""
    tensor = np.array(state, dtype=complex).reshape((2,) * len(qubits))
    for op in circuit.all_operations():
        if op.qubits:
            matrix = cirq.unitary(op).reshape((2,) * 2 * len(op.qubits))
            tensor = cirq.targeted_left_multiply(
                matrix, tensor, [qubits.index(q) for q in op.qubits]
            )
    return tensor.ravel()


def run_compiled(compiled, state):
    """The state of the final layout's qubits, with all others projected on zeros."""
    initial, final = list(compiled.report.initial_layout), list(compiled.report.final_layout)
    everything = initial + sorted(compiled.circuit.all_qubits() - set(initial))
    padded = np.kron(state, np.eye(2 ** (len(everything) - len(initial)))[0])
    tensor = evolve(compiled.circuit, everything, padded).reshape((2,) * len(everything))
    order = final + [qubit for qubit in everything if qubit not in final]
    return tensor.transpose([everything.index(q) for q in order]).reshape(len(state), -1)[:, 0]


def distribution(circuit):
    """The exact probability of every record of measurements, by following each branch."""
    circuit = cirq.unroll_circuit_op(circuit, deep=True, tags_to_check=None)
    qubits = sorted(circuit.all_qubits())
    start = np.eye(2 ** len(qubits))[0].astype(complex).reshape((2,) * len(qubits))
    branches = [(start, ())]
    for op in cirq.decompose(
        circuit, keep=lambda op: not isinstance(op.gate, cirq.PauliMeasurementGate)
    ):
        axes = [qubits.index(qubit) for qubit in op.qubits]
        branches = [new for branch in branches for new in _branches(op, axes, *branch)]
    probabilities = defaultdict(float)
    for state, record in branches:
        by_key = tuple(sorted(record, key=lambda entry: str(entry[0])))
        probabilities[by_key] += np.vdot(state, state).real
    return probabilities


def assert_same_distribution(circuit, compiled):
    expected, actual = distribution(circuit), distribution(compiled.circuit)
    for record in expected.keys() | actual.keys():
        assert abs(expected[record] - actual[record]) < 1e-6, record


def _branches(op, axes, state, record):
    if op.classical_controls:
        records = defaultdict(list)
        for key, bits in record:
            records[key].append(bits)
        measured = {key: [cirq.LineQubit.range(len(b)) for b in v] for key, v in records.items()}
        store = cirq.ClassicalDataDictionaryStore(_records=records, _measured_qubits=measured)
        if not all(condition.resolve(store) for condition in op.classical_controls):
            yield state, record
            return
        op = op.without_classical_controls()
    for outcome, kraus in enumerate(cirq.kraus(op)):
        after = cirq.targeted_left_multiply(kraus.reshape((2,) * 2 * len(axes)), state, axes)
        if np.vdot(after, after).real < 1e-14:
            continue
        if cirq.is_measurement(op):
            bits = cirq.big_endian_int_to_bits(outcome, bit_count=len(axes))
            read = tuple(np.bitwise_xor(bits, op.gate.full_invert_mask()).tolist())
            yield after, (*record, (cirq.measurement_key_obj(op), read))
        else:
            yield after, record


def random_gate(rng, most_qubits=3):
    """A gate from a mixture that is rich in cancellations, commutation and special angles."""
    turns = float(rng.choice([0.25, 0.5, 1, -0.5, rng.uniform(-2, 2)]))
    gates = [
        *(cirq.H, cirq.X, cirq.Y, cirq.T, cirq.Z**turns, cirq.X**turns, cirq.ry(turns)),
        *(cirq.CX, cirq.CX, cirq.CX, cirq.CZ, cirq.CZ**turns, cirq.ZZ**turns, cirq.XX**turns),
        *(cirq.SWAP, cirq.ISWAP**turns, cirq.SWAP**turns, cirq.FSimGate(turns, 0.3)),
        cirq.ry(turns).controlled(control_values=[int(rng.integers(2))]),
        cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=int(rng.integers(1000)))),
        *(cirq.CCX, cirq.CCZ**turns, cirq.CSWAP),
    ]
    gates = [gate for gate in gates if cirq.num_qubits(gate) <= most_qubits]
    return gates[rng.integers(len(gates))]


def scatter(gates, width, rng):
    """A circuit of these gates on random qubits."""
    return cirq.Circuit(
        gate.on(*map(cirq.LineQubit, rng.permutation(width)[: cirq.num_qubits(gate)].tolist()))
        for gate in gates
    )


def random_circuit(width, length, seed):
    rng = np.random.default_rng(seed)
    return scatter([random_gate(rng, width) for _ in range(length)], width, rng)
