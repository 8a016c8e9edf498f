"""The report on a circuit that is native already, as it stands."""

import time
from collections import Counter

import cirq

from symdisc_compile.arguments import check_types, kept_qubits, unplaceable_qubits
from symdisc_compile.gates.barrier import Barrier
from symdisc_compile.passes.operations import describe
from symdisc_compile.passes.program import PLAIN_BLOCK, is_interaction
from symdisc_compile.passes.structure import is_native, two_qubit_name, without_qubits
from symdisc_compile.report import Report, build_report
from symdisc_devices.device import Device
from symdisc_devices.errors import InputError


def report_circuit(
    circuit: cirq.AbstractCircuit, device: Device, gate: str | None = None
) -> Report:
    """What a circuit of native gates on a device's qubits costs, with nothing changed.

    Args:
        circuit: Such as a compiled one to which pulses have been added.
        device: From `symdisc_devices.load`.
        gate: Its two-qubit gate; by default the one that the circuit has.

    Raises:
        InputError: The device cannot run an operation, or lacks a qubit or a coupler.
    """
    started = time.perf_counter()
    check_types(circuit, device)
    declared = sorted(circuit.all_qubits())
    idle = unplaceable_qubits(circuit, declared, device, in_place=True)
    qubits = [qubit for qubit in declared if qubit not in idle]
    indices = kept_qubits(qubits, device, "report_circuit (--as-is)")
    place = {qubit: device.qubits[index] for qubit, index in zip(qubits, indices, strict=True)}
    moments = [
        cirq.Moment.from_ops(
            *(
                operation.with_qubits(*map(place.__getitem__, operation.qubits))
                for operation in moment
                if operation.qubits and not isinstance(operation.gate, Barrier)
            )
        )
        for moment in without_qubits(circuit, idle)
    ]
    operations = [operation for moment in moments for operation in moment]
    couplings = [op for op in operations if len(op.qubits) == 2 and is_interaction(op)]
    names = (two_qubit_name(op.without_classical_controls().gate) for op in couplings)
    gate = device.resolve_gate(gate or next((n for n in names if n in device.gates), None))
    _check_runs(operations, couplings, device, gate)
    layout = tuple(map(place.get, declared))
    return build_report(
        cirq.Circuit.from_moments(*moments),
        device,
        gate,
        initial_layout=layout,
        final_layout=layout,
        swaps=0,
        seconds=time.perf_counter() - started,
        unrouted_two_qubit_gates=len(couplings),
        blocks=Counter(
            next((tag for tag in op.tags if isinstance(tag, str)), PLAIN_BLOCK) for op in couplings
        ),
        approximation_error=0.0,
    )


def _check_runs(
    operations: list[cirq.Operation], couplings: list[cirq.Operation], device: Device, gate: str
) -> None:
    def refusal(operation: cirq.Operation, reason: str) -> InputError:
        return InputError(f"{device.name} cannot run {describe(operation)} as it is: {reason}.")

    for operation in operations:
        if not is_native(operation, gate):
            raise refusal(operation, f"it is not native beside {gate}. Compile the circuit")
        is_reset = isinstance(operation.without_classical_controls().gate, cirq.ResetChannel)
        if is_reset and not device.supports_reset:
            raise refusal(operation, "it has no reset")
    couplers = set(map(frozenset, device.couplers))
    for operation in couplings:
        if frozenset(operation.qubits) not in couplers:
            raise refusal(operation, "no live coupler joins these qubits")
