"""What expressions stand for: numbers, free parameters, qubits, bits and arrays."""

import math
from collections.abc import Sequence
from typing import Any, Protocol

from openqasm3 import ast

from symdisc.inputs.builder import ProgramBuilder
from symdisc.inputs.classical import operators
from symdisc.inputs.classical.outcomes import (
    Measured,
    apply,
    is_register,
    join,
    negation,
    spells,
    split,
)
from symdisc.inputs.classical.values import (
    BOOL,
    DURATION,
    FLOAT,
    INT,
    INTEGER_KINDS,
    MAX_INTEGER_BITS,
    Type,
    Value,
    convert,
    duration,
    real,
)
from symdisc.inputs.qasm3.storage import Array, Bits, Named, Qubits, Scope, Variable
from symdisc_devices.errors import InputError

_KINDS = {
    ast.BitType: "bit",
    ast.IntType: "int",
    ast.UintType: "uint",
    ast.FloatType: "float",
    ast.AngleType: "angle",
}


class Host(Protocol):
    """The running program, for expressions that act: calls of subroutines, and measurements."""

    builder: ProgramBuilder
    is_version_2: bool

    def call(self, call: ast.FunctionCall, evaluate: "Evaluator") -> Value | None: ...

    def measure(self, qubits: Qubits, bits: Bits | None) -> Bits: ...

    def warn(self, message: str) -> None: ...


class Evaluator:
    """Evaluates expressions in a scope."""

    def __init__(self, host: Host, scope: Scope) -> None:
        self._host = host
        self.scope = scope
        # In the angles of OpenQASM 2, every number is real.
        self._is_real = False

    def named(self, node: Any) -> Named:
        """What the expression stands for, which may be a place to assign to."""
        match node:
            case ast.Identifier():
                try:
                    return self.scope[node.name]
                except KeyError:
                    raise InputError(f"{node.name!r} was never declared.") from None
            case ast.IndexedIdentifier():
                named = self.named(node.name)
                for index in node.indices:
                    named = self._index(named, index)
                return named
            case ast.IndexExpression():
                return self._index(self.named(node.collection), node.index)
            case ast.ArrayLiteral() | ast.DiscreteSet():
                return Array(self.named(entry) for entry in node.values)
            case ast.Concatenation():
                left, right = self.named(node.lhs), self.named(node.rhs)
                if not (isinstance(left, tuple) and type(left) is type(right)):
                    raise InputError("only two registers or two arrays can be concatenated.")
                return type(left)((*left, *right))
            case ast.QuantumMeasurement():
                return self._host.measure(self.qubits(node.qubit), None)
        return self._computed(node)

    def value(self, node: Any) -> Value:
        return value_of(self.named(node))

    def stored(self, value: Value, kind: Type) -> Value:
        """The value in a variable of that type."""
        if value.surprise and kind.kind not in INTEGER_KINDS:
            self._host.warn(value.surprise)
        return Value(kind, convert(value, kind).number)

    def angle(self, node: Any) -> Any:
        """A float, or an expression of free parameters."""
        self._is_real = self._host.is_version_2
        value = self.value(node)
        self._is_real = False
        if value.surprise:
            self._host.warn(value.surprise)
        return _unmeasured(real(value), "an angle")

    def integer(self, node: Any) -> int:
        value = self.value(node)
        if value.kind not in INTEGER_KINDS:
            raise InputError(f"an integer is needed here, not a value of type {value.type}.")
        return int(apply(int, _unmeasured(value.number, "an index, a size or a count")))

    def qubits(self, node: Any) -> Qubits:
        named = self.named(node)
        if not isinstance(named, Qubits):
            raise InputError("a qubit is needed here.")
        return named

    def truth(self, node: Any) -> Any:
        """0, 1, or a `Measured` that is one of them."""
        return convert(self.value(node), BOOL).number

    def type(self, node: ast.ClassicalType) -> Type:
        if isinstance(node, ast.BoolType):
            return BOOL
        if isinstance(node, ast.DurationType | ast.StretchType):
            return DURATION
        if (kind := _KINDS.get(type(node))) is None:
            name = type(node).__name__.removesuffix("Type")
            raise InputError(f"values of type {name} are not supported here.")
        if (size := getattr(node, "size", None)) is None:
            return Type(kind, 1 if kind == "bit" else None)
        if not 0 < (width := self.integer(size)) <= MAX_INTEGER_BITS:
            raise InputError(f"a width must lie between 1 and the limit of {MAX_INTEGER_BITS:,}.")
        return Type(kind, width)

    def turns(self, node: Any) -> Sequence[int | Value]:
        """What a loop runs over."""
        if isinstance(node, ast.RangeDefinition):
            return self._range(node)
        named = self.named(node)
        if isinstance(named, Bits):
            return [value_of(Bits([cell])) for cell in named]
        if not isinstance(named, Array):
            raise InputError("a loop runs over a range, a set, an array or a register of bits.")
        return [value_of(entry) for entry in named]

    def _computed(self, node: Any) -> Value:
        match node:
            case ast.FloatLiteral():
                return Value(FLOAT, node.value)
            case ast.IntegerLiteral():
                return Value(FLOAT, float(node.value)) if self._is_real else Value(INT, node.value)
            case ast.BinaryExpression():
                return self._binary(node.op.name, self.value(node.lhs), node.rhs)
            case ast.UnaryExpression():
                return operators.unary(node.op.name, self.value(node.expression))
            case ast.BitstringLiteral():
                return Value(Type("bit", node.width), node.value)
            case ast.BooleanLiteral():
                return Value(BOOL, int(node.value))
            case ast.DurationLiteral():
                return duration(node.value, node.unit.name)
            case ast.DurationOf():
                return Value(DURATION, math.nan)
            case ast.SizeOf():
                return Value(INT, self._size(node))
            case ast.Cast():
                return self.stored(self.value(node.argument), self.type(node.type))
            case ast.FunctionCall():
                if (result := self._host.call(node, self)) is None:
                    raise InputError(f"{node.name.name!r} returns no value.")
                return result
        raise InputError(f"expressions of the kind {type(node).__name__} are not supported.")

    def _binary(self, symbol: str, left: Value, node: ast.Expression) -> Value:
        if symbol in ("&&", "||"):
            # The second operand may act, and does so only where the first leaves the answer open.
            first = convert(left, BOOL).number
            is_open = first if symbol == "&&" else negation(first)
            if not is_open:
                return Value(BOOL, first)
            with self._host.builder.only_if(is_open):
                return operators.binary(symbol, left, self.value(node))
        right = self.value(node)
        is_signed = left.kind == "int" and left.type.width is not None
        is_unsigned = left.kind in INTEGER_KINDS and not is_signed and is_register(left.number)
        if symbol == "==" and is_unsigned and right.kind in INTEGER_KINDS:
            bits = left.number.operands or [left.number]
            if isinstance(right.number, int) and right.number >= 0:
                return Value(BOOL, spells(bits, right.number))
        return operators.binary(symbol, left, right)

    def _size(self, node: ast.SizeOf) -> int:
        named = self.named(node.target)
        dimension = 0 if node.index is None else self.integer(node.index)
        for _ in range(dimension):
            if not (isinstance(named, Array) and isinstance(named[0], Array)):
                raise InputError(f"the array has no dimension {dimension}.")
            named = named[0]
        if dimension < 0 or not isinstance(named, tuple):
            raise InputError("sizeof takes an array and one of its dimensions.")
        return len(named)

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

    def _index(self, collection: Named, index: Any) -> Named:
        if not isinstance(collection, tuple):
            return self._bits_of(value_of(collection), index)
        first, *rest = [index] if isinstance(index, ast.DiscreteSet) else index
        positions = self._positions(first, len(collection))
        entries: list[Any] = [collection[position] for position in positions]
        if rest:
            if not isinstance(collection, Array):
                raise InputError("a register takes one index.")
            entries = [self._index(entry, rest) for entry in entries]
        is_slice = isinstance(first, ast.RangeDefinition | ast.DiscreteSet)
        if isinstance(collection, Array) and not is_slice:
            entry: Named = entries[0]
            return entry
        return type(collection)(entries)

    def _bits_of(self, value: Value, index: Any) -> Value:
        width = value.type.width
        first, *rest = [index] if isinstance(index, ast.DiscreteSet) else index
        if width is None or rest:
            raise InputError("only a register, an array or a number with a width can be indexed.")
        bits = split(convert(value, Type("bit", width)).number, width)
        picked = [bits[position] for position in self._positions(first, width)]
        return Value(Type("bit", len(picked)), join(picked))

    def _positions(self, index: Any, length: int) -> list[int]:
        if isinstance(index, ast.RangeDefinition):
            if not (positions := list(self._range(index, length))):
                raise InputError("the range is empty.")
            return positions
        entries = index.values if isinstance(index, ast.DiscreteSet) else [index]
        return [_position(self.integer(entry), length) for entry in entries]


def value_of(named: Named) -> Value:
    if isinstance(named, Value):
        return named
    if isinstance(named, Variable):
        return Value(named.type, named.cell.number)
    if isinstance(named, Bits):
        return Value(Type("bit", len(named)), join([cell.number for cell in named]))
    raise InputError("a number is needed here.")


def _unmeasured(number: Any, what: str) -> Any:
    if isinstance(number, Measured):
        raise InputError(f"{what} cannot depend on a measurement.")
    return number


def _position(index: int, length: int) -> int:
    if not -length <= index < length:
        raise InputError(f"index {index} is out of range for a register of size {length}.")
    return index % length
