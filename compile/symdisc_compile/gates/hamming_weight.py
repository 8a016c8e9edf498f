"""The Hamming weight, computed without disturbing the state within a weight."""

from dataclasses import dataclass
from fractions import Fraction

import cirq

from symdisc_compile.gates.binary_fourier import reversed_fourier_ops
from symdisc_compile.gates.counting import count
from symdisc_compile.gates.elementary import gradient_ops
from symdisc_compile.gates.structured import (
    Operations,
    Qubits,
    StructuredGate,
    inverted,
    register_symbols,
)

# Up to this many qubits, counting them one by one costs less than the Fourier basis.
_MOST_TO_COUNT = 4


@dataclass(frozen=True, repr=False)
class HammingWeight(StructuredGate):
    """|x>|0> -> |x>|the number of ones in x>, with a counter of `width.bit_length()` qubits."""

    width: int

    def __post_init__(self) -> None:
        self._require_at_least("width", 1)

    def _wire_symbols(self) -> list[str]:
        counter = register_symbols("Weight", self.width.bit_length())
        return register_symbols("x", self.width) + counter

    def _decompose_(self, qubits: Qubits) -> Operations:
        bits, counter = qubits[: self.width], qubits[self.width :]
        if self.width <= _MOST_TO_COUNT:
            return [
                op for seen, bit in enumerate(bits) for op in count(bit, counter, seen).operations
            ]
        operations = cirq.H.on_each(counter)
        for bit in bits:
            operations += gradient_ops(Fraction(1, 2 ** len(counter)), counter[::-1], bit)
        return operations + inverted(reversed_fourier_ops(counter))
