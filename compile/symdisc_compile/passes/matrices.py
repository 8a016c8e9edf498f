"""Matrices on any number of wires as steps, and steps as matrices."""

from collections.abc import Iterable, Sequence

import cirq
import numpy as np
from numpy.typing import NDArray

from symdisc_compile.passes.blocks import Block, block_matrices, group_blocks
from symdisc_compile.passes.formulas import steps_by_formula
from symdisc_compile.passes.program import Dense, Local, Step
from symdisc_compile.passes.rotations import from_matrix, to_matrices
from symdisc_compile.synthesis import dense


def matrix_steps(matrix: NDArray[np.complex128], wires: Sequence[int], block: str) -> list[Step]:
    """Steps with this unitary, up to phase."""
    if len(wires) == 1:
        return [Local(wires[0], from_matrix(matrix))]
    if len(wires) == 2:
        return [Dense(wires[0], wires[1], matrix, block)]
    return steps_of(dense.unitary_ops(matrix, cirq.LineQubit.range(len(wires))), wires, block)


def diagonal_steps(phases: NDArray[np.float64], wires: Sequence[int], block: str) -> list[Step]:
    """Steps that give each basis state its phase, up to a common one."""
    return steps_of(dense.diagonal_ops(phases, cirq.LineQubit.range(len(wires))), wires, block)


def steps_of(operations: Iterable[cirq.Operation], wires: Sequence[int], block: str) -> list[Step]:
    """Unitary operations on one or two line qubits each, with qubit i on `wires[i]`."""
    steps: list[Step] = []
    wire_of: dict[cirq.Qid, int] = {cirq.LineQubit(index): wire for index, wire in enumerate(wires)}
    for operation in operations:
        targets = [wire_of[qubit] for qubit in operation.qubits]
        known = steps_by_formula(operation.gate, targets, block)
        if known is None:
            known = matrix_steps(cirq.unitary(operation).astype(complex), targets, block)
        steps += known
    return steps


def unitary_of(steps: Iterable[Step], wires: Sequence[int]) -> NDArray[np.complex128]:
    """The matrix, up to phase, of unitary steps that act on these wires alone."""
    grouped = group_blocks(steps, max(wires) + 1)
    matrices = iter(block_matrices([item for item in grouped if isinstance(item, Block)]))
    tensor = np.eye(2 ** len(wires), dtype=complex).reshape((2,) * 2 * len(wires))
    for item in grouped:
        if isinstance(item, Block):
            factor, targets = next(matrices).reshape(2, 2, 2, 2), [item.a, item.b]
        else:
            assert isinstance(item, Local)
            factor, targets = to_matrices([item.rotation])[0], [item.wire]
        tensor = cirq.targeted_left_multiply(factor, tensor, list(map(wires.index, targets)))
    return tensor.reshape(2 ** len(wires), -1)
