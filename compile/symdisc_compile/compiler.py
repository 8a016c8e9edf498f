"""From any Cirq circuit to native gates on a device's qubits."""

import math
import time
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import cirq
import numpy as np

from symdisc_compile.passes import beam
from symdisc_compile.passes.boundaries import split_terminal_measurements
from symdisc_compile.passes.chip import Chip, chip_of
from symdisc_compile.passes.commutation import merge_commuting
from symdisc_compile.passes.embedding import Usage, improve_layout
from symdisc_compile.passes.forms import Freedoms, equivalent_forms
from symdisc_compile.passes.native import Native, to_native
from symdisc_compile.passes.program import Opaque, Program
from symdisc_compile.passes.reading import describe, read_circuit
from symdisc_compile.passes.routing import route
from symdisc_compile.passes.scheduling import schedule
from symdisc_compile.report import Report, build_report
from symdisc_devices.device import Device
from symdisc_devices.errors import InputError

# Constructions are compared by a short search, since only their order matters.
_TRIAL_EFFORT = 0.1


@dataclass(frozen=True)
class Compiled:
    """A circuit of native gates on a device's qubits, and what it costs."""

    circuit: cirq.Circuit
    report: Report


def compile_circuit(
    circuit: cirq.AbstractCircuit,
    device: Device,
    gate: str | None = None,
    *,
    qubit_order: Iterable[cirq.Qid] | None = None,
    initial_layout: Iterable[cirq.GridQubit] | None = None,
    from_zeros: bool = False,
    ends_in_measurement: bool = False,
    approximation: float = 0.0,
    seed: int = 0,
) -> Compiled:
    """Place, route and lower a circuit for a device.

    With no option set, the result has the circuit's unitary, up to phase and the report's two
    layouts, or its distribution of measurements, with the same keys and bit order. Measurements
    that nothing follows share the last moment. Qubits of the device outside the initial layout
    are taken to be in zeros, and those outside the final layout are left in zeros.

    Args:
        circuit: Any circuit on qubits, without noise.
        device: From `symdisc_devices.load`.
        gate: "cz", "syc" or "sqrt-iswap"; by default the device's own.
        qubit_order: The input qubits, idle ones too, in the layouts' order; by default sorted.
        initial_layout: The grid qubits on which the first input qubits must start.
        from_zeros: The circuit starts from all zeros, so a known control needs no gate.
        ends_in_measurement: Only the outcomes of measuring every qubit at the end matter.
        approximation: The error in operator norm that may be traded for fewer gates.
        seed: For the search. The same seed always gives the same circuit.

    Raises:
        InputError: An operation cannot be compiled, or the circuit does not fit the device.
    """
    started = time.perf_counter() - beam.loading_seconds()
    _check_arguments(circuit, device, approximation, seed)
    gate = device.resolve_gate(gate)
    qubits = _input_qubits(circuit, qubit_order, device)
    pinned = _pinned_qubits(initial_layout, len(qubits), device)
    chip = chip_of(device, gate)

    choose = partial(_cheapest_construction, chip=chip, gate=gate)
    program = read_circuit(circuit, qubits, gate=gate, choose=choose)
    program, measurements = split_terminal_measurements(program)
    measured = {wire for measurement in measurements for wire in measurement.wires}
    freedoms = Freedoms(
        from_zeros, range(len(qubits)) if ends_in_measurement else measured, approximation
    )
    forms, error = equivalent_forms(program, gate, freedoms)
    _check_resets(forms[0].program, device)
    routed = route(forms, chip, gate, pinned=pinned, seed=seed)

    outputs = routed.program.outputs
    natives = to_native(merge_commuting(routed.program).steps, routed.program.width, gate)
    usage = _usage(natives, [outputs[qubit] for qubit in freedoms.measured], len(outputs))
    fixed = len(outputs) if len(outputs) > len(qubits) else len(pinned)
    placed = [device.qubits[i] for i in improve_layout(usage, chip, routed.layout, fixed)]
    moments = schedule([native.on([placed[wire] for wire in native.wires]) for native in natives])
    if measurements:
        last = (
            m.operation.with_qubits(*(placed[outputs[w]] for w in m.wires)) for m in measurements
        )
        moments.append(cirq.Moment(last))
    result = cirq.Circuit.from_moments(*moments)
    report = build_report(
        result,
        device,
        gate,
        initial_layout=tuple(placed[: len(qubits)]),
        final_layout=tuple(placed[wire] for wire in outputs[: len(qubits)]),
        swaps=routed.swaps,
        seconds=time.perf_counter() - beam.loading_seconds() - started,
        unrouted_two_qubit_gates=min(form.cost for form in forms),
        blocks=Counter(native.block for native in natives if native.couples),
        approximation_error=error,
    )
    return Compiled(result, report)


def _check_arguments(circuit: object, device: object, approximation: float, seed: object) -> None:
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise InputError(f"The circuit must be a cirq.Circuit, not {type(circuit).__name__}.")
    if not isinstance(device, Device):
        raise InputError(
            f"The device must come from symdisc_devices.load, not be a {type(device).__name__}."
        )
    if not 0 <= approximation < math.inf:
        raise InputError(f"The approximation must be zero or positive, not {approximation}.")
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"The seed must be a whole number that is not negative, not {seed!r}.")


def _input_qubits(
    circuit: cirq.AbstractCircuit, order: Iterable[cirq.Qid] | None, device: Device
) -> list[cirq.Qid]:
    used = circuit.all_qubits()
    qubits = sorted(used) if order is None else list(order)
    if len(set(qubits)) < len(qubits):
        raise InputError(f"The qubit order names {Counter(qubits).most_common(1)[0][0]} twice.")
    if missing := used.difference(qubits):
        raise InputError(f"The circuit acts on {min(missing)}, which the qubit order lacks.")
    for qubit in qubits:
        if qubit.dimension != 2:
            where = next((op for op in circuit.all_operations() if qubit in op.qubits), None)
            subject = "the circuit" if where is None else describe(where)
            raise InputError(f"Cannot compile {subject}: {qubit} is a qudit, not a qubit.")
    if len(qubits) > len(device.qubits):
        raise InputError(
            f"The circuit is too wide: it has {len(qubits)} qubits, and {device.name} has "
            f"{len(device.qubits)}. Choose a larger device."
        )
    return qubits


def _pinned_qubits(
    layout: Iterable[cirq.GridQubit] | None, width: int, device: Device
) -> list[int]:
    pinned = [] if layout is None else list(layout)
    if len(pinned) > width:
        raise InputError(f"The initial layout has {len(pinned)} qubits, and the circuit {width}.")
    for position, qubit in enumerate(pinned):
        if qubit not in device.qubits:
            raise InputError(f"The initial layout has {qubit}, not a live qubit of {device.name}.")
        if qubit in pinned[:position]:
            raise InputError(f"The initial layout names {qubit} twice.")
    return [device.qubits.index(qubit) for qubit in pinned]


def _check_resets(program: Program, device: Device) -> None:
    if device.supports_reset:
        return
    for step in program.steps:
        if isinstance(step, Opaque):
            operation = step.operation.without_classical_controls()
            if isinstance(operation.gate, cirq.ResetChannel):
                raise InputError(
                    f"Cannot compile {describe(operation)}: {device.name} has no reset. "
                    "Use a fresh qubit, or a device that has one."
                )


def _usage(natives: Sequence[Native], measured: Sequence[int], width: int) -> Usage:
    usage = Usage(np.zeros((width, width)), np.zeros(width), np.zeros(width))
    usage.readouts[list(measured)] = 1
    couplings = Counter(native.wires for native in natives if native.couples)
    for (a, b), count in couplings.items():
        usage.couplings[[a, b], [b, a]] += count
    for wire, count in Counter(
        native.wires[0] for native in natives if len(native.wires) == 1
    ).items():
        usage.gates[wire] = count
    for native in natives:
        if isinstance(native.action, cirq.Operation) and cirq.is_measurement(native.action):
            usage.readouts[list(native.wires)] += 1
    return usage


def _cheapest_construction(
    operation: cirq.Operation, *, chip: Chip, gate: str
) -> Sequence[cirq.Operation]:
    structured = operation.gate
    assert hasattr(structured, "constructions")
    options: Sequence[Sequence[cirq.Operation]] = structured.constructions(operation.qubits)
    if len(options) == 1:
        return options[0]
    choose = _cheapest_index if structured.__hash__ else _cheapest_index.__wrapped__
    return options[choose(structured, chip, gate)]


@lru_cache(maxsize=1024)
def _cheapest_index(structured: cirq.Gate, chip: Chip, gate: str) -> int:
    """Which of a gate's constructions costs least when it is routed by itself."""
    qubits = cirq.LineQubit.range(cirq.num_qubits(structured))
    choose = partial(_cheapest_construction, chip=chip, gate=gate)
    assert hasattr(structured, "constructions")
    costs = []
    for option in structured.constructions(qubits):
        program = read_circuit(cirq.Circuit(option), qubits, gate=gate, choose=choose)
        forms, _ = equivalent_forms(program, gate, Freedoms())
        costs.append(route(forms, chip, gate, effort=_TRIAL_EFFORT).cost)
    return costs.index(min(costs))
