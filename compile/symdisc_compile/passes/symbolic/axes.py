"""Axes of the Bloch sphere, and sequences of one-qubit gates that have symbols."""

import cmath
import math
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

from symdisc_compile.passes.rotations import (
    HADAMARD,
    IDENTITY,
    TOLERANCE,
    Rotation,
    about_x,
    inverse,
    product,
)
from symdisc_compile.passes.symbolic.affine import Affine

# A fixed rotation, or the angle t of exp(i t Z).
Factor: TypeAlias = Rotation | Affine

# The rotations that take Z to X, Y and Z.
FROM_Z = (HADAMARD, about_x(math.pi / 4), IDENTITY)


class Axis(NamedTuple):
    """A unit vector n, which stands for the Pauli operator n . sigma."""

    x: float
    y: float
    z: float

    def before(self, rotation: Rotation) -> "Axis":
        """The axis that the rotation takes to this one."""
        pauli = (complex(0, self.z), complex(-self.y, self.x))
        alpha, beta = product(inverse(rotation), product(pauli, rotation))
        return Axis(beta.imag, -beta.real, alpha.imag)

    @property
    def along(self) -> int | None:
        """0, 1 or 2 if it lies along X, Y or Z, in either direction."""
        large = [index for index, part in enumerate(self) if abs(part) > TOLERANCE]
        return large[0] if len(large) == 1 else None

    @property
    def is_equatorial(self) -> bool:
        return abs(self.z) < TOLERANCE

    @property
    def longitude(self) -> float:
        return math.atan2(self.y, self.x)

    def from_z(self) -> Rotation:
        """A rotation that takes Z to an equatorial axis: a Clifford gate, if any is."""
        return complex(math.sqrt(0.5)), cmath.rect(math.sqrt(0.5), self.longitude)


Z_AXIS = Axis(0.0, 0.0, 1.0)


def split_factors(factors: Iterable[Factor]) -> tuple[list[tuple[Axis, Affine]], Rotation]:
    """Factors as rotations with symbols about some axes, followed by one fixed rotation."""
    turns, fixed = [], IDENTITY
    for factor in factors:
        if isinstance(factor, Affine):
            turns.append((Z_AXIS.before(fixed), factor))
        else:
            fixed = product(factor, fixed)
    return turns, fixed
