"""From steps to the gates that a device runs."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, cast

import cirq
import numpy as np

from symdisc_compile.passes.blocks import Block, block_matrices, distinct_blocks, group_blocks
from symdisc_compile.passes.ordering import shallow_order
from symdisc_compile.passes.program import (
    CZ_ANGLE,
    PLAIN_BLOCK,
    Ising,
    Local,
    Opaque,
    Step,
    is_cz_like,
    is_interaction,
)
from symdisc_compile.passes.rotations import (
    HADAMARD,
    IDENTITY,
    TOLERANCE,
    Rotation,
    about_x,
    about_z,
    from_matrices,
    is_identity,
    product,
    to_matrices,
)
from symdisc_compile.synthesis import one_qubit, two_qubit
from symdisc_devices.native import NATIVE_GATES

# The rotations of a block's two wires before each native gate, and after the last.
_Layers = Sequence[Sequence[Rotation]]


class Native(NamedTuple):
    """A gate on some wires, or an opaque step's operation, whose own qubits mean nothing."""

    action: cirq.Gate | cirq.Operation
    wires: tuple[int, ...]
    block: str

    @property
    def is_opaque(self) -> bool:
        """Whether the action is an operation."""
        # Cirq's abstract classes make `isinstance` slow.
        return cirq.Gate not in type(self.action).__mro__

    @property
    def couples(self) -> bool:
        """Whether it is a two-qubit gate."""
        if len(self.wires) != 2:
            return False
        return not self.is_opaque or is_interaction(cast(cirq.Operation, self.action))

    def on(self, qubits: Sequence[cirq.Qid]) -> cirq.Operation:
        """The operation with these qubits in place of its wires."""
        if isinstance(self.action, cirq.Gate):
            return cirq.GateOperation(self.action, qubits)
        return self.action.with_qubits(*qubits)


def to_native(steps: Iterable[Step], width: int, gate: str) -> list[Native]:
    """Each block in the fewest native gates, with at most one `PhasedXZGate` between two."""
    grouped = shallow_order(group_blocks(steps, width), width)
    distinct, indices = distinct_blocks(item for item in grouped if isinstance(item, Block))
    circuits = _synthesize(distinct, gate)
    next_index = iter(indices)
    entangler, passes_z = NATIVE_GATES[gate], gate == "cz"
    pending = [IDENTITY] * width
    # A rotation stands here as a `Local` until all are turned into gates at once.
    order: list[Native | Local] = []

    def flush(wire: int) -> None:
        if not is_identity(pending[wire]):
            order.append(Local(wire, pending[wire]))
        pending[wire] = IDENTITY

    for item in grouped:
        if isinstance(item, Local):
            pending[item.wire] = product(item.rotation, pending[item.wire])
        elif isinstance(item, Opaque):
            for wire in item.wires:
                flush(wire)
            order.append(Native(item.operation, item.wires, item.block))
        else:
            wires = item.a, item.b
            native = Native(entangler, wires, item.name)
            *layers, last = circuits[next(next_index)]
            for layer in layers:
                for wire, rotation in zip(wires, layer, strict=True):
                    pending[wire] = total = product(rotation, pending[wire])
                    if not (passes_z and abs(total[1]) < TOLERANCE):
                        flush(wire)
                order.append(native)
            for wire, rotation in zip(wires, last, strict=True):
                pending[wire] = product(rotation, pending[wire])
    for wire in range(width):
        flush(wire)
    gates = iter(phased_xz_gates([item.rotation for item in order if isinstance(item, Local)]))
    return [
        Native(next(gates), (item.wire,), PLAIN_BLOCK) if isinstance(item, Local) else item
        for item in order
    ]


def _synthesize(blocks: list[Block], gate: str) -> list[_Layers]:
    circuits: dict[int, _Layers] = {}
    tolerances = np.full(len(blocks), TOLERANCE)
    for index, block in enumerate(blocks):
        if (
            isinstance(step := block.lone_gate, Ising)
            and 0 < abs(step.angle) < CZ_ANGLE + TOLERANCE
        ):
            if gate == "cz":
                circuits[index] = _ising_in_cz(step)
            elif not is_cz_like(step):
                tolerances[index] = two_qubit.TOLERANCE
    rest = [index for index in range(len(blocks)) if index not in circuits]
    if rest:
        matrices = block_matrices([blocks[index] for index in rest])
        counts, layers = two_qubit.synthesize(matrices, gate, tolerance=tolerances[rest])
        for index, count, pairs in zip(rest, counts, from_matrices(layers).tolist(), strict=True):
            circuits[index] = pairs[: count + 1]
    return [circuits[index] for index in range(len(blocks))]


def _ising_in_cz(step: Ising) -> _Layers:
    """The commonest block, written so that the first wire sees only Z rotations."""
    if is_cz_like(step):
        return [(IDENTITY, IDENTITY), (about_z(step.angle), about_z(step.angle))]
    return [(IDENTITY, HADAMARD), (IDENTITY, about_x(step.angle)), (IDENTITY, HADAMARD)]


def phased_xz_gates(rotations: list[Rotation]) -> list[cirq.Gate]:
    """The devices' one-qubit gate for each rotation."""
    # Rounding lets equal gates share one object, and shows 0.5 where arithmetic left 0.4999...
    exponents = one_qubit.phased_xz_angles(to_matrices(rotations)).round(13) + 0.0
    keys = list(map(tuple, exponents.tolist()))
    gates = {
        (x, z, axis): cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=axis)
        for x, z, axis in set(keys)
    }
    return [gates[key] for key in keys]
