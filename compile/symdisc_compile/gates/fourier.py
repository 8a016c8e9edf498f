"""The exact Fourier transform of any number of values."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import cirq
import numpy as np
from numpy.typing import ArrayLike

from symdisc_compile.gates.amplified_fourier import (
    LARGEST_AMPLIFIED,
    amplified_ancillas,
    amplified_fourier_ops,
)
from symdisc_compile.gates.binary_fourier import fourier_ops, line_fourier_ops
from symdisc_compile.gates.elementary import global_phase_ops, product_phase_ops
from symdisc_compile.gates.fitting import MOST_QUBITS_TO_FIT, fitted_ops
from symdisc_compile.gates.structured import (
    Amplitudes,
    Integers,
    Operations,
    Qubits,
    StructuredGate,
    checked_outcomes,
    inverted,
    placed,
    register_symbols,
    register_width,
)
from symdisc_compile.synthesis.dense import unitary_ops
from symdisc_devices.errors import InputError

# Up to here the odd part is synthesised from its matrix. That needs no ancillas, which keeps the
# transform within a simulator's reach.
_LARGEST_DENSE = 127
# Up to this many qubits, an even size costs less as one matrix than by its factors.
_WIDEST_UNFACTORED = 3


@dataclass(frozen=True, repr=False)
class FourierTransform(StructuredGate):
    """|x> -> sum_y exp(2 pi i x y / size)|y> / sqrt(size), for x and y below the size.

    It has ancillas only if the size's odd part is above 127.
    """

    size: int

    def __post_init__(self) -> None:
        self._require_at_least("size", 2)
        if self.size > LARGEST_AMPLIFIED and self.num_ancillas:
            raise InputError(
                f"The Fourier transform of {self.size} values is out of reach. Past "
                f"{LARGEST_AMPLIFIED}, the size must be a power of two times an odd number up to "
                f"{_LARGEST_DENSE}."
            )

    @property
    def num_ancillas(self) -> int:
        return 0 if odd_part(self.size) <= _LARGEST_DENSE else amplified_ancillas(self.size)

    def constructions(self, qubits: Qubits) -> Sequence[Sequence[cirq.Operation]]:
        if odd_part(self.size) == 1 and len(qubits) > 2:
            return [self._decompose_(qubits), line_fourier_ops(qubits)]
        return super().constructions(qubits)

    def _wire_symbols(self) -> list[str]:
        return register_symbols(f"Fourier({self.size})", register_width(self.size))

    def _decompose_(self, qubits: Qubits) -> Operations:
        odd = odd_part(self.size)
        if odd == 1:
            return fourier_ops(qubits)
        if odd > _LARGEST_DENSE:
            return amplified_fourier_ops(self.size, qubits)
        if odd == self.size or len(qubits) <= _WIDEST_UNFACTORED:
            return placed(_dense_ops(self.size, 1), qubits)
        even = self.size // odd
        high, low = qubits[: register_width(odd)], qubits[register_width(odd) :]
        dense = placed(_dense_ops(odd, even % odd), high)
        # With x = even x1 + x0, adding x0 / even to x1 modulo the odd part separates the two
        # factors (the Chinese remainder theorem). The addition before, and the subtraction after,
        # are phases between odd transforms, two of which cancel.
        phases = product_phase_ops(Fraction(1, odd), high, low)
        multiplier = (1 - even * pow(even, -1, odd)) // odd
        return [*dense, *phases, *inverted(dense), *fourier_ops(low, multiplier), *phases, *dense]

    def _transform(self, amplitudes: Amplitudes, *, inverse: bool) -> Amplitudes | None:
        if odd_part(self.size) > 1:
            return None
        return (np.fft.fft if inverse else np.fft.ifft)(amplitudes, axis=0, norm="ortho")


@dataclass(frozen=True, repr=False)
class FourierReadout(StructuredGate):
    """Takes `FourierTransform` of |k> to the basis state `encode(k)`, with no phase.

    It is the inverse transform, but for the order of the outcomes. For an even size that is no
    power of two, that saves about half the gates.
    """

    size: int

    def __post_init__(self) -> None:
        self._set("size", FourierTransform(self.size).size)

    @property
    def num_ancillas(self) -> int:
        odd = odd_part(self.size)
        return FourierTransform(odd).num_ancillas if odd > 1 else 0

    def encode(self, momenta: ArrayLike) -> Integers:
        """The outcome that each momentum gives, on the qubits before the ancillas."""
        odd = odd_part(self.size)
        low, high = np.divmod(np.asarray(momenta, dtype=np.int64) % self.size, odd)
        return np.asarray(high * (self.size // odd) + low)

    def decode(self, outcomes: ArrayLike) -> Integers:
        """The momentum behind each outcome, or -1 for one that only an error can give."""
        odd = odd_part(self.size)
        values = checked_outcomes(outcomes, register_width(self.size))
        high, low = np.divmod(values, self.size // odd)
        return np.where(high < odd, high + odd * low, -1)

    def _wire_symbols(self) -> list[str]:
        return register_symbols(f"Momentum({self.size})", register_width(self.size))

    def _decompose_(self, qubits: Qubits) -> Operations:
        # One step of Cooley and Tukey's, which leaves the momentum's two digits exchanged.
        odd, m = odd_part(self.size), register_width(self.size)
        high, low = qubits[: register_width(odd)], qubits[register_width(odd) : m]
        operations = [FourierTransform(odd).on(*high, *qubits[m:]) ** -1] if high else []
        operations += product_phase_ops(Fraction(-1, self.size), high, low)
        if low:
            operations.append(FourierTransform(self.size // odd).on(*low) ** -1)
        return operations


def odd_part(size: int) -> int:
    """The size without its factors of two."""
    return size // (size & -size)


@lru_cache(maxsize=32)
def _dense_ops(size: int, multiplier: int) -> Operations:
    """The matrix exp(2 pi i multiplier x y / size) / sqrt(size), on the first line qubits."""
    qubits = cirq.LineQubit.range(register_width(size))
    matrix = np.eye(2 ** len(qubits), dtype=complex)
    products = multiplier * np.outer(range(size), range(size)) % size
    matrix[:size, :size] = np.exp(2j * np.pi * products / size) / np.sqrt(size)
    if len(qubits) <= MOST_QUBITS_TO_FIT:
        return fitted_ops(matrix[:, :size], qubits)
    operations = unitary_ops(matrix, qubits)
    first_column = cirq.apply_unitaries(operations, qubits)
    assert first_column is not None
    return operations + global_phase_ops(-np.angle(first_column.flat[0]), qubits[0])
