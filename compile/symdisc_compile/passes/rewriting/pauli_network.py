"""Rotations about Pauli strings, with the CNOTs of one left in place for the next.

The usual spelling of such a rotation gathers its string on one wire and then spreads it again.
Here nothing is spread: each CZ-like gate is chosen to shorten the string in hand and as many of
the coming ones as it can, and one Clifford circuit at the end undoes them all. This suits
chemistry ansatzes, Trotter steps and long Clifford circuits.
"""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np
from numpy.typing import NDArray

from symdisc_compile.passes import rotations
from symdisc_compile.passes.program import CZ_ANGLE, Ising, Local, Program, Step, joint_block
from symdisc_compile.passes.rewriting.pauli_frame import Pauli, PauliFrame, pauli_frame
from symdisc_compile.passes.rotations import HADAMARD, IDENTITY, about_x, about_z, inverse

# A wire's letter is its bit of x plus twice its bit of z, and two letters a, b are 4 a + b.
_X, _Z, _Y = 1, 2, 3
_TO_Z = {_X: HADAMARD, _Z: IDENTITY, _Y: about_x(-math.pi / 4)}

_MATRICES = np.array([np.eye(2), [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, -1j], [1j, 0]]])

# How many rotations are looked at. Each one before it, and waiting, lower a rotation's worth.
_WINDOW, _DECAY, _WAITING = 48, 0.9, 0.5
# Gates are sought among this many of a string's wires.
_MOST_WIRES = 20


def _string(pair: int) -> Pauli:
    a, b = divmod(pair, 4)
    x, z = a & 1 | (b & 1) << 1, a >> 1 | b & 2
    return Pauli(x, z, (x & z).bit_count())


def _turned(pair: int, axis: int) -> tuple[int, int]:
    """The letters and sign that exp(i pi/4 axis) makes of a pair of letters."""
    if not _string(pair).anticommutes(_string(axis)):
        return pair, 1
    return pair ^ axis, _string(axis).times(_string(pair), 1).sign


# The nine CZ-like gates, and what each does to each pair of letters.
_AXES = [4 * a + b for a, b in product(_TO_Z, repeat=2)]
_IMAGES, _SIGNS = np.array(
    [[_turned(p, axis) for p in range(16)] for axis in _AXES], np.int8
).transpose(2, 0, 1)
_WEIGHTS = (np.arange(16) > 3).astype(int) + (np.arange(16) % 4 > 0)
_GROWTH = _WEIGHTS[_IMAGES] - _WEIGHTS
# What a wire costs while a row of X and its row of Z are brought to one wire, by their letters.
_BURDEN = np.array(
    [[0 if not a | b else 3 if a and b and a != b else 2 for b in range(4)] for a in range(4)]
)


def pauli_network(program: Program, most: int) -> Program | None:
    """The program made anew from at most `most` CZ-like gates, or None if that looks hopeless."""
    # A rotation seldom comes for less than a gate.
    frame = pauli_frame(program, int(0.9 * most))
    if frame is None:
        return None
    network = _Network(frame, joint_block(program.steps))
    while network.do_rotations():
        if network.gates > min(1, 0.15 + network.progress) * most:
            return None
    while network.do_clifford():
        if network.gates > most:
            return None
    outputs = tuple(network.holders[wire] for wire in program.outputs)
    return Program(network.steps, outputs, program.error)


class _Network:
    """`letters[w]` holds wire w's letter in each string: the rows, and then the rotations."""

    def __init__(self, frame: PauliFrame, block: str) -> None:
        self.steps: list[Step] = []
        self.gates = 0
        # Where each of the program's wires ends.
        self.holders: dict[int, int] = {}
        self._block = block
        self._rows = len(frame.rows)
        self._strings = [*frame.rows, *(axis for axis, _ in frame.rotations)]
        self._angles = [angle for _, angle in frame.rotations]
        wires = range(self._rows // 2)
        self._letters = np.array(
            [[x >> w & 1 | (z >> w & 1) << 1 for x, z, _ in self._strings] for w in wires], np.int8
        )
        self._signs = np.array([string.sign for string in self._strings], np.int8)
        # The first rotations not yet done, each with the earlier ones that it must wait for.
        self._window: dict[int, set[int]] = {}
        self._entered = self._rows

    @property
    def progress(self) -> float:
        """The share of the rotations that is done."""
        return (self._entered - self._rows - len(self._window)) / len(self._angles)

    def do_rotations(self) -> bool:
        """Do the ready rotations that are on one wire, or else one gate. False if none is left."""
        while len(self._window) < _WINDOW and self._entered < len(self._strings):
            string = self._strings[self._entered]
            waits = {i for i in self._window if string.anticommutes(self._strings[i])}
            self._window[self._entered] = waits
            self._entered += 1
        if not self._window:
            return False
        columns = np.array(list(self._window))
        waiting = np.array([len(waits) for waits in self._window.values()])
        lengths = np.count_nonzero(self._letters[:, columns], axis=0)
        if done := columns[(waiting == 0) & (lengths == 1)].tolist():
            for column in done:
                self._rotate(column)
                del self._window[column]
            for waits in self._window.values():
                waits.difference_update(done)
            return True
        shortest = columns[np.where(waiting, self._rows, lengths).argmin()]
        worth = _DECAY ** np.arange(len(columns)) * np.where(waiting, _WAITING, 1) / lengths
        wires = np.flatnonzero(self._letters[:, shortest])[:_MOST_WIRES]
        letters = self._letters[wires, shortest]
        shortens = _GROWTH.T[4 * letters[:, None] + letters] < 0
        self._best_gate(wires, shortens, columns, worth)
        return True

    def do_clifford(self) -> bool:
        """One step in bringing each wire's two rows to one wire. False if none is left."""
        left = np.array([wire for wire in range(self._rows // 2) if wire not in self.holders])
        if not len(left):
            return False
        xs, zs = self._letters[:, 2 * left], self._letters[:, 2 * left + 1]
        burdens = _BURDEN[xs, zs]
        best = int(burdens.sum(axis=0).argmin())
        # Some gate lightens the heaviest wire together with any other.
        heaviest = np.argsort(-burdens[:, best], kind="stable")[:_MOST_WIRES]
        wires = heaviest[burdens[heaviest, best] > 0]
        if len(wires) == 1:
            self._straighten(int(left[best]), int(wires[0]))
            return True
        x, z = (4 * side[wires, best, None] + side[wires, best] for side in (xs, zs))
        lightens = _pair_burden(_IMAGES.T[x], _IMAGES.T[z]) < _pair_burden(x, z)[..., None]
        columns = np.concatenate([2 * left, 2 * left + 1])
        worth = 1 / np.count_nonzero(self._letters[:, columns], axis=0)
        self._best_gate(wires, lightens, columns, worth)
        return True

    def _best_gate(
        self,
        wires: NDArray[np.intp],
        allowed: NDArray[np.bool_],
        columns: NDArray[np.intp],
        worth: NDArray[np.float64],
    ) -> None:
        """Of the `allowed[i, j, axis]` on some wires, do the one that most shortens the columns."""
        letters = self._letters[wires[:, None], columns]
        marks = (letters[:, None] == np.arange(4)[:, None]).reshape(-1, len(columns))
        pairs = ((marks * worth) @ marks.T).reshape(len(wires), 4, len(wires), 4).swapaxes(1, 2)
        scores = pairs.reshape(len(wires), len(wires), 16) @ _GROWTH.T
        scores[~allowed | np.tri(len(wires), dtype=bool)[..., None]] = np.inf
        i, j, axis = np.unravel_index(scores.argmin(), scores.shape)
        a, b = int(wires[i]), int(wires[j])
        pair = 4 * self._letters[a] + self._letters[b]
        self._letters[a], self._letters[b] = np.divmod(_IMAGES[axis, pair], 4)
        self._signs *= _SIGNS[axis, pair]
        self._append(Ising(a, b, CZ_ANGLE, self._block), (a, b), divmod(_AXES[axis], 4))
        self.gates += 1

    def _rotate(self, column: int) -> None:
        wire = int(self._letters[:, column].argmax())
        turn = about_z(int(self._signs[column]) * self._angles[column - self._rows])
        self._append(Local(wire, turn), [wire], [self._letters[wire, column]])

    def _append(self, step: Step, wires: Sequence[int], letters: Sequence[int]) -> None:
        """Append a diagonal step, with these letters in the place of Z."""
        bases = [(wire, _TO_Z[letter]) for wire, letter in zip(wires, letters, strict=True)]
        self.steps += [Local(wire, basis) for wire, basis in bases]
        self.steps += [step, *(Local(wire, inverse(basis)) for wire, basis in bases)]

    def _straighten(self, wire: int, holder: int) -> None:
        """Turn a wire's two rows, which are on `holder` alone, into X and Z."""
        x, z = (
            self._signs[column] * _MATRICES[self._letters[holder, column]]
            for column in (2 * wire, 2 * wire + 1)
        )
        self.holders[wire] = holder
        up = np.linalg.eigh(z).eigenvectors[:, 1]
        self.steps.append(Local(holder, rotations.from_matrix(np.stack([up, x @ up]).conj())))


def _pair_burden(x: NDArray[np.int8], z: NDArray[np.int8]) -> NDArray[np.int64]:
    burden: NDArray[np.int64] = _BURDEN[x // 4, z // 4] + _BURDEN[x % 4, z % 4]
    return burden
