"""Bell measurements between two states that never met, drawn from the two states alone.

On n pairs, the outcome (z, x) has the amplitude sum_a (-1)^(z.a) psi(a) phi(a xor x) / 2^(n/2).
So n pairs cost vectors on n qubits, not on 2n.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import cirq
import numpy as np
from numpy.typing import NDArray

from symdisc.circuits.walsh import walsh_hadamard
from symdisc.execution.cache import by_identity
from symdisc.execution.experiment import Counts
from symdisc.execution.histograms import Integers, add_counts, tally
from symdisc.execution.simulation.outcomes.sampling import (
    chunks,
    draw_indices,
    draw_weighted,
    rewire,
)
from symdisc.execution.simulation.states.kernels import Amplitudes
from symdisc.execution.simulation.states.register import Register
from symdisc.execution.simulation.translation.fusion import TOLERANCE
from symdisc.execution.simulation.translation.steps import Linear, Matrix, Step, Wires

# Z^z X^x, at index 2z + x.
_PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, 1], [-1, 0]]])
_MAX_TABLE_PAIRS = 11
# An entry this far below the largest is rounding in single precision.
_ROUNDING = 1e-6
_SPARSE_SHARE = 1 / 64


class BellPair(NamedTuple):
    """Two qubits, and what they read, as a number of two bits, for each value of 2z + x."""

    first: cirq.Qid
    second: cirq.Qid
    readings: tuple[int, ...]


def as_bell_pair(matrix: Matrix, wires: Wires) -> tuple[list[Step], BellPair] | None:
    """A two-qubit gate before measurement as one-qubit steps and a Bell measurement, if it is one.

    It is one when each row, as a 2 x 2 matrix, is proportional to a unitary: the rows are then
    A P B for the four Paulis P. This finds it in any spelling, a compiler's too.
    """
    rows = matrix.reshape(4, 2, 2) * 2**0.5
    if np.abs(rows @ rows.conj().swapaxes(1, 2) - np.eye(2)).max() > TOLERANCE:
        return None
    # Of the equivalent choices, take one that needs no one-qubit steps if there is any.
    base = int(np.abs(np.trace(rows, axis1=1, axis2=2)).round(6).argmax())
    turns = np.delete(rows, base, axis=0) @ rows[base].conj().T
    turns /= np.sqrt(-np.linalg.det(turns))[:, None, None]
    along_z, along_x, _ = np.argsort(-np.abs(turns[:, 0, 0]).round(6), kind="stable")
    left = np.linalg.eigh(turns[along_z])[1]
    if abs(left[0, 0]) < abs(left[0, 1]):
        left = left[:, ::-1]
    coupling = (left.conj().T @ turns[along_x] @ left)[1, 0]
    left = left * [1, coupling]
    if (left[0, 0].conj() * left[1, 1]).real < 0:
        left = left * [1, -1]
    right = left.conj().T @ rows[base]
    overlaps = np.abs(np.einsum("pab,kab->pk", (left @ _PAULIS @ right).conj(), rows))
    steps = [
        Step(Linear(np.ascontiguousarray(local)), (wire,))
        for local, wire in zip((left.T, right), wires, strict=True)
        if np.abs(local - local[0, 0] * np.eye(2)).max() > TOLERANCE
    ]
    return steps, BellPair(wires[0], wires[1], tuple(overlaps.argmax(axis=1).tolist()))


@dataclass(frozen=True, eq=False)
class BellOutcomes:
    """The outcomes of Bell pairs between two registers, and of other qubits measured in each."""

    first: Register
    second: Register
    pairs: Sequence[BellPair]
    measured: Wires

    @cached_property
    def wires(self) -> Wires:
        paired = (wire for pair in self._pairs for wire in (pair.first, pair.second))
        return (*self._unpaired(self.first), *self._unpaired(self.second), *paired)

    @property
    def nbytes(self) -> int:
        table = 8 << 2 * min(len(self.pairs), _MAX_TABLE_PAIRS)
        return 2 * (self.first.rows.nbytes + self.second.rows.nbytes) + table

    def draw(self, shots: int, rng: np.random.Generator) -> Counts:
        count, width = len(self.pairs), len(self.wires)
        # In nanoseconds, roughly. Small tables win outright, since they do not load numba.
        table_cost, shot_cost = 60 * 4**count - 10**6, 2**count + 400
        if width == 2 * count <= 2 * _MAX_TABLE_PAIRS and table_cost < shots * shot_cost:
            indices, tallies = draw_weighted(self._table, shots, rng)
            return tally(width, self._readings(indices % 2**count, indices >> count), tallies)
        return add_counts(width, (self._draw_shots(size, rng) for size in chunks(shots, 2**16)))

    @cached_property
    def _pairs(self) -> list[BellPair]:
        """The pairs in the order of the first register, which then need not be transposed."""
        place = {wire: index for index, wire in enumerate(self.first.wires)}
        return sorted(self.pairs, key=lambda pair: place.get(pair.first, place.get(pair.second, 0)))

    def _paired(self, register: Register) -> Wires:
        return tuple(p.first if p.first in register.wires else p.second for p in self._pairs)

    def _unpaired(self, register: Register) -> Wires:
        paired = self._paired(register)
        return tuple(w for w in register.wires if w in self.measured and w not in paired)

    @cached_property
    def _table(self) -> NDArray[np.float64]:
        """The probability of each (x, z), from the two density matrices."""
        values = np.arange(2 ** len(self.pairs))
        spectra = []
        for register in (self.first, self.second):
            rows = register.split(self._paired(register)).astype(np.complex128)
            diagonals = (rows.T @ rows.conj())[values, values[:, None] ^ values]
            spectra.append(walsh_hadamard(diagonals))
        correlation = walsh_hadamard(spectra[0] * spectra[1]).real
        table: NDArray[np.float64] = walsh_hadamard(np.ascontiguousarray(correlation.T)).ravel()
        return np.maximum(table, 0)

    @cached_property
    def _sides(self) -> list[tuple[Amplitudes, Integers]]:
        """Each register's entries with the paired bits lowest; if both are sparse, also where."""
        supports = [_support(register.rows) for register in (self.first, self.second)]
        sides = []
        for register, support in zip((self.first, self.second), supports, strict=True):
            kept = self._unpaired(register) + self._paired(register)
            if not all(map(len, supports)):
                sides.append((register.split(kept).ravel(), np.zeros(0, dtype=np.int64)))
                continue
            order = (*(wire for wire in register.wires if wire not in kept), *kept)
            indices = support >> len(order) << len(order) | rewire(support, register.wires, order)
            ascending = np.argsort(indices)
            sides.append((register.rows.ravel()[support[ascending]], indices[ascending]))
        return sides

    def _draw_shots(self, shots: int, rng: np.random.Generator) -> Counts:
        from symdisc.execution.simulation.outcomes.bell_kernel import draw_phase_bits

        count = len(self.pairs)
        (psi, left), (phi, right) = self._sides
        a, b = _draw_entries(psi, left, shots, rng), _draw_entries(phi, right, shots, rng)
        z = draw_phase_bits(psi, phi, left, right, a, b, rng.random((shots, count)))
        outcomes = np.zeros(shots, dtype=np.int64)
        for register, indices in ((self.first, a), (self.second, b)):
            bits = len(self._unpaired(register))
            outcomes = outcomes << bits | (indices >> count) % 2**bits
        return tally(len(self.wires), outcomes << 2 * count | self._readings(z, a ^ b))

    def _readings(self, z: Integers, x: Integers) -> Integers:
        outcomes = np.zeros_like(z)
        for bit, pair in enumerate(reversed(self._pairs)):
            outcomes |= np.array(pair.readings)[2 * (z >> bit & 1) + (x >> bit & 1)] << 2 * bit
        return outcomes


@by_identity(2)
def _support(rows: Amplitudes) -> Integers:
    """The flat indices of the entries that are not rounding, or none if they are not few."""
    sizes = np.abs(rows.ravel())
    kept = sizes > _ROUNDING * sizes.max()
    dropped = np.linalg.norm(sizes[~kept]) if kept.mean() <= _SPARSE_SHARE else np.inf
    return np.flatnonzero(kept) if dropped < 30 * _ROUNDING else np.zeros(0, dtype=np.int64)


def _draw_entries(
    entries: Amplitudes, indices: Integers, shots: int, rng: np.random.Generator
) -> Integers:
    if len(indices):
        drawn, tallies = draw_weighted(np.abs(entries).astype(np.float64) ** 2, shots, rng)
        return rng.permutation(np.repeat(indices[drawn], tallies))
    return rng.permutation(np.repeat(*draw_indices(entries, shots, rng)))
