"""From steps to the gates that a device runs."""

from collections.abc import Iterable, Sequence
from functools import cache, partial
from typing import NamedTuple, cast

import cirq
import numpy as np

from symdisc_compile.gates.barrier import Barrier
from symdisc_compile.passes.blocks import Block, block_matrices, distinct_blocks, group_blocks
from symdisc_compile.passes.ordering import shallow_order
from symdisc_compile.passes.program import (
    CZ_ANGLE,
    PLAIN_BLOCK,
    Ising,
    Local,
    Opaque,
    Program,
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
from symdisc_compile.passes.symbolic.affine import Affine
from symdisc_compile.passes.symbolic.counts import gates_for_all_values, gates_for_product
from symdisc_compile.passes.symbolic.gates import Core, CoreSequence
from symdisc_compile.passes.symbolic.lowering import is_diagonal, one_qubit_gates, pair_layers
from symdisc_compile.passes.symbolic.pairs import merge_pairs
from symdisc_compile.passes.symbolic.points import AnyFactor, Points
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
    def is_barrier(self) -> bool:
        return type(getattr(self.action, "gate", None)) is Barrier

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


def to_native(
    steps: list[Step], width: int, gate: str, points: Points | None = None, *, fuse: bool = False
) -> list[Native]:
    """Each block in the fewest native gates, with at most one `PhasedXZGate` between two.

    Gates with symbols hold for all values, and may take more one-qubit gates. With `points`, they
    need hold only there. With `fuse`, several on one pair become one where that saves gates.
    """

    @cache
    def saves_gates(cores: tuple[Core, ...]) -> bool:
        apart = sum(gates_for_all_values(core.angles, gate) for core in cores)
        return gates_for_product(cores, gate, points) < apart

    program = Program(steps, tuple(range(width)))
    steps = merge_pairs(program, mirror=False, fuses=saves_gates if fuse else None)[0].steps
    grouped = shallow_order(group_blocks(steps, width), width)
    distinct, indices = distinct_blocks(item for item in grouped if isinstance(item, Block))
    circuits = _synthesize(distinct, gate)
    next_index = iter(indices)
    entangler, passes_z = NATIVE_GATES[gate], gate == "cz"
    pending = [IDENTITY] * width
    # A rotation stands here as a `Local` until all are turned into gates at once.
    order: list[Native | Local] = []

    # What a wire with symbols has pending before its `pending` rotation.
    held: dict[int, list[AnyFactor]] = {}
    pair_circuit = cache(partial(pair_layers, gate=gate, points=points))

    def hold(wire: int, factors: Iterable[AnyFactor]) -> None:
        for factor in factors:
            if isinstance(factor, tuple):
                pending[wire] = product(factor, pending[wire])
            else:
                held.setdefault(wire, []).extend([pending[wire], factor])
                pending[wire] = IDENTITY

    def flush_for_gate(wire: int) -> None:
        is_z = passes_z and abs(pending[wire][1]) < TOLERANCE
        if not is_z or (wire in held and not is_diagonal(held[wire])):
            flush(wire)

    def flush(wire: int) -> None:
        if wire in held:
            gates = one_qubit_gates([*held.pop(wire), pending[wire]], derive=points is not None)
            order.extend(Native(each, (wire,), PLAIN_BLOCK) for each in gates)
        elif not is_identity(pending[wire]):
            order.append(Local(wire, pending[wire]))
        pending[wire] = IDENTITY

    for item in grouped:
        if isinstance(item, Local):
            pending[item.wire] = product(item.rotation, pending[item.wire])
        elif isinstance(item, Opaque) and len(item.angles) == 1:
            hold(item.wires[0], [cast(Affine, item.angles[0])])
        elif isinstance(item, Opaque) and (cores := _cores_of(item)):
            for index, sides in enumerate(pair_circuit(cores)):
                if index:
                    for wire in item.wires:
                        flush_for_gate(wire)
                    order.append(Native(entangler, item.wires, item.block))
                for wire, factors in zip(item.wires, sides, strict=True):
                    hold(wire, factors)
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
                    pending[wire] = product(rotation, pending[wire])
                    flush_for_gate(wire)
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


def _cores_of(step: Opaque) -> tuple[Core, ...]:
    if isinstance(step.operation.gate, CoreSequence):
        return step.operation.gate.cores
    return (Core(step.angles),) if step.angles else ()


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
