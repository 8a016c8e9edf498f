"""Qiskit's classical expressions, whose arithmetic is that of OpenQASM 3."""

import math
from collections.abc import Mapping
from typing import Any

import qiskit.circuit as qk
from qiskit.circuit.classical import expr, types

from symdisc.inputs.builder import Cell
from symdisc.inputs.classical import operators
from symdisc.inputs.classical.outcomes import apply, join, spells, split
from symdisc.inputs.classical.values import BOOL, DURATION, FLOAT, Type, Value, convert, duration
from symdisc_devices.errors import InputError

# The cell of each bit and variable.
Memory = Mapping[Any, Cell]

_SYMBOLS = {
    "BIT_NOT": "~",
    "LOGIC_NOT": "!",
    "NEGATE": "-",
    "BIT_AND": "&",
    "BIT_OR": "|",
    "BIT_XOR": "^",
    "LOGIC_AND": "&&",
    "LOGIC_OR": "||",
    "EQUAL": "==",
    "NOT_EQUAL": "!=",
    "LESS": "<",
    "LESS_EQUAL": "<=",
    "GREATER": ">",
    "GREATER_EQUAL": ">=",
    "SHIFT_LEFT": "<<",
    "SHIFT_RIGHT": ">>",
    "ADD": "+",
    "SUB": "-",
    "MUL": "*",
    "DIV": "/",
}


def condition_of(condition: Any, memory: Memory) -> Any:
    """0, 1, or a `Measured` that is one of them."""
    if isinstance(condition, tuple):
        bits = cells_of(expr.lift(condition[0]), memory)
        return spells([bit.number for bit in bits], int(condition[1]))
    return convert(value_of(condition, memory), BOOL).number


def cells_of(node: Any, memory: Memory) -> list[Cell]:
    """The one cell of a variable, or those of bits, least significant first."""
    if isinstance(node, expr.Index) and not getattr(node.target, "standalone", True):
        place = value_of(node.index, memory).number
        if isinstance(place, int) and place < node.target.type.width:
            return [cells_of(node.target, memory)[place]]
    if not isinstance(node, expr.Var):
        raise InputError(f"only a variable or known bits can be stored to, not {node}.")
    if node.standalone:
        if node not in memory:
            raise InputError(f"the input variable {node.name!r} has no value.")
        return [memory[node]]
    return [memory[bit] for bit in ([node.var] if isinstance(node.var, qk.Clbit) else node.var)]


def value_of(node: Any, memory: Memory) -> Value:
    kind = _type(node.type)
    if isinstance(node, expr.Var):
        return Value(kind, join([cell.number for cell in cells_of(node, memory)]))
    if isinstance(node, expr.Stretch):
        return Value(DURATION, math.nan)
    if isinstance(node, expr.Value):
        if kind == DURATION:
            return duration(node.value.value(), node.value.unit())
        return Value(kind, float(node.value) if kind == FLOAT else int(node.value))
    if isinstance(node, expr.Cast):
        return convert(value_of(node.operand, memory), kind)
    if isinstance(node, expr.Index):
        target, place = value_of(node.target, memory), value_of(node.index, memory).number
        if isinstance(place, int) and place < node.target.type.width:
            return Value(BOOL, split(target.number, node.target.type.width)[place])
        return Value(BOOL, apply(lambda a, by: a >> by & 1, target.number, place))
    if (symbol := _SYMBOLS.get(node.op.name)) is None:
        raise InputError(f"the operator {node.op.name} is not supported.")
    if isinstance(node, expr.Unary):
        return operators.unary(symbol, value_of(node.operand, memory))
    return operators.binary(symbol, value_of(node.left, memory), value_of(node.right, memory))


def _type(kind: Any) -> Type:
    if isinstance(kind, types.Uint):
        return Type("uint", kind.width)
    if isinstance(kind, types.Duration):
        return DURATION
    return BOOL if isinstance(kind, types.Bool) else FLOAT
