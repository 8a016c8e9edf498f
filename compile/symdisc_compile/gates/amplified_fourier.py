"""The exact Fourier transform of any size L in O(log^2 L) gates.

Since x y = (x^2 + y^2 - (x - y)^2) / 2, the transform is a convolution with a chirp, between two
chirps. Binary Fourier transforms give that convolution roughly. Averaging the rough circuit over
all shifts and phase gradients modulo L leaves exactly a multiple of the true transform, because
only multiples of the identity commute with all of them. The average is taken coherently, the
multiple is turned down to 1/2, and one round of oblivious amplitude amplification makes it 1.
"""

import cmath
import math
from fractions import Fraction
from itertools import combinations

import cirq
import numpy as np

from symdisc_compile.gates.arithmetic import flag_below_ops, modular_add_ops
from symdisc_compile.gates.binary_fourier import reversed_fourier_ops
from symdisc_compile.gates.elementary import global_phase_ops, phase_ops, product_phase_ops
from symdisc_compile.gates.reflections import RegionReflection
from symdisc_compile.gates.structured import (
    Operations,
    Qubits,
    inverted,
    register_width,
)
from symdisc_compile.gates.superposition import UniformSuperposition

# The multiple comes from a classical Fourier transform of this length.
LARGEST_AMPLIFIED = 2**22


def amplified_ancillas(size: int) -> int:
    """How many ancillas `amplified_fourier_ops` takes."""
    return 2 * register_width(size) + 4


def amplified_fourier_ops(size: int, qubits: Qubits) -> Operations:
    """The transform of three or more values, on a register that its ancillas follow."""
    m = register_width(size)
    multiple = _averaged_multiple(size)
    *tested, damper, spare = qubits[m:]
    half = [
        *_averaged_ops(size, qubits[:m], tested[:m], tested[m : 2 * m], *tested[2 * m :]),
        cirq.ry(2 * math.acos(0.5 / abs(multiple))).on(damper),
    ]
    reflection = RegionReflection(len(tested) + 1, [0], ancilla=True).on(*tested, damper, spare)
    phase = global_phase_ops(math.pi - cmath.phase(multiple), qubits[0])
    return [*half, reflection, *inverted(half), reflection, *half, *phase]


def _averaged_ops(
    size: int, x: Qubits, shift: Qubits, slope: Qubits, carry: cirq.Qid, leaked: cirq.Qid
) -> Operations:
    """A circuit that is a multiple of the transform where its ancillas start and end in 0."""
    turn = Fraction(1, size)
    spread = [UniformSuperposition(size).on(*register) for register in (shift, slope)]
    in_range = flag_below_ops(size, x, leaked)
    # The transform turns a gradient into a shift and a shift into a gradient.
    return [
        *spread,
        *product_phase_ops(-turn, slope, x),
        *modular_add_ops(size, shift, x, carry),
        *in_range,
        *_rough_ops(size, x),
        *in_range,
        *product_phase_ops(-turn, shift, x),
        *inverted(modular_add_ops(size, slope, x, carry)),
        *inverted(spread),
    ]


def _rough_ops(size: int, x: Qubits) -> Operations:
    weights = [2**place for place in reversed(range(len(x)))]
    chirp = _chirp_ops(Fraction(1, 2 * size), x, weights)
    # Frequencies are signed, and their bits come reversed.
    signed = [-weights[0], *weights[1:]]
    spectrum = _chirp_ops(Fraction(size, 2 * 4 ** len(x)), x[::-1], signed)
    transform = reversed_fourier_ops(x)
    return [*chirp, *transform, *spectrum, *inverted(transform), *chirp]


def _chirp_ops(turns: Fraction, qubits: Qubits, weights: list[int]) -> Operations:
    """The phase exp(2 pi i turns v^2), where v adds up the weights of the qubits that are 1."""
    bits = list(zip(qubits, weights, strict=True))
    terms = [phase_ops(turns * weight**2, qubit) for qubit, weight in bits]
    terms += [phase_ops(2 * turns * u * v, p, q) for (p, u), (q, v) in combinations(bits, 2)]
    return [operation for term in terms for operation in term]


def _averaged_multiple(size: int) -> complex:
    """Tr[F^-1 R] / size for the true transform F and the rough one R; about 3/4 in magnitude."""
    frequencies = np.fft.fftfreq(2 ** register_width(size))
    kernel = np.fft.fft(np.exp(1j * np.pi * (size * frequencies**2 % 2)), norm="forward")
    distances = np.arange(1 - size, size)
    chirp = np.exp(1j * np.pi * (distances**2 % (2 * size)) / size)
    return complex(np.sum((size - abs(distances)) * kernel[distances] * chirp) / size**1.5)
