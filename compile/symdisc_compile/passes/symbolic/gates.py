"""The gates with symbols that programs hold."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import cirq

from symdisc_compile.passes.symbolic.affine import Angle, expression_of
from symdisc_compile.passes.symbolic.axes import Factor


@dataclass(frozen=True)
class Exponential(cirq.Gate):
    """exp(i z Z) for the angles (z,), or exp(i (x XX + y YY + z ZZ)) for (x, y, z)."""

    angles: tuple[Angle, ...]

    def _num_qubits_(self) -> int:
        return 1 if len(self.angles) == 1 else 2

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        """Up to phase."""
        exponents = [expression_of(-2 / math.pi * angle) for angle in self.angles]
        if len(qubits) == 1:
            gate = cirq.PhasedXZGate(x_exponent=0, z_exponent=exponents[0], axis_phase_exponent=0)
            yield gate.on(*qubits)
            return
        for axis, exponent in zip((cirq.XX, cirq.YY, cirq.ZZ), exponents, strict=True):
            if exponent != 0:
                yield (axis**exponent).on(*qubits)


@dataclass(frozen=True)
class Core:
    """exp(i (x XX + y YY + z ZZ)), and the one-qubit gates that follow it on each side."""

    angles: tuple[Angle, ...]
    after: tuple[tuple[Factor, ...], ...] = ((), ())


@dataclass(frozen=True)
class CoreSequence(cirq.Gate):
    """Cores on one pair, to be synthesised from their product once the symbols have values."""

    cores: tuple[Core, ...]

    def _num_qubits_(self) -> int:
        return 2
