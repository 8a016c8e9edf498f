"""Matrix product states, for wide circuits that entangle little across a line or a ring."""

from collections import Counter, deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from math import prod
from typing import Self

import cirq
import numpy as np

from symdisc.backends.simulation.translation.layouts import LineLayout, Update
from symdisc.backends.simulation.translation.steps import Matrix, Wires
from symdisc.data.counts import Reals

# Predicted times, in nanoseconds. They are constants, so a refusal is the same on every machine.
_NS_A_SPLIT = 100_000
_NS_A_CUBE = 1.0
_NS_BEFORE_FORECAST = 5 * 10**8
_SPLITS_THAT_FORECAST = 16
# A bond grows exponentially. If it is full before this share of its gates, it ends far too large.
_EARLY_SHARE = 0.6
_ROUNDING = 1e-9


class TooEntangledError(Exception):
    """No matrix product state within the limits holds the state. The message says which broke."""


@dataclass(frozen=True)
class Limits:
    """How far a state may be truncated, and at what cost.

    Attributes:
        bond: The largest bond dimension.
        cutoff: The weight that one decomposition drops even when the bond has room for it.
        discarded: The most weight that all of them may drop together.
        seconds: The longest predicted time.
    """

    bond: int
    cutoff: float
    discarded: float
    seconds: float


@dataclass(frozen=True, eq=False)
class MatrixProductState:
    """Right-canonical tensors [left bond, qubit, right bond], one for each of `wires`.

    On a ring the amplitudes are traces, and the form is canonical only if no correlation reaches
    around it.

    Attributes:
        schmidt: The Schmidt coefficients of the bond before each site.
        discarded: The weight that truncation dropped, which is about 1 - fidelity.
    """

    wires: Wires
    tensors: Sequence[Matrix]
    schmidt: Sequence[Reals]
    discarded: float

    @classmethod
    def prepared(cls, layout: LineLayout, limits: Limits) -> Self:
        """What a circuit makes of zeros. Raises `TooEntangledError` as soon as that is foreseen."""
        updates: list[Update] = []
        for gate in layout.updates():
            updates += gate
            if len(updates) * _NS_A_SPLIT > limits.seconds * 1e9:
                raise TooEntangledError("too many of its gates join distant qubits")
        evolution = _Evolution(len(layout.line), updates, limits)
        for done, update in enumerate(updates, start=1):
            evolution.apply(*update)
            evolution.check(len(updates) - done)
        tensors = evolution.tensors if layout.is_ring else _right_canonical(evolution.tensors)
        return cls(layout.wires, tensors, evolution.schmidt, evolution.discarded)

    @property
    def bond(self) -> int:
        return max(map(len, self.tensors), default=1)

    def expectation(self, factors: Mapping[cirq.Qid, Matrix]) -> float:
        """The mean of a product of Hermitian matrices on single qubits, if the ends are open."""
        last = max((site for site, wire in enumerate(self.wires) if wire in factors), default=-1)
        left = np.ones((1, 1), dtype=np.complex128)
        for wire, tensor in zip(self.wires[: last + 1], self.tensors, strict=False):
            ket = np.tensordot(left, factors[wire] @ tensor if wire in factors else tensor, 1)
            left = np.tensordot(tensor.conj(), ket, ((0, 1), (0, 1)))
        idle = (factor[0, 0] for wire, factor in factors.items() if wire not in self.wires)
        return float(prod(idle, start=np.trace(left)).real)

    def note(self, also_dropped: float = 0) -> str | None:
        if (dropped := self.discarded + also_dropped) < _ROUNDING:
            return None
        return (
            f"The state was simulated as a matrix product state of bond dimension {self.bond}. "
            f"Truncation dropped {dropped:.1e} of its weight, which is about 1 - fidelity."
        )


class _Evolution:
    """Time-evolving block decimation, in the form that divides by no Schmidt coefficient.

    See Hastings, J. Math. Phys. 50, 095207 (2009).
    """

    def __init__(self, sites: int, updates: list[Update], limits: Limits) -> None:
        self.tensors: list[Matrix] = [np.eye(1, 2, dtype=np.complex128)[..., None]] * sites
        self.schmidt: list[Reals] = [np.ones(1)] * sites
        self.discarded = 0.0
        self._limits = limits
        self._nanoseconds = 0.0
        splits = Counter(at % sites for _, on in updates for at in range(min(on) + 1, max(on) + 1))
        self._early_splits = {site: _EARLY_SHARE * count for site, count in splits.items()}
        self._recent: deque[tuple[float, float]] = deque(maxlen=_SPLITS_THAT_FORECAST)

    def apply(self, matrix: Matrix, sites: list[int]) -> None:
        first = min(sites)
        span = [site % len(self.tensors) for site in range(first, max(sites) + 1)]
        block = reduce(lambda a, b: np.tensordot(a, b, 1), (self.tensors[site] for site in span))
        axes, front = [1 + site - first for site in sites], range(len(sites))
        block = np.moveaxis(block, axes, front)
        block = (matrix @ block.reshape(len(matrix), -1)).reshape(block.shape)
        block = np.moveaxis(block, front, axes)
        for site in span[:0:-1]:
            block = self._split_off(block, self.schmidt[span[0]], site)
        self.tensors[span[0]] = block

    def check(self, remaining: int) -> None:
        """Give up if so many more updates, each like the last few, would break a limit."""
        limits, discarded, nanoseconds = self._limits, self.discarded, self._nanoseconds
        if nanoseconds > _NS_BEFORE_FORECAST:
            discarded, nanoseconds = remaining * np.mean(self._recent, 0) + (discarded, nanoseconds)
        if discarded > limits.discarded:
            raise TooEntangledError(
                f"bond dimension {limits.bond} would drop over {limits.discarded:.0%} of its weight"
            )
        if nanoseconds > limits.seconds * 1e9:
            raise TooEntangledError(f"it would take over {limits.seconds / 60:.0f} minutes")

    def _split_off(self, block: Matrix, left: Reals, site: int) -> Matrix:
        """Make the block's last qubit the tensor of `site`, and return the rest."""
        table = block.reshape(-1, 2 * block.shape[-1])
        state = table * np.repeat(left, len(table) // len(left))[:, None]
        # This is quicker than an SVD, and the weights below 1e-16 that it loses are dropped anyway.
        weights, vectors = np.linalg.eigh(state.conj().T @ state)
        weights, vectors = weights[::-1].clip(0), vectors[:, ::-1]
        tails = np.cumsum(weights[::-1])[::-1] / weights.sum()
        wanted = min(len(table), int((tails > self._limits.cutoff).sum()))
        kept = min(wanted, self._limits.bond)
        self._early_splits[site] -= 1
        if kept < wanted and self._early_splits[site] > 0:
            raise TooEntangledError(f"it outgrows bond dimension {kept} long before its end")
        dropped = float(tails[kept]) if kept < len(tails) else 0.0
        nanoseconds = _NS_A_SPLIT + _NS_A_CUBE * len(weights) ** 3
        self.discarded += dropped
        self._nanoseconds += nanoseconds
        self._recent.append((dropped, nanoseconds))
        norm = np.sqrt(weights[:kept].sum())
        self.schmidt[site] = np.sqrt(weights[:kept]) / norm
        self.tensors[site] = vectors[:, :kept].conj().T.reshape(kept, 2, -1)
        rest: Matrix = table @ vectors[:, :kept] / norm
        return rest.reshape(*block.shape[:-2], kept)


def _right_canonical(tensors: list[Matrix]) -> list[Matrix]:
    """Truncation leaves the form slightly off, and sampling relies on it."""
    carried, canonical = np.ones((1, 1), dtype=np.complex128), []
    for tensor in reversed(tensors):
        isometry, rest = np.linalg.qr((tensor @ carried).reshape(len(tensor), -1).T)
        canonical.append(isometry.T.reshape(isometry.shape[1], 2, -1))
        carried = rest.T / np.linalg.norm(rest)
    return canonical[::-1]
