"""Multiplying runs of small steps together, which also uncovers what a compiler has hidden."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import cirq
import numpy as np

from symdisc.execution.simulation.translation.steps import SWAP, Linear, Matrix, Step, Wires, kron

# Compiled circuits are exact to about 1e-8, and single precision resolves 1e-7.
TOLERANCE = 1e-6


@dataclass
class Block:
    """The product of consecutive steps on one or two qubits."""

    matrix: Matrix
    wires: Wires


def fuse(
    steps: Iterable[Step], matrix_of: Callable[[Step], Matrix | None], levels: int = 2
) -> list[Block | Step]:
    """Blocks in place of the steps on one or two qubits that have a matrix.

    `levels` is the matrix's size for one qubit: 2 for unitaries, 4 for superoperators.
    """
    identity = np.eye(levels, dtype=np.complex128)
    fused: list[Block | Step | None] = []
    latest: dict[cirq.Qid, int] = {}

    def open_block(wire: cirq.Qid) -> Block | None:
        item = fused[latest[wire]] if wire in latest else None
        return item if isinstance(item, Block) else None

    def take_single(wire: cirq.Qid) -> Matrix:
        block = open_block(wire)
        if block is None or len(block.wires) == 2:
            return identity
        fused[latest[wire]] = None
        return block.matrix

    for step in steps:
        wires = step.wires
        matrix = matrix_of(step) if len(wires) <= 2 else None
        block = open_block(wires[0])
        if matrix is not None and block is not None and block is open_block(wires[-1]):
            block.matrix = _widened(matrix, wires, block.wires, identity) @ block.matrix
            continue
        if matrix is not None and len(wires) == 2:
            matrix = matrix @ kron(take_single(wires[0]), take_single(wires[1]))
        latest.update(dict.fromkeys(wires, len(fused)))
        fused.append(step if matrix is None else Block(matrix, wires))
    return [item for item in fused if item is not None]


def fuse_unitaries(steps: Iterable[Step]) -> list[Step]:
    """The same operation, with each run of unitary steps on one or two qubits as one step."""
    fused = fuse(
        steps, lambda step: step.action.matrix if isinstance(step.action, Linear) else None
    )
    return [
        Step(Linear(item.matrix), item.wires) if isinstance(item, Block) else item for item in fused
    ]


def untangle(steps: Iterable[Step], tolerance: float = TOLERANCE) -> list[Step]:
    """The same operation, with blocks that only swap or turn single qubits written as such.

    A router's swaps then cost nothing, and the qubits that they pass through stay out of the state.
    """
    plain = []
    for step in fuse_unitaries(steps):
        plain += _as_local(step, tolerance) or [step]
    return plain


def _as_local(step: Step, tolerance: float) -> list[Step] | None:
    if not isinstance(step.action, Linear) or len(step.wires) != 2:
        return None
    for swap in ([], [Step(SWAP, step.wires)]):
        matrix = SWAP.matrix @ step.action.matrix if swap else step.action.matrix
        # A tensor product has rank one when its rows are one qubit's and its columns the other's.
        table = matrix.reshape(2, 2, 2, 2).transpose(0, 2, 1, 3).reshape(4, 4)
        row, column = divmod(int(np.abs(table).argmax()), 4)
        second = table[row] * (2**0.5 / np.linalg.norm(table[row]))
        first = table[:, column] / second[column]
        if np.abs(np.outer(first, second) - table).max() < tolerance:
            factors = zip((first, second), step.wires, strict=True)
            return [Step(Linear(f.reshape(2, 2)), (wire,)) for f, wire in factors] + swap
    return None


def _widened(matrix: Matrix, wires: Wires, onto: Wires, identity: Matrix) -> Matrix:
    if wires == onto:
        return matrix
    if len(wires) == 1:
        return kron(matrix, identity) if wires[0] == onto[0] else kron(identity, matrix)
    return matrix.reshape((len(identity),) * 4).transpose(1, 0, 3, 2).reshape(matrix.shape)
