"""Rotations about Pauli strings, with the CNOTs of one left in place for the next.

The usual spelling of such a rotation gathers its string on one wire and then spreads it again.
Here nothing is spread: each CZ-like gate is chosen to shorten the string in hand and as many of
the coming ones as it can, and one Clifford circuit at the end undoes them all. This suits
chemistry ansatzes, Trotter steps and long Clifford circuits.
"""

import numpy as np
from numpy.typing import NDArray

from symdisc_compile.passes.program import Program, joint_block
from symdisc_compile.passes.rewriting.pauli_frame import PauliFrame, pauli_frame
from symdisc_compile.passes.rewriting.pauli_table import GROWTH, IMAGES, PauliTable

# How many rotations are looked at. Each one before it, and waiting, lower a rotation's worth.
_WINDOW, _DECAY, _WAITING = 48, 0.9, 0.5
# Gates are sought among this many of a string's wires.
_MOST_WIRES = 20
# A frame of so few rotations is tried whatever its prospects, since that takes milliseconds.
_ALWAYS_TRIED = 56
# What a wire costs while a row of X and its row of Z are brought to one wire, by their letters.
_BURDEN = np.array(
    [[0 if not a | b else 3 if a and b and a != b else 2 for b in range(4)] for a in range(4)]
)


def pauli_network(program: Program, most: int) -> Program | None:
    """The program made anew from at most `most` CZ-like gates, or None if that looks hopeless."""
    # A rotation seldom comes for less than a gate.
    frame = pauli_frame(program, max(int(0.9 * most), _ALWAYS_TRIED))
    if frame is None:
        return None
    network = _Network(frame, joint_block(program.steps))
    while network.do_rotations():
        if network.gates > min(1, 0.15 + network.progress) * most:
            return None
    while network.do_clifford():
        if network.gates > most:
            return None
    return network.finished(program)


class _Network(PauliTable):
    """Chooses the gates where every two wires are coupled."""

    def __init__(self, frame: PauliFrame, block: str) -> None:
        super().__init__(frame, block)
        # The first rotations not yet done, each with the earlier ones that it must wait for.
        self._window: dict[int, set[int]] = {}
        self._entered = self.rows

    @property
    def progress(self) -> float:
        """The share of the rotations that is done."""
        return (self._entered - self.rows - len(self._window)) / (len(self.strings) - self.rows)

    def do_rotations(self) -> bool:
        """Do the ready rotations that are on one wire, or else one gate. False if none is left."""
        while len(self._window) < _WINDOW and self._entered < len(self.strings):
            string = self.strings[self._entered]
            waits = {i for i in self._window if not string.commutes(self.strings[i])}
            self._window[self._entered] = waits
            self._entered += 1
        if not self._window:
            return False
        columns = np.array(list(self._window))
        waiting = np.array([len(waits) for waits in self._window.values()])
        lengths = np.count_nonzero(self.letters[:, columns], axis=0)
        if done := columns[(waiting == 0) & (lengths == 1)].tolist():
            for column in done:
                self.rotate(column)
                del self._window[column]
            for waits in self._window.values():
                waits.difference_update(done)
            return True
        shortest = columns[np.where(waiting, self.rows, lengths).argmin()]
        worth = _DECAY ** np.arange(len(columns)) * np.where(waiting, _WAITING, 1) / lengths
        wires = np.flatnonzero(self.letters[:, shortest])[:_MOST_WIRES]
        letters = self.letters[wires, shortest]
        shortens = GROWTH.T[4 * letters[:, None] + letters] < 0
        self._best_gate(wires, shortens, columns, worth)
        return True

    def do_clifford(self) -> bool:
        """One step in bringing each wire's two rows to one wire. False if none is left."""
        left = self.wires_left
        if not len(left):
            return False
        xs, zs = self.letters[:, 2 * left], self.letters[:, 2 * left + 1]
        burdens = _BURDEN[xs, zs]
        best = int(burdens.sum(axis=0).argmin())
        # Some gate lightens the heaviest wire together with any other.
        heaviest = np.argsort(-burdens[:, best], kind="stable")[:_MOST_WIRES]
        wires = heaviest[burdens[heaviest, best] > 0]
        if len(wires) == 1:
            self.straighten(int(left[best]), int(wires[0]))
            return True
        x, z = (4 * side[wires, best, None] + side[wires, best] for side in (xs, zs))
        lightens = _pair_burden(IMAGES.T[x], IMAGES.T[z]) < _pair_burden(x, z)[..., None]
        columns = np.concatenate([2 * left, 2 * left + 1])
        worth = 1 / np.count_nonzero(self.letters[:, columns], axis=0)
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
        letters = self.letters[wires[:, None], columns]
        marks = (letters[:, None] == np.arange(4)[:, None]).reshape(-1, len(columns))
        pairs = ((marks * worth) @ marks.T).reshape(len(wires), 4, len(wires), 4).swapaxes(1, 2)
        scores = pairs.reshape(len(wires), len(wires), 16) @ GROWTH.T
        scores[~allowed | np.tri(len(wires), dtype=bool)[..., None]] = np.inf
        i, j, axis = np.unravel_index(scores.argmin(), scores.shape)
        self.couple(int(wires[i]), int(wires[j]), int(axis))


def _pair_burden(x: NDArray[np.int8], z: NDArray[np.int8]) -> NDArray[np.int64]:
    burden: NDArray[np.int64] = _BURDEN[x // 4, z // 4] + _BURDEN[x % 4, z % 4]
    return burden
