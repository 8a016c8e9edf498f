"""The values of expressions: numbers, free parameters, qubits, bits and tests of bits."""

import math
import operator
from collections import ChainMap
from collections.abc import Callable, Sequence
from typing import Any

import sympy
from openqasm3 import ast

from symdisc.inputs.builder import ProgramBuilder
from symdisc_devices.errors import InputError

# A name stands for a number, a sympy expression, a list of numbers, `Qubits` or `Bits`.
Scope = ChainMap[str, Any]


class Qubits(tuple[Any, ...]):
    """A qubit or a register of them."""


class Bits(tuple[Any, ...]):
    """The names of a classical bit or register, least significant first."""


CONSTANTS = {
    **dict.fromkeys(("pi", "\N{GREEK SMALL LETTER PI}"), math.pi),
    **dict.fromkeys(("tau", "\N{GREEK SMALL LETTER TAU}"), math.tau),
    **dict.fromkeys(("euler", "\N{EULER CONSTANT}"), math.e),
}
_FUNCTIONS = {
    **{name: name for name in ("sin", "cos", "tan", "exp", "log", "sqrt", "floor")},
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan")},
    **{f"a{name}": f"a{name}" for name in ("sin", "cos", "tan")},
    "ln": "log",
    "ceiling": "ceiling",
}
_MAX_INTEGER_BITS = 4096


def _divide(a: Any, b: Any) -> Any:
    """Integers divide as integers, as the language has it."""
    if isinstance(a, int) and isinstance(b, int):
        return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)
    return a / b


def _power(a: Any, b: Any) -> Any:
    if isinstance(a, int) and isinstance(b, int) and a.bit_length() * b > _MAX_INTEGER_BITS:
        raise OverflowError("the power is too large")
    return a**b


_ARITHMETIC: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": _divide,
    "%": operator.mod,
    "**": _power,
    "<<": lambda a, b: a * _power(2, b),
    ">>": operator.rshift,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
}
_RELATIONS = {
    "==": sympy.Eq,
    "!=": sympy.Ne,
    "<": sympy.Lt,
    "<=": sympy.Le,
    ">": sympy.Gt,
    ">=": sympy.Ge,
}
_CONNECTIVES = {"&&": sympy.And, "||": sympy.Or}


def calculate(symbol: str, a: Any, b: Any) -> Any:
    result = _ARITHMETIC[symbol](a, b)
    if isinstance(result, int) and result.bit_length() > _MAX_INTEGER_BITS:
        raise OverflowError("the integer is too large")
    return result


def convert(value: Any, kind: ast.ClassicalType) -> Any:
    """The value as a variable of that type holds it."""
    if isinstance(value, sympy.Expr | Bits):
        return value
    if isinstance(kind, ast.ArrayType):
        return [
            convert(entry, kind if isinstance(entry, list) else kind.base_type) for entry in value
        ]
    if isinstance(kind, ast.IntType | ast.UintType):
        return int(value)
    if isinstance(kind, ast.BoolType):
        return int(bool(value))
    if isinstance(kind, ast.FloatType | ast.AngleType):
        return float(value)
    raise InputError(
        f"values of type {type(kind).__name__.removesuffix('Type')} are not supported."
    )


class Evaluator:
    """Evaluates expressions in a scope. Measured bits become the symbols of their keys."""

    def __init__(self, builder: ProgramBuilder, scope: Scope) -> None:
        self._builder = builder
        self._scope = scope

    def value(self, node: Any) -> Any:
        match node:
            case ast.IntegerLiteral() | ast.FloatLiteral() | ast.BitstringLiteral():
                return node.value
            case ast.BooleanLiteral():
                return int(node.value)
            case ast.ArrayLiteral() | ast.DiscreteSet():
                return [self.value(entry) for entry in node.values]
            case ast.Identifier():
                try:
                    return self._scope[node.name]
                except KeyError:
                    raise InputError(f"{node.name!r} was never declared.") from None
            case ast.IndexedIdentifier():
                value = self.value(node.name)
                for index in node.indices:
                    value = self._index(value, index)
                return value
            case ast.IndexExpression():
                return self._index(self.value(node.collection), node.index)
            case ast.Concatenation():
                left = self.value(node.lhs)
                return type(left)((*left, *self.value(node.rhs)))
            case ast.SizeOf():
                return len(self.value(node.target))
            case ast.Cast():
                return self._cast(node)
            case ast.FunctionCall():
                return self._call(node.name.name, [self.number(a) for a in node.arguments])
            case ast.UnaryExpression() if node.op.name == "-":
                return -self.number(node.expression)
            case ast.BinaryExpression() if node.op.name in _ARITHMETIC:
                return calculate(node.op.name, self.number(node.lhs), self.number(node.rhs))
            case ast.UnaryExpression() | ast.BinaryExpression():
                return int(self.known_truth(node))
        raise InputError(f"expressions of the kind {type(node).__name__} are not supported.")

    def number(self, node: Any) -> Any:
        value = self.value(node)
        if isinstance(value, Bits):
            return self._builder.value(value)
        if isinstance(value, Qubits | list):
            raise InputError("a number is needed here.")
        return value

    def integer(self, node: Any) -> int:
        value = self.number(node)
        if not isinstance(value, int):
            raise InputError(f"a known integer is needed here, not {value}.")
        return value

    def qubits(self, node: Any) -> Qubits:
        value = self.value(node)
        if not isinstance(value, Qubits):
            raise InputError("a qubit is needed here.")
        return value

    def values(self, node: Any) -> Sequence[Any]:
        """What a loop runs over."""
        return (
            self._range(node) if isinstance(node, ast.RangeDefinition) else list(self.value(node))
        )

    def truth(self, node: Any) -> sympy.Basic:
        if isinstance(node, ast.UnaryExpression) and node.op.name != "-":
            if node.op.name == "~":
                raise InputError("the operator ~ is not supported; use ! or a comparison.")
            return sympy.Not(self.truth(node.expression))
        symbol = node.op.name if isinstance(node, ast.BinaryExpression) else ""
        if symbol in _CONNECTIVES:
            return _CONNECTIVES[symbol](self.truth(node.lhs), self.truth(node.rhs))
        if symbol not in _RELATIONS:
            return sympy.Ne(self.number(node), 0)
        left, right = self.value(node.lhs), self.number(node.rhs)
        if symbol == "==" and isinstance(left, Bits) and isinstance(right, int):
            return self._builder.equals(left, right)
        return _RELATIONS[symbol](self.number(node.lhs), right)

    def known_truth(self, node: Any) -> bool:
        truth = self.truth(node)
        if truth.free_symbols:
            raise InputError("only the condition of an `if` may depend on a measurement.")
        return bool(truth)

    def _cast(self, node: ast.Cast) -> Any:
        value = self.value(node.argument)
        if isinstance(value, Bits) and isinstance(node.type, ast.BoolType) and len(value) > 1:
            raise InputError("compare the register with 0 instead of casting it to bool.")
        if isinstance(value, Bits) and isinstance(node.type, ast.IntType) and node.type.size:
            # The top bit of a signed integer of the register's width counts negatively.
            signed = self.integer(node.type.size) == len(value)
            sign = 2 ** len(value) * self._builder.value(value[-1:]) if signed else 0
            return self._builder.value(value) - sign
        return convert(value, node.type)

    def _call(self, name: str, arguments: list[Any]) -> Any:
        if name in ("pow", "mod") and len(arguments) == 2:
            return calculate({"pow": "**", "mod": "%"}[name], *arguments)
        if name not in _FUNCTIONS:
            raise InputError(f"{name!r} is not a function that gives a number.")
        result = getattr(sympy, _FUNCTIONS[name])(*(1.0 * argument for argument in arguments))
        return result if result.free_symbols else float(result)

    def _range(self, node: ast.RangeDefinition, length: int | None = None) -> range:
        """A range includes its end. Within a register, ends may be left out or count backwards."""
        step = 1 if node.step is None else self.integer(node.step)
        if length is None:
            start, end = self.integer(node.start), self.integer(node.end)
        else:
            first, last = (0, length - 1) if step > 0 else (length - 1, 0)
            start = first if node.start is None else _position(self.integer(node.start), length)
            end = last if node.end is None else _position(self.integer(node.end), length)
        return range(start, end + (1 if step > 0 else -1), step)

    def _index(self, collection: Any, index: Any) -> Any:
        if not isinstance(collection, Qubits | Bits | list):
            raise InputError("only a register or an array can be indexed.")
        first, *rest = [index] if isinstance(index, ast.DiscreteSet) else index
        length = len(collection)
        if isinstance(first, ast.RangeDefinition):
            positions = list(self._range(first, length))
        elif isinstance(first, ast.DiscreteSet):
            positions = [_position(self.integer(entry), length) for entry in first.values]
        else:
            positions = [_position(self.integer(first), length)]
            if isinstance(collection, list):
                entry = collection[positions[0]]
                return self._index(entry, rest) if rest else entry
        if rest:
            raise InputError("a register takes one index.")
        return type(collection)(collection[position] for position in positions)


def _position(index: int, length: int) -> int:
    if not -length <= index < length:
        raise InputError(f"index {index} is out of range for a register of size {length}.")
    return index % length
