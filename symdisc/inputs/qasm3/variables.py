"""Declaring classical variables, and assigning to them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import sympy
from openqasm3 import ast

from symdisc.inputs.builder import ProgramBuilder
from symdisc.inputs.classical.outcomes import split
from symdisc.inputs.classical.values import FLOAT, INT, INTEGER_KINDS, Type, Value, convert
from symdisc.inputs.limits import check_bits, check_operations
from symdisc.inputs.qasm3.expressions import Evaluator, value_of
from symdisc.inputs.qasm3.storage import Array, Bits, Named, Variable
from symdisc_devices.errors import InputError


class Variables:
    """A program's classical memory.

    Attributes:
        inputs: The names that were declared as `input`.
    """

    def __init__(self, builder: ProgramBuilder, parameters: Mapping[str, float]) -> None:
        self._builder = builder
        self._parameters = parameters
        self._bits = self._global_bits = 0
        self.inputs: list[str] = []

    def new(self, name: str, node: Any, evaluate: Evaluator, *, is_local: bool) -> Named:
        """A place of the declared type, which holds 0."""
        if isinstance(node, ast.ArrayType):
            shape = [evaluate.integer(dimension) for dimension in node.dimensions]
            if min(shape) < 1:
                raise InputError("an array needs at least one entry.")
            check_operations(math.prod(shape))
            return self._array(evaluate.type(node.base_type), shape)
        kind = evaluate.type(node)
        if not isinstance(node, ast.BitType):
            return self._variable(kind, math.nan if isinstance(node, ast.StretchType) else 0)
        size = kind.width or 1
        self._bits += size
        self._global_bits += 0 if is_local else size
        check_bits(self._global_bits, "classical bits")
        check_operations(self._bits)
        # A local bit is a new one each time that its block runs.
        stem = f"{name}__{self._bits}" if is_local else name
        names = [stem] if node.size is None else [f"{stem}_{i}" for i in range(size)]
        return Bits(self._builder.new_bit(each, is_local=is_local) for each in names)

    def read_input(self, name: str, place: Named, evaluate: Evaluator) -> None:
        """Give an input its bound value, or else leave it a free parameter."""
        self.inputs.append(name)
        if isinstance(place, Array):
            raise InputError(f"{name} is an array, and only numbers can be inputs.")
        kind = value_of(place).type
        if (given := self._parameters.get(name)) is None:
            if not isinstance(place, Variable) or kind.kind == "bool":
                raise InputError(f"the input {name} needs a value, as in --param {name}=1.")
            place.cell.number = sympy.Symbol(name)
        elif kind.kind not in INTEGER_KINDS:
            self.assign(place, Value(FLOAT, float(given)), evaluate)
        elif given != int(given) or convert(Value(INT, int(given)), kind).number != given:
            raise InputError(f"the input {name} is of type {kind}, so it cannot be {given:g}.")
        else:
            self.assign(place, Value(INT, int(given)), evaluate)

    def assign(self, place: Named, content: Named, evaluate: Evaluator) -> None:
        if isinstance(place, Array):
            if not isinstance(content, Array) or len(content) != len(place):
                raise InputError(f"an array of {len(place)} entries is needed here.")
            for entry, its_content in zip(place, _snapshot(content), strict=True):
                self.assign(entry, its_content, evaluate)
        elif isinstance(place, Variable):
            self._builder.assign(place.cell, evaluate.stored(value_of(content), place.type).number)
        elif isinstance(place, Bits):
            value = evaluate.stored(value_of(content), Type("bit", len(place)))
            for cell, bit in zip(place, split(value.number, len(place)), strict=True):
                self._builder.assign(cell, bit)
        else:
            raise InputError("a constant, a qubit or one bit of a number cannot be assigned to.")

    def _variable(self, kind: Type, number: float) -> Variable:
        is_real = kind.kind in ("float", "duration") or kind == Type("angle")
        return Variable(kind, self._builder.new_variable(float(number) if is_real else number))

    def _array(self, kind: Type, shape: Sequence[int]) -> Named:
        if not shape:
            return self._variable(kind, 0)
        return Array(self._array(kind, shape[1:]) for _ in range(shape[0]))


def constant(named: Named) -> Named:
    """What the place holds now, which later assignments leave as it is."""
    return _snapshot(named) if isinstance(named, Array) else value_of(named)


def _snapshot(array: Array) -> Array:
    return Array(map(constant, array))
