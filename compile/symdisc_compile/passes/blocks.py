"""Blocks: the longest stretches of gates that act on one pair of wires alone."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from symdisc_compile.passes.program import (
    CZ_ANGLE,
    ROUTING_BLOCK,
    Dense,
    Ising,
    Local,
    Opaque,
    Program,
    Step,
    Swap,
)
from symdisc_compile.passes.rotations import (
    HADAMARD,
    IDENTITY,
    TOLERANCE,
    Rotation,
    from_matrices,
    product,
    to_matrices,
)
from symdisc_compile.passes.symbolic.counts import gates_for_all_values
from symdisc_compile.synthesis import two_qubit, weyl

Coupling = Ising | Dense | Swap

_EXCHANGED = [0, 2, 1, 3]
_ZZ = np.array([1, -1, -1, 1])


@dataclass(slots=True)
class Block:
    """Each part is the rotations of `a` and of `b`, and the gate that follows them."""

    a: int
    b: int
    parts: list[tuple[Rotation, Rotation, Coupling]]

    @property
    def name(self) -> str:
        """The block of the input under which the report counts it."""
        names = (gate.block for _, _, gate in self.parts if gate.block != ROUTING_BLOCK)
        return next(names, ROUTING_BLOCK)

    @property
    def lone_gate(self) -> Coupling | None:
        """Its gate, if it has only one."""
        return self.parts[0][2] if len(self.parts) == 1 else None


def group_blocks(steps: Iterable[Step], width: int) -> list[Block | Local | Opaque]:
    """The steps with their two-qubit gates in blocks. A block begins and ends with such a gate."""
    grouped: list[Block | Local | Opaque] = []
    pending = [IDENTITY] * width
    current: list[Block | None] = [None] * width

    def close(wire: int, successor: Block | None) -> None:
        if pending[wire] is not IDENTITY:
            grouped.append(Local(wire, pending[wire]))
        pending[wire], current[wire] = IDENTITY, successor

    for step in steps:
        if isinstance(step, Local):
            wire, rotation = step
            pending[wire] = (
                rotation if pending[wire] is IDENTITY else product(rotation, pending[wire])
            )
        elif isinstance(step, Opaque):
            for wire in step.wires:
                close(wire, None)
            grouped.append(step)
        elif (block := current[step.a]) is not None and block is current[step.b]:
            block.parts.append((pending[block.a], pending[block.b], step))
            pending[step.a] = pending[step.b] = IDENTITY
        else:
            block = Block(step.a, step.b, [(IDENTITY, IDENTITY, step)])
            close(step.a, block)
            close(step.b, block)
            grouped.append(block)
    for wire in range(width):
        close(wire, None)
    return grouped


def block_matrices(blocks: Sequence[Block]) -> NDArray[np.complex128]:
    """The unitaries of some blocks, with shape (N, 4, 4)."""
    parts = [part for block in blocks for part in block.parts]
    rotations = to_matrices([rotation for part in parts for rotation in part[:2]])
    factors = weyl.tensor(rotations.reshape(-1, 2, 2, 2))
    angles = np.array([gate.angle if isinstance(gate, Ising) else 0.0 for _, _, gate in parts])
    factors *= np.exp(1j * angles[:, None] * _ZZ)[:, :, None]
    swaps = [index for index, part in enumerate(parts) if isinstance(part[2], Swap)]
    factors[swaps] = factors[swaps][:, _EXCHANGED]
    firsts = (block.a for block in blocks for _ in block.parts)
    for index, (first, (_, _, gate)) in enumerate(zip(firsts, parts, strict=True)):
        if isinstance(gate, Dense):
            matrix = gate.matrix if gate.a == first else gate.matrix[_EXCHANGED][:, _EXCHANGED]
            factors[index] = matrix @ factors[index]
    lengths = np.array([len(block.parts) for block in blocks], dtype=np.int64)
    starts = np.cumsum(lengths) - lengths
    matrices: NDArray[np.complex128] = factors[starts]
    rows = np.arange(len(blocks))
    for position in range(1, lengths.max(initial=0)):
        rows = rows[lengths[rows] > position]
        matrices[rows] = factors[starts[rows] + position] @ matrices[rows]
    return matrices


def consolidate(program: Program, *, mirror: bool) -> tuple[Program, bool]:
    """Replace each block by one gate: none, an Ising step if it is one, or else a dense step.

    With `mirror`, a block that takes fewer CZs once a SWAP is split off is written that way.
    Also returns whether any block became less than a dense step, which may let more cancel.
    """
    grouped = group_blocks(program.steps, program.width)
    blocks = [
        item
        for item in grouped
        if isinstance(item, Block) and not isinstance(item.lone_gate, Ising | Swap)
    ]
    if not blocks:
        return program, False
    matrices = block_matrices(blocks)
    mirrored = np.zeros(len(blocks), dtype=bool)
    if mirror:
        plain, swapped = _counts_with_and_without_swap(matrices, "cz")
        mirrored = swapped < plain
        matrices[mirrored] = matrices[mirrored][:, _EXCHANGED]
    kak = weyl.decompose(matrices)
    replacements: dict[int, list[Step]] = {}
    for block, matrix, (x, y, _), before, after, is_mirrored in zip(
        blocks,
        matrices,
        kak.coordinates.tolist(),
        from_matrices(kak.before).tolist(),
        from_matrices(kak.after).tolist(),
        mirrored.tolist(),
        strict=True,
    ):
        wires = block.a, block.b
        new: list[Step] = [Dense(*wires, matrix, block.name)]
        if y < TOLERANCE:
            new = [
                *(Local(w, product(HADAMARD, r)) for w, r in zip(wires, before, strict=True)),
                *([Ising(*wires, x, block.name)] if x >= TOLERANCE else []),
                *(Local(w, product(r, HADAMARD)) for w, r in zip(wires, after, strict=True)),
            ]
        replacements[id(block)] = [*new, Swap(*wires, block.name)] if is_mirrored else new
    steps: list[Step] = []
    for item in grouped:
        if isinstance(item, Block):
            steps += replacements.get(id(item)) or [item.parts[0][2]]
        else:
            steps.append(item)
    return program.with_steps(steps), bool((mirrored | (kak.coordinates[:, 1] < TOLERANCE)).any())


def distinct_blocks(blocks: Iterable[Block]) -> tuple[list[Block], list[int]]:
    """One of each kind among some blocks, and each block's index in that list."""
    distinct: list[Block] = []
    index_of: dict[object, int] = {}
    indices = []
    for block in blocks:
        key = tuple([(first, second, _kind(gate)) for first, second, gate in block.parts])
        index = index_of.setdefault(key, len(distinct))
        if index == len(distinct):
            distinct.append(block)
        indices.append(index)
    return distinct, indices


def native_costs(steps: Sequence[Step], gate: str) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """How many native gates each two-qubit step takes: alone, and together with a SWAP."""
    # Opaque steps without symbols are native gates already, and merge with nothing.
    counts = np.tile([[1], [4]], len(steps))
    for row, step in enumerate(steps):
        if type(step) is Opaque and step.angles:
            with_swap = [angle + CZ_ANGLE for angle in step.angles]
            counts[:, row] = [gates_for_all_values(own, gate) for own in (step.angles, with_swap)]
    if ising := {row: abs(step.angle) for row, step in enumerate(steps) if type(step) is Ising}:
        angles = np.array(list(ising.values()))
        angles[angles > CZ_ANGLE - TOLERANCE] = CZ_ANGLE
        points = np.zeros((2, len(angles), 3))
        points[0, :, 0], points[1], points[1, :, 2] = angles, CZ_ANGLE, CZ_ANGLE - angles
        counts[:, list(ising)] = two_qubit.gate_counts(points.reshape(-1, 3), gate).reshape(2, -1)
    if others := {
        row: Block(step.a, step.b, [(IDENTITY, IDENTITY, step)])
        for row, step in enumerate(steps)
        if type(step) is Dense or type(step) is Swap
    }:
        matrices = block_matrices(list(others.values()))
        counts[:, list(others)] = _counts_with_and_without_swap(matrices, gate)
    return counts[0], counts[1]


def _kind(gate: Coupling) -> object:
    if isinstance(gate, Ising):
        return gate.angle
    return id(gate) if isinstance(gate, Dense) else None


def _counts_with_and_without_swap(matrices: NDArray[np.complex128], gate: str) -> NDArray[np.int64]:
    points = two_qubit.coordinates(np.concatenate([matrices, matrices[:, _EXCHANGED]]))
    return two_qubit.gate_counts(points, gate, tolerance=TOLERANCE).astype(np.int64).reshape(2, -1)
