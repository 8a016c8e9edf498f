"""OpenQASM 3's classical types and the casts between them, which follow C99."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import sympy

from symdisc.inputs.classical.outcomes import (
    apply,
    as_number,
    as_test,
    lies_within,
    of_numbers,
    split,
)
from symdisc.inputs.notices import warn
from symdisc_devices.errors import InputError

MAX_INTEGER_BITS = 4096
INTEGER_KINDS = ("bit", "bool", "int", "uint")
_NANOSECONDS = {"ps": 1e-3, "ns": 1.0, "us": 1e3, "ms": 1e6, "s": 1e9}


@dataclass(frozen=True)
class Type:
    """`kind` is bit, bool, int, uint, float, angle or duration. Bits and bools have a width."""

    kind: str
    width: int | None = None

    def __str__(self) -> str:
        return (
            self.kind if self.width is None or self.kind == "bool" else f"{self.kind}[{self.width}]"
        )


BOOL, INT, FLOAT, DURATION = Type("bool", 1), Type("int"), Type("float"), Type("duration")


@dataclass(frozen=True)
class Value:
    """A number with its type.

    Attributes:
        number: A Python number, a `Measured`, or a sympy expression of free parameters. An angle
            with a width counts steps of its last bit. A duration counts nanoseconds, and is NaN
            if only the hardware knows it.
        surprise: How integer arithmetic took it away from what real arithmetic would give.
    """

    type: Type
    number: Any
    surprise: str = ""

    @property
    def kind(self) -> str:
        return self.type.kind

    @property
    def is_free(self) -> bool:
        return isinstance(self.number, sympy.Basic)


def duration(length: Any, unit: str) -> Value:
    if unit == "dt":
        return Value(DURATION, 0.0 if length == 0 else math.nan)
    return Value(DURATION, length * _NANOSECONDS[unit])


def convert(value: Value, target: Type) -> Value:
    """The value as a variable of that type holds it."""
    if value.type == target:
        return value
    if "duration" in (value.kind, target.kind):
        raise _no_cast(value, target)
    if target.kind == "float":
        return Value(target, _rounded(real(value), target), value.surprise)
    if target.kind == "angle":
        return Value(target, _angle(value, target), value.surprise)
    if target.kind == "bool":
        return Value(BOOL, apply(lambda a: int(a != 0), value.number, formula=as_test))
    if value.kind == "angle" and target != Type("bit", value.type.width):
        raise _no_cast(value, target)
    if value.kind == "float":
        if target.kind == "bit":
            raise _no_cast(value, target)
        return Value(target, apply(partial(_checked, target), apply(math.trunc, value.number)))
    return Value(target, _integer(value, target))


def real(value: Value) -> Any:
    """The value as a real number; an angle in radians."""
    if value.kind == "duration":
        raise InputError("a number is needed here, not a duration.")
    if value.is_free:
        return value.number
    if value.kind == "angle" and value.type.width:
        return apply(lambda steps, all_: steps / all_ * math.tau, value.number, 2**value.type.width)
    return apply(float, value.number, formula=as_number)


def fitted(number: Any, target: Type) -> Any:
    """An integer in a type: unsigned ones wrap around, and a signed overflow is refused."""
    low, high = _range(target)
    wraps = target.kind != "int" and target.width is not None
    return apply(
        (lambda a: a % (high + 1)) if wraps else partial(_checked, target),
        number,
        formula=lambda a: as_number(a) if lies_within(a, low, high) else None,
    )


def warn_of_free_angle(number: sympy.Basic) -> None:
    name = min(map(str, number.free_symbols))
    warn(f"While {name} has no value, angles made from it are not reduced modulo 2 pi.")


def _integer(value: Value, target: Type) -> Any:
    source, number = value.type, value.number
    (low, high), (least, most) = _range(target), _range(source)
    if low <= least and most <= high:
        return number
    if value.is_free and target.kind == "int":
        return number
    if target.kind == "int" and target.width and source.width == target.width:
        # The same bits, in two's complement.
        sign, whole = split(number, target.width)[-1], 2**target.width

        def signed(unsigned: Any, top: Any) -> Any:
            return unsigned - whole * top

        return apply(signed, number, sign, formula=of_numbers(signed))
    if target.kind == "bit" and source.width != target.width:
        number = apply(partial(_checked, target), number)
    return fitted(number, target)


def _angle(value: Value, target: Type) -> Any:
    if value.is_free:
        if value.kind != "angle":
            warn_of_free_angle(value.number)
        return value.number
    if value.kind == "bit":
        if value.type.width != target.width:
            raise _no_cast(value, target)
        return value.number
    if target.width is None:
        # Rounding must not turn a tiny negative number into a whole turn, which is no angle.
        return apply(lambda a: a % math.tau % math.tau, real(value))
    steps = 2**target.width
    return apply(lambda a: round(a / math.tau * steps) % steps, real(value))


def _rounded(number: Any, target: Type) -> Any:
    """Single precision is held in double, which differs by less than any gate can show."""
    if target.width is None or target.width >= 32:
        return number
    if target.width != 16:
        raise InputError(f"{target} is not supported.")
    return apply(lambda a: float(np.float16(a)), number)


def _range(kind: Type) -> tuple[int, int]:
    width = kind.width or MAX_INTEGER_BITS
    half = 1 << (width - 1)
    return (-half, half - 1) if kind.kind == "int" else (0, 2 * half - 1)


def _checked(target: Type, number: int) -> int:
    low, high = _range(target)
    if low <= number <= high:
        return number
    if number.bit_length() >= MAX_INTEGER_BITS:
        raise OverflowError("the integer is too large")
    raise InputError(f"{number} does not fit {target}, and the language leaves the result open.")


def _no_cast(value: Value, target: Type) -> InputError:
    return InputError(f"a value of type {value.type} cannot become {target}.")
