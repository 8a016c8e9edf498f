"""Two-qubit unitaries from at most four Sycamore gates, in closed form.

SYC is SWAP exp(i g ZZ) with g = 5 pi/24, and a Z rotation on each qubit. The SWAPs move to the
end of a circuit, so c SYC gates reach what c interactions exp(i g ZZ) reach, times SWAP^c.

Two such interactions, with rotations about X between them, conserve XX. In each of its two
eigenspaces they compose as rotations of one qubit do, by the law of a spherical triangle with
sides 2g, 2g and 2(x + y) or 2(x - y).
"""

import numpy as np

from symdisc_compile.synthesis import weyl
from symdisc_compile.synthesis.basis import Basis, Counts
from symdisc_compile.synthesis.one_qubit import (
    IDENTITY,
    H,
    Matrices,
    Reals,
    S,
    X,
    Z,
    dagger,
    exp_i,
)
from symdisc_compile.synthesis.weyl import layer

_STRENGTH = 5 * np.pi / 24
_POINT = np.array([np.pi / 4, np.pi / 4, np.pi / 24])

# Before SYC, this leaves SWAP exp(i g ZZ).
_UNTURN = exp_i(-np.pi / 24, Z)

# On both qubits, frame k takes the axes k, k + 1 and k + 2 (of X, Y, Z) to X, Y and Z.
_CYCLE = H @ dagger(S)
_FRAMES = np.array([IDENTITY, dagger(_CYCLE), _CYCLE])


class Sycamore(Basis):
    """Two SYC gates reach z = 0 with x + y <= 5 pi/12; three, x >= pi/24 with x + y + |z| >= pi/8.

    That leaves a small neighbourhood of the identity, which takes four.
    """

    matrix = np.array(
        [[1, 0, 0, 0], [0, 0, -1j, 0], [0, -1j, 0, 0], [0, 0, 0, np.exp(-1j * np.pi / 6)]]
    )
    most_gates = 4
    flips = ((layer(X, X), layer(X @ _UNTURN @ _UNTURN, X @ _UNTURN @ _UNTURN)),)

    def counts(self, points: Reals, tolerance: float | Reals) -> Counts:
        x, y, z = np.abs(points).T
        one = np.abs(np.abs(points) - _POINT).max(axis=1) <= tolerance
        two = np.maximum(z, x + y - 2 * _STRENGTH) <= tolerance
        three = np.maximum(np.pi / 24 - x, np.pi / 8 - x - y - z) <= tolerance
        return np.where(one, 1, np.where(two, 2, np.where(three, 3, 4)))

    def circuits(self, points: Reals, count: int) -> Matrices:
        if count < 3:
            return self.completed(points, _middle(points) if count == 2 else None)
        if count == 3:
            return self.starting_with(_first_of_three(points), points, count)
        halves = weyl.interaction(np.concatenate([points * [1, 1, 0], points * [0, 0, 1]]))
        early, late = np.split(self.circuits_for(halves, 2), 2)
        joint = late[:, :1] @ early[:, 2:]
        return np.concatenate([early[:, :2], joint, late[:, 1:]], axis=1)


def _middle(points: Reals) -> Matrices:
    x, y, _ = points.T
    even, odd = _turn(_STRENGTH, _STRENGTH, np.stack([x + y, x - y]))
    return layer(_UNTURN @ exp_i((even + odd) / 2, X), _UNTURN @ exp_i((even - odd) / 2, X))


def _first_of_three(points: Reals) -> Matrices:
    """A layer after which one gate takes the target to a point that two gates reach.

    The target without its SWAP is at (a, b, c), in any cyclic order. Z rotations and
    exp(-i g XX) leave c alone, and take (a, b) to (u, 0) if 2u closes a triangle with 2g and each
    of 2(a + b) and 2(a - b). Two gates reach (u, 0, c) if u + |c| <= 2g. One of the three orders
    always leaves room for such a u.
    """
    # Whole steps of pi/2 are Pauli gates, which the last layer takes up.
    a = points % (np.pi / 2) - np.pi / 4
    b, c = np.roll(a, -1, axis=1), np.roll(a, -2, axis=1)
    sides = np.stack([a - b, a + b])
    lengths = np.abs(sides)
    shortest = np.abs(lengths - _STRENGTH).max(axis=0)
    longest = np.minimum(lengths + _STRENGTH, np.pi - lengths - _STRENGTH).min(axis=0)
    longest = np.minimum(longest, 2 * _STRENGTH - np.abs(c))
    rows, order = np.arange(len(points)), (longest - shortest).argmax(axis=1)
    u = (shortest + longest)[rows, order] / 2
    even, odd = _turn(sides[:, rows, order], -_STRENGTH, u)
    turns = layer(exp_i(-(even + odd) / 2, Z), exp_i(-(even - odd) / 2, Z))
    first: Matrices = (_UNTURN @ H) @ turns @ _FRAMES[order, None]
    return first


def _turn(a: float | Reals, b: float, c: Reals) -> Reals:
    """The angle t for which exp(i a X) exp(i t Z) exp(i b X) is exp(i c X) between Z rotations.

    The half-angle form keeps its precision where the triangle is flat.
    """
    sign = np.sign(np.sin(2 * a) * np.sin(2 * b))
    sine_squared = sign * np.sin(a + b - c) * np.sin(a + b + c)
    cosine_squared = sign * np.sin(c - a + b) * np.sin(c + a - b)
    turn: Reals = np.arctan2(
        np.sqrt(np.maximum(sine_squared, 0)), np.sqrt(np.maximum(cosine_squared, 0))
    )
    return turn
