"""Two-qubit unitaries from at most three sqrt-iSWAP gates.

The two-gate circuit and its region are those of `cirq.two_qubit_matrix_to_sqrt_iswap_operations`,
which credits arXiv:2105.06074.
"""

import numpy as np

from symdisc_compile.synthesis import weyl
from symdisc_compile.synthesis.basis import Basis, Counts
from symdisc_compile.synthesis.one_qubit import H, Matrices, Reals, X, Y, Z, exp_i
from symdisc_compile.synthesis.weyl import layer

_POINT = np.array([np.pi / 8, np.pi / 8, 0])

# Layers L with L^-1 G L at the points pi/8 times (-1, 0, 1), (-1, 0, -1), (0, 1, 1), (0, 1, -1).
_Y_TO_Z = exp_i(np.pi / 4, X)
_FIRST_LAYERS = np.array(
    [
        layer(_Y_TO_Z @ Z, _Y_TO_Z),
        layer(_Y_TO_Z @ Y, _Y_TO_Z),
        layer(H, H),
        layer(H @ Y, H),
    ]
)


class SqrtIswap(Basis):
    """Two sqrt-iSWAP gates reach x >= y + |z|, and three everything."""

    matrix = weyl.interaction(_POINT)
    most_gates = 3
    flips = ((layer(X, X), layer(X, X)),)

    def counts(self, points: Reals, tolerance: float | Reals) -> Counts:
        x, y, z = np.abs(points).T
        one = np.abs(points - _POINT).max(axis=1) <= tolerance
        return np.where(one, 1, np.where(y + z - x <= tolerance, 2, 3))

    def circuits(self, points: Reals, count: int) -> Matrices:
        if count < 3:
            return self.completed(points, _middle(points) if count == 2 else None)
        # The first gate commutes with the target, and moves it into the region of two.
        choice = 2 * (points[:, 0] > np.pi / 8) + (points[:, 2] < 0)
        return self.starting_with(_FIRST_LAYERS[choice], points, count)


def _middle(points: Reals) -> Matrices:
    """The layer between two gates.

    Cirq's angles are arccosines, which lose half their digits at the region's faces and
    near the identity. Here each squared sine and cosine is a sum or a product of terms that are
    not negative.
    """
    x = np.clip(points[:, 0], 0, np.pi / 4)
    y = np.clip(points[:, 1], 0, x)
    z = np.minimum(np.abs(points[:, 2]), x - y)
    faces = np.sin([x + y - z, x - y + z, x + y + z, x - y - z])
    root = np.sqrt(np.maximum(faces.prod(axis=0), 0))
    mean = np.sin(x - y) * np.sin(x + y) + np.sin(z) ** 2
    tilt_cosine = 2 * np.cos(x) * np.cos(z) * np.sin(y)
    tilt_sine_squared = np.cos(2 * x) * np.cos(2 * y) * np.cos(2 * z)
    second_sine, first_cosine = np.sqrt(mean + root), np.sqrt(1 - mean + root)
    first_sine = 2 * np.sin(x) * np.sin(z) * np.cos(y) / np.maximum(second_sine, 1e-300)
    second_cosine = np.sqrt(tilt_cosine**2 + tilt_sine_squared) / first_cosine
    tilt = np.arctan2(np.sqrt(tilt_sine_squared), np.copysign(tilt_cosine, points[:, 2]))
    turn = exp_i(-tilt / 2, Z)
    return layer(
        turn @ exp_i(-np.arctan2(first_sine, first_cosine), X) @ turn,
        exp_i(-np.arctan2(second_sine, second_cosine), X),
    )
