"""The inner loops of Bell sampling, apart so that numba loads only for wide states.

Given x, the amplitude of z is the Walsh-Hadamard transform of v(a) = psi(a) phi(a xor x). Start
from a value a drawn from |v|^2 and apply the Hadamards one at a time, lowest bit first, redrawing
that bit from its two amplitudes. One of the two is known from the step before, and the other is a
sum over a block of v that no step has read yet. So a shot reads each vector once and writes
nothing.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from symdisc.data.counts import Integers

Vector = NDArray[np.complex64]

# So many terms are summed in single precision, with signs from a table.
_RUN = 256
_F = TypeVar("_F", bound=Callable[..., object])


def _compiled(**options: Any) -> Callable[[_F], _F]:
    def decorate(function: _F) -> _F:
        try:
            return cast(_F, numba.njit(cache=True, **options)(function))
        except RuntimeError:  # No folder can hold the cache, so each process compiles afresh.
            return cast(_F, numba.njit(**options)(function))

    return decorate


@_compiled(inline="always")
def _sign(bits: int) -> int:
    for shift in (32, 16, 8, 4, 2, 1):
        bits ^= bits >> shift
    return 1 - 2 * (bits & 1)


@_compiled(fastmath=True)
def _dense_sum(psi: Vector, phi: Vector, start: int, size: int, x: int, z: int) -> complex:
    """The sum of (-1)^(z.a) psi(a) phi(a xor x) over an aligned block."""
    run = min(size, _RUN)
    signs = np.ones(run, np.float32)
    for a in range(run):
        signs[a] = _sign(a & z)
    total = 0j
    for base in range(start, start + size, run):
        part = np.complex64(0)
        for a in range(run):
            # Unsigned indices spare numba the test for negative ones.
            term = psi[np.uint64(base + a)] * phi[np.uint64((base + a) ^ x)]
            part += np.complex64(complex(signs[a] * term.real, signs[a] * term.imag))
        total += _sign(base & z) * complex(part)
    return total


@_compiled()
def _sparse_sum(
    psi: Vector, phi: Vector, left: Integers, right: Integers, start: int, size: int, x: int, z: int
) -> complex:
    """As `_dense_sum`, where `psi` has its entries at the ascending indices `left`."""
    total = 0j
    for entry in range(np.searchsorted(left, start), np.searchsorted(left, start + size)):
        match = wanted = left[entry] ^ x
        if len(right):
            match = np.searchsorted(right, wanted)
            if match == len(right) or right[match] != wanted:
                continue
        total += _sign(left[entry] & z) * psi[entry] * phi[match]
    return total


@_compiled()
def draw_phase_bits(
    psi: Vector,
    phi: Vector,
    left: Integers,
    right: Integers,
    a: Integers,
    b: Integers,
    uniforms: NDArray[np.float64],
) -> Integers:
    """z for each shot, from its draws a of `psi` and b of `phi`, and one uniform for each bit.

    `left` and `right` are the indices of the entries, or empty if all are listed; `phi` is sparse
    only if `psi` is. Bits of an index above those that are paired choose a row of a mixed state.
    """
    drawn = np.zeros(len(a), np.int64)
    for shot in range(len(a)):
        x, z, known = a[shot] ^ b[shot], 0, 0j
        for bit in range(-1, uniforms.shape[1]):
            size = 1 << max(bit, 0)
            start = a[shot] if bit < 0 else (a[shot] ^ size) & -size
            if len(left):
                other = _sparse_sum(psi, phi, left, right, start, size, x, z)
            else:
                other = _dense_sum(psi, phi, start, size, x, z)
            if bit < 0:
                known = other
                continue
            even, odd = known + other, other - known if a[shot] & size else known - other
            if uniforms[shot, bit] * (abs(even) ** 2 + abs(odd) ** 2) < abs(odd) ** 2:
                z, known = z | size, odd
            else:
                known = even
        drawn[shot] = z
    return drawn


@_compiled()
def gathered(entries: Vector, high: Integers, low: Integers) -> Vector:
    """The entries at every index high + low. This permutes qubits faster than a transpose does."""
    result = np.empty((len(high), len(low)), np.complex64)
    for row in range(len(high)):
        for column in range(len(low)):
            result[row, column] = entries[np.uint64(high[row] + low[column])]
    return result.ravel()
