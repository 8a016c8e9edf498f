"""Compiled pieces of settings, kept for the whole process and known by their content."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import cirq

from symdisc.backends.programs.program import MEASUREMENT_KEY
from symdisc.backends.simulation.translation.steps import Wires
from symdisc.cache import BoundedCache, by_identity
from symdisc.data.digest import circuit_digest, digest_of
from symdisc_compile.compiler import compile_circuit
from symdisc_compile.report import Report
from symdisc_devices.device import Device

Layout = tuple[cirq.GridQubit, ...]


@dataclass(frozen=True, eq=False)
class Start:
    """Where a piece begins: on a device, with some logical qubits in place.

    Attributes:
        qubits: The logical qubits so far. Those that the piece adds come after them.
        layout: Where they are, or None to leave that to the compiler.
        zeros: Nothing has run before.
    """

    device: Device
    gate: str
    qubits: Wires = ()
    layout: Layout | None = None
    zeros: bool = True

    @cached_property
    def key(self) -> str:
        device = self.device.name, self.device.fingerprint
        return digest_of(device, self.gate, self.qubits, self.layout, self.zeros)


@dataclass(frozen=True, eq=False)
class Stage:
    """A compiled piece without its measurement, which reads the grid qubits `measured`."""

    key: str
    circuit: cirq.FrozenCircuit
    measured: Wires
    report: Report
    end: Start


@dataclass(frozen=True, eq=False)
class Order:
    """A piece to compile, and the line qubits that are read after it, if it is the last."""

    start: Start
    circuit: cirq.FrozenCircuit
    measured: tuple[int, ...] = ()

    @cached_property
    def key(self) -> str:
        return digest_of(self.start.key, _spelling(self.circuit), self.measured)

    def fill(self) -> Stage:
        start, moments = self.start, list(self.circuit.moments)
        if self.measured:
            final = cirq.measure(*map(cirq.LineQubit, self.measured), key=MEASUREMENT_KEY)
            moments.append(cirq.Moment(final))
        circuit = cirq.Circuit.from_moments(*moments)
        qubits = (*start.qubits, *sorted(circuit.all_qubits().difference(start.qubits)))
        compiled = compile_circuit(
            circuit,
            start.device,
            start.gate,
            qubit_order=qubits,
            initial_layout=start.layout,
            from_zeros=start.zeros,
            ends_in_measurement=bool(self.measured),
        )
        moments = list(compiled.circuit.moments)
        read = moments.pop().operations[0].qubits if self.measured else ()
        end = Start(start.device, start.gate, qubits, compiled.report.final_layout, zeros=False)
        native = cirq.FrozenCircuit.from_moments(*moments)
        return Stage(self.key, native, read, compiled.report, end)


Filler = Callable[[Sequence[Order]], Sequence[Stage]]

# Sizes are in gates. Repeated runs, and the steps of a watch, share most of their circuits.
_stages: BoundedCache[Stage] = BoundedCache(250_000)


def stages_for(orders: Sequence[Order], fill: Filler) -> list[Stage]:
    """The stage of each order. Those that are not at hand go to `fill` as one batch."""
    stages = {order.key: stage for order in orders if (stage := _stages.get(order.key))}
    missing = {order.key: order for order in orders if order.key not in stages}
    for stage in fill(list(missing.values())) if missing else ():
        stages[stage.key] = _stages.put(stage.key, stage, 30 + sum(stage.report.gates.values()))
    return [stages[order.key] for order in orders]


@by_identity(4096)
def _spelling(circuit: cirq.FrozenCircuit) -> str:
    """Finer than the digest, since the compiler also reads the types and tags of gates."""
    kinds = [(type(op.gate).__qualname__, op.tags) for op in circuit.all_operations()]
    return digest_of(circuit_digest(circuit), kinds)
