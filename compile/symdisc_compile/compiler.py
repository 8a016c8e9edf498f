"""From any Cirq circuit to native gates on a device's qubits."""

import gc
import time
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import cirq

from symdisc_compile.arguments import (
    Options,
    check_types,
    check_width,
    input_qubits,
    kept_qubits,
    pinned_qubits,
    tag_set,
    unplaceable_qubits,
)
from symdisc_compile.compiled import Compiled, Recipe
from symdisc_compile.hardware.refitting import gate_errors
from symdisc_compile.passes.operations import describe
from symdisc_compile.passes.router.search import loading_seconds
from symdisc_compile.passes.scheduling import moments_on
from symdisc_compile.passes.structure import flat_moments, is_native, without_qubits
from symdisc_compile.pipeline import Pipeline
from symdisc_compile.report import Report, build_report
from symdisc_compile.subcircuits import with_conditions_kept
from symdisc_devices.device import Device
from symdisc_devices.errors import InputError

__all__ = ["Compiled", "compile_circuit"]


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
    keep_qubits: bool = False,
    keep_moments: bool = False,
    ignore_barriers: bool = False,
    tags_to_ignore: Iterable[Hashable] = (),
    decouple: bool = False,
    refit: bool = False,
) -> Compiled:
    """Place, route and lower a circuit for a device.

    With no option set, the result has the circuit's unitary, up to phase and the report's two
    layouts, or its distribution of measurements, with the same keys and bit order. A circuit that
    is native already gets neither longer nor more two-qubit gates. Qubits of the device outside
    the initial layout are taken to be in zeros, and those outside the final layout are left in
    zeros: a gate with four controls or more, or one that allocates ancillas, works in such qubits.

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
        keep_qubits: The circuit is on the device's qubits, and stays there.
        keep_moments: Each moment is compiled by itself.
        ignore_barriers: Gates may merge and move across barriers.
        tags_to_ignore: Operations and subcircuits with one of these tags are left as they are.
        decouple: Idle qubits get echo pulses.
        refit: One-qubit gates make up for the calibration's measured two-qubit angles.

    Raises:
        InputError: An operation cannot be compiled, the circuit does not fit the device, or
            options contradict each other.
    """
    started = time.perf_counter() - loading_seconds()
    check_types(circuit, device)
    circuit = with_conditions_kept(circuit)
    options = Options(
        from_zeros=from_zeros,
        ends_in_measurement=ends_in_measurement,
        approximation=approximation,
        seed=seed,
        keep_qubits=keep_qubits,
        keep_moments=keep_moments,
        ignore_barriers=ignore_barriers,
        tags_to_ignore=tag_set(tags_to_ignore),
    )
    gate = device.resolve_gate(gate)
    errors = gate_errors(device, gate) if refit else None
    declared = input_qubits(circuit, qubit_order)
    pinned = pinned_qubits(initial_layout, len(declared), device)
    idle = unplaceable_qubits(circuit, declared, device, in_place=keep_qubits)
    idle.difference_update(declared[: len(pinned)])
    qubits = [qubit for qubit in declared if qubit not in idle]
    if keep_qubits:
        pinned = _own_layout(qubits, pinned, device)
    check_width(qubits, device)

    busy = without_qubits(circuit, idle) if idle else circuit
    lowered = Pipeline(busy, qubits, pinned, device, gate, options).run()
    placed = tuple(device.qubits[index] for index in lowered.layout)
    moments = moments_on(lowered.moments, placed)
    if keep_moments and lowered.assembly is None:
        given = zip(moments, flat_moments(busy), strict=True)
        moments = [moment.with_tags(*own.tags) for moment, own in given]
    has_symbols = lowered.assembly is not None and lowered.assembly.program.has_symbols
    recipe = Recipe(
        cirq.FrozenCircuit.from_moments(*moments, tags=circuit.tags),
        lowered.assembly if has_symbols else None,
        placed,
        device.durations if decouple else None,
        errors,
        ends_in_measurement,
    )
    result = recipe.finished()
    starts = dict(zip(qubits, placed, strict=False))
    ends = {qubit: placed[wire] for qubit, wire in zip(qubits, lowered.outputs, strict=False)}
    blocks = lowered.blocks
    report = build_report(
        result,
        device,
        gate,
        initial_layout=tuple(map(starts.get, declared)),
        final_layout=tuple(map(ends.get, declared)),
        swaps=lowered.swaps,
        seconds=time.perf_counter() - loading_seconds() - started,
        unrouted_two_qubit_gates=min(blocks.total(), lowered.unrouted),
        blocks=blocks,
        approximation_error=lowered.error,
    )
    warnings = (*report.warnings, *_warnings(result, report, options, refit=refit))
    return Compiled(result, replace(report, warnings=warnings), recipe)


def _own_layout(qubits: Sequence[cirq.Qid], pinned: list[int], device: Device) -> list[int]:
    own = kept_qubits(qubits, device, "keep_qubits (--keep-qubits)")
    for qubit, index, wanted in zip(qubits, own, pinned, strict=False):
        if index != wanted:
            raise InputError(
                f"keep_qubits contradicts initial_layout, which moves {qubit} to "
                f"{device.qubits[wanted]}."
            )
    return own


def _warnings(
    circuit: cirq.Circuit, report: Report, options: Options, *, refit: bool
) -> Iterator[str]:
    """What the options did, or could not do."""
    if idle := report.initial_layout.count(None):
        yield f"{idle:,} idle qubits have no place on {report.device}, and none in the layouts."
    if options.keep_qubits and (report.swaps or report.initial_layout != report.final_layout):
        yield "Some gates had no coupler, so the qubits start where they were and are then routed."
    for operation in circuit.all_operations() if options.tags_to_ignore else ():
        if operation.tags and not is_native(operation, report.gate):
            yield f"{describe(operation)} was left as it is for its tag, and is not native."
            break
    if refit:
        yield (
            "The gates are refitted to the calibration's angles. A simulation with this device's "
            "noise has the very same angles, so it flatters the refit."
        )
        if cirq.is_parameterized(circuit):
            yield "A circuit with symbols is refitted only by `sweep`, at each of its points."
