"""Reading one qubit after another, each from its state given the outcomes so far.

Shots that agree in their bases and outcomes so far share that state, and those of one setting are
split by a binomial draw. So one method suits many bases of one shot and few bases of many.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Protocol

import cirq
import numpy as np

from symdisc.backends.simulation.readout.sampler import Z_CODE
from symdisc.backends.simulation.states.density import Density
from symdisc.backends.simulation.states.kernels import Amplitudes
from symdisc.backends.simulation.states.mps import MatrixProductState
from symdisc.backends.simulation.states.register import Register
from symdisc.backends.simulation.translation.last_layer import bloch, bras
from symdisc.backends.simulation.translation.steps import Wires
from symdisc.data.bases import Bases
from symdisc.data.counts import Integers
from symdisc.data.shots import Bits

# Conditional states are made this many entries at a time, so that they stay in the cache.
_ENTRIES_AT_ONCE = 2**18
# Single precision leaves a qubit that is in an eigenstate about this near to it.
_CERTAIN = 1 - 4e-7


class Chain(Protocol):
    """A state whose qubits come in a fixed order. A qubit with no name is traced out."""

    @property
    def wires(self) -> Sequence[cirq.Qid | None]: ...

    @property
    def start(self) -> Amplitudes:
        """[1, entry]: the state before any qubit is read."""

    def split(self, site: int, states: Amplitudes) -> tuple[Amplitudes, Amplitudes]:
        """States [state, entry] as [state, the site's index, rest]; the site's [state, 2, 2]."""


@dataclass(frozen=True, eq=False)
class VectorChain:
    register: Register

    @property
    def wires(self) -> Sequence[cirq.Qid | None]:
        return (*[None] * (self.register.qubits - len(self.register.wires)), *self.register.wires)

    @property
    def start(self) -> Amplitudes:
        return self.register.rows.reshape(1, -1)

    def split(self, site: int, states: Amplitudes) -> tuple[Amplitudes, Amplitudes]:
        return _with_reduced(states.reshape(len(states), 2, -1))


@dataclass(frozen=True, eq=False)
class DensityChain:
    density: Density

    @property
    def wires(self) -> Wires:
        return self.density.wires

    @property
    def start(self) -> Amplitudes:
        return self.density.entries[None]

    def split(self, site: int, states: Amplitudes) -> tuple[Amplitudes, Amplitudes]:
        rest = len(self.wires) - site - 1
        diagonal = states.reshape(-1, *(4,) * rest)[(slice(None), *[slice(None, None, 3)] * rest)]
        reduced = diagonal.reshape(len(states), 2, 2, -1).sum(axis=3)
        return states.reshape(len(states), 4, -1), reduced


class MatrixProductChain:
    def __init__(self, state: MatrixProductState) -> None:
        self.wires = state.wires
        self.start: Amplitudes = np.ones((1, 1), dtype=np.complex64)
        self._matrices = [
            each.reshape(len(each), -1).astype(np.complex64) for each in state.tensors
        ]

    def split(self, site: int, states: Amplitudes) -> tuple[Amplitudes, Amplitudes]:
        return _with_reduced((states @ self._matrices[site]).reshape(len(states), 2, -1))


def _with_reduced(branches: Amplitudes) -> tuple[Amplitudes, Amplitudes]:
    return branches, np.vecdot(branches[:, None], branches[:, :, None])


class _Groups(NamedTuple):
    """Shots of one setting with equal outcomes so far: their state, and the rows that they fill."""

    states: Integers
    settings: Integers
    starts: Integers
    stops: Integers


# Some conditional states, which are made only when their turn comes, and their groups.
_Part = tuple[Callable[[], Amplitudes], _Groups]


@dataclass(frozen=True, eq=False)
class ConditionalSampler:
    """The product of some chains. A qubit that is in none of them is in zeros."""

    chains: Sequence[Chain]
    note: str | None = None

    def draw(self, wires: Wires, bases: Bases, shots: Integers, rng: np.random.Generator) -> Bits:
        column = {wire: index for index, wire in enumerate(wires)}
        held = {wire for chain in self.chains for wire in chain.wires}
        idle = [VectorChain(Register.zeros((w,), np.complex64)) for w in wires if w not in held]
        settings = np.repeat(np.arange(len(shots)), shots)
        bits = np.empty((len(wires), len(settings)), dtype=np.uint8)
        for chain in (*self.chains, *idle):
            read = {site: column[w] for site, w in enumerate(chain.wires) if w in column}
            if not read:
                continue
            codes = np.full((max(read) + 1, len(bases)), Z_CODE, dtype=bases.codes.dtype)
            codes[list(read)] = bases.codes.T[list(read.values())]
            drawn = _sorted_shots(chain, Bases(codes.T, bases.axes), shots, rng)[list(read)]
            if shots.max() > 1:
                drawn = drawn.take(np.argsort(settings + rng.random(len(settings)) / 2), axis=1)
            bits[list(read.values())] = drawn
        return np.ascontiguousarray(bits.T)


def _sorted_shots(chain: Chain, bases: Bases, shots: Integers, rng: np.random.Generator) -> Bits:
    """[site, shot], with the shots of each setting in ascending order."""
    ends, settings = np.cumsum(shots), np.flatnonzero(shots)
    everything = _Groups(0 * settings, settings, (ends - shots)[settings], ends[settings])
    # A run of ones is marked where it starts and where it stops.
    marks = np.zeros((bases.num_qubits, ends[-1] + 1), dtype=np.uint8)
    pending: list[tuple[int, _Part]] = [(0, (lambda: chain.start, everything))]
    while pending:
        site, (states, groups) = pending.pop()
        branches, reduced = chain.split(site, states())
        weights, vectors = bloch(reduced)
        codes = bases.codes[groups.settings, site]
        spins = np.vecdot(bases.axes[codes], (vectors / weights[:, None])[groups.states])
        chances = np.where(np.abs(spins) > _CERTAIN, spins > 0, (1 + spins) / 2)
        cuts = groups.starts + rng.binomial(groups.stops - groups.starts, chances)
        zeros, ones = np.flatnonzero(cuts > groups.starts), np.flatnonzero(cuts < groups.stops)
        marks[site, cuts[ones]] ^= 1
        marks[site, groups.stops[ones]] ^= 1
        if site + 1 == bases.num_qubits:
            continue

        both = np.concatenate([zeros, ones])
        signs = np.repeat([1, -1], [len(zeros), len(ones)])
        histories = (groups.states[both] * len(bases.axes) + codes[both]) * 2 + (signs < 0)
        order = np.argsort(histories, kind="stable")
        is_new = np.diff(histories[order], prepend=-1) > 0
        divided = _Groups(
            np.cumsum(is_new) - 1,
            groups.settings[both[order]],
            np.concatenate([groups.starts[zeros], cuts[ones]])[order],
            np.concatenate([cuts[zeros], groups.stops[ones]])[order],
        )
        first, sign = both[order[is_new]], signs[order[is_new]]
        parents = groups.states[first]
        norms = np.sqrt(weights[parents] * (1 + sign * spins[first]) / 2)
        projections = bras(sign[:, None] * bases.axes[codes[first]]) / norms[:, None]
        pending += [(site + 1, part) for part in _parts(branches, parents, projections, divided)]
    return np.bitwise_xor.accumulate(marks[:, :-1], axis=1)


def _parts(
    branches: Amplitudes, parents: Integers, projections: Amplitudes, groups: _Groups
) -> Iterator[_Part]:
    """The groups, which are in order of their states, for a few states at a time."""
    if branches.shape[1] == 4:
        projections = (projections[:, :, None] * projections[:, None].conj()).reshape(-1, 4)
    rows = projections.astype(branches.dtype)[:, None]

    def states(chosen: slice) -> Amplitudes:
        among = parents[chosen]
        sources = branches[among[0]] if among[0] == among[-1] else branches[among]
        return np.asarray(rows[chosen] @ sources)[:, 0]

    size = max(1, _ENTRIES_AT_ONCE // branches.shape[2])
    for start in range(0, len(parents), size):
        low, high = np.searchsorted(groups.states, [start, start + size])
        own = _Groups(groups.states[low:high] - start, *(each[low:high] for each in groups[1:]))
        yield partial(states, slice(start, start + size)), own
