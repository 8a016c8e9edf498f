"""A frame's strings as a table of letters, which CZ-like gates shorten until each is on one wire.

A letter is its bit of x plus twice its bit of z, and two letters a, b are 4 a + b. Many gates are
scored at once by looking pairs up in arrays, which is why the strings are not left in stim's form.
"""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np
from numpy.typing import NDArray
from stim import PauliString

from symdisc_compile.gates.cliffords import LETTERS, letters_of
from symdisc_compile.passes import rotations
from symdisc_compile.passes.program import CZ_ANGLE, Ising, Local, Program, Step, z_rotation
from symdisc_compile.passes.rewriting.pauli_frame import PauliFrame
from symdisc_compile.passes.rotations import HADAMARD, IDENTITY, about_x, inverse

_PAIRS = [PauliString(a + b) for a, b in product(LETTERS, repeat=2)]
_TO_Z = {1: HADAMARD, 2: IDENTITY, 3: about_x(-math.pi / 4)}
_MATRICES = np.array([np.eye(2), [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, -1j], [1j, 0]]])


def _turned(pair: int, axis: int) -> tuple[int, int]:
    """The letters and sign that exp(i pi/4 axis) makes of a pair of letters."""
    if _PAIRS[pair].commutes(_PAIRS[axis]):
        return pair, 1
    return pair ^ axis, int((1j * _PAIRS[axis] * _PAIRS[pair]).sign.real)


# The nine CZ-like gates. The tables are by gate and pair of letters.
_AXES = [4 * a + b for a, b in product(_TO_Z, repeat=2)]
IMAGES, _SIGNS = np.array(
    [[_turned(pair, axis) for pair in range(16)] for axis in _AXES], np.int8
).transpose(2, 0, 1)
_WEIGHTS = (np.arange(16) > 3).astype(int) + (np.arange(16) % 4 > 0)
GROWTH = _WEIGHTS[IMAGES] - _WEIGHTS


class PauliTable:
    """The strings as they are after the steps so far.

    Attributes:
        letters: By wire and string. The strings are the frame's rows, and then its rotations.
        rows: How many of the strings are rows.
        gates: How many of the steps are CZ-like gates.
        holders: Where each wire ends whose two rows are done.
    """

    def __init__(self, frame: PauliFrame, block: str) -> None:
        self.strings = [*frame.rows, *(axis for axis, _ in frame.rotations)]
        self.letters: NDArray[np.int8] = np.ascontiguousarray(letters_of(self.strings).T, np.int8)
        self.rows = len(frame.rows)
        self.gates = 0
        self.holders: dict[int, int] = {}
        self._signs = np.array([string.sign.real for string in self.strings], np.int8)
        self._angles = [angle for _, angle in frame.rotations]
        self._steps: list[Step] = []
        self._block = block

    @property
    def wires_left(self) -> NDArray[np.intp]:
        """Those whose rows are not done."""
        return np.array([w for w in range(self.rows // 2) if w not in self.holders], np.intp)

    def finished(self, original: Program) -> Program:
        """The steps in place of the program's, once every string is done."""
        outputs = tuple(self.holders[wire] for wire in original.outputs)
        return Program(self._steps, outputs, original.error)

    def couple(self, a: int, b: int, gate: int) -> None:
        """Apply one of the nine gates."""
        pair = 4 * self.letters[a] + self.letters[b]
        self.letters[a], self.letters[b] = np.divmod(IMAGES[gate, pair], 4)
        self._signs *= _SIGNS[gate, pair]
        self._append(Ising(a, b, CZ_ANGLE, self._block), (a, b), divmod(_AXES[gate], 4))
        self.gates += 1

    def rotate(self, column: int) -> None:
        """Do a rotation whose string is on one wire."""
        wire = int(self.letters[:, column].argmax())
        turn = z_rotation(wire, int(self._signs[column]) * self._angles[column - self.rows])
        self._append(turn, [wire], [self.letters[wire, column]])

    def straighten(self, wire: int, holder: int) -> None:
        """Turn a wire's two rows, which are on `holder` alone, into X and Z."""
        x, z = (
            self._signs[column] * _MATRICES[self.letters[holder, column]]
            for column in (2 * wire, 2 * wire + 1)
        )
        self.holders[wire] = holder
        up = np.linalg.eigh(z).eigenvectors[:, 1]
        self._steps.append(Local(holder, rotations.from_matrix(np.stack([up, x @ up]).conj())))

    def _append(self, step: Step, wires: Sequence[int], letters: Sequence[int]) -> None:
        """Append a diagonal step, with these letters in the place of Z."""
        bases = [(wire, _TO_Z[letter]) for wire, letter in zip(wires, letters, strict=True)]
        self._steps += [Local(wire, basis) for wire, basis in bases]
        self._steps += [step, *(Local(wire, inverse(basis)) for wire, basis in bases)]
