"""States and experiments that every way of running must get right."""

from dataclasses import dataclass

import cirq
import sympy

from symdisc.backends import runner
from symdisc.data.design import Design
from symdisc.data.setting import NO_GATES, Setting
from symdisc.groups.space import Space
from tests.backends.reference import Q, bell_layer, circuit_state, random_array_state, random_gates

a, b, c = Q[:3]
ENTANGLE = [cirq.ry(0.7)(a), cirq.CNOT(a, b), cirq.rx(0.4)(b), cirq.T(a)]

STATES = {
    "pure": circuit_state(ENTANGLE, 2),
    "idle qubit": circuit_state([cirq.ry(0.7)(b)], 2),
    "traced out": circuit_state([ENTANGLE, cirq.H(c), cirq.CNOT(c, b) ** 0.6], 2, width=3),
    "measured": circuit_state([ENTANGLE, cirq.measure(a, key="m"), cirq.H(a)], 2),
    "reset": circuit_state([cirq.reset(b), ENTANGLE, cirq.reset(a), cirq.ry(1)(a)], 2),
    "feedback": circuit_state(
        [ENTANGLE, cirq.measure(a, key="k"), cirq.ry(1)(b).with_classical_controls("k"), cirq.H(a)],
        2,
    ),
    "register condition": circuit_state(
        [
            ENTANGLE,
            cirq.measure(a, b, key="k", invert_mask=(False, True)),
            cirq.H(b).with_classical_controls(sympy.Eq(sympy.Symbol("k"), 2)),
            cirq.rx(0.3)(a),
        ],
        2,
    ),
    "channels": circuit_state([ENTANGLE, cirq.amplitude_damp(0.3)(a), cirq.depolarize(0.2)(b)], 2),
    "subcircuit": circuit_state(
        [cirq.CircuitOperation(cirq.FrozenCircuit(ENTANGLE, cirq.measure(b, key="k"))), cirq.H(b)],
        2,
    ),
    "vector": random_array_state(Space.of_qubits(2), 1, seed=1),
    "density matrix": random_array_state(Space.of_qubits(2), 4, seed=2),
    "padded": random_array_state(Space(3), 3, seed=3),
}


@dataclass(frozen=True)
class Experiment:
    """A setting and its repetitions, side by side."""

    name: str
    measured: tuple
    repetitions: int
    body: cirq.FrozenCircuit = NO_GATES
    tail: cirq.FrozenCircuit = NO_GATES
    copies: int = 1

    @property
    def setting(self):
        return Setting(self.name, self.measured, self.body, self.tail, self.copies)


class Runner(runner.Runner):
    def counts(self, wanted):
        design = Design.of([each.setting for each in wanted], [each.repetitions for each in wanted])
        return self.run(design).counts


def experiments(repetitions):
    """For a state of two qubits: a bare readout, an ancilla, and two copies."""
    body = cirq.FrozenCircuit(cirq.H(b), cirq.CCX(a, b, c), cirq.SWAP(a, b))
    return [
        Experiment("bare", (1, 0), repetitions),
        Experiment("ancilla", (2, 0), repetitions, body, random_gates(Q[:2], 2, seed=4).freeze()),
        Experiment(
            "bell",
            (0, 1, 2, 3),
            repetitions,
            tail=cirq.FrozenCircuit(bell_layer(Q[:2], Q[2:4])),
            copies=2,
        ),
    ]
