"""Shorter circuits for stretches of CNOTs, which are linear maps on bits."""

import numpy as np
from numpy.typing import NDArray

from symdisc_compile.passes.program import CNOT, Dense, Program, Step
from symdisc_compile.passes.rewriting.stages import stages


def shorten_cnots(program: Program) -> Program | None:
    """The program with its stretches of CNOTs resynthesised, or None if none got shorter."""
    steps: list[Step] = []
    for is_linear, gates in stages(program, lambda s: isinstance(s, Dense) and s.matrix is CNOT):
        steps += _shortened([g for g in gates if isinstance(g, Dense)]) if is_linear else gates
    return program.with_steps(steps) if len(steps) < len(program.steps) else None


def _shortened(gates: list[Dense]) -> list[Dense]:
    wires = sorted({wire for gate in gates for wire in (gate.a, gate.b)})
    if len(gates) < max(len(wires), 3):
        return gates
    index = {wire: i for i, wire in enumerate(wires)}
    matrix = np.eye(len(wires), dtype=np.int64)
    for gate in gates:
        matrix[index[gate.b]] ^= matrix[index[gate.a]]
    pairs = _greedy_synthesis(matrix, len(gates) - 1)
    if pairs is None:
        return gates
    return [Dense(wires[a], wires[b], CNOT, gates[0].block) for a, b in pairs]


def _greedy_synthesis(matrix: NDArray[np.int64], most: int) -> list[tuple[int, int]] | None:
    """At most `most` CNOTs for a matrix, each the row or column sum that clears the most ones."""
    first: list[tuple[int, int]] = []
    last: list[tuple[int, int]] = []
    while matrix.sum() > len(matrix):
        # gains[0, i, j] is the number of ones lost by adding row j to row i, gains[1] for columns.
        overlaps = np.stack([matrix @ matrix.T, matrix.T @ matrix])
        gains = 2 * overlaps - overlaps.diagonal(axis1=1, axis2=2)[:, None, :]
        gains[:, range(len(matrix)), range(len(matrix))] = 0
        by_columns, i, j = map(int, np.unravel_index(gains.argmax(), gains.shape))
        if gains[by_columns, i, j] <= 0 or len(first) + len(last) == most:
            return None
        if by_columns:
            matrix[:, i] ^= matrix[:, j]
            first.append((i, j))
        else:
            matrix[i] ^= matrix[j]
            last.append((j, i))
    return first + last[::-1] if matrix.diagonal().all() else None
