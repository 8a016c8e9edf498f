"""OpenQASM 3's operators and built-in functions, exact for each type or else refused."""

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import sympy

from symdisc.inputs.classical.outcomes import (
    Measured,
    apply,
    join,
    lies_within,
    negation,
    of_numbers,
    of_tests,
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
    fitted,
    real,
    warn_of_free_angle,
)
from symdisc_devices.errors import InputError

# C99 computes with narrower integers as with a plain int.
_MACHINE_BITS = 32
_RING = {"+": operator.add, "-": operator.sub, "*": operator.mul}
_FIELD = _RING | {"/": operator.truediv}
_BITWISE = {
    "&": (operator.and_, sympy.And),
    "|": (operator.or_, sympy.Or),
    "^": (operator.xor, sympy.Xor),
}
_RELATIONS = {
    "==": (operator.eq, sympy.Eq),
    "!=": (operator.ne, sympy.Ne),
    "<": (operator.lt, sympy.Lt),
    "<=": (operator.le, sympy.Le),
    ">": (operator.gt, sympy.Gt),
    ">=": (operator.ge, sympy.Ge),
}
_FUNCTIONS = {
    **{name: name for name in ("sin", "cos", "tan", "exp", "log", "sqrt", "floor")},
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan")},
    **{f"a{name}": f"a{name}" for name in ("sin", "cos", "tan")},
    "ln": "log",
    "ceiling": "ceiling",
}


def unary(symbol: str, value: Value) -> Value:
    if symbol == "!" or (symbol == "~" and value.kind == "bool"):
        return Value(BOOL, negation(convert(value, BOOL).number))
    if symbol == "~":
        if value.kind == "int":
            return replace(value, number=apply(operator.invert, value.number))
        return Value(value.type, join([negation(bit) for bit in _bits(value, symbol)]))
    if value.kind in ("float", "duration"):
        return binary("*", value, Value(INT, -1))
    zero = Value(value.type if value.kind != "angle" or not value.is_free else FLOAT, 0)
    return binary("-", zero, value)


def binary(symbol: str, a: Value, b: Value) -> Value:
    """Any operator of two operands. `&&` and `||` get both, so a caller skips the second itself."""
    kinds = {a.kind, b.kind}
    if symbol in ("&&", "||"):
        return _bitwise(symbol[0], convert(a, BOOL), convert(b, BOOL))
    if symbol in _RELATIONS:
        return _compare(symbol, a, b)
    if symbol in _BITWISE:
        return _bitwise(symbol, a, b)
    if symbol in ("<<", ">>"):
        return _shift(symbol, a, b)
    if "duration" in kinds:
        result = _durations(symbol, a, b)
    elif "angle" in kinds:
        result = _angles(symbol, a, b)
    elif "float" in kinds:
        result = Value(FLOAT, _reals(symbol, real(a), real(b)))
    else:
        result = _integers(symbol, a, b)
    return replace(result, surprise=result.surprise or a.surprise or b.surprise)


def call(name: str, arguments: Sequence[Value]) -> Value:
    match name, arguments:
        case "pow" | "mod", [a, b]:
            return binary("**" if name == "pow" else "%", a, b)
        case "popcount", [a]:
            bits = _bits(a, name)
            return Value(Type("uint"), apply(_total, *bits, formula=of_numbers(_total)))
        case "rotl" | "rotr", [a, Value(number=int(places)) as b] if b.kind in INTEGER_KINDS:
            bits = _bits(a, name)
            cut = (-places if name == "rotl" else places) % len(bits)
            return convert(Value(Type("bit", len(bits)), join(bits[cut:] + bits[:cut])), a.type)
        case _, [a] if name in _FUNCTIONS:
            if a.is_free:
                return Value(FLOAT, getattr(sympy, _FUNCTIONS[name])(1.0 * a.number), a.surprise)
            function = getattr(math, _FUNCTIONS[name].replace("ceiling", "ceil"))
            return Value(FLOAT, apply(lambda x: float(function(x)), real(a)), a.surprise)
    raise InputError(f"{name!r} is not a function of these arguments that gives a number.")


def _total(*bits: Any) -> Any:
    return sum(bits)


def _ring_or_field(function: Callable[[Any, Any], Any], a: Any, b: Any) -> Any:
    """A function that free parameters can pass through."""
    if isinstance(a, Measured) or isinstance(b, Measured):
        return apply(function, a, b, formula=of_numbers(function))
    return function(a, b)


def _reals(symbol: str, a: Any, b: Any) -> Any:
    if symbol in _FIELD:
        if symbol == "/" and b == 0:
            raise ZeroDivisionError("division by zero")
        return _ring_or_field(_FIELD[symbol], a, b)
    if symbol == "**" and (isinstance(a, sympy.Basic) or isinstance(b, sympy.Basic)):
        return _ring_or_field(operator.pow, a, b)
    return apply(math.pow if symbol == "**" else math.fmod, a, b)


def _common(a: Type, b: Type) -> Type:
    """The type in which two integers are combined."""
    a, b = (each if each.kind in ("int", "uint") else INT for each in (a, b))
    sized = a.width is not None and b.width is not None
    widest = max(a, b, key=lambda each: (each.width or _MACHINE_BITS, each.kind == "uint"))
    return widest if sized or widest.kind == "uint" else INT


def _integers(symbol: str, a: Value, b: Value) -> Value:
    common = _common(a.type, b.type)
    if symbol == "**":
        if a.is_free or b.is_free or (isinstance(b.number, int) and b.number < 0):
            return Value(FLOAT, _reals(symbol, real(a), real(b)))
        common = _common(a.type, a.type)
        exact = apply(_power, a.number, b.number)
    elif symbol in _RING:
        exact = _ring_or_field(_RING[symbol], a.number, b.number)
        if isinstance(exact, sympy.Basic) and (common.kind == "int" or symbol != "-"):
            return Value(common, exact if exact.free_symbols else int(exact))
    else:
        left, right = convert(a, common).number, convert(b, common).number
        if symbol == "%":
            return Value(common, apply(_remainder, left, right, formula=_plain_remainder))
        exact = apply(_quotient, left, right)
        if isinstance(exact, int) and exact * right != left:
            surprise = f"integers divide as integers, so {left}/{right} is {exact}. "
            return Value(common, exact, surprise + f"For the fraction, write {left}.0/{right}.")
    number = fitted(exact, common)
    has_wrapped = isinstance(exact, int) and number != exact
    return Value(common, number, f"{exact} wraps around to {number} in {common}." * has_wrapped)


def _quotient(a: int, b: int) -> int:
    return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)


def _remainder(a: int, b: int) -> int:
    return a - b * _quotient(a, b)


def _plain_remainder(a: Any, b: Any) -> sympy.Basic | None:
    """sympy's remainder has the sign of the divisor, and C99's that of the dividend."""
    is_plain = lies_within(a, 0, math.inf) and lies_within(b, 1, math.inf)
    return of_numbers(operator.mod)(a, b) if is_plain else None


def _power(a: int, b: int) -> int:
    if b < 0:
        raise InputError("a measured exponent of an integer cannot be negative.")
    if (abs(a).bit_length() - 1) * b > MAX_INTEGER_BITS:
        raise OverflowError("the power is too large")
    return int(a**b)


def _angles(symbol: str, a: Value, b: Value) -> Value:
    if symbol == "*" and a.kind != "angle":
        a, b = b, a
    scales = symbol in ("*", "/") and a.kind == "angle" and b.kind in INTEGER_KINDS
    if a.is_free or b.is_free:
        if symbol in ("+", "-") or (scales and symbol == "*"):
            warn_of_free_angle((a if a.is_free else b).number)
        elif a.kind == b.kind:
            apply(operator.truediv, a.number, b.number)
        return Value(FLOAT, _reals(symbol, real(a), real(b)))
    if scales:
        if symbol == "/":
            by = convert(b, Type("uint")).number
            divide = operator.floordiv if a.type.width else operator.truediv
            return Value(a.type, apply(divide, a.number, by))
        return _reduced(a.type, apply(operator.mul, a.number, b.number))
    if symbol in ("+", "-"):
        common = _common_angle(a, b)
        return _reduced(common, apply(_RING[symbol], *(convert(x, common).number for x in (a, b))))
    if symbol == "/" and a.kind == b.kind:
        common = _common_angle(a, b)
        # An angle with no width is held in floating point, whose rounding must not cost a whole 1.
        divide = operator.floordiv if common.width else lambda x, y: math.floor(x / y + 1e-9)
        quotient = apply(divide, *(convert(x, common).number for x in (a, b)))
        return Value(Type("uint", common.width), quotient, "an angle over an angle is an integer.")
    return Value(FLOAT, _reals(symbol, real(a), real(b)))


def _common_angle(a: Value, b: Value) -> Type:
    types = (each.type for each in (a, b) if each.kind == "angle")
    return max(types, key=lambda each: each.width or math.inf)


def _reduced(kind: Type, number: Any) -> Value:
    return Value(kind, fitted(number, kind)) if kind.width else convert(Value(FLOAT, number), kind)


def _durations(symbol: str, a: Value, b: Value) -> Value:
    if a.kind == b.kind and symbol in ("+", "-", "/"):
        ratio = symbol == "/"
        number = _reals(symbol, a.number, b.number)
        if ratio and isinstance(number, float) and math.isnan(number):
            raise InputError("the ratio needs a duration that only the hardware knows.")
        return Value(FLOAT if ratio else DURATION, number)
    if symbol == "*" and a.kind != "duration":
        a, b = b, a
    if symbol in ("*", "/") and a.kind == "duration":
        return Value(DURATION, _reals(symbol, a.number, real(b)))
    raise _undefined(symbol, a, b)


def _compare(symbol: str, a: Value, b: Value) -> Value:
    kinds = {a.kind, b.kind}
    if "duration" in kinds:
        common = DURATION
    elif "angle" in kinds:
        common = _common_angle(a, b)
    else:
        common = FLOAT if "float" in kinds else _common(a.type, b.type)
    relation, formula = _RELATIONS[symbol]

    def holds(left: Any, right: Any) -> int:
        if left != left or right != right:
            raise InputError("the comparison needs a duration that only the hardware knows.")
        return int(relation(left, right))

    numbers = (convert(each, common).number for each in (a, b))
    return Value(BOOL, apply(holds, *numbers, formula=of_numbers(formula)))


def _bitwise(symbol: str, a: Value, b: Value) -> Value:
    function, connective = _BITWISE[symbol]
    if a.kind == "angle" and a.type.width and a.type == b.type:
        return Value(a.type, apply(function, a.number, b.number))
    if not {a.kind, b.kind} <= set(INTEGER_KINDS):
        raise _undefined(symbol, a, b)
    registers = [each for each in (a, b) if each.kind in ("bit", "bool")]
    if a.type == b.type and a.kind == "uint" and a.type.width:
        registers = [a, b]
    kind = max((each.type for each in registers), key=lambda each: each.width or 0, default=INT)
    width = kind.width or 0
    literals = [each.number for each in (a, b) if all(each is not other for other in registers)]
    if not registers or not all(isinstance(n, int) and 0 <= n < 2**width for n in literals):
        common = _common(a.type, b.type)
        return Value(common, fitted(apply(function, a.number, b.number), common))

    def combined(left: Any, right: Any) -> Any:
        for known, other in ((left, right), (right, left)):
            if isinstance(known, int) and isinstance(other, Measured):
                if (if_0 := function(known, 0)) == function(known, 1):
                    return if_0
                return negation(other) if if_0 else other
        return apply(function, left, right, formula=of_tests(connective))

    left, right = (split(each.number, each.type.width or width) + [0] * width for each in (a, b))
    return Value(kind, join(list(map(combined, left[:width], right[:width]))))


def _shift(symbol: str, a: Value, b: Value) -> Value:
    if a.kind not in (*INTEGER_KINDS, "angle") or b.kind not in INTEGER_KINDS:
        raise _undefined(symbol, a, b)
    if a.kind == "angle" and a.type.width is None:
        raise _undefined(symbol, a, b)
    kind = INT if a.kind == "bool" else a.type
    places = convert(b, Type("uint")).number
    if kind.kind != "int" and kind.width and isinstance(places, int):
        bits, zeros = _bits(a, symbol), [0] * min(places, kind.width)
        moved = (zeros + bits)[: kind.width] if symbol == "<<" else bits[places:] + zeros
        return Value(kind, join(moved))

    def shifted(number: int, by: int) -> int:
        if number < 0:
            raise InputError("the language leaves the shift of a negative integer open.")
        return number * _power(2, by) if symbol == "<<" else number >> by

    return Value(kind, fitted(apply(shifted, a.number, places), kind))


def _bits(value: Value, what: str) -> list[Any]:
    if value.type.width is None or value.kind == "float":
        raise InputError(f"{what} needs the bits of a type with a width, not of {value.type}.")
    return split(convert(value, Type("bit", value.type.width)).number, value.type.width)


def _undefined(symbol: str, a: Value, b: Value) -> InputError:
    return InputError(f"the operator {symbol} is not defined for {a.type} and {b.type}.")
