"""The predicted cost of a whole run at one size, from `plan` and the compiled test."""

import cirq

from symdisc.api.planning import plan
from symdisc.costing.on_device import cost_group
from symdisc.groups.group import Group
from symdisc.inputs.targets import TargetLike
from symdisc.results.budgets import Budget
from symdisc_devices.device import Device
from symdisc_devices.errors import InputError


def budget_of(
    group: Group,
    device: Device,
    gate: str,
    *,
    target: TargetLike,
    accuracy: float,
    confidence: float,
    seed: int,
) -> Budget:
    """For a pure state that carries the group and takes no gate to prepare."""
    space, qubits = group.space, cirq.LineQubit.range(group.space.num_qubits)
    test = cost_group(group, device, gate, names=["test"], seed=seed).circuits.get("test")
    planned = plan(
        cirq.Circuit(cirq.I.on_each(qubits)),
        [group],
        target=target,
        accuracy=accuracy,
        confidence=confidence,
        device=device,
        gate=gate,
        dims=[space.levels] * space.registers,
    )
    blind, row = planned.blind, next((r for r in planned.candidates if r.mode == "weak"), None)
    if row is None:
        raise InputError(f"{group.name} is trivial on {space}, so its budget is the blind one.")
    gates = _total(row.exploitation_shots, row.two_qubit_gates)
    seconds = row.device_seconds
    if test is None or row.discovery_shots is None:
        gates = seconds = None
    else:
        # Every run of discovery is charged as its costliest circuit. A Bell test takes two shots.
        read = {
            q for op in test.circuit.all_operations() if cirq.is_measurement(op) for q in op.qubits
        }
        runs = row.discovery_shots / (2 if len(read) == 2 * len(qubits) else 1)
        gates = None if gates is None else gates + round(runs * test.report.two_qubit_gates)
        seconds = None if seconds is None else seconds + runs * test.report.duration_ns * 1e-9
    return Budget(
        discovery_shots=row.discovery_shots,
        shots=row.total_shots,
        two_qubit_gates=gates,
        device_seconds=seconds,
        blind_shots=blind.total_shots,
        blind_two_qubit_gates=_total(blind.total_shots, blind.two_qubit_gates),
        blind_device_seconds=blind.device_seconds,
        ratio=row.ratio,
    )


def _total(shots: int | None, each: float | None) -> int | None:
    return None if shots is None or each is None else round(shots * each)
