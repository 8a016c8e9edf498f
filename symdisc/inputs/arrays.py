"""From an array of numbers to a state: checked, normalised and factored."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symdisc.groups.group import Factor
from symdisc_devices.errors import InputError

# Single precision leaves errors of this size, relative to the largest entry or to the trace.
ROUNDING = 1e-5
# Eigenvalues below this fraction of the largest are rounding of zero.
_NEGLIGIBLE = 1e-12


def factor_of(array: NDArray[Any]) -> Factor:
    """F with rho = F F^dagger, for a vector or a density matrix of any normalisation."""
    if array.dtype.kind not in "biufc":
        raise InputError(f"the array holds entries of type {array.dtype}, not numbers.")
    single = array.dtype.kind in "fc" and np.finfo(array.dtype).eps > 1e-10
    entries = np.asarray(array, dtype=np.complex128).squeeze()
    if entries.size < 2 or entries.ndim > 2 or entries.shape[0] != entries.shape[-1]:
        raise InputError(
            f"an array of shape {array.shape} is neither a vector nor a square matrix with at "
            "least two entries."
        )
    if not np.isfinite(entries).all():
        where = np.argwhere(~np.isfinite(entries))[0].tolist()
        raise InputError(f"entry {where} of the array is NaN or infinite.")
    largest = np.abs(entries).max()
    if largest == 0:
        raise InputError("every entry of the array is zero.")
    entries = entries / largest
    if entries.ndim == 1:
        column: Factor = entries[:, None] / np.linalg.norm(entries)
        return column
    return _factor_matrix(entries, 1e-7 if single else _NEGLIGIBLE)


def _factor_matrix(matrix: NDArray[np.complex128], negligible: float) -> Factor:
    asymmetry = np.abs(matrix - matrix.conj().T)
    if asymmetry.max() > ROUNDING:
        row, column = divmod(int(asymmetry.argmax()), len(matrix))
        raise InputError(
            f"the matrix is not Hermitian: entry [{row}, {column}] is not the conjugate of entry "
            f"[{column}, {row}]."
        )
    weights, vectors = np.linalg.eigh((matrix + matrix.conj().T) / 2)
    scale = np.abs(weights).sum()
    if weights[0] < -ROUNDING * scale:
        raise InputError(
            f"the matrix is not positive: scaled to a state, it has the eigenvalue "
            f"{weights[0] / scale:.3g}."
        )
    return _weighted(vectors[:, ::-1], weights[::-1], negligible)


def _weighted(vectors: Factor, weights: NDArray[np.float64], negligible: float) -> Factor:
    kept = weights > negligible * weights.max()
    factor: Factor = vectors[:, kept] * np.sqrt(weights[kept] / weights[kept].sum())
    return factor


def count_qubits(dimension: int, reason: str) -> int:
    """log2 of an array's size; `reason` says what to do where that is no whole number."""
    if dimension & (dimension - 1):
        raise InputError(f"the array's size, {dimension}, is not a power of two. {reason}")
    return dimension.bit_length() - 1


def reverse_qubits(array: NDArray[np.complex128], axes: Sequence[int]) -> NDArray[np.complex128]:
    """Convert the given axes between big-endian and little-endian order."""
    count = count_qubits(len(array), "So it has no little-endian order: drop --qubit-order.")
    order = np.arange(2**count).reshape((2,) * count).transpose().ravel()
    for axis in axes:
        array = array.take(order, axis=axis)
    return array


def trace_down(factor: Factor, system: Sequence[int]) -> Factor:
    """The state of the listed qubits, in that order."""
    count = len(factor).bit_length() - 1
    tensor = np.moveaxis(factor.reshape(*(2,) * count, -1), list(system), range(len(system)))
    vectors, values, _ = np.linalg.svd(tensor.reshape(2 ** len(system), -1), full_matrices=False)
    return _weighted(vectors, values**2, _NEGLIGIBLE)
