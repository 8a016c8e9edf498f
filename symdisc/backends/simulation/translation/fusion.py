"""Multiplying runs of small steps together, which also uncovers what a compiler has hidden."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import cirq
import numpy as np

from symdisc.backends.simulation.translation.steps import SWAP, Linear, Matrix, Step, Wires, kron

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
    fused: list[Block | Step] = []
    # For each qubit, the block that it last went through, and its own steps since then.
    latest: dict[cirq.Qid, Block] = {}
    pending: dict[cirq.Qid, Matrix] = {}

    def since(wires: Wires) -> Matrix | None:
        first, second = pending.pop(wires[0], identity), pending.pop(wires[1], identity)
        return None if first is second is identity else kron(first, second)

    def settle(wire: cirq.Qid) -> None:
        block = latest.pop(wire, None)
        if (matrix := pending.pop(wire, None)) is None:
            return
        if block is None:
            fused.append(Block(matrix, (wire,)))
        else:
            factors = (matrix, identity) if wire == block.wires[0] else (identity, matrix)
            block.matrix = kron(*factors) @ block.matrix

    for step in steps:
        wires = step.wires
        matrix = matrix_of(step) if len(wires) <= 2 else None
        if matrix is None:
            for wire in wires:
                settle(wire)
            fused.append(step)
        elif len(wires) == 1:
            before = pending.get(wires[0])
            pending[wires[0]] = matrix if before is None else matrix.dot(before)
        else:
            if (before := since(wires)) is not None:
                matrix = matrix.dot(before)
            block = latest.get(wires[0])
            if block is not None and block is latest.get(wires[1]):
                turned = matrix if wires == block.wires else _exchanged(matrix, levels)
                block.matrix = turned.dot(block.matrix)
            else:
                latest[wires[0]] = latest[wires[1]] = block = Block(matrix, wires)
                fused.append(block)
    for wire in list(pending):
        settle(wire)
    return fused


def fuse_unitaries(steps: Iterable[Step]) -> list[Step]:
    """The same operation, with each run of unitary steps on one or two qubits as one step."""
    fused = fuse(
        steps, lambda step: step.action.matrix if isinstance(step.action, Linear) else None
    )
    return [
        Step(Linear(item.matrix), item.wires) if isinstance(item, Block) else item for item in fused
    ]


def is_identity(matrix: Matrix) -> bool:
    """Up to a phase, and to what a compiler leaves."""
    return bool(np.abs(matrix - matrix[0, 0] * np.eye(len(matrix))).max() < TOLERANCE)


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
        if split := factors(matrix, tolerance):
            turns = zip(split, step.wires, strict=True)
            return [Step(Linear(turn), (wire,)) for turn, wire in turns] + swap
    return None


def factors(matrix: Matrix, tolerance: float) -> tuple[Matrix, Matrix] | None:
    """A unitary as one on its first qubit and one on the rest, if it is such a product."""
    size = len(matrix) // 2
    # A product has rank one when its rows are one factor's entries and its columns the other's.
    table = matrix.reshape(2, size, 2, size).transpose(0, 2, 1, 3).reshape(4, -1)
    row, column = divmod(int(np.abs(table).argmax()), size**2)
    second = table[row] * (size**0.5 / np.linalg.norm(table[row]))
    first = table[:, column] / second[column]
    if np.abs(np.outer(first, second) - table).max() >= tolerance:
        return None
    return first.reshape(2, 2), second.reshape(size, size)


def _exchanged(matrix: Matrix, levels: int) -> Matrix:
    """The matrix on its two qubits in the other order."""
    return matrix.reshape((levels,) * 4).transpose(1, 0, 3, 2).reshape(matrix.shape)
