"""The KAK decomposition of many two-qubit unitaries at once.

Up to phase, each is (a0 x a1) exp(i (x XX + y YY + z ZZ)) (b0 x b1), with its Weyl coordinates
in the chamber pi/4 >= x >= y >= |z|. In the magic basis the outer factors are real orthogonal
and the middle one is diagonal, so U^T U has a real eigenbasis, and its eigenphases give (x, y, z).

A "layer" is a one-qubit unitary on each of the two qubits, an array of shape [..., 2, 2, 2].
"""

from dataclasses import dataclass

import numpy as np

from symdisc_compile.synthesis.one_qubit import IDENTITY, Matrices, Reals, X, Y, Z

# Columns: the Bell states on which the interaction has the phases x+y-z >= x-y+z >= -x+y+z >=
# -x-y-z, each multiplied by the phase that makes products of SU(2) matrices real.
_MAGIC = np.array([[0, 1, 1j, 0], [1j, 0, 0, 1], [1j, 0, 0, -1], [0, 1, -1j, 0]]) / np.sqrt(2)
_PHASES = np.array([[1.0, 1, -1], [1, -1, 1], [-1, 1, 1], [-1, -1, -1]])
_TO_MAGIC = np.kron(_MAGIC.conj(), _MAGIC)

# Takes the flattened image in SO(4) of a layer to the outer product of its two quaternions.
_UNITS = np.array([IDENTITY, 1j * X, 1j * Y, 1j * Z])
_TO_QUATERNIONS = (
    np.array([np.kron(p, q).ravel() for p in _UNITS for q in _UNITS]) @ _TO_MAGIC
).real.T / 4

# The eigenvectors of Re(e^{-it} U^T U) are those of U^T U to within rounding divided by
# sin(t - m), for m the mean of any two eigenphases. There are six means, so one of seven evenly
# spread t is far from them all, however close the eigenphases are to each other.
_DIRECTIONS = np.exp(-1j * (0.4142 + np.pi / 7 * np.array([0, 3, 6, 2, 5, 1, 4])))
_ROUNDING = 1e-13
_OFF_DIAGONAL = ~np.eye(4, dtype=bool)

# The nine layers of Clifford gates that permute each qubit's axes cyclically, in the magic basis.
_CYCLES = [np.linalg.matrix_power(_UNITS.sum(axis=0) / 2, power) for power in range(3)]
_CLIFFORD_LAYERS = (
    np.array([np.kron(p, q).ravel() for p in _CYCLES for q in _CYCLES]) @ _TO_MAGIC
).real.reshape(9, 4, 4)
_CLIFFORD_TOLERANCE = 1e-12


@dataclass(frozen=True)
class Kak:
    """Unitaries as `after` exp(i (x XX + y YY + z ZZ)) `before`, up to phase."""

    coordinates: Reals
    after: Matrices
    before: Matrices


def coordinates(unitaries: Matrices) -> Reals:
    """The Weyl coordinates [N, 3] of unitaries [N, 4, 4]. Where x = pi/4, z is not negative."""
    eigenphases, _ = _diagonalise(_special_magic(unitaries))
    return _into_chamber(eigenphases, None)[0]


def decompose(unitaries: Matrices, *, near: Reals | None = None) -> Kak:
    """The KAK decomposition of unitaries [N, 4, 4]. A Clifford gate gets Clifford factors.

    Args:
        unitaries: The matrices, big-endian.
        near: The points (x, y, z) and (pi/2 - x, y, -z) describe the same unitaries, so the
            chamber's coordinates jump at x = pi/4. This picks the one nearer to a given point.
    """
    magic = _special_magic(unitaries)
    eigenphases, basis = _diagonalise(magic)
    point, order, halves = _into_chamber(eigenphases, near)
    basis = np.take_along_axis(basis, order[:, None, :], axis=2)
    basis[:, :, 0] *= np.sign(np.linalg.det(basis))[:, None]
    _prefer_cliffords(basis, point)
    after = magic @ basis * np.exp(-1j * halves)[:, None, :]
    # It is real, or imaginary where a Clifford layer has replaced the eigenvectors.
    layers = _layers(np.stack([after.real + after.imag, basis.swapaxes(1, 2)]))
    return Kak(point, layers[0], layers[1])


def interaction(point: Reals) -> Matrices:
    """exp(i (x XX + y YY + z ZZ)) for each point [..., 3]."""
    matrices: Matrices = (_MAGIC * np.exp(1j * point @ _PHASES.T)[..., None, :]) @ _MAGIC.conj().T
    return matrices


def tensor(layers: Matrices) -> Matrices:
    """The matrices [..., 4, 4] of layers [..., 2, 2, 2]."""
    product = layers[..., 0, :, None, :, None] * layers[..., 1, None, :, None, :]
    return product.reshape(*layers.shape[:-3], 4, 4)


def layer(first: Matrices, second: Matrices) -> Matrices:
    """Layers from the unitaries on each qubit, broadcast against each other."""
    layers = np.empty((*np.broadcast_shapes(first.shape, second.shape)[:-2], 2, 2, 2), complex)
    layers[..., 0, :, :] = first
    layers[..., 1, :, :] = second
    return layers


def _special_magic(unitaries: Matrices) -> Matrices:
    magic = (np.asarray(unitaries, dtype=complex).reshape(-1, 16) @ _TO_MAGIC).reshape(-1, 4, 4)
    special: Matrices = magic * np.exp(-0.25j * np.angle(np.linalg.det(magic)))[:, None, None]
    return special


def _diagonalise(magic: Matrices) -> tuple[Reals, Reals]:
    """The eigenphases and real eigenvectors of U^T U."""
    square = magic.swapaxes(1, 2) @ magic
    phases, basis, residue = _diagonalise_along(square, _DIRECTIONS[0])
    for direction in _DIRECTIONS[1:]:
        (again,) = np.nonzero(residue > _ROUNDING)
        if not len(again):
            break
        new_phases, new_basis, new_residue = _diagonalise_along(square[again], direction)
        better = new_residue < residue[again]
        rows = again[better]
        phases[rows], basis[rows] = new_phases[better], new_basis[better]
        residue[rows] = new_residue[better]
    return phases, basis


def _diagonalise_along(square: Matrices, direction: complex) -> tuple[Reals, Reals, Reals]:
    turned = square * direction
    cosines, basis = np.linalg.eigh(turned.real)
    sines = basis.swapaxes(1, 2) @ np.ascontiguousarray(turned.imag) @ basis
    phases = np.angle((cosines + 1j * sines.diagonal(axis1=1, axis2=2)) / direction)
    return phases, basis, np.abs(sines[:, _OFF_DIAGONAL]).max(axis=1)


def _into_chamber(
    eigenphases: Reals, near: Reals | None
) -> tuple[Reals, np.typing.NDArray[np.intp], Reals]:
    """The coordinates, the order of the eigenvectors, and the phases of the diagonal factor.

    The four eigenphases lie on a circle, and are read downwards from one of them. Two of the
    four starts keep the outer factors' determinant at 1, and one of those has x <= pi/4.
    """
    rows = np.arange(len(eigenphases))[:, None]
    descending = np.argsort(-eigenphases, axis=1)
    circle = eigenphases[rows, descending]
    odd = np.rint(circle.sum(axis=1) / (2 * np.pi)).astype(np.intp) % 2
    steps = odd[:, None] + np.arange(4)
    x, _, z = ((circle[rows, steps % 4] - 2 * np.pi * (steps // 4)) @ _PHASES / 8).T
    if near is None:
        mirrored = np.where(np.abs(x - np.pi / 4) < _ROUNDING, z < 0, x > np.pi / 4)
    else:
        mirrored = (x - np.pi / 4) * (near[:, 0] - np.pi / 4) + z * near[:, 2] < 0
    steps += 2 * mirrored[:, None]
    halves = circle[rows, steps % 4] / 2 - np.pi * (steps // 4)
    return halves @ _PHASES / 4, descending[rows, steps % 4], halves


def _prefer_cliffords(basis: Reals, point: Reals) -> None:
    """Replace eigenvectors by a Clifford layer where one serves as well.

    Every layer passes through the interaction at the identity and at SWAP. At CZ's point one
    passes if it keeps XX up to sign, and at iSWAP's if it keeps ZZ.
    """
    steps = np.rint(point / (np.pi / 4))
    (rows,) = np.nonzero(np.abs(point - steps * np.pi / 4).max(axis=1) < _CLIFFORD_TOLERANCE)
    if not len(rows):
        return
    corner = np.abs(steps[rows]).sum(axis=1)
    basis[rows[corner % 3 == 0]] = np.eye(4)
    for own, kept in ((rows[corner == 1], _PHASES[:, 0]), (rows[corner == 2], _PHASES[:, 2])):
        wanted = (basis[own] * kept) @ basis[own].swapaxes(1, 2)
        offered = (_CLIFFORD_LAYERS.swapaxes(1, 2) * kept) @ _CLIFFORD_LAYERS
        overlaps = np.abs(wanted.reshape(-1, 16) @ offered.reshape(9, 16).T) / 4
        exact = (overlaps > _CLIFFORD_TOLERANCE).sum(axis=1) == 1
        basis[own[exact]] = _CLIFFORD_LAYERS[overlaps[exact].argmax(axis=1)].swapaxes(1, 2)


def _layers(rotations: Reals) -> Matrices:
    """The layers whose images in the magic basis are these matrices of SO(4)."""
    outer = (rotations.reshape(-1, 16) @ _TO_QUATERNIONS).reshape(-1, 4, 4)
    weights = np.einsum("nij,nij->ni", outer, outer)
    second = outer[np.arange(len(outer)), weights.argmax(axis=1)]
    quaternions = np.stack([np.einsum("nij,nj->ni", outer, second), second], axis=1)
    quaternions /= np.sqrt(np.einsum("nqi,nqi->nq", quaternions, quaternions))[..., None]
    flat: Matrices = quaternions.reshape(-1, 4) @ _UNITS.reshape(4, 4)
    return flat.reshape(*rotations.shape[:-2], 2, 2, 2)
