"""A group's circuits, compiled for a device."""

from collections.abc import Sequence

import cirq

from symdisc.circuits.cheapest import gate_estimate
from symdisc.circuits.readout import circuit_width
from symdisc.costing.named_circuits import NAMES, GroupCost, cost_each
from symdisc.groups.group import Group, Sector
from symdisc_compile.compiler import Compiled, compile_circuit
from symdisc_devices.device import Device
from symdisc_devices.errors import InputError

# Past this many two-qubit gates before routing, compiling takes minutes and no device could run
# the result.
MAX_COMPILED_GATES = 20_000


def cost_group(
    group: Group,
    device: Device,
    gate: str | None = None,
    *,
    sector: Sector | None = None,
    names: Sequence[str] = NAMES,
    seed: int = 0,
) -> GroupCost[Compiled]:
    """Compile the group's circuits for the device.

    Input qubit i of each report's layouts is line qubit i of the circuit: the state comes first,
    then a test's second copy, then controls and ancillas.

    Raises:
        InputError: The state itself does not fit the device, or the sector is not the group's.
    """
    native, n = device.resolve_gate(gate), group.space.num_qubits
    if n > len(device.qubits):
        raise InputError(
            f"The state has {n} qubits, and the device {device.name} has {len(device.qubits)}. "
            "Use fewer qubits, a larger device, or --logical."
        )
    return cost_each(
        group,
        lambda circuit: _compiled(circuit, n, device, native, seed),
        lambda compiled: compiled.report.two_qubit_gates,
        sector=sector,
        names=names,
    )


def _compiled(
    circuit: cirq.AbstractCircuit, num_qubits: int, device: Device, gate: str, seed: int
) -> Compiled:
    width = circuit_width(circuit, num_qubits)
    if width > len(device.qubits):
        raise InputError(f"It needs {width} qubits, and {device.name} has {len(device.qubits)}.")
    if (gates := gate_estimate(circuit)) > MAX_COMPILED_GATES:
        raise InputError(
            f"It is predicted to take {gates:,} two-qubit gates before routing, and only circuits "
            f"of up to {MAX_COMPILED_GATES:,} are compiled here."
        )
    return compile_circuit(
        circuit, device, gate, qubit_order=cirq.LineQubit.range(width), seed=seed
    )
