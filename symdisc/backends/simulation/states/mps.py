"""Matrix product states, for wide circuits that entangle little across a line of their qubits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import cirq
import numpy as np
import scipy.linalg

from symdisc.backends.simulation.translation.bridges import without_bridges
from symdisc.backends.simulation.translation.fusion import fuse_unitaries, untangle
from symdisc.backends.simulation.translation.ordering import by_light_cones, lines
from symdisc.backends.simulation.translation.steps import (
    SWAP,
    Linear,
    Matrix,
    Step,
    Wires,
    rename,
    without_swaps,
)

# A gate is applied to a block of this many sites. Qubits farther apart are swapped together first.
_BLOCK_SITES = 3
# Predicted times, in nanoseconds. They are constants, so a refusal is the same on every machine.
_NS_A_SPLIT = 100_000
_NS_A_CUBE = 1.5
_NS_BEFORE_FORECAST = 10**9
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

    Attributes:
        discarded: The weight that truncation dropped, which is about 1 - fidelity.
    """

    wires: Wires
    tensors: Sequence[Matrix]
    discarded: float

    @classmethod
    def prepared(cls, steps: list[Step], limits: Limits) -> "MatrixProductState":
        """What matrices make of zeros. Raises `TooEntangledError` as soon as that is foreseen."""
        layout = min(_layouts(steps), key=lambda each: each.cost)
        # In this order the first bonds reach their final size at once, and foretell the others.
        updates = _updates(by_light_cones(layout.steps, layout.line), layout.line, limits)
        evolution = _Evolution(len(layout.line), limits)
        for done, (matrix, sites) in enumerate(updates, start=1):
            evolution.apply(matrix, sites)
            evolution.check(done / len(updates))
        wires = rename(layout.line, layout.destinations)
        return cls(wires, _right_canonical(evolution.tensors), evolution.discarded)

    @property
    def bond(self) -> int:
        return max(map(len, self.tensors), default=1)

    @property
    def note(self) -> str | None:
        if self.discarded < _ROUNDING:
            return None
        return (
            f"The state was simulated as a matrix product state of bond dimension {self.bond}. "
            f"Truncation dropped {self.discarded:.1e} of its weight, which is about 1 - fidelity."
        )


@dataclass(frozen=True)
class _Layout:
    """Steps with no swaps, where each qubit's content ends, the sites, and a relative cost."""

    steps: list[Step]
    destinations: Mapping[cirq.Qid, cirq.Qid]
    line: Wires
    cost: float


def _layouts(steps: list[Step]) -> list[_Layout]:
    """With a router's swaps followed, also where it merged them into other gates."""
    plain = without_bridges(untangle(steps))
    unmerged = [part for step in plain for part in _with_swap_apart(step)]
    layouts = []
    for variant in (plain, unmerged) if len(unmerged) > len(plain) else (plain,):
        kept, destinations = without_swaps(variant)
        kept = fuse_unitaries(kept)
        bits = [_entangling_bits(step) for step in kept]
        layouts += [
            _Layout(kept, destinations, line, _cost(kept, bits, line)) for line in lines(kept)
        ]
    return layouts


def _with_swap_apart(step: Step) -> list[Step]:
    if len(step.wires) != 2 or step.action is SWAP or not isinstance(step.action, Linear):
        return [step]
    rest = Step(Linear(SWAP.matrix @ step.action.matrix), step.wires)
    is_weaker = _entangling_bits(rest) < _entangling_bits(step) - 1e-3
    return [rest, Step(SWAP, step.wires)] if is_weaker else [step]


def _entangling_bits(step: Step) -> float:
    """The Renyi entropy of order 1/2 of a gate's operator Schmidt coefficients."""
    if len(step.wires) != 2 or not isinstance(step.action, Linear):
        return len(step.wires) - 1
    table = step.action.matrix.reshape(2, 2, 2, 2).transpose(0, 2, 1, 3).reshape(4, 4)
    return float(2 * np.log2(np.linalg.norm(table, "nuc") / 2))


def _cost(steps: list[Step], bits: list[float], line: Wires) -> float:
    """The logarithm of the work, if each bond grew by all that the gates across it can add."""
    site = {wire: index for index, wire in enumerate(line)}
    entropy, splits = np.zeros(len(line)), np.ones(len(line))
    for step, added in zip(steps, bits, strict=True):
        sites = [site[wire] for wire in step.wires]
        entropy[min(sites) : max(sites)] += added
        splits[min(sites) : max(sites)] += 1 if max(sites) - min(sites) < _BLOCK_SITES else 2
    left = np.arange(1, len(line) + 1)
    entropy = np.minimum(entropy, np.minimum(left, len(line) - left))
    return round(float(np.logaddexp2.reduce(np.log2(splits) + 3 * entropy)), 6)


def _updates(steps: list[Step], line: Wires, limits: Limits) -> list[tuple[Matrix, list[int]]]:
    """Each matrix and its sites, with the swaps that bring distant qubits together and back."""
    site = {wire: index for index, wire in enumerate(line)}
    updates: list[tuple[Matrix, list[int]]] = []
    for action, wires in steps:
        assert isinstance(action, Linear)
        sites = [site[wire] for wire in wires]
        swaps: list[tuple[Matrix, list[int]]] = []
        if max(sites) - min(sites) >= max(_BLOCK_SITES, len(sites)):
            target = {old: new for new, old in enumerate(sorted(sites), start=min(sites))}
            for old, new in target.items():
                swaps += [(SWAP.matrix, [index - 1, index]) for index in range(old, new, -1)]
            sites = [target[old] for old in sites]
        updates += [*swaps, (action.matrix, sites), *swaps[::-1]]
        if len(updates) * _NS_A_SPLIT > limits.seconds * 1e9:
            raise TooEntangledError("too many of its gates join distant qubits")
    return updates


class _Evolution:
    """Time-evolving block decimation, in the form that divides by no Schmidt coefficient.

    See Hastings, J. Math. Phys. 50, 095207 (2009). `_schmidt[i]` belongs to the bond before site i.
    """

    def __init__(self, sites: int, limits: Limits) -> None:
        self.tensors: list[Matrix] = [np.eye(1, 2, dtype=np.complex128)[..., None]] * sites
        self.discarded = 0.0
        self._schmidt = [np.ones(1)] * sites
        self._limits = limits
        self._nanoseconds = 0.0

    def apply(self, matrix: Matrix, sites: list[int]) -> None:
        first, last = min(sites), max(sites)
        block = reduce(lambda a, b: np.tensordot(a, b, 1), self.tensors[first : last + 1])
        axes, front = [1 + site - first for site in sites], range(len(sites))
        block = np.moveaxis(block, axes, front)
        block = (matrix @ block.reshape(len(matrix), -1)).reshape(block.shape)
        block = np.moveaxis(block, front, axes)
        for site in range(last, first, -1):
            block = self._split_off(block, self._schmidt[first], site)
        self.tensors[first] = block

    def check(self, share: float) -> None:
        """Give up if the rest, at the rate of this share of the gates, would break a limit."""
        limits = self._limits
        share = share if self._nanoseconds > _NS_BEFORE_FORECAST else 1
        if self.discarded > limits.discarded * share:
            raise TooEntangledError(
                f"bond dimension {limits.bond} would drop over {limits.discarded:.0%} of its weight"
            )
        if self._nanoseconds > limits.seconds * 1e9 * share:
            minutes = self._nanoseconds / share / 6e10
            raise TooEntangledError(f"it would take a predicted {minutes:,.0f} minutes or more")

    def _split_off(self, block: Matrix, left: np.ndarray, site: int) -> Matrix:
        """Make the block's last qubit the tensor of `site`, and return the rest."""
        table = block.reshape(-1, 2 * block.shape[-1])
        state = table * np.repeat(left, len(table) // len(left))[:, None]
        weights, vectors = _right_singular(state)
        total = weights.sum()
        tails = np.cumsum(weights[::-1])[::-1]
        kept = min(self._limits.bond, np.count_nonzero(tails > self._limits.cutoff * total))
        norm = np.sqrt(weights[:kept].sum())
        self.discarded += float(weights[kept:].sum() / total)
        self._nanoseconds += _NS_A_SPLIT + _NS_A_CUBE * min(table.shape) ** 3
        self._schmidt[site] = np.sqrt(weights[:kept]) / norm
        self.tensors[site] = vectors[:, :kept].conj().T.reshape(kept, 2, -1)
        rest: Matrix = table @ vectors[:, :kept] / norm
        return rest.reshape(*block.shape[:-2], kept)


def _right_singular(matrix: Matrix) -> tuple[np.ndarray, Matrix]:
    """Squared singular values, descending, and their right vectors as columns."""
    if len(matrix) < matrix.shape[1] / 2:
        _, values, rows = scipy.linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")
        return values**2, rows.conj().T
    # This is quicker, and weights below 1e-16, which it loses, are dropped anyway.
    weights, vectors = np.linalg.eigh(matrix.conj().T @ matrix)
    return weights[::-1].clip(0), vectors[:, ::-1]


def _right_canonical(tensors: list[Matrix]) -> list[Matrix]:
    """Truncation leaves the form slightly off, and sampling relies on it."""
    carried, canonical = np.ones((1, 1), dtype=np.complex128), []
    for tensor in reversed(tensors):
        isometry, rest = np.linalg.qr((tensor @ carried).reshape(len(tensor), -1).T)
        canonical.append(isometry.T.reshape(isometry.shape[1], 2, -1))
        carried = rest.T / np.linalg.norm(rest)
    return canonical[::-1]
