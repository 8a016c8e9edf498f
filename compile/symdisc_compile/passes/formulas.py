"""The gates that make up most circuits, as steps, without asking Cirq for their matrices."""

import math
from functools import cache
from typing import Any

import cirq
import sympy

from symdisc_compile.passes.program import (
    Ising,
    Local,
    Step,
    Swap,
    cnot,
    controlled_phase,
    inverted,
    zz_rotation,
)
from symdisc_compile.passes.rotations import HADAMARD, IDENTITY, Rotation, about_x, about_z, product
from symdisc_compile.passes.symbolic.affine import Affine, Angle, angle_of
from symdisc_compile.passes.symbolic.axes import FROM_Z

# Powers of a reflection under some controls: the rotation that takes Z to the reflection.
REFLECTIONS: dict[type | None, Rotation] = {
    cirq.ZPowGate: IDENTITY,
    cirq.XPowGate: HADAMARD,
    cirq.YPowGate: about_x(math.pi / 4),
    cirq.HPowGate: (complex(math.cos(math.pi / 8)), complex(math.sin(math.pi / 8))),
    cirq.CZPowGate: IDENTITY,
    cirq.CXPowGate: HADAMARD,
    cirq.CCZPowGate: IDENTITY,
    cirq.CCXPowGate: HADAMARD,
}
_POWERS = {*REFLECTIONS, cirq.XXPowGate, cirq.YYPowGate, cirq.ZZPowGate, cirq.SwapPowGate}
# G^t is exp(i pi t (x XX + y YY + z ZZ)) up to phase, for these (x, y, z).
_PAIR_AXES: dict[type | None, tuple[float, float, float]] = {
    cirq.XXPowGate: (-0.5, 0, 0),
    cirq.YYPowGate: (0, -0.5, 0),
    cirq.ZZPowGate: (0, 0, -0.5),
    cirq.ISwapPowGate: (0.25, 0.25, 0),
    cirq.SwapPowGate: (-0.25, -0.25, -0.25),
}
_FAMILIES = {
    *_POWERS,
    *_PAIR_AXES,
    *(cirq.PhasedXZGate, cirq.CSwapGate, cirq.IdentityGate, cirq.GlobalPhaseGate),
}


def family_of(gate: object) -> type | None:
    """The known class that a gate is a case of. A user's subclass may mean anything."""
    kind: type = type(gate)
    return _family(kind)


@cache
def _family(kind: type) -> type | None:
    if kind.__module__.partition(".")[0] != "cirq":
        return None
    return next((base for base in kind.__mro__ if base in _FAMILIES), None)


def steps_by_formula(gate: Any, wires: list[int], block: str) -> list[Step] | None:
    """The steps of a common gate with finite angles, up to phase; None for any other."""
    family = family_of(gate)
    if family in _POWERS and _is_finite(gate.exponent):
        return _power(family, gate.exponent, wires, block)
    if family in _PAIR_AXES and isinstance(gate.exponent, sympy.Expr):
        return _symbolic_power(_PAIR_AXES[family], angle_of(gate.exponent), wires, block)
    if family is cirq.PhasedXZGate:
        x, z, axis = gate.x_exponent, gate.z_exponent, gate.axis_phase_exponent
        if not (_is_finite(x) and _is_finite(z) and _is_finite(axis)):
            return None
        tilt = product(about_x(-math.pi * x / 2), about_z(math.pi * axis / 2))
        return [Local(wires[0], product(about_z(-math.pi * (axis + z) / 2), tilt))]
    return [] if family in (cirq.IdentityGate, cirq.GlobalPhaseGate) else None


def _power(family: type | None, exponent: float, wires: list[int], block: str) -> list[Step] | None:
    angle = math.pi * exponent
    if family is cirq.ZPowGate:
        return [Local(wires[0], about_z(-angle / 2))]
    if family is cirq.XPowGate:
        return [Local(wires[0], about_x(-angle / 2))]
    if family is cirq.YPowGate:
        return [Local(wires[0], (math.cos(angle / 2), math.sin(angle / 2)))]
    if family is cirq.CZPowGate:
        return controlled_phase(wires[0], wires[1], angle, block)
    if family is cirq.ZZPowGate:
        return [Ising(wires[0], wires[1], -angle / 2, block)]
    if family is cirq.XXPowGate or family is cirq.YYPowGate:
        basis = REFLECTIONS[cirq.XPowGate if family is cirq.XXPowGate else cirq.YPowGate]
        change: list[Step] = [Local(wire, basis) for wire in wires]
        return [*inverted(change), Ising(wires[0], wires[1], -angle / 2, block), *change]
    if exponent != 1:
        return None
    if family is cirq.CXPowGate:
        return cnot(wires[0], wires[1], block)
    if family is cirq.HPowGate:
        return [Local(wires[0], HADAMARD)]
    return [Swap(wires[0], wires[1], block)] if family is cirq.SwapPowGate else None


def _symbolic_power(
    axes: tuple[float, float, float], exponent: Angle, wires: list[int], block: str
) -> list[Step] | None:
    if not isinstance(exponent, Affine):
        return None
    steps: list[Step] = []
    for share, basis in zip(axes, FROM_Z, strict=True):
        if share:
            change: list[Step] = [Local(wire, basis) for wire in wires]
            rotation = zz_rotation(wires[0], wires[1], math.pi * share * exponent, block)
            steps += [*inverted(change), rotation, *change]
    return steps


def _is_finite(value: object) -> bool:
    return isinstance(value, (float, int)) and math.isfinite(value)
