"""The inner loop of Bell sampling, apart so that numba loads only for wide states.

Given x, the amplitude of z is the Walsh-Hadamard transform of v(a) = psi(a) phi(a xor x). Start
from a value a drawn from |v|^2 and apply the Hadamards one at a time, lowest bit first, redrawing
that bit from its two amplitudes. One of the two is known from the step before, and the other is a
sum over a block of v that no step has read yet. So a shot reads each vector once and writes
nothing.
"""

import numba
import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.complex64]
Integers = NDArray[np.int64]

_LANES = 256


@numba.njit(cache=True, inline="always")
def _sign(bits: int) -> int:
    for shift in (32, 16, 8, 4, 2, 1):
        bits ^= bits >> shift
    return 1 - 2 * (bits & 1)


@numba.njit(cache=True, fastmath=True)
def _dense_sum(psi: Vector, phi: Vector, start: int, size: int, x: int, z: int) -> complex:
    """The sum of (-1)^(z.a) psi(a) phi(a xor x) over an aligned block."""
    total = 0j
    if size < 4 * _LANES:
        for a in range(start, start + size):
            total += _sign(a & z) * psi[a] * phi[a ^ x]
        return total
    # Lanes are summed apart, and take their signs at the end, so that the loops vectorise.
    floats, words = psi.view(np.float32), phi.view(np.uint64)
    shuffled = np.empty(_LANES, np.uint64)
    partner = shuffled.view(np.float32)
    real, imaginary = np.zeros(_LANES, np.float32), np.zeros(_LANES, np.float32)
    within = np.uint64(x % _LANES)
    for base in range(start, start + size, _LANES):
        other = (base ^ x) // _LANES * _LANES
        source, own = words[other : other + _LANES], floats[2 * base : 2 * (base + _LANES)]
        for lane in range(_LANES):
            shuffled[lane] = source[np.uint64(lane) ^ within]
        sign = np.float32(_sign(base & z))
        for lane in range(_LANES):
            re, im = own[2 * lane] * sign, own[2 * lane + 1] * sign
            real[lane] += re * partner[2 * lane] - im * partner[2 * lane + 1]
            imaginary[lane] += re * partner[2 * lane + 1] + im * partner[2 * lane]
    for lane in range(_LANES):
        total += _sign(lane & z) * complex(real[lane], imaginary[lane])
    return total


@numba.njit(cache=True)
def _sparse_sum(
    psi: Vector, phi: Vector, left: Integers, right: Integers, start: int, size: int, x: int, z: int
) -> complex:
    """As `_dense_sum`, for vectors given by their entries at ascending indices."""
    total = 0j
    for entry in range(np.searchsorted(left, start), np.searchsorted(left, start + size)):
        match = np.searchsorted(right, left[entry] ^ x)
        if match < len(right) and right[match] == left[entry] ^ x:
            total += _sign(left[entry] & z) * psi[entry] * phi[match]
    return total


@numba.njit(cache=True)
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

    `left` and `right` are the indices of the entries, or empty if all are listed. Bits of an index
    above those that are paired choose a row of a mixed state.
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
