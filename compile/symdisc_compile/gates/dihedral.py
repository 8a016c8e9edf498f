"""The dihedral group of x -> +-x + k modulo a size: its action and its Fourier transform."""

import math
from dataclasses import dataclass

import cirq
import numpy as np
from numpy.typing import ArrayLike, NDArray

from symdisc_compile.gates.adders import (
    ModularAdder,
    ModularNegation,
)
from symdisc_compile.gates.fourier import FourierTransform
from symdisc_compile.gates.reflections import RegionReflection
from symdisc_compile.gates.structured import (
    Integers,
    Operations,
    Qubits,
    StructuredGate,
    outcome_bits,
    register_symbols,
    register_value,
    register_width,
)


@dataclass(frozen=True, repr=False)
class DihedralAction(StructuredGate):
    """|f>|k>|x> -> |f>|k>|(-1)^f x + k mod size>, with at most one ancilla."""

    size: int

    def __post_init__(self) -> None:
        self._require_at_least("size", 2)

    @property
    def num_ancillas(self) -> int:
        negation = ModularNegation(self.size, has_control=True)
        return max(negation.num_ancillas, ModularAdder(self.size).num_ancillas)

    def _wire_symbols(self) -> list[str]:
        m = register_width(self.size)
        return ["f", *register_symbols("k", m), *register_symbols(f"Dihedral({self.size})", m)]

    def _decompose_(self, qubits: Qubits) -> Operations:
        m = register_width(self.size)
        negation, adder = ModularNegation(self.size, has_control=True), ModularAdder(self.size)
        flip, addend, register = qubits[0], qubits[1 : 1 + m], qubits[1 + m : 1 + 2 * m]
        adding = adder.on(*qubits[1 : 1 + 2 * m + adder.num_ancillas])
        if self.size == 2**m > 4:
            # Writing ~ for flipping every bit, k - x = ~(x + ~k).
            around, after = ([cirq.CNOT(flip, q) for q in each] for each in (addend, register))
            return [*around, adding, *after, *around]
        return [negation.on(flip, *qubits[1 + m : 1 + 2 * m + negation.num_ancillas]), adding]


@dataclass(frozen=True, eq=False)
class DihedralLabels:
    """The entry of an irrep behind each outcome.

    Attributes:
        momentum: j from 0 to size / 2. The irrep is diag(w^(jk), w^(-jk)) X^f with
            w = exp(2 pi i / size), unless 2j is 0 or the size, where it is w^(jk) sign^f.
        sign: +1 or -1 for an irrep of one dimension, else 0.
        row: The entry's row.
        column: The entry's column.
        valid: False for an outcome that only an error can give.
    """

    momentum: Integers
    sign: Integers
    row: Integers
    column: Integers
    valid: NDArray[np.bool_]


@dataclass(frozen=True, repr=False)
class DihedralFourierTransform(StructuredGate):
    """|f>|k> -> the sum over irreps R and entries of sqrt(dim R / (2 size)) R(f, k)[row, column].

    The element (f, k) is the one that `DihedralAction` applies.
    """

    size: int

    def __post_init__(self) -> None:
        self._require_at_least("size", 2)

    @property
    def num_ancillas(self) -> int:
        return FourierTransform(self.size).num_ancillas

    def decode(self, outcomes: ArrayLike) -> DihedralLabels:
        """The labels of outcomes over the qubits before the ancillas."""
        bits = outcome_bits(outcomes, 1 + register_width(self.size))
        f, j = bits[..., 0], register_value(bits[..., 1:])
        is_scalar, row = 2 * j % self.size == 0, (2 * j > self.size).astype(np.int64)
        return DihedralLabels(
            momentum=np.minimum(j, self.size - j),
            sign=np.where(is_scalar, 1 - 2 * f, 0),
            row=row,
            column=np.where(is_scalar, 0, f ^ row),
            valid=j < self.size,
        )

    def _wire_symbols(self) -> list[str]:
        return register_symbols(f"DihedralFourier({self.size})", 1 + register_width(self.size))

    def _decompose_(self, qubits: Qubits) -> Operations:
        # Where the momentum is its own negative, a Hadamard on f splits the irrep in two.
        m = register_width(self.size)
        scalars = [2**m + j for j in (0, self.size // 2) if 2 * j % self.size == 0]
        spare = qubits[m + 1 : m + 2]
        sign = RegionReflection(m + 1, scalars, ancilla=bool(spare)).on(*qubits[: m + 1], *spare)
        tilt = cirq.ry(math.pi / 4).on(qubits[0])
        return [FourierTransform(self.size).on(*qubits[1:]), tilt**-1, sign, tilt]
