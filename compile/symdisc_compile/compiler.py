"""From any Cirq circuit to native gates on a device's qubits."""

import gc
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

import cirq

from symdisc_compile.arguments import check_arguments, input_qubits, pinned_qubits
from symdisc_compile.passes.chip import chip_of
from symdisc_compile.passes.constructions import cheapest_construction
from symdisc_compile.passes.dependencies import Dependencies
from symdisc_compile.passes.forms import Freedoms, equivalent_forms
from symdisc_compile.passes.native import to_native
from symdisc_compile.passes.operations import refusal
from symdisc_compile.passes.placement import improve_layout, usage_of
from symdisc_compile.passes.program import Opaque, Program
from symdisc_compile.passes.reading import read_circuit
from symdisc_compile.passes.rewriting.boundaries import split_terminal_measurements
from symdisc_compile.passes.rewriting.commutation import merge_commuting
from symdisc_compile.passes.router.routing import route
from symdisc_compile.passes.router.search import loading_seconds
from symdisc_compile.passes.scheduling import moments_on, schedule
from symdisc_compile.report import Report, build_report
from symdisc_devices.device import Device


@dataclass(frozen=True)
class Compiled:
    """A circuit of native gates on a device's qubits, and what it costs."""

    circuit: cirq.Circuit
    report: Report


@contextmanager
def _collector_paused() -> Iterator[None]:
    """The passes make many tuples and no cycles. Scanning them would add a third to the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_collector_paused()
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
    are taken to be in zeros, and those outside the final layout are left in zeros: a gate with
    four controls or more, or one that allocates ancillas, works in such qubits.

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
    started = time.perf_counter() - loading_seconds()
    check_arguments(circuit, device, approximation, seed)
    gate = device.resolve_gate(gate)
    qubits = input_qubits(circuit, qubit_order, device)
    pinned = pinned_qubits(initial_layout, len(qubits), device)
    chip = chip_of(device, gate)

    choose = partial(cheapest_construction, chip=chip, gate=gate)
    spellings = read_circuit(
        circuit, qubits, gate=gate, choose=choose, most_wires=chip.largest_part
    )
    programs, (measurements, *_) = zip(*map(split_terminal_measurements, spellings), strict=True)
    measured = {wire for measurement in measurements for wire in measurement.wires}
    if ends_in_measurement:
        measured.update(range(len(qubits)))
    forms = equivalent_forms(programs, gate, Freedoms(from_zeros, measured, approximation))
    routed = route(_runnable(forms, device), chip, gate, pinned=pinned, seed=seed)

    # A bridge's gates may cancel against their neighbours.
    program = merge_commuting(routed.program) if routed.bridges else routed.program
    outputs = program.outputs
    natives = to_native(program.steps, program.width, gate, fuse=True)
    layers = schedule(natives)
    # A circuit that measures nothing is followed by something that does.
    read = [outputs[qubit] for qubit in measured or range(len(qubits))]
    usage = usage_of(layers, read, program.width, chip)
    placed = [device.qubits[i] for i in improve_layout(usage, chip, routed.layout, len(pinned))]
    moments = moments_on(layers, placed)
    if measurements:
        moments.append(
            cirq.Moment(
                measurement.operation.with_qubits(*(placed[outputs[w]] for w in measurement.wires))
                for measurement in measurements
            )
        )
    result = cirq.Circuit.from_moments(*moments)
    blocks = Counter(native.block for native in natives if native.couples)
    report = build_report(
        result,
        device,
        gate,
        initial_layout=tuple(placed[: len(qubits)]),
        final_layout=tuple(placed[wire] for wire in outputs[: len(qubits)]),
        swaps=routed.swaps,
        seconds=time.perf_counter() - loading_seconds() - started,
        unrouted_two_qubit_gates=min(blocks.total(), *(form.cost for form in forms)),
        blocks=blocks,
        approximation_error=program.error,
    )
    return Compiled(result, report)


def _runnable(forms: list[Dependencies], device: Device) -> list[Dependencies]:
    """The forms without resets, if the device has none. A reset of zeros may have been removed."""
    if device.supports_reset:
        return forms
    resets = [_first_reset(form.program) for form in forms]
    if resets[0] is not None and None not in resets:
        advice = "Use a fresh qubit, or a device that has one"
        raise refusal(resets[0], f"{device.name} has no reset. {advice}")
    return [form for form, reset in zip(forms, resets, strict=True) if reset is None]


def _first_reset(program: Program) -> cirq.Operation | None:
    opaque = (s.operation.without_classical_controls() for s in program.steps if type(s) is Opaque)
    return next((op for op in opaque if isinstance(op.gate, cirq.ResetChannel)), None)
