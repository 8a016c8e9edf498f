"""A circuit as it was read."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace

import cirq

from symdisc_compile.gates.barrier import Barrier
from symdisc_devices.errors import InputError, unknown_name


@dataclass(frozen=True)
class ParsedCircuit:
    """A circuit with its qubits in order, idle ones included.

    Attributes:
        physical: The qubits' numbers, if they are OpenQASM's physical ones.
        written: The operations in their source's order, if the source has no moments.
        timing_warnings: What the circuit's timing lacks, which matters only on a device.
        circuit_warnings: What else it lacks, which does not matter to the state that it prepares.
    """

    circuit: cirq.Circuit
    qubits: tuple[cirq.Qid, ...]
    physical: tuple[int, ...] = ()
    written: tuple[cirq.Operation, ...] = ()
    timing_warnings: tuple[str, ...] = ()
    circuit_warnings: tuple[str, ...] = ()

    def bound(self, parameters: Mapping[str, float]) -> "ParsedCircuit":
        """The program with values for some of its free parameters."""
        if not parameters:
            return self
        check_parameters(parameters, cirq.parameter_names(self.circuit))
        resolver = cirq.ParamResolver(dict(parameters))
        if not self.written:
            return replace(self, circuit=cirq.resolve_parameters(self.circuit, resolver))
        written = cirq.resolve_parameters(self.written, resolver)
        return replace(self, circuit=cirq.Circuit(written), written=written)

    def preparation(self, *, delays: bool) -> cirq.Circuit:
        """The circuit as if it had been written with no barriers, and unless asked no delays.

        Journals name a state by its operations, moment by moment, so those that are left out must
        not have moved any other. The delays of a Cirq circuit always stay.
        """
        operations = self.written or tuple(self.circuit.all_operations())
        kept = [operation for operation in operations if not isinstance(operation.gate, Barrier)]
        if self.written:
            # A delay across a whole register must not make its unused qubits count as used.
            gates = (op for op in kept if delays and not isinstance(op.gate, cirq.WaitGate))
            timed = {qubit for op in gates for qubit in op.qubits}
            kept = [
                op for op in kept if not isinstance(op.gate, cirq.WaitGate) or op.qubits[0] in timed
            ]
        return self.circuit if len(kept) == len(operations) else cirq.Circuit(kept)

    def untimed(self) -> cirq.Circuit:
        """The circuit with neither barriers nor delays, whatever its source."""
        operations = self.written or self.circuit.all_operations()
        timing = Barrier | cirq.WaitGate
        return cirq.Circuit(op for op in operations if not isinstance(op.gate, timing))


def check_parameters(given: Iterable[str], free: Collection[str]) -> None:
    for name in given:
        if not free:
            raise InputError(f"there is no free parameter to bind, so none named {name!r}.")
        if name not in free:
            raise unknown_name("parameter", name, sorted(free))
