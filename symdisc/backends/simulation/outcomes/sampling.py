"""Drawing histograms from distributions, in time and memory that do not grow with the shots."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from symdisc.backends.simulation.states.kernels import flushing_denormals, leaving_cores_to_qsim
from symdisc.backends.simulation.states.register import Register
from symdisc.backends.simulation.states.sparse import SparseRegister
from symdisc.backends.simulation.translation.steps import Matrix, Wires
from symdisc.data.counts import Counts, Integers, add_counts, tally

# Where shots must be drawn one by one, this many are held at a time.
SHOTS_AT_ONCE = 2**18
# A large register is drawn from in blocks, in each of which only its last qubits vary.
BLOCK_QUBITS = 6
# Less counts as none, so that a seed's result does not depend on whether denormals are flushed.
_SMALLEST_WEIGHT = float(np.finfo(np.float32).tiny)


class Distribution(Protocol):
    """The outcomes of measuring `wires`, the first being the most significant bit."""

    @property
    def wires(self) -> Wires: ...

    @property
    def nbytes(self) -> int: ...

    def draw(self, shots: int, rng: np.random.Generator) -> Counts: ...


@dataclass(frozen=True, eq=False)
class Table:
    """A distribution listed in full."""

    wires: Wires
    weights: NDArray[np.float64]

    @property
    def nbytes(self) -> int:
        return self.weights.nbytes

    def draw(self, shots: int, rng: np.random.Generator) -> Counts:
        return Counts(len(self.wires), *draw_weighted(self.weights, shots, rng))


@dataclass(frozen=True, eq=False)
class Born:
    """The distribution of a large register, drawn without writing out its probabilities.

    Attributes:
        turn: A unitary that is yet to act on the register's last `BLOCK_QUBITS` qubits. It changes
            no block's weight, so it is applied only to the blocks that are drawn.
    """

    wires: Wires
    register: Register
    turn: Matrix | None = None

    @property
    def nbytes(self) -> int:
        return self.register.nbytes

    def draw(self, shots: int, rng: np.random.Generator) -> Counts:
        with leaving_cores_to_qsim(len(self.register.wires)), flushing_denormals():
            indices, tallies = draw_indices(self.register, shots, rng, self.turn)
        outcomes = rewire(indices, self.register.wires, self.wires)
        return tally(len(self.wires), outcomes, tallies)


@dataclass(frozen=True, eq=False)
class Independent:
    """The joint outcomes of independent parts. A qubit that is in no part reads 0."""

    wires: Wires
    parts: Sequence[Distribution]

    @property
    def nbytes(self) -> int:
        return sum(part.nbytes for part in self.parts)

    def draw(self, shots: int, rng: np.random.Generator) -> Counts:
        if len(self.parts) == 1:
            return self._draw_part(self.parts[0], shots, rng)
        return add_counts(len(self.wires), (self._pair(size, rng) for size in chunks(shots)))

    def _draw_part(self, part: Distribution, shots: int, rng: np.random.Generator) -> Counts:
        counts = part.draw(shots, rng)
        outcomes = rewire(counts.outcomes, part.wires, self.wires)
        return tally(len(self.wires), outcomes, counts.tallies)

    def _pair(self, shots: int, rng: np.random.Generator) -> Counts:
        outcomes = np.zeros(shots, dtype=np.int64)
        for part in self.parts:
            outcomes |= shuffled_shots(self._draw_part(part, shots, rng), rng)
        return tally(len(self.wires), outcomes)


def chunks(shots: int, size: int = SHOTS_AT_ONCE) -> Iterator[int]:
    """Sizes of at most `size` that add up to `shots`."""
    return (min(size, shots - start) for start in range(0, shots, size))


def shuffled_shots(counts: Counts, rng: np.random.Generator) -> Integers:
    return rng.permutation(np.repeat(counts.outcomes, counts.tallies))


def rewire(values: Integers, wires: Wires, selected: Wires) -> Integers:
    """Values of `wires` as values of `selected`. Those not among `wires` read 0."""
    if selected == wires:
        return values & ((1 << len(wires)) - 1)
    source = {wire: bit for bit, wire in enumerate(reversed(wires))}
    result = np.zeros_like(values)
    for bit, wire in enumerate(reversed(selected)):
        if wire in source:
            result |= (values >> source[wire] & 1) << bit
    return result


def draw_weighted(
    weights: NDArray[np.float64], shots: int, rng: np.random.Generator
) -> tuple[Integers, Integers]:
    """The indices drawn in proportion to `weights`, ascending, and how often each was."""
    if 4 * shots < len(weights) > 256:
        edges = np.cumsum(weights)
        points = np.sort(rng.random(shots)) * edges[-1]
        return np.unique(np.searchsorted(edges, points, side="right"), return_counts=True)
    # Whatever rounding leaves over goes to the last entry, which must therefore be possible.
    possible = np.flatnonzero(weights >= _SMALLEST_WEIGHT)
    tallies = rng.multinomial(shots, weights[possible] / weights.sum())
    return possible[tallies > 0], tallies[tallies > 0]


def draw_indices(
    register: Register, shots: int, rng: np.random.Generator, turn: Matrix | None = None
) -> tuple[Integers, Integers]:
    """Flat indices by the Born rule, with their tallies: first a block, then an entry of it."""
    if isinstance(register, SparseRegister):
        drawn, hits = draw_weighted(np.abs(register.values).astype(np.float64) ** 2, shots, rng)
        return register.indices[drawn], hits
    blocks = register.rows.reshape(-1, 2 ** min(BLOCK_QUBITS, register.qubits))
    floats = blocks.view(blocks.real.dtype)
    hit, hits = draw_weighted(np.vecdot(floats, floats).astype(np.float64), shots, rng)
    indices, tallies = [], []
    for start in range(0, len(hit), 4096):
        chosen, shares = hit[start : start + 4096], hits[start : start + 4096]
        entries = blocks[chosen] if turn is None else blocks[chosen] @ turn.T.astype(blocks.dtype)
        weights = (entries.real**2 + entries.imag**2).astype(np.float64)
        flat, counts = _draw_in_rows(weights, shares, rng)
        row, entry = np.divmod(flat, weights.shape[1])
        indices.append(chosen[row] * weights.shape[1] + entry)
        tallies.append(counts)
    return np.concatenate(indices), np.concatenate(tallies)


def _draw_in_rows(
    weights: NDArray[np.float64], shots: Integers, rng: np.random.Generator
) -> tuple[Integers, Integers]:
    """Flat indices and tallies of `shots[i]` draws from each row i."""
    if 4 * shots.sum() > weights.size:
        tallies = rng.multinomial(shots, weights / weights.sum(axis=1, keepdims=True)).ravel()
        return np.flatnonzero(tallies), tallies[tallies > 0]
    edges = np.cumsum(weights)
    ends = edges[weights.shape[1] - 1 :: weights.shape[1]]
    starts = np.concatenate(([0.0], ends[:-1]))
    points = rng.uniform(np.repeat(starts, shots), np.repeat(np.nextafter(ends, 0), shots))
    return np.unique(np.searchsorted(edges, points, side="right"), return_counts=True)
