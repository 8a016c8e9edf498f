"""Checking what a caller hands to the compiler."""

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass

import cirq
import numpy as np

from symdisc_compile.passes.operations import describe
from symdisc_compile.passes.structure import busy_qubits
from symdisc_devices.device import Device
from symdisc_devices.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keywords of `compile_circuit` that are not about qubits."""

    from_zeros: bool = False
    ends_in_measurement: bool = False
    approximation: float = 0.0
    seed: int = 0
    keep_qubits: bool = False
    keep_moments: bool = False
    ignore_barriers: bool = False
    tags_to_ignore: frozenset[Hashable] = frozenset()

    def __post_init__(self) -> None:
        if not 0 <= self.approximation < math.inf:
            raise InputError(
                f"The approximation must be zero or positive, not {self.approximation}."
            )
        check_seed(self.seed)
        if self.keep_moments and self.ignore_barriers:
            raise InputError(
                "keep_moments (--keep-moments) contradicts ignore_barriers (--ignore-barriers): "
                "gates that stay in their moments cross no barrier."
            )


def check_types(circuit: object, device: object) -> None:
    """Refuse a circuit or a device of the wrong kind."""
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise InputError(f"The circuit must be a cirq.Circuit, not {type(circuit).__name__}.")
    if not isinstance(device, Device):
        raise InputError(
            f"The device must come from symdisc_devices.load, not be a {type(device).__name__}."
        )


def check_seed(seed: object) -> None:
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"The seed must be a whole number that is not negative, not {seed!r}.")


def tag_set(tags: Iterable[Hashable]) -> frozenset[Hashable]:
    """The tags to ignore. A lone string is one tag, and not its letters."""
    try:
        return frozenset([tags] if isinstance(tags, str) else tags)
    except TypeError:
        raise InputError(f"tags_to_ignore must be a list of tags, not {tags!r}.") from None


def input_qubits(circuit: cirq.AbstractCircuit, order: Iterable[cirq.Qid] | None) -> list[cirq.Qid]:
    """The qubits in the order of the layouts."""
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
    return qubits


def check_width(qubits: Sequence[cirq.Qid], device: Device) -> None:
    if len(qubits) > len(device.qubits):
        raise InputError(
            f"The circuit is too wide: it has {len(qubits)} qubits, and {device.name} has "
            f"{len(device.qubits)}. Choose a larger device."
        )


def unplaceable_qubits(
    circuit: cirq.AbstractCircuit, qubits: Sequence[cirq.Qid], device: Device, *, in_place: bool
) -> set[cirq.Qid]:
    """Those of these input qubits that are idle, if the device lacks room for any."""
    if in_place:
        homeless = {
            q for q, i in zip(qubits, own_indices(qubits, device), strict=True) if i is None
        }
    else:
        homeless = (
            set(qubits) if len(circuit.all_qubits().union(qubits)) > len(device.qubits) else set()
        )
    return homeless - busy_qubits(circuit) if homeless else homeless


def own_indices(qubits: Sequence[cirq.Qid], device: Device) -> list[int | None]:
    """Each qubit's index on the device, if it is there.

    A device with numbered qubits calls qubit i (0, i), so there line qubits are its own too.
    """
    index_of: dict[cirq.Qid, int] = {qubit: index for index, qubit in enumerate(device.qubits)}
    if not any(qubit.row for qubit in device.qubits):
        index_of |= {cirq.LineQubit(q.col): index for index, q in enumerate(device.qubits)}
    return [index_of.get(qubit) for qubit in qubits]


def kept_qubits(qubits: Sequence[cirq.Qid], device: Device, option: str) -> list[int]:
    """The indices on the device of qubits that must stay where they are."""
    indices = own_indices(qubits, device)
    if strangers := [str(q) for q, index in zip(qubits, indices, strict=True) if index is None]:
        listed = ", ".join(strangers[:8]) + (
            f" and {len(strangers) - 8} more" * (len(strangers) > 8)
        )
        raise InputError(
            f"{option} needs a circuit on live qubits of {device.name}, such as "
            f"{device.qubits[0]!r}. These are not: {listed}."
        )
    if len(set(indices)) < len(indices):
        raise InputError(f"{option}: the circuit names a qubit of {device.name} in two ways.")
    return [index for index in indices if index is not None]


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
