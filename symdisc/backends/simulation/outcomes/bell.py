"""Bell measurements between two states that never met, drawn from the two states alone.

On n pairs, the outcome (z, x) has the amplitude sum_a (-1)^(z.a) psi(a) phi(a xor x) / 2^(n/2).
So n pairs cost vectors on n qubits, not on 2n.
"""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from itertools import filterfalse
from typing import NamedTuple

import cirq
import numpy as np
from numpy.typing import NDArray

from symdisc.backends.simulation.outcomes.sampling import (
    chunks,
    draw_indices,
    draw_weighted,
    rewire,
)
from symdisc.backends.simulation.states.kernels import Amplitudes
from symdisc.backends.simulation.states.register import Register
from symdisc.backends.simulation.states.sparse import SparseRegister
from symdisc.backends.simulation.translation.fusion import TOLERANCE, is_identity
from symdisc.backends.simulation.translation.steps import Linear, Matrix, Step, Wires
from symdisc.circuits.walsh import walsh_hadamard
from symdisc.data.counts import Counts, Integers, add_counts, tally

# Z^z X^x, at index 2z + x.
_PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, 1], [-1, 0]]])
_MAX_TABLE_PAIRS = 11


class BellPair(NamedTuple):
    """Two qubits, and what they read, as a number of two bits, for each value of 2z + x."""

    first: cirq.Qid
    second: cirq.Qid
    readings: tuple[int, ...]


def as_bell_pair(matrix: Matrix, wires: Wires) -> tuple[list[Step], BellPair] | None:
    """A gate before measurement as one-qubit steps and a Bell measurement, if it is that."""
    found = _bell_form(matrix.tobytes())
    if found is None:
        return None
    turns, readings = found
    steps = [Step(turn, (wire,)) for turn, wire in zip(turns, wires, strict=True) if turn]
    return steps, BellPair(wires[0], wires[1], readings)


@lru_cache(maxsize=256)
def _bell_form(entries: bytes) -> tuple[list[Linear | None], tuple[int, ...]] | None:
    """The turn of each qubit, and the readings. All pairs of a test tend to have the same gate.

    It is a Bell measurement when each row, as a 2 x 2 matrix, is proportional to a unitary: the
    rows are then A P B for the four Paulis P. This finds it in any spelling, a compiler's too.
    """
    rows = np.frombuffer(entries, dtype=np.complex128).reshape(4, 2, 2) * 2**0.5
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
    actions = [
        None if is_identity(local) else Linear(np.ascontiguousarray(local))
        for local in (left.T, right)
    ]
    return actions, tuple(overlaps.argmax(axis=1).tolist())


class BellOutcomes:
    """The outcomes of Bell pairs between two registers, and of other qubits measured in each."""

    def __init__(
        self, registers: Sequence[Register], pairs: Sequence[BellPair], measured: Wires
    ) -> None:
        # The kernel runs over a sparse register, and looks the other up in the order that it has.
        self._registers = sorted(registers, key=lambda each: not isinstance(each, SparseRegister))
        place = {wire: index for index, wire in enumerate(self._registers[1].wires)}
        self._pairs = sorted(pairs, key=lambda p: place.get(p.first, place.get(p.second, 0)))
        ends = tuple(wire for pair in self._pairs for wire in (pair.first, pair.second))
        others = set(measured).difference(ends)
        self._paired = [tuple(filter(set(r.wires).__contains__, ends)) for r in self._registers]
        self._unpaired = [tuple(filter(others.__contains__, r.wires)) for r in self._registers]
        self.wires = self._unpaired[0] + self._unpaired[1] + ends

    @property
    def nbytes(self) -> int:
        table = 8 << 2 * len(self._pairs) if len(self._pairs) <= _MAX_TABLE_PAIRS else 0
        return 2 * sum(register.nbytes for register in self._registers) + table

    def draw(self, shots: int, rng: np.random.Generator) -> Counts:
        count, width = len(self._pairs), len(self.wires)
        # In nanoseconds, roughly. Small tables win outright, since they do not load numba.
        table_cost, shot_cost = 60 * 4**count - 10**6, 3 * 2**count + 400
        if width == 2 * count <= 2 * _MAX_TABLE_PAIRS and table_cost < shots * shot_cost:
            indices, tallies = draw_weighted(self._table, shots, rng)
            return tally(width, self._readings(indices % 2**count, indices >> count), tallies)
        return add_counts(width, (self._draw_shots(size, rng) for size in chunks(shots, 2**16)))

    @cached_property
    def _table(self) -> NDArray[np.float64]:
        """The probability of each (x, z), from the two density matrices."""
        values = np.arange(2 ** len(self._pairs))
        spectra = []
        for register, paired in zip(self._registers, self._paired, strict=True):
            rows = register.split(paired).astype(np.complex128)
            diagonals = (rows.T @ rows.conj())[values, values[:, None] ^ values]
            spectra.append(walsh_hadamard(diagonals))
        correlation = walsh_hadamard(spectra[0] * spectra[1]).real
        table: NDArray[np.float64] = walsh_hadamard(np.ascontiguousarray(correlation.T)).ravel()
        return np.maximum(table, 0)

    @cached_property
    def _sides(self) -> list[Register]:
        """The registers with their paired qubits lowest, and the others that are read next."""
        return [
            _ending_in(register, self._unpaired[side] + self._paired[side])
            for side, register in enumerate(self._registers)
        ]

    def _draw_shots(self, shots: int, rng: np.random.Generator) -> Counts:
        from symdisc.backends.simulation.outcomes.bell_kernel import draw_phase_bits

        count = len(self._pairs)
        (psi, left), (phi, right) = map(_entries, self._sides)
        a, b = (rng.permutation(np.repeat(*draw_indices(side, shots, rng))) for side in self._sides)
        z = draw_phase_bits(psi, phi, left, right, a, b, rng.random((shots, count)))
        outcomes = np.zeros(shots, dtype=np.int64)
        for unpaired, indices in zip(self._unpaired, (a, b), strict=True):
            outcomes = outcomes << len(unpaired) | (indices >> count) % 2 ** len(unpaired)
        return tally(len(self.wires), outcomes << 2 * count | self._readings(z, a ^ b))

    def _readings(self, z: Integers, x: Integers) -> Integers:
        outcomes = np.zeros_like(z)
        for bit, pair in enumerate(reversed(self._pairs)):
            outcomes |= np.array(pair.readings)[2 * (z >> bit & 1) + (x >> bit & 1)] << 2 * bit
        return outcomes


def _ending_in(register: Register, last: Wires) -> Register:
    """The same state with these qubits last, and with ascending indices if it is sparse."""
    from symdisc.backends.simulation.outcomes.bell_kernel import gathered

    old, width = register.wires, len(register.wires)
    new = (*filterfalse(set(last).__contains__, old), *last)
    if isinstance(register, SparseRegister):
        indices = register.indices >> width << width | rewire(register.indices, old, new)
        order = np.argsort(indices)
        return SparseRegister(new, register.qubits, indices[order], register.values[order])
    if new == old:
        return register
    low = np.arange(2 ** (width // 2))
    high = np.arange(0, 2**register.qubits, len(low))
    high = high >> width << width | rewire(high, new, old)
    entries = gathered(register.rows.ravel(), high, rewire(low, new, old))
    return Register(new, entries.reshape(-1, 2**width))


def _entries(register: Register) -> tuple[Amplitudes, Integers]:
    if isinstance(register, SparseRegister):
        return register.values, register.indices
    return register.rows.ravel(), np.zeros(0, dtype=np.int64)
