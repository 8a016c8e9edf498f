"""One-qubit unitaries as arrays: rotations, and the angles of Google's one-qubit gate."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Matrices = NDArray[np.complex128]
Reals = NDArray[np.float64]

IDENTITY = np.eye(2, dtype=np.complex128)
X = np.array([[0, 1], [1, 0]], dtype=np.complex128)
Y = np.array([[0, -1j], [1j, 0]], dtype=np.complex128)
Z = np.array([[1, 0], [0, -1]], dtype=np.complex128)
H: Matrices = (X + Z) / np.sqrt(2)
S = np.array([[1, 0], [0, 1j]], dtype=np.complex128)

# An entry this small is rounding error, and its phase means nothing.
NEGLIGIBLE = 1e-12


def exp_i(angles: ArrayLike, pauli: Matrices) -> Matrices:
    """exp(i a P) for each angle a, with shape [..., 2, 2]."""
    column = np.asarray(angles, dtype=np.float64)[..., None, None]
    rotations: Matrices = np.cos(column) * IDENTITY + np.sin(column) * (1j * pauli)
    return rotations


def dagger(matrices: Matrices) -> Matrices:
    """The conjugate transpose of each matrix."""
    return matrices.conj().swapaxes(-1, -2)


def phased_xz_angles(unitaries: Matrices) -> Reals:
    """The (x_exponent, z_exponent, axis_phase_exponent) of `cirq.PhasedXZGate` for each unitary.

    The shape goes from [..., 2, 2] to [..., 3]. The gate is Z^z Z^a X^x Z^-a up to phase, with x
    in [0, 1], and z and a in [-1, 1). A diagonal unitary has x = a = 0 exactly, and an
    antidiagonal one has x = 1 and z = 0.
    """
    u = np.asarray(unitaries, dtype=np.complex128)
    top, right, left, bottom = u[..., 0, 0], u[..., 0, 1], u[..., 1, 0], u[..., 1, 1]
    cosine, sine = np.abs(top), np.abs(left)
    diagonal, antidiagonal = sine < NEGLIGIBLE, cosine < NEGLIGIBLE
    # With determinant 1 the first column is (cos e^{-iz/2}, -i sin e^{i(z/2 + a)}). Taking both
    # phases from it keeps the noisy phase of a small entry out of the large ones.
    phase = np.angle(top * bottom - left * right) / 2
    z = np.where(antidiagonal, 0.0, 2 * (phase - np.angle(top)))
    axis = np.where(diagonal, 0.0, np.angle(left) - phase + (np.pi - z) / 2)
    x = np.where(diagonal, 0.0, np.where(antidiagonal, np.pi, 2 * np.arctan2(sine, cosine)))
    exponents: Reals = np.stack([x, z, axis], axis=-1) / np.pi
    exponents[..., 1:] = (exponents[..., 1:] + 1) % 2 - 1
    return exponents
