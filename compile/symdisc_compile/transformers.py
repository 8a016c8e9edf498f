"""The compiler's passes as Cirq transformers, to be used one at a time.

Each keeps the circuit's unitary up to phase, or its distribution of measurements. Each unrolls
subcircuits, and leaves alone the operations tagged with the context's `tags_to_ignore`.
`compile_circuit` does better than their sequence, since it routes several forms of a circuit.
"""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial

import cirq

from symdisc_compile.arguments import (
    check_seed,
    check_types,
    check_width,
    input_qubits,
    pinned_qubits,
)
from symdisc_compile.passes import scheduling, simplification
from symdisc_compile.passes.chip import chip_of
from symdisc_compile.passes.constructions import cheapest_construction
from symdisc_compile.passes.dependencies import find_dependencies
from symdisc_compile.passes.native import Native, phased_xz_gates, to_native
from symdisc_compile.passes.operations import describe, unroll
from symdisc_compile.passes.placement import improve_layout, usage_of
from symdisc_compile.passes.program import (
    PLAIN_BLOCK,
    Dense,
    Ising,
    Local,
    Opaque,
    Program,
    Step,
    is_interaction,
    wires_of,
)
from symdisc_compile.passes.reading import Chooser, Structure, read_circuit
from symdisc_compile.passes.readouts import gather_slow_steps
from symdisc_compile.passes.rotations import from_matrix, is_identity
from symdisc_compile.passes.router import routing
from symdisc_devices.calibration import Durations
from symdisc_devices.device import Device
from symdisc_devices.errors import InputError
from symdisc_devices.native import gate_name

Layout = dict[cirq.Qid, cirq.GridQubit]


@cirq.transformer
def simplify(
    circuit: cirq.AbstractCircuit, *, context: cirq.TransformerContext | None = None
) -> cirq.Circuit:
    """Cancel and merge gates across those that commute with them.

    The result has `PhasedXZGate`s, powers of ZZ, SWAPs and two-qubit `MatrixGate`s.
    """
    qubits = sorted(circuit.all_qubits())
    return _written(simplification.simplify(_read(circuit, qubits, context), relabel=False), qubits)


@cirq.transformer
def synthesize(
    circuit: cirq.AbstractCircuit,
    *,
    context: cirq.TransformerContext | None = None,
    gate: str = "cz",
) -> cirq.Circuit:
    """Write each stretch of gates on one pair in the fewest of "cz", "syc" or "sqrt-iswap"."""
    qubits, gate = sorted(circuit.all_qubits()), gate_name(gate)
    natives = to_native(_read(circuit, qubits, context, gate).steps, len(qubits), gate)
    return cirq.Circuit(native.on([qubits[wire] for wire in native.wires]) for native in natives)


@cirq.transformer
def merge_one_qubit_gates(
    circuit: cirq.AbstractCircuit, *, context: cirq.TransformerContext | None = None
) -> cirq.Circuit:
    """Replace each sequence of one-qubit unitaries by at most one `PhasedXZGate`."""
    ignored = set(context.tags_to_ignore if context else ())
    pending: dict[cirq.Qid, list[cirq.Operation]] = {}
    operations: list[cirq.Operation] = []

    def flush(qubits: Sequence[cirq.Qid]) -> None:
        for qubit in qubits:
            if gates := pending.pop(qubit, None):
                rotation = from_matrix(cirq.dot(*map(cirq.unitary, gates[::-1])).astype(complex))
                if not is_identity(rotation):
                    operations.append(phased_xz_gates([rotation])[0].on(qubit))

    for operation in _unrolled(circuit, context):
        is_rotation = cirq.qid_shape(operation) == (2,) and cirq.has_unitary(operation)
        if is_rotation and is_interaction(operation) and ignored.isdisjoint(operation.tags):
            pending.setdefault(operation.qubits[0], []).append(operation)
        else:
            flush(operation.qubits)
            operations.append(operation)
    flush(list(pending))
    return cirq.Circuit(operations)


@cirq.transformer
def schedule(
    circuit: cirq.AbstractCircuit, *, context: cirq.TransformerContext | None = None
) -> cirq.Circuit:
    """Give two-qubit gates moments of their own, as few as can be, and start every qubit late.

    Readouts and resets are gathered, and barriers are obeyed and removed.
    """
    qubits = sorted(circuit.all_qubits())
    wire_of = {qubit: wire for wire, qubit in enumerate(qubits)}
    steps: list[Step] = [
        Opaque(tuple(wire_of[qubit] for qubit in operation.qubits), operation, PLAIN_BLOCK, index)
        for index, moment in enumerate(circuit)
        for operation in _unrolled(cirq.Circuit(moment), context)
    ]
    gathered = gather_slow_steps(Program(steps, tuple(range(len(qubits)))), Durations()).steps
    natives = [Native(s.operation, s.wires, s.block) for s in gathered if isinstance(s, Opaque)]
    moments = scheduling.shortest_schedule(natives, Durations(), "cz")
    return cirq.Circuit.from_moments(*scheduling.moments_on(moments, qubits))


@cirq.transformer
@dataclass(frozen=True)
class Route:
    """Move a circuit to a device's qubits, with SWAPs so that every gate lies on a coupler.

    Attributes:
        device: From `symdisc_devices.load`.
        gate: The native gate in which SWAPs are priced; by default the device's own.
        in_place: The circuit is on the device's qubits already, and must start there.
        seed: For the search.
    """

    device: Device
    _: KW_ONLY
    gate: str | None = None
    in_place: bool = False
    seed: int = 0

    def __call__(
        self, circuit: cirq.AbstractCircuit, *, context: cirq.TransformerContext | None = None
    ) -> cirq.Circuit:
        return self.with_layouts(circuit, context=context)[0]

    def with_layouts(
        self, circuit: cirq.AbstractCircuit, *, context: cirq.TransformerContext | None = None
    ) -> tuple[cirq.Circuit, Layout, Layout]:
        """The routed circuit, and where each input qubit starts and where it ends."""
        check_types(circuit, self.device)
        check_seed(self.seed)
        gate = self.device.resolve_gate(self.gate)
        qubits, chip = input_qubits(circuit, None), chip_of(self.device, gate)
        check_width(qubits, self.device)
        pinned = pinned_qubits(qubits if self.in_place else None, len(qubits), self.device)
        choose = partial(cheapest_construction, chip=chip, gate=gate)
        program = simplification.simplify(
            _read(circuit, qubits, context, gate, choose), relabel=True
        )
        for step in program.steps:
            if isinstance(step, Opaque) and len(step.wires) > 2 and is_interaction(step.operation):
                raise InputError(f"Cannot route {describe(step.operation)} without decomposing it.")
        form = find_dependencies(program, gate)
        routed = routing.route([form], chip, gate, pinned=pinned, seed=self.seed)
        program = routed.program
        layers = scheduling.schedule(to_native(program.steps, program.width, gate))
        usage = usage_of(layers, program.outputs[: len(qubits)], program.width, chip)
        layout = improve_layout(usage, chip, routed.layout, len(pinned))
        placed = [self.device.qubits[index] for index in layout]
        initial = dict(zip(qubits, placed, strict=False))
        final = {qubit: placed[wire] for qubit, wire in zip(qubits, program.outputs, strict=False)}
        return _written(program, placed), initial, final


@cirq.transformer
def place(
    circuit: cirq.AbstractCircuit,
    *,
    context: cirq.TransformerContext | None = None,
    device: Device | None = None,
) -> cirq.Circuit:
    """Rename the qubits to those on which `Route` would start them, and change nothing else."""
    if device is None:
        raise InputError("Placement needs a device: place(circuit, device=...).")
    _, initial, _ = Route(device).with_layouts(circuit, context=context)
    return circuit.unfreeze().transform_qubits(initial.__getitem__)


def _read(
    circuit: cirq.AbstractCircuit,
    qubits: Sequence[cirq.Qid],
    context: cirq.TransformerContext | None,
    gate: str = "cz",
    choose: Chooser = cirq.decompose_once,
) -> Program:
    kept = context.tags_to_ignore if context else ()
    flat = cirq.Circuit(_unrolled(circuit, context)) if kept else circuit
    return read_circuit(
        flat, qubits, gate=gate, choose=choose, structure=Structure(whole_tags=kept)
    )[0]


def _unrolled(
    circuit: cirq.AbstractCircuit, context: cirq.TransformerContext | None
) -> list[cirq.Operation]:
    ignored = set(context.tags_to_ignore if context else ())
    operations = []
    for operation in circuit.all_operations():
        inner = operation.untagged
        if isinstance(inner, cirq.CircuitOperation) and ignored.isdisjoint(operation.tags):
            operations += _unrolled(unroll(inner), context)
        else:
            operations.append(operation)
    return operations


def _written(program: Program, qubits: Sequence[cirq.Qid]) -> cirq.Circuit:
    rotations = iter(phased_xz_gates([s.rotation for s in program.steps if isinstance(s, Local)]))
    operations = []
    for step in program.steps:
        targets = [qubits[wire] for wire in wires_of(step)]
        if isinstance(step, Opaque) and step.angles:
            operations += cirq.decompose_once(step.operation.with_qubits(*targets))
        elif isinstance(step, Opaque):
            operations.append(step.operation.with_qubits(*targets))
        elif isinstance(step, Local):
            operations.append(next(rotations).on(*targets))
        elif isinstance(step, Ising):
            operations.append(cirq.ZZPowGate(exponent=-2 * step.angle / math.pi).on(*targets))
        elif isinstance(step, Dense):
            operations.append(cirq.MatrixGate(step.matrix, unitary_check=False).on(*targets))
        else:
            operations.append(cirq.SWAP(*targets))
    return cirq.Circuit(operations)
