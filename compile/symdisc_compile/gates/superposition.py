"""Uniform superpositions, from zeros."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import cirq

from symdisc_compile.gates.structured import (
    Operations,
    Qubits,
    StructuredGate,
    register_symbols,
    register_width,
    whole_numbers,
)
from symdisc_devices.errors import InputError


@dataclass(frozen=True, repr=False)
class UniformSuperposition(StructuredGate):
    """|0> -> the equal superposition of the values below `size`, in under two CZ a qubit."""

    size: int

    def __post_init__(self) -> None:
        self._require_at_least("size", 2)

    def _wire_symbols(self) -> list[str]:
        return register_symbols(f"Uniform({self.size})", register_width(self.size))

    def _decompose_(self, qubits: Qubits) -> Operations:
        # Each set bit of the size stands for a block of values. First the block is chosen, by how
        # many of the higher set bits are 1, and then the bits below that block's own are spread.
        by_place = qubits[::-1]
        places = [place for place in range(self.size.bit_length()) if self.size >> place & 1]
        operations = _thermometer_ops(
            [2**place for place in places[::-1]], [by_place[p] for p in places[:0:-1]]
        )
        operations += cirq.H.on_each(by_place[: places[0]])
        for low, high in pairwise(places):
            operations.append(cirq.X(by_place[high]))
            for target in by_place[low:high]:
                operations += _controlled_spread(math.pi / 4, by_place[high], target)
            operations.append(cirq.X(by_place[high]))
        return operations


@dataclass(frozen=True, repr=False)
class ControlPreparation(StructuredGate):
    """Zeros -> a uniform superposition in each of several registers.

    Attributes:
        sizes: How many values each register takes.
        unary: Which registers hold the value v as v ones and then zeros, and not in binary.
    """

    sizes: Sequence[int]
    unary: Sequence[int] = ()

    def __post_init__(self) -> None:
        self._set("sizes", whole_numbers(self.sizes, "sizes", least=2))
        self._set("unary", tuple(sorted(set(whole_numbers(self.unary, "unary")))))
        if not set(self.unary) <= set(range(len(self.sizes))):
            raise InputError(f"`unary` must hold indices into the {len(self.sizes)} sizes.")

    def _widths(self) -> list[int]:
        return [
            size - 1 if index in self.unary else register_width(size)
            for index, size in enumerate(self.sizes)
        ]

    def _wire_symbols(self) -> list[str]:
        return [
            symbol
            for size, width in zip(self.sizes, self._widths(), strict=True)
            for symbol in register_symbols(f"Uniform({size})", width)
        ]

    def _decompose_(self, qubits: Qubits) -> Operations:
        operations = []
        for index, (size, width) in enumerate(zip(self.sizes, self._widths(), strict=True)):
            register, qubits = qubits[:width], qubits[width:]
            if index in self.unary:
                operations += _thermometer_ops([1] * size, register)
            else:
                operations.append(UniformSuperposition(size).on(*register))
        return operations


def _thermometer_ops(weights: Sequence[int], qubits: Qubits) -> Operations:
    """Zeros -> v ones and then zeros, with a probability proportional to weights[v]."""
    operations = []
    for index, qubit in enumerate(qubits):
        angle = math.asin(math.sqrt(sum(weights[index + 1 :]) / sum(weights[index:])))
        if index:
            operations += _controlled_spread(angle, qubits[index - 1], qubit)
        else:
            operations.append(cirq.ry(2 * angle).on(qubit))
    return operations


def _controlled_spread(angle: float, control: cirq.Qid, target: cirq.Qid) -> Operations:
    """A controlled reflection, in one CZ, that takes |0> to cos(angle)|0> + sin(angle)|1>."""
    return [cirq.ry(-angle).on(target), cirq.CZ(control, target), cirq.ry(angle).on(target)]
