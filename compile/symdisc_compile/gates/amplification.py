"""Amplitude amplification around any unitary circuit."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import cirq
import numpy as np
from numpy.typing import ArrayLike

from symdisc_compile.gates.reflections import RegionReflection, region_values
from symdisc_compile.gates.structured import Operations, Qubits, inverted, whole_number
from symdisc_devices.errors import InputError

KEY = "amplitude"


@dataclass(frozen=True, eq=False)
class AmplitudeProblem:
    """The probability a = sin^2(theta) that a state, prepared from zeros, is good.

    A state is good if, after `readout`, `qubits` hold one of `values`. With no readout that marks
    a region of basis states. With a circuit that reads a charge, it marks a sector.

    Attributes:
        preparation: Only its inverse is asked of each operation, so a gate may be opaque.
        qubits: The most significant first.
        ancilla: A further qubit in 0, which makes the reflections linear in the qubits.
    """

    preparation: cirq.AbstractCircuit
    qubits: Sequence[cirq.Qid]
    values: Collection[int]
    readout: cirq.AbstractCircuit = field(default_factory=cirq.FrozenCircuit)
    ancilla: cirq.Qid | None = None

    def __post_init__(self) -> None:
        if not all(isinstance(qubit, cirq.Qid) for qubit in self.qubits):
            raise InputError(f"`qubits` must be Cirq's qubits, not {self.qubits!r}.")
        if not self.qubits or len(set(self.qubits)) < len(self.qubits):
            raise InputError("`qubits` must list at least one qubit, and none twice.")
        object.__setattr__(self, "qubits", tuple(self.qubits))
        object.__setattr__(self, "values", region_values(self.values, len(self.qubits)))
        for name, circuit in (("preparation", self.preparation), ("readout", self.readout)):
            if not isinstance(circuit, cirq.AbstractCircuit):
                raise InputError(f"The {name} must be a circuit, not {type(circuit).__name__}.")
            object.__setattr__(self, name, circuit.freeze())
            for operation in circuit.all_operations():
                if not _is_invertible(operation):
                    raise InputError(
                        f"Amplitude amplification runs the {name} backwards, but {operation} has "
                        "no inverse. Use a unitary circuit."
                    )
        if self.ancilla in self.all_qubits:
            raise InputError(f"The ancilla {self.ancilla} is in use. Choose a further qubit.")

    @property
    def all_qubits(self) -> list[cirq.Qid]:
        """The qubits in use but for the ancilla, sorted."""
        return sorted({*self.preparation.all_qubits(), *self.readout.all_qubits(), *self.qubits})

    def amplified(self, rounds: int) -> cirq.Circuit:
        """Prepares a state that is good with probability sin^2((2 rounds + 1) theta).

        It uses the preparation or its inverse 2 rounds + 1 times.
        """
        repeated = self.round_ops() * whole_number(rounds, "rounds", least=0)
        return cirq.Circuit(self.preparation.all_operations(), repeated)

    def measured(self, rounds: int) -> cirq.Circuit:
        """The amplified state, the readout, and a measurement under the key "amplitude"."""
        circuit = self.amplified(rounds)
        circuit.append(self.readout.all_operations())
        circuit.append(cirq.Moment(cirq.measure(*self.qubits, key=KEY)))
        return circuit

    def hits(self, outcomes: ArrayLike) -> int:
        """How many outcomes of the measurement are good."""
        return int(np.isin(outcomes, list(self.values)).sum())

    def round_ops(self, *control: cirq.Qid) -> Operations:
        """(2 |psi><psi| - I)(I - 2P), a rotation by 2 theta; with no control, up to its sign.

        Only the two reflections take the control. Without them, the rest cancels.
        """
        preparation = list(self.preparation.all_operations())
        readout = list(self.readout.all_operations())
        return [
            *readout,
            self._reflection(self.qubits, self.values, control),
            *inverted(readout),
            *inverted(preparation),
            self._reflection(self.all_qubits, [0], control),
            *cirq.Z.on_each(control),
            *preparation,
        ]

    def _reflection(
        self, qubits: Qubits, values: Collection[int], control: Qubits
    ) -> cirq.Operation:
        spare = [] if self.ancilla is None else [self.ancilla]
        marked = [len(control) << len(qubits) | value for value in values]
        gate = RegionReflection(len(control) + len(qubits), marked, ancilla=bool(spare))
        return gate.on(*control, *qubits, *spare)


def _is_invertible(operation: cirq.Operation) -> bool:
    try:
        return cirq.pow(operation, -1, None) is not None
    except ValueError:
        # Subcircuits raise where gates decline.
        return False
