"""A multiplexed rotation as a short walk over parities of its controls.

Each step is a two-qubit gate from one control to the target, and each stop a rotation. A table
that lists N values needs only N independent parities, not all 2^k. A set of controls is a mask,
whose lowest bit is the last control.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import Literal, Self

import cirq
import numpy as np
from numpy.typing import NDArray

from symdisc_compile.gates.structured import Integers, Operations, Qubits

Reals = NDArray[np.float64]
Table = Mapping[int, float]

_ZERO = 1e-11
# A parity is taken only if this much of it lies outside those before it. That keeps the fit well
# conditioned, at the price of a longer step now and then.
_LEAST_NEW_SHARE = 0.02
# The beam is as wide as this many arithmetic operations pay for.
_BEAM_WORK = 4e6
_WIDEST_BEAM = 32


@dataclass(frozen=True)
class Walk:
    """Rotations by `terms`, each reversed where the controls in its mask have odd parity.

    About the y axis, the walk's gates make a CZ between the target and each control in `start`,
    then the multiplexed rotation, then a CZ with each control in `end`.
    """

    start: int
    masks: tuple[int, ...]
    terms: tuple[float, ...]
    end: int

    @property
    def length(self) -> int:
        """Its two-qubit gates."""
        return sum((a ^ b).bit_count() for a, b in pairwise([self.start, *self.masks, self.end]))

    def angles(self, values: Integers) -> Reals:
        """The rotation at these values of the controls, listed in its table or not."""
        return sign_matrix(values, self.masks) @ np.array(self.terms, dtype=np.float64)

    def operations(self, axis: Literal["y", "z"], controls: Qubits, target: cirq.Qid) -> Operations:
        """Its gates."""
        flip, rotation = (cirq.CZ, cirq.ry) if axis == "y" else (cirq.CNOT, cirq.rz)
        operations = []
        for index, (before, mask) in enumerate(pairwise([self.start, *self.masks, self.end])):
            operations += [flip.on(control, target) for control in members(before ^ mask, controls)]
            if index < len(self.terms):
                operations.append(rotation(self.terms[index]).on(target))
        return operations


def shortest_walk(
    table: Table, width: int, starts: Collection[int] = (0,), ends: Collection[int] = (0,)
) -> Walk:
    """A short walk from one of the starts to one of the ends that gives the table's angles."""
    return _shortest_walk(tuple(table.items()), width, tuple(starts), tuple(ends))


def members(mask: int, controls: Qubits) -> list[cirq.Qid]:
    """The controls in a mask."""
    return [control for place, control in enumerate(reversed(controls)) if mask >> place & 1]


def mask_of(chosen: Collection[cirq.Qid], controls: Qubits) -> int:
    """The inverse of `members`."""
    return sum(1 << place for place, control in enumerate(reversed(controls)) if control in chosen)


def sign_matrix(values: Collection[int], masks: Collection[int]) -> Reals:
    """[value, mask]: -1 where the mask picks an odd number of the value's ones, else +1."""
    rows, columns = (np.fromiter(each, np.int64, len(each)) for each in (values, masks))
    return np.where(np.bitwise_count(rows[:, None] & columns) & 1, -1.0, 1.0)


@lru_cache(maxsize=1024)
def _shortest_walk(
    entries: tuple[tuple[int, float], ...], width: int, starts: Sequence[int], ends: Sequence[int]
) -> Walk:
    values = np.array([value for value, _ in entries], dtype=np.int64)
    angles = np.array([angle for _, angle in entries], dtype=np.float64)
    if np.all(np.abs(angles) < _ZERO):
        return _ordered({}, starts, ends)
    every_mask = np.arange(2**width)
    masks = every_mask[every_mask & ~_needed_controls(values, angles, width) == 0]
    signs = sign_matrix(values, masks)
    from_start, to_end = (
        np.bitwise_count(masks[:, None] ^ np.array(each)).min(axis=1).astype(np.int64)
        for each in (starts, ends)
    )
    walks = []
    empty = _Spans.empty(signs, angles)
    for chosen in (_nearest_parities(empty, masks, from_start, to_end), _best_parities(empty)):
        terms = np.linalg.lstsq(signs[:, chosen], angles)[0].tolist()
        stops = {m: t for m, t in zip(masks[chosen].tolist(), terms, strict=True) if abs(t) > _ZERO}
        gray = sorted(stops, key=_gray_rank)
        for order in (list(stops), gray, gray[::-1]):
            walks.append(_ordered({mask: stops[mask] for mask in order}, starts, ends))
    return min(walks, key=lambda walk: walk.length)


def _ordered(stops: Table, starts: Sequence[int], ends: Sequence[int]) -> Walk:
    """The walk through these stops in turn, between the nearest start and end."""

    def nearest(options: Sequence[int], mask: int) -> int:
        return min(options, key=lambda option: (option ^ mask).bit_count())

    masks = tuple(stops)
    start = nearest(starts, masks[0] if masks else ends[0])
    return Walk(start, masks, tuple(stops.values()), nearest(ends, masks[-1] if masks else start))


@dataclass(frozen=True)
class _Spans:
    """Several choices of parities, all of one length, each with what it leaves unexplained.

    Attributes:
        columns: [value, parity], normalised.
        chosen: [choice, stop]: the indices of the columns taken.
        bases: [choice, stop, value]: orthonormal vectors that span them.
        shares: [choice, parity]: how much of each column lies outside that span.
        residues: [choice, value]: the part of the angles that does.
    """

    columns: Reals
    chosen: Integers
    bases: Reals
    shares: Reals
    residues: Reals

    @classmethod
    def empty(cls, signs: Reals, angles: Reals) -> Self:
        size, parities = signs.shape
        chosen, bases = np.zeros((1, 0), dtype=np.int64), np.zeros((1, 0, size))
        return cls(signs / np.sqrt(size), chosen, bases, np.ones((1, parities)), angles[None])

    @property
    def is_usable(self) -> NDArray[np.bool_]:
        return np.asarray(self.shares > _LEAST_NEW_SHARE * self.shares.max(axis=1, keepdims=True))

    @property
    def is_complete(self) -> NDArray[np.bool_]:
        is_full = self.chosen.shape[1] == len(self.columns)
        return np.asarray(is_full | (np.abs(self.residues).max(axis=1) < _ZERO / 10))

    def extended(self, parents: Integers, stops: Integers) -> Self:
        """Each of these choices with one more column."""
        bases, residues, new = self.bases[parents], self.residues[parents], self.columns.T[stops]
        # Gram and Schmidt's step is taken twice, since once leaves errors that build up.
        for _ in range(2):
            new = new - ((bases @ new[..., None]).swapaxes(1, 2) @ bases)[:, 0]
        new /= np.linalg.norm(new, axis=1, keepdims=True)
        return replace(
            self,
            chosen=np.column_stack([self.chosen[parents], stops]),
            bases=np.concatenate([bases, new[:, None]], axis=1),
            shares=self.shares[parents] - (new @ self.columns) ** 2,
            residues=residues - new * np.sum(new * residues, axis=1, keepdims=True),
        )


def _nearest_parities(
    spans: _Spans, masks: Integers, from_start: Integers, to_end: Integers
) -> list[int]:
    """Columns that span the angles, in the order of the shortest walk that a beam search finds."""
    size = len(spans.columns)
    beam = int(np.clip(_BEAM_WORK / (size * spans.columns.size), 1, _WIDEST_BEAM))
    costs = from_start[None].astype(np.float64)
    finished: list[tuple[float, list[int]]] = []
    while not spans.is_complete.all():
        is_open = spans.is_usable & ~spans.is_complete[:, None]
        to_go = np.maximum(to_end, size - 1 - spans.chosen.shape[1])
        ranking = np.argsort(np.where(is_open, costs + to_go, np.inf), axis=None, kind="stable")
        parents, stops = np.divmod(ranking[: min(beam, int(is_open.sum()))], len(masks))
        spans, spent = spans.extended(parents, stops), costs[parents, stops]
        totals, is_done = spent + to_end[stops], spans.is_complete
        finished += zip(totals[is_done].tolist(), spans.chosen[is_done].tolist(), strict=True)
        # Between equal lengths the last controls win, so that few need be near the target.
        steps = masks[stops, None] ^ masks
        costs = spent[:, None] + np.bitwise_count(steps) + 1e-3 * steps / masks[-1].clip(1)
    return min(finished)[1]


def _best_parities(spans: _Spans) -> list[int]:
    """Columns that span the angles, each the one that explains most. That finds sparse tables."""
    while not spans.is_complete.all():
        usable = np.flatnonzero(spans.is_usable)
        fit = (spans.residues[0] @ spans.columns)[usable] ** 2 / spans.shares[0, usable]
        best = usable[np.argmax(fit > fit.max() * (1 - 1e-6))]
        spans = spans.extended(np.array([0]), np.array([best]))
    chosen: list[int] = spans.chosen[0].tolist()
    return chosen


def _needed_controls(values: Integers, angles: Reals, width: int) -> int:
    """A mask of controls that determine the angle, none of which can be spared."""
    needed = (1 << width) - 1
    for place in reversed(range(width)):
        fewer = needed & ~(1 << place)
        _, first, group = np.unique(values & fewer, return_index=True, return_inverse=True)
        if np.abs(angles - angles[first][group]).max() < _ZERO:
            needed = fewer
    return needed


def _gray_rank(mask: int) -> int:
    return mask ^ _gray_rank(mask >> 1) if mask else 0
