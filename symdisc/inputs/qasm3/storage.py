"""What a name can stand for."""

import math
from collections import ChainMap
from dataclasses import dataclass
from typing import Any, TypeAlias

from symdisc.inputs.builder import Cell
from symdisc.inputs.classical.values import FLOAT, Type, Value


class Qubits(tuple[Any, ...]):
    """A qubit or a register of them."""


class Bits(tuple[Any, ...]):
    """The cells of a classical bit or register, least significant first."""


class Array(tuple[Any, ...]):
    """Variables, or arrays of one dimension less."""


@dataclass(frozen=True)
class Variable:
    type: Type
    cell: Cell


# A plain value is a constant.
Named: TypeAlias = Qubits | Bits | Array | Variable | Value
Scope = ChainMap[str, Named]

CONSTANTS: dict[str, Named] = {
    **dict.fromkeys(("pi", "\N{GREEK SMALL LETTER PI}"), Value(FLOAT, math.pi)),
    **dict.fromkeys(("tau", "\N{GREEK SMALL LETTER TAU}"), Value(FLOAT, math.tau)),
    **dict.fromkeys(("euler", "\N{EULER CONSTANT}"), Value(FLOAT, math.e)),
}
