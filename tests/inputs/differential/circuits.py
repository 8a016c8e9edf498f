"""Random Qiskit circuits with conditions, reused bits and delays, and what each must do.

The reference follows every branch of every measurement, with Qiskit's matrices and with the
conditions as plain Python. It shares no code with the readers.
"""

import random
from collections import Counter, defaultdict
from functools import partial

import cirq
import numpy as np
import qiskit
from qiskit.circuit import library
from qiskit.circuit.classical import expr

from symdisc.backends.exact import exact_factor
from symdisc.inputs.sources import read_program
from symdisc.inputs.states import ReadOptions, read_state

QUBITS = 3
FORMS = ("object", "OpenQASM 2", "OpenQASM 3")
_GATES = [
    gate
    for gate in library.get_standard_gate_name_mapping().values()
    if isinstance(gate, qiskit.circuit.Gate) and 0 < gate.num_qubits <= QUBITS
]
_NANOSECONDS = {"ns": 1, "us": 1e3, "ms": 1e6}
_RESET = np.array([[[1, 0], [0, 0]], [[0, 1], [0, 0]]])
_MEASURE = np.array([[[1, 0], [0, 0]], [[0, 0], [0, 1]]])


class Branches:
    """For each content of the classical memory, the unnormalised states that end with it."""

    def __init__(self):
        start = np.zeros((2,) * QUBITS, dtype=complex)
        start[(0,) * QUBITS] = 1
        self.states = [({}, start)]

    def apply(self, operators, qubits, holds=lambda bits: True, into=None):
        """Kraus operators, big-endian. With `into`, that bit records which one acted."""
        count, states = len(qubits), []
        for bits, state in self.states:
            if not holds(bits):
                states.append((bits, state))
                continue
            for outcome, matrix in enumerate(operators):
                tensor = np.reshape(matrix, (2,) * 2 * count)
                after = np.tensordot(tensor, state, (range(count, 2 * count), qubits))
                if np.linalg.norm(after) > 1e-7:
                    kept = bits if into is None else {**bits, into: outcome}
                    states.append((kept, np.moveaxis(after, range(count), qubits)))
        self.states = states

    def by_outcome(self, names):
        matrices = defaultdict(int)
        for bits, state in self.states:
            matrices[tuple(bits.get(name, 0) for name in names)] += np.outer(state, state.conj())
        return matrices


class RandomCircuit:
    """A circuit that Qiskit can write in `form`, built together with its reference."""

    def __init__(self, seed, form):
        self.form, self.random = form, random.Random(seed)
        self.registers = [qiskit.ClassicalRegister(2, "c"), qiskit.ClassicalRegister(1, "d")]
        self.names = {bit: f"{r.name}_{i}" for r in self.registers for i, bit in enumerate(r)}
        self.circuit = qiskit.QuantumCircuit(qiskit.QuantumRegister(QUBITS, "q"), *self.registers)
        self.reference, self.waited = Branches(), Counter()
        self._rotate_all()
        steps = [self._measure] * 3 + [self._branch] * 3 + [self._gate, self._reset, self._delay]
        self._measure()
        for _ in range(self.random.randint(3, 7)):
            self.random.choice(steps)()
        # No measurement is final, so the state is the mixture of all branches.
        self._rotate_all()

    def source(self, folder):
        if self.form == "object":
            return self.circuit
        writer = qiskit.qasm2 if self.form == "OpenQASM 2" else qiskit.qasm3
        (folder / "random.qasm").write_text(writer.dumps(self.circuit))
        return folder / "random.qasm"

    def _rotate_all(self):
        for qubit in range(QUBITS):
            self._append(library.RYGate(self.random.uniform(0.3, 2.8)), [qubit])

    def _append(self, gate, qubits, holds=lambda bits: True):
        self.circuit.append(gate, qubits)
        self.reference.apply([gate.to_matrix()], qubits[::-1], holds)

    def _gate(self, holds=lambda bits: True):
        kind = self.random.choice(_GATES)
        gate = kind.base_class(*(self.random.uniform(-7, 7) for _ in kind.params))
        self._append(gate, self.random.sample(range(QUBITS), gate.num_qubits), holds)

    def _measure(self):
        qubit, bit = self.random.randrange(QUBITS), self.random.choice(self.circuit.clbits)
        self.circuit.measure(qubit, bit)
        self.reference.apply(_MEASURE, [qubit], into=self.names[bit])

    def _reset(self, holds=lambda bits: True):
        self.circuit.reset(qubit := self.random.randrange(QUBITS))
        self.reference.apply(_RESET, [qubit], holds)

    def _delay(self):
        qubit, length = self.random.randrange(QUBITS), self.random.randint(1, 400)
        unit = self.random.choice([*_NANOSECONDS, "dt"])
        self.circuit.barrier(self.random.sample(range(QUBITS), 2))
        self.circuit.delay(length, qubit, unit)
        if unit != "dt" and self.form != "OpenQASM 2":
            self.waited[qubit] += length * _NANOSECONDS[unit]

    def _body(self, holds, depth):
        if self.form != "OpenQASM 2" and depth < 2 and self.random.random() < 0.2:
            self._branch(holds, depth + 1)
        else:
            (self._reset if self.random.random() < 0.15 else self._gate)(holds)

    def _branch(self, outer=lambda bits: True, depth=0):
        register, choose = self.random.choice(self.registers), self.random.random()
        number, wanted = partial(self._number, register), self.random.randrange(2 ** len(register))
        if self.form == "OpenQASM 2" or choose < 0.2:
            condition, holds = (register, wanted), lambda bits: number(bits) == wanted
        elif choose < 0.3:
            with self.circuit.switch(register) as case:
                with case(wanted):
                    self._body(lambda bits: outer(bits) and number(bits) == wanted, depth)
                with case(case.DEFAULT):
                    self._body(lambda bits: outer(bits) and number(bits) != wanted, depth)
            return
        else:
            condition, holds = self._truth(2)
        with self.circuit.if_test(condition) as otherwise:
            self._body(lambda bits: outer(bits) and holds(bits), depth)
        if self.form != "OpenQASM 2" and self.random.random() < 0.3:
            with otherwise:
                self._body(lambda bits: outer(bits) and not holds(bits), depth)

    def _number(self, register, bits):
        return sum(bits.get(self.names[bit], 0) << place for place, bit in enumerate(register))

    def _truth(self, depth):
        """A Boolean expression, and the same as a function of the bits."""
        choose = self.random.random()
        if depth == 0 or choose < 0.2:
            bit = self.random.choice(self.circuit.clbits)
            return expr.lift(bit), lambda bits: bits.get(self.names[bit], 0) == 1
        if choose < 0.3:
            inner, holds = self._truth(depth - 1)
            negate = self.random.choice([expr.logic_not, expr.bit_not])
            return negate(inner), lambda bits: not holds(bits)
        is_logical = choose < 0.6
        build, function = self.random.choice(_LOGIC if is_logical else _RELATIONS)
        operand = self._truth if is_logical else self._unsigned
        (a, left), (b, right) = operand(depth - 1), operand(depth - 1)
        return build(a, b), lambda bits: function(left(bits), right(bits))

    def _unsigned(self, depth):
        """An expression of two bits' width, and the same as a function of the bits."""
        choose, register = self.random.random(), self.registers[0]
        whole, number = expr.lift(register), partial(self._number, register)
        constant = self.random.randrange(4)
        literal = expr.lift(constant, whole.type)
        if choose < 0.3:
            return literal, lambda bits: constant
        if depth == 0 or choose < 0.55:
            return whole, number
        if choose < 0.65:
            return expr.bit_not(whole), lambda bits: 3 - number(bits)
        build, function = self.random.choice(_BITWISE)
        return build(whole, literal), lambda bits: function(number(bits), constant) % 4


_LOGIC = [
    (expr.logic_and, lambda a, b: a and b),
    (expr.logic_or, lambda a, b: a or b),
    (expr.bit_and, lambda a, b: a and b),
    (expr.bit_or, lambda a, b: a or b),
    (expr.bit_xor, lambda a, b: a != b),
    (expr.equal, lambda a, b: a == b),
]
_RELATIONS = [
    (expr.equal, int.__eq__),
    (expr.not_equal, int.__ne__),
    (expr.less, int.__lt__),
    (expr.less_equal, int.__le__),
    (expr.greater, int.__gt__),
    (expr.greater_equal, int.__ge__),
]
_BITWISE = [
    (expr.bit_and, int.__and__),
    (expr.bit_or, int.__or__),
    (expr.bit_xor, int.__xor__),
    (expr.shift_left, int.__lshift__),
    (expr.shift_right, int.__rshift__),
]


def acts(operation, bits):
    """Whether Cirq would apply the operation after these readings, by key."""
    store = cirq.ClassicalDataDictionaryStore()
    for key in cirq.control_keys(operation):
        store.record_measurement(key, [bits[key.name]], [cirq.LineQubit(0)])
    return all(condition.resolve(store) for condition in operation.classical_controls)


def run_branches(circuit):
    """The branches of a Cirq circuit, and the nanoseconds that each qubit waits."""
    branches, waited = Branches(), Counter()
    for operation in circuit.all_operations():
        gate, qubits = operation.without_classical_controls().gate, [q.x for q in operation.qubits]
        if isinstance(gate, cirq.MeasurementGate):
            branches.apply(_MEASURE, qubits, into=gate.key)
        elif isinstance(gate, cirq.WaitGate):
            waited[qubits[0]] += gate.duration.total_nanos()
        elif operation.classical_controls:
            branches.apply(cirq.kraus(gate), qubits, partial(acts, operation))
        else:
            branches.apply(cirq.kraus(gate), qubits)
    return branches, waited


def check_circuit(seed, form, folder):
    """Compare the bits' distribution, the state left with each outcome, and the delays."""
    made = RandomCircuit(seed, form)
    source, names = made.source(folder), list(made.names.values())
    branches, waited = run_branches(read_program(source, {}).circuit)
    found, expected = branches.by_outcome(names), made.reference.by_outcome(names)
    for outcome in {*found, *expected}:
        np.testing.assert_allclose(found[outcome], expected[outcome], atol=1e-7)
    assert waited == made.waited
    # As a state, it also passes through symdisc's own simulator.
    factor = exact_factor(read_state(source, ReadOptions())[0])
    np.testing.assert_allclose(factor @ factor.conj().T, sum(expected.values()), atol=1e-6)
