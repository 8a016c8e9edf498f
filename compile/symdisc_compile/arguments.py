"""Checking what a caller hands to the compiler."""

import math
from collections import Counter
from collections.abc import Iterable

import cirq
import numpy as np

from symdisc_compile.passes.operations import describe
from symdisc_devices.device import Device
from symdisc_devices.errors import InputError


def check_arguments(circuit: object, device: object, approximation: float, seed: object) -> None:
    """Refuse arguments of the wrong kind, or out of range."""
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


def input_qubits(
    circuit: cirq.AbstractCircuit, order: Iterable[cirq.Qid] | None, device: Device
) -> list[cirq.Qid]:
    """The qubits in the order of the layouts, if the device can hold them."""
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


def pinned_qubits(layout: Iterable[cirq.Qid] | None, width: int, device: Device) -> list[int]:
    """The indices on the device of an initial layout's qubits."""
    pinned = [] if layout is None else list(layout)
    if len(pinned) > width:
        raise InputError(f"The initial layout has {len(pinned)} qubits, and the circuit {width}.")
    index_of: dict[cirq.Qid, int] = (
        {qubit: index for index, qubit in enumerate(device.qubits)} if pinned else {}
    )
    for position, qubit in enumerate(pinned):
        if not isinstance(qubit, cirq.Qid) or qubit not in index_of:
            raise InputError(f"The initial layout has {qubit}, not a live qubit of {device.name}.")
        if qubit in pinned[:position]:
            raise InputError(f"The initial layout names {qubit} twice.")
    return [index_of[qubit] for qubit in pinned]
