"""How many native gates a two-qubit gate with symbols takes."""

import math
from collections.abc import Sequence

import numpy as np

from symdisc_compile.passes.rotations import about_z
from symdisc_compile.passes.symbolic.affine import Affine, Angle
from symdisc_compile.passes.symbolic.gates import Core
from symdisc_compile.passes.symbolic.points import Points
from symdisc_compile.synthesis import weyl
from symdisc_compile.synthesis.fixed_count import are_in_reach
from symdisc_compile.synthesis.two_qubit import BASES, TOLERANCE, gate_counts

_PROBES = 3


def is_trivial(angle: Angle) -> bool:
    """Whether a two-qubit rotation by this angle is a product of Pauli gates."""
    return not isinstance(angle, Affine) and _strength(angle) <= TOLERANCE


def gates_for_all_values(angles: Sequence[Angle], gate: str) -> int:
    """For exp(i (x XX + y YY + z ZZ)), by the regions that the classes in `synthesis` state."""
    fixed = [_strength(angle) for angle in angles if not isinstance(angle, Affine)]
    if len(fixed) == 3:
        return int(gate_counts(np.array([sorted(fixed, reverse=True)]), gate)[0])
    axes = sum(not is_trivial(angle) for angle in angles)
    if gate != "syc" or axes == 1:
        return max(axes, 2)
    # Three SYC gates reach all but the neighbourhood of the identity.
    return 3 if sum(fixed) > math.pi / 8 + TOLERANCE else 4


def gates_for_product(cores: Sequence[Core], gate: str, points: Points | None) -> int:
    """The fewest gates that make the product of some cores at all these points, or at any."""
    if points is not None:
        coordinates = weyl.coordinates(points.pair_unitaries(cores))
        return next(count for count in range(2, 5) if are_in_reach(coordinates, gate, count).all())
    if len(cores) == 1:
        return gates_for_all_values(cores[0].angles, gate)
    return 2 if gate != "syc" and _stays_in_plane(cores) else BASES[gate].most_gates


def _stays_in_plane(cores: Sequence[Core]) -> bool:
    """Whether the product's Weyl coordinate z is 0, whatever each angle with symbols is.

    That is a polynomial identity in their sines and cosines, so random angles decide it.
    """
    rng = np.random.default_rng(0)

    def probe(core: Core) -> Core:
        angles = (rng.uniform(-2, 2) if isinstance(a, Affine) else a for a in core.angles)
        after = (
            tuple(about_z(rng.uniform(-2, 2)) if isinstance(f, Affine) else f for f in side)
            for side in core.after
        )
        return Core(tuple(angles), tuple(after))

    probes = [Points({}, 1).pair_unitaries(map(probe, cores)) for _ in range(_PROBES)]
    return bool(np.abs(weyl.coordinates(np.concatenate(probes))[:, 2]).max() < 1e-13)


def _strength(angle: float) -> float:
    return abs(math.remainder(angle, math.pi / 2))
