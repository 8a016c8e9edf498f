"""Two-qubit unitaries in a given number of native gates, so that one circuit serves a sweep."""

import numpy as np
from numpy.typing import NDArray

from symdisc_compile.synthesis import weyl
from symdisc_compile.synthesis.basis import enclosed
from symdisc_compile.synthesis.one_qubit import IDENTITY, H, Matrices, Reals, S, X, Y, Z, dagger
from symdisc_compile.synthesis.two_qubit import BASES, TOLERANCE, gate_counts

# Before a native gate, these layers permute its three Weyl coordinates and change their signs.
_OPENINGS = [
    weyl.layer(pauli @ cycle, cycle)
    for cycle in (IDENTITY, H @ S, dagger(H @ S))
    for pauli in (IDENTITY, X, Y, Z)
]


def are_in_reach(points: Reals, gate: str, count: int) -> NDArray[np.bool_]:
    """Whether exactly `count` >= 2 gates reach each of these Weyl coordinates."""
    if count >= BASES[gate].most_gates:
        return np.ones(len(points), dtype=bool)
    if count == 3:
        # A negative tolerance passes over the thin sets that fewer gates reach.
        return gate_counts(points, gate, tolerance=-TOLERANCE) <= 3
    counts = gate_counts(points, gate)
    return np.isin(counts, (0, 2) if gate == "syc" else (0, 1, 2))


def synthesize_with(unitaries: Matrices, gate: str, count: int) -> Matrices:
    """The layers [N, count + 1, 2, 2, 2] around `count` gates, for unitaries in their reach."""
    basis = BASES[gate]
    if count < basis.most_gates or gate == "cz":
        return basis.circuits_for(unitaries, count)
    # The basis's own circuits of most gates serve only the points that need so many.
    parts = weyl.decompose(unitaries)
    circuits = np.empty((len(unitaries), count + 1, 2, 2, 2), dtype=complex)
    rows = np.arange(len(unitaries))
    for opening in _OPENINGS:
        rest = weyl.interaction(parts.coordinates[rows]) @ dagger(
            basis.matrix @ weyl.tensor(opening)
        )
        fits = are_in_reach(weyl.coordinates(rest), gate, count - 1)
        if fits.any():
            circuits[rows[fits], 0] = opening
            circuits[rows[fits], 1:] = basis.circuits_for(rest[fits], count - 1)
        if not len(rows := rows[~fits]):
            return enclosed(circuits, parts.before, parts.after)
    raise AssertionError("Some opening brings every unitary within reach of the other gates.")
