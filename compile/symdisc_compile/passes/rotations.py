"""One-qubit unitaries up to phase, as pairs of complex numbers.

The pair (alpha, beta) is the matrix [[alpha, -beta*], [beta, alpha*]]. Multiplying two pairs in
plain Python is several times faster than multiplying two small arrays.
"""

import cmath
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Rotation = tuple[complex, complex]

# Angles and amplitudes below this are rounding error: files often give pi to eight digits.
TOLERANCE = 1e-8

IDENTITY: Rotation = (1 + 0j, 0j)
PAULI_X: Rotation = (0j, 1j)
PAULI_Z: Rotation = (1j, 0j)
HADAMARD: Rotation = (1j * math.sqrt(0.5), 1j * math.sqrt(0.5))


def product(later: Rotation, earlier: Rotation) -> Rotation:
    """The rotation that applies `earlier` and then `later`."""
    a, b = later
    c, d = earlier
    return a * c - b.conjugate() * d, b * c + a.conjugate() * d


def inverse(rotation: Rotation) -> Rotation:
    """The rotation that undoes `rotation`."""
    return rotation[0].conjugate(), -rotation[1]


def about_z(angle: float) -> Rotation:
    """exp(i angle Z)."""
    return cmath.rect(1.0, angle), 0j


def about_x(angle: float) -> Rotation:
    """exp(i angle X)."""
    return complex(math.cos(angle)), 1j * math.sin(angle)


def is_identity(rotation: Rotation) -> bool:
    """Whether the rotation does nothing."""
    return abs(rotation[1]) < TOLERANCE and abs(rotation[0].imag) < TOLERANCE


def z_sign(rotation: Rotation) -> int:
    """1 if the rotation commutes with Z, -1 if it anticommutes, and otherwise 0."""
    if abs(rotation[1]) < TOLERANCE:
        return 1
    return -1 if abs(rotation[0]) < TOLERANCE else 0


def diagonalize(rotation: Rotation) -> tuple[Rotation, float]:
    """The basis V and the angle t for which the rotation is V exp(i t Z) V^-1, sign included."""
    alpha, beta = rotation
    sine = math.hypot(alpha.imag, abs(beta))
    if abs(beta) < TOLERANCE**2:
        return IDENTITY, cmath.phase(alpha)
    # Of the two eigenvectors, the one nearer to |0> is the one computed without cancellation.
    sine = math.copysign(sine, alpha.imag)
    top, bottom = sine + alpha.imag, -1j * beta
    norm = math.hypot(top, abs(bottom))
    return (complex(top / norm), bottom / norm), math.atan2(sine, alpha.real)


def euler_angles(rotation: Rotation) -> tuple[float, float, float]:
    """The angles of `about_z`, `about_x` and `about_z`, in order of time, that make a rotation."""
    alpha, beta = rotation
    total, difference = cmath.phase(alpha), cmath.phase(-1j * beta)
    return (total + difference) / 2, math.atan2(abs(beta), abs(alpha)), (total - difference) / 2


def axis_angles(rotation: Rotation) -> tuple[float, float, float]:
    """As `euler_angles`, with the last angle 0 where the two about Z can be merged."""
    first, tilt, last = euler_angles(rotation)
    if tilt < TOLERANCE:
        return first + last, tilt, 0.0
    if tilt > math.pi / 2 - TOLERANCE:
        return first - last, tilt, 0.0
    return first, tilt, last


def from_matrix(matrix: NDArray[np.complex128]) -> Rotation:
    """The rotation that equals a 2 x 2 unitary up to phase."""
    (a, b), (c, d) = matrix.tolist()
    phase = cmath.sqrt(a * d - b * c)
    return a / phase, c / phase


def from_matrices(matrices: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """`from_matrix` over the leading axes; the last axis of the result holds the pair."""
    determinants = (
        matrices[..., 0, 0] * matrices[..., 1, 1] - matrices[..., 0, 1] * matrices[..., 1, 0]
    )
    pairs: NDArray[np.complex128] = matrices[..., 0] / np.sqrt(determinants)[..., None]
    return pairs


def to_matrices(rotations: Sequence[Rotation]) -> NDArray[np.complex128]:
    """The rotations as an array of shape (N, 2, 2)."""
    alpha, beta = np.array(rotations, dtype=np.complex128).reshape(-1, 2).T
    return np.stack([alpha, -beta.conj(), beta, alpha.conj()], axis=1).reshape(-1, 2, 2)
