"""Angles with symbols, in a form that adds and scales faster than sympy's."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeAlias

import cirq
import sympy

from symdisc_devices.errors import InputError

# Coefficients that differ by this share or less have cancelled, but for rounding.
_CANCELLED = 1e-14


@dataclass(frozen=True, slots=True)
class Affine:
    """constant + the sum of coefficient * term, where a term is any expression with symbols.

    Arithmetic gives a plain number once every term has cancelled. There is no conversion to a
    number, so a pass that does not know of symbols fails, and cannot lose them.
    """

    constant: float
    terms: tuple[tuple[sympy.Expr, float], ...]

    def __add__(self, other: "Angle") -> "Angle":
        if not isinstance(other, Affine):
            return Affine(self.constant + other, self.terms)
        terms = dict(self.terms)
        for term, coefficient in other.terms:
            total = terms.pop(term, 0.0) + coefficient
            if abs(total) > _CANCELLED * abs(coefficient):
                terms[term] = total
        ordered = sorted(terms.items(), key=lambda item: item[0].sort_key())
        constant = self.constant + other.constant
        return Affine(constant, tuple(ordered)) if ordered else constant

    __radd__ = __add__

    def __mul__(self, factor: float) -> "Affine":
        terms = tuple((term, coefficient * factor) for term, coefficient in self.terms)
        return Affine(self.constant * factor, terms)

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> "Affine":
        return self * (1 / divisor)

    def __neg__(self) -> "Affine":
        return self * -1


Angle: TypeAlias = float | Affine


def angle_of(value: Any) -> Angle:
    """A number or a sympy expression as an angle."""
    if isinstance(value, sympy.Basic) and value.free_symbols:
        return _parsed(value)
    number = complex(value)
    if abs(number.imag) > 1e-12:
        raise InputError(f"An angle must be real, not {value}.")
    return number.real


@lru_cache(maxsize=4096)
def _parsed(value: sympy.Expr) -> Angle:
    if isinstance(value, sympy.Add):
        return sum(map(angle_of, value.args), 0.0)
    factor, rest = value.as_independent(*value.free_symbols, as_Add=False)
    if factor != 1 and factor.is_real:
        return float(factor) * angle_of(rest)
    return Affine(0.0, ((value, 1.0),))


@lru_cache(maxsize=4096)
def expression_of(angle: Angle) -> cirq.TParamVal:
    """An angle as Cirq takes it. Rounding shows 0.5 where arithmetic left 0.4999..."""
    if not isinstance(angle, Affine):
        return round(angle, 13) + 0.0
    scaled = ((term, float(f"{coefficient:.15g}")) for term, coefficient in angle.terms)
    terms = (term if coefficient == 1 else coefficient * term for term, coefficient in scaled)
    return sympy.Add(round(angle.constant, 13) or 0, *terms)


def symbols_of(angle: Angle) -> set[str]:
    """The names of an angle's symbols."""
    terms = angle.terms if isinstance(angle, Affine) else ()
    return {symbol.name for term, _ in terms for symbol in term.free_symbols}


def resolved(angle: Angle, resolver: cirq.ParamResolver, recursive: bool) -> Angle:
    """The angle with the values that a resolver has."""
    if not isinstance(angle, Affine):
        return angle
    values = (c * angle_of(resolver.value_of(term, recursive)) for term, c in angle.terms)
    return sum(values, angle.constant)
