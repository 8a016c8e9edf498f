"""The exact Fourier transform of any number of values."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import cirq
import numpy as np

from symdisc_compile.gates.amplified_fourier import (
    LARGEST_AMPLIFIED,
    amplified_ancillas,
    amplified_fourier_ops,
)
from symdisc_compile.gates.binary_fourier import fourier_ops, line_fourier_ops
from symdisc_compile.gates.elementary import global_phase_ops, product_phase_ops
from symdisc_compile.gates.structured import (
    Amplitudes,
    Operations,
    Qubits,
    StructuredGate,
    inverted,
    register_symbols,
    register_width,
)
from symdisc_compile.synthesis.dense import unitary_ops
from symdisc_devices.errors import InputError

# Up to here the odd part is synthesised from its matrix. That needs no ancillas, which keeps the
# transform within a simulator's reach.
_LARGEST_DENSE = 127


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
        even = self.size // odd
        high, low = qubits[: register_width(odd)], qubits[register_width(odd) :]
        dense = [
            operation.with_qubits(*(high[index] for index in indices))
            for operation, indices in _dense_ops(odd, even % odd)
        ]
        if not low:
            return dense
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


def odd_part(size: int) -> int:
    """The size without its factors of two."""
    return size // (size & -size)


@lru_cache(maxsize=32)
def _dense_ops(size: int, multiplier: int) -> list[tuple[cirq.Operation, list[int]]]:
    """The matrix exp(2 pi i multiplier x y / size) as operations, each with its qubits' indices."""
    qubits: Qubits = cirq.LineQubit.range(register_width(size))
    matrix = np.eye(2 ** len(qubits), dtype=complex)
    products = multiplier * np.outer(range(size), range(size)) % size
    matrix[:size, :size] = np.exp(2j * np.pi * products / size) / np.sqrt(size)
    operations = unitary_ops(matrix, qubits)
    first_column = cirq.apply_unitaries(operations, qubits)
    assert first_column is not None
    operations += global_phase_ops(-np.angle(first_column.flat[0]), qubits[0])
    return [(op, [qubits.index(qubit) for qubit in op.qubits]) for op in operations]
