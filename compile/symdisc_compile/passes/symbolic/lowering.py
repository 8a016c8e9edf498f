"""Native gates for steps with symbols.

Google's serializer takes sums and products of symbols. They suffice for one-qubit gates, and for
one core made of CZ. Several cores as one, and the fewest SYC or sqrt-iSWAP gates, need inverse
sines, which `DerivedGate` works out once the symbols have values.
"""

import cmath
import math
from collections.abc import Iterator, Sequence

import cirq

from symdisc_compile.passes.rotations import (
    HADAMARD,
    TOLERANCE,
    about_x,
    about_z,
    euler_angles,
    inverse,
    is_identity,
    product,
)
from symdisc_compile.passes.symbolic.affine import Affine, Angle, expression_of
from symdisc_compile.passes.symbolic.axes import Factor, split_factors
from symdisc_compile.passes.symbolic.counts import gates_for_product
from symdisc_compile.passes.symbolic.derived import DerivedGate
from symdisc_compile.passes.symbolic.gates import Core
from symdisc_compile.passes.symbolic.points import AnyFactor, Points, SynthesisFactor

# The factors of a pair's two wires before each native gate, and after the last.
Layers = Sequence[Sequence[Sequence[AnyFactor]]]

_S = about_z(-math.pi / 4)
# Takes X, Y and Z to Y, Z and X.
_CYCLE = product(HADAMARD, inverse(_S))
# One gate holds three rotations with symbols, each between fixed ones.
_MOST_FACTORS = 24


def pair_layers(cores: tuple[Core, ...], gate: str, points: Points | None) -> Layers:
    """The product of some cores in the fewest gates that serve these points, or any."""
    if gate == "cz" and len(cores) == 1:
        return _layers_in_cz(cores[0].angles)
    count = gates_for_product(cores, gate, points)
    return [
        [[SynthesisFactor(cores, gate, count, layer, side)] for side in range(2)]
        for layer in range(count + 1)
    ]


def _layers_in_cz(angles: tuple[Angle, ...]) -> Layers:
    """The circuits of `synthesis.cz`, which are linear in the angles."""
    x, y, z = angles
    if x == 0 and y == 0:
        return [([], [HADAMARD]), ([], _about_x(z)), ([], [HADAMARD])]
    if 0 not in angles:
        return [
            ([], [inverse(_S), HADAMARD]),
            ([_S, *_about_x(-y)], [HADAMARD, _S]),
            (_about_x(x), [_about_z(z), HADAMARD]),
            ([], [HADAMARD]),
        ]
    if z != 0:
        first, middle, last = _layers_in_cz((y, z, x))
        return [
            [[inverse(_CYCLE), *side] for side in first],
            middle,
            [[*side, _CYCLE] for side in last],
        ]
    frame = _CYCLE, about_x(math.pi / 4)
    return [
        [[inverse(side)] for side in frame],
        (_about_x(y), _about_x(x)),
        [[side] for side in frame],
    ]


def _about_z(angle: Angle) -> Factor:
    return angle if isinstance(angle, Affine) else about_z(angle)


def _about_x(angle: Angle) -> list[Factor]:
    return [HADAMARD, _about_z(angle), HADAMARD]


def is_diagonal(factors: Sequence[AnyFactor]) -> bool:
    """Whether each factor commutes with Z."""
    return all(
        isinstance(factor, Affine)
        or (not isinstance(factor, SynthesisFactor) and abs(factor[1]) < TOLERANCE)
        for factor in factors
    )


def one_qubit_gates(factors: Sequence[AnyFactor], *, derive: bool) -> Iterator[cirq.Gate]:
    """Few gates with linear angles for some factors, or one derived gate if need be."""
    linear = [factor for factor in factors if not isinstance(factor, SynthesisFactor)]
    if derive or len(linear) < len(factors):
        yield DerivedGate(factors)
        return
    while linear:
        for end in range(min(len(linear), _MOST_FACTORS), 0, -1):
            if (angles := _euler_angles(linear[:end])) is not None:
                break
        assert angles is not None
        turns, fixed = split_factors(linear[:end])
        if turns or not is_identity(fixed):
            first, tilt, last = (-2 / math.pi * angle for angle in angles)
            yield cirq.PhasedXZGate(
                x_exponent=expression_of(tilt),
                z_exponent=expression_of(first + last),
                axis_phase_exponent=expression_of(-first),
            )
        del linear[:end]


def _euler_angles(factors: Sequence[Factor]) -> list[Angle] | None:
    """The angles about Z, X and Z in turn that make the factors, if they are linear in theirs."""
    turns, fixed = split_factors(factors)
    totals: list[Angle] = [0.0, 0.0, 0.0]
    stage, middle = 0, None
    for axis, angle in turns:
        final = axis.before(inverse(fixed))
        if stage == 0 and axis.along == 2:
            sign = axis.z
        elif final.along == 2:
            stage, sign = 2, final.z
        elif stage < 2 and axis.is_equatorial and final.is_equatorial:
            stage, middle = 1, middle or axis
            sign = axis.x * middle.x + axis.y * middle.y
            if abs(axis.x * middle.y - axis.y * middle.x) > TOLERANCE:
                return None
        else:
            return None
        totals[stage] += angle * math.copysign(1, sign)
    if middle is None:
        offsets = euler_angles(fixed)
    else:
        first = middle.longitude / 2
        last = -middle.before(inverse(fixed)).longitude / 2
        alpha, beta = product(about_z(-last), product(fixed, about_z(-first)))
        offsets = first, cmath.phase(complex(alpha.real, beta.imag)), last
    return [total + offset for total, offset in zip(totals, offsets, strict=True)]
