"""Numbers that depend on measurements, and the tests of them that Cirq can run.

A number is an expression over readings, with an exact function at each node. It is worked out
only where a gate waits on it: as a sympy formula if one is exact, or else from its truth table.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy

from symdisc_devices.errors import InputError

MAX_TABLE_BITS = 12

# From a node's operands to a sympy number or truth value, or to None where none would be exact.
Formula = Callable[..., sympy.Basic | None]


@dataclass(frozen=True, eq=False)
class Measured:
    """The reading with the only key in `keys`, or else `function` of the operands."""

    keys: frozenset[str]
    function: Callable[..., Any] | None = None
    operands: tuple[Any, ...] = ()
    formula: Formula | None = None

    @cached_property
    def symbolic(self) -> sympy.Basic | None:
        if self.function is None:
            return sympy.Symbol(*self.keys)
        return None if self.formula is None else self.formula(*self.operands)

    @cached_property
    def test(self) -> sympy.Basic:
        """That the number is not 0."""
        if self.symbolic is None:
            return _tabulated(self)
        return sympy.Ne(self.symbolic, 0) if as_number(self) is not None else self.symbolic


def reading(key: str) -> Measured:
    return Measured(frozenset([key]))


def key_of(number: Any) -> str | None:
    """The key of a plain reading."""
    return min(number.keys) if isinstance(number, Measured) and number.function is None else None


def apply(function: Callable[..., Any], *operands: Any, formula: Formula | None = None) -> Any:
    """The function's value, which is put off if an operand is measured."""
    if any(isinstance(operand, sympy.Basic) for operand in operands):
        name = min(str(s) for each in operands for s in getattr(each, "free_symbols", ()))
        raise InputError(f"{name} needs a value here. Bind it, as in --param {name}=1.")
    keys = [operand.keys for operand in operands if isinstance(operand, Measured)]
    if not keys:
        return function(*operands)
    return Measured(frozenset().union(*keys), function, operands, formula)


def as_number(number: Any) -> sympy.Expr | None:
    symbolic = number.symbolic if isinstance(number, Measured) else sympy.sympify(number)
    return symbolic if isinstance(symbolic, sympy.Expr) else None


def as_test(number: Any) -> sympy.Basic:
    return number.test if isinstance(number, Measured) else sympy.sympify(apply(bool, number))


def of_numbers(function: Callable[..., Any]) -> Formula:
    """The formula of a function that is as exact on sympy's numbers as on Python's."""

    def formula(*operands: Any) -> sympy.Basic | None:
        numbers = [as_number(operand) for operand in operands]
        return None if any(number is None for number in numbers) else function(*numbers)

    return formula


def of_tests(connective: Callable[..., sympy.Basic]) -> Formula:
    return lambda *operands: connective(*map(as_test, operands))


def lies_within(number: Any, low: float, high: float) -> bool:
    """Whether its formula shows that the number is between the bounds, whatever is measured."""
    formula = as_number(number)
    if formula is None or not formula.is_polynomial():
        return False
    weights = dict(formula.expand().as_coefficients_dict())
    constant = weights.pop(1, 0)
    least = constant + sum(min(weight, 0) for weight in weights.values())
    return bool(low <= least and least + sum(map(abs, weights.values())) <= high)


def negation(number: Any) -> Any:
    return apply(lambda a: int(not a), number, formula=of_tests(sympy.Not))


def any_of(numbers: Sequence[Any]) -> Any:
    return apply(lambda *values: int(any(values)), *numbers, formula=of_tests(sympy.Or))


def join(bits: Sequence[Any]) -> Any:
    """The number that the bits spell, least significant first."""
    return bits[0] if len(bits) == 1 else apply(_join, *bits, formula=of_numbers(_join))


def is_register(number: Any) -> bool:
    return isinstance(number, Measured) and number.function in (None, _join)


def split(number: Any, width: int) -> list[Any]:
    """The bits of a number that has at most `width`, each depending on as little as it can."""
    if width == 1:
        return [number]
    if is_register(number):
        return [*(number.operands or [number]), *[0] * width][:width]
    return [apply(lambda a, place: a >> place & 1, number, place) for place in range(width)]


def spells(bits: Sequence[Any], number: int) -> Any:
    """Whether the bits spell the number. It is tested bit by bit, which every simulator can do."""
    if not 0 <= number < 2 ** len(bits):
        return 0

    def formula(*operands: Any) -> sympy.Basic:
        return sympy.And(*(_is(bit, number >> place & 1) for place, bit in enumerate(operands)))

    return apply(lambda *values: int(_join(*values) == number), *bits, formula=formula)


def _is(bit: Any, value: int) -> sympy.Basic:
    if (formula := as_number(bit)) is not None:
        return sympy.Eq(formula, value)
    return as_test(bit) if value else sympy.Not(as_test(bit))


def _join(*bits: Any) -> Any:
    return sum(2**place * bit for place, bit in enumerate(bits))


def _tabulated(number: Measured) -> sympy.Basic:
    keys = sorted(number.keys)
    if len(keys) > MAX_TABLE_BITS:
        raise InputError(
            f"this condition computes with {len(keys)} measured bits; the limit is "
            f"{MAX_TABLE_BITS}."
        )
    rows = range(2 ** len(keys))
    known: dict[Measured, list[Any]] = {}

    def column(node: Any) -> list[Any]:
        if not isinstance(node, Measured):
            return [node] * len(rows)
        if node not in known:
            if node.function is None:
                place = keys.index(min(node.keys))
                known[node] = [row >> place & 1 for row in rows]
            else:
                known[node] = list(map(node.function, *map(column, node.operands)))
        return known[node]

    return _expansion([bool(value) for value in column(number)], keys)


def _expansion(table: list[bool], keys: Sequence[str]) -> sympy.Basic:
    """Shannon's expansion of a truth table, in which key i is bit i of the row's number."""
    if not keys:
        return sympy.sympify(table[0])
    where_0, where_1 = table[::2], table[1::2]
    if_0 = _expansion(where_0, keys[1:])
    if where_0 == where_1:
        return if_0
    is_0, is_1 = (sympy.Eq(sympy.Symbol(keys[0]), value) for value in (0, 1))
    if len(set(where_0)) > 1 and where_1 == [not value for value in where_0]:
        return sympy.Xor(is_1, if_0)
    return sympy.Or(sympy.And(is_0, if_0), sympy.And(is_1, _expansion(where_1, keys[1:])))
