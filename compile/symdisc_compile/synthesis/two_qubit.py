"""Two-qubit unitaries in the fewest native gates, many at a time.

Everything is in closed form and exact to rounding, but for one thing: a unitary whose Weyl
coordinates are within `tolerance` of a point that takes fewer gates is replaced by that point.
"""

from collections.abc import Mapping

import numpy as np

from symdisc_compile.synthesis import weyl
from symdisc_compile.synthesis.basis import Basis, Counts, enclosed
from symdisc_compile.synthesis.cz import Cz
from symdisc_compile.synthesis.one_qubit import IDENTITY, NEGLIGIBLE, Matrices, Reals
from symdisc_compile.synthesis.sqrt_iswap import SqrtIswap
from symdisc_compile.synthesis.syc import Sycamore
from symdisc_compile.synthesis.weyl import coordinates

__all__ = ["TOLERANCE", "coordinates", "gate_counts", "synthesize"]

# In radians. A controlled phase of pi/2^31, the smallest in a QFT of 32 qubits, is at 3.7e-10.
TOLERANCE = 1e-10

BASES: Mapping[str, Basis] = {"cz": Cz(), "syc": Sycamore(), "sqrt-iswap": SqrtIswap()}


def gate_counts(points: Reals, gate: str, *, tolerance: float | Reals = TOLERANCE) -> Counts:
    """The fewest native gates [N] for unitaries with these Weyl coordinates [N, 3]."""
    return np.where(points[:, 0] <= tolerance, 0, BASES[gate].counts(points, tolerance))


def synthesize(
    unitaries: Matrices, gate: str, *, tolerance: float | Reals = TOLERANCE
) -> tuple[Counts, Matrices]:
    """Optimal circuits for unitaries [N, 4, 4].

    Returns:
        The number of gates c of each, and its layers of one-qubit gates, [N, K, 2, 2, 2]. Up to
        phase, the unitary is layers[c] G layers[c - 1] ... G layers[0]. Later layers are the
        identity.
    """
    basis = BASES[gate]
    parts = weyl.decompose(unitaries)
    counts = gate_counts(parts.coordinates, gate, tolerance=tolerance)
    layers = np.empty((len(counts), basis.most_gates + 1, 2, 2, 2), dtype=complex)
    layers[:] = IDENTITY
    for count in set(counts.tolist()):
        (rows,) = np.nonzero(counts == count)
        circuits = basis.circuits(parts.coordinates[rows], count) if count else layers[rows, :1]
        layers[rows, : count + 1] = enclosed(circuits, parts.before[rows], parts.after[rows])
    _cancel_flips(layers, counts, basis)
    return counts, layers


def _cancel_flips(layers: Matrices, counts: Counts, basis: Basis) -> None:
    """Push X gates through the native gates where that leaves Z rotations, which cost nothing.

    The decomposition of a gate with symmetries is not unique, and may open with an X that it
    undoes at its end.
    """
    for step in range(int(counts.max(initial=0))):
        antidiagonal = np.abs(layers[:, step, :, 0, 0]) < NEGLIGIBLE
        if not antidiagonal.any():
            continue
        gain = antidiagonal.astype(int) - (np.abs(layers[:, step, :, 1, 0]) < NEGLIGIBLE)
        for before, after in basis.flips:
            (rows,) = np.nonzero((gain @ np.abs(before[:, 1, 0]) > 0) & (counts > step))
            layers[rows, step] = before @ layers[rows, step]
            layers[rows, step + 1] = layers[rows, step + 1] @ after
