"""Two-qubit unitaries from at most three CZ gates."""

import numpy as np

from symdisc_compile.synthesis.basis import Basis, Counts
from symdisc_compile.synthesis.one_qubit import (
    IDENTITY,
    H,
    Matrices,
    Reals,
    S,
    X,
    Z,
    dagger,
    exp_i,
)
from symdisc_compile.synthesis.weyl import layer

# exp(i pi/4 ZZ) is CZ with S^-1 on both qubits.
_ONE_GATE = np.array([layer(dagger(S) @ H, dagger(S) @ H), layer(H, H)])

# Takes ZX to XX and XZ to YY. CZ exp(i y XI + i x IX) CZ = exp(i y XZ + i x ZX).
_FRAME = layer(H @ dagger(S), exp_i(np.pi / 4, X))


class Cz(Basis):
    """One CZ reaches (pi/4, 0, 0), two the plane z = 0, and three everything."""

    matrix = np.diag([1, 1, 1, -1]).astype(complex)
    most_gates = 3
    flips = ((layer(X, IDENTITY), layer(X, Z)), (layer(IDENTITY, X), layer(Z, X)))

    def counts(self, points: Reals, tolerance: float | Reals) -> Counts:
        x, y, z = np.abs(points).T
        one = np.maximum(np.pi / 4 - x, y) <= tolerance
        return np.where(one, 1, np.where(z <= tolerance, 2, 3))

    def circuits(self, points: Reals, count: int) -> Matrices:
        x, y, z = points.T
        circuits = np.empty((len(points), count + 1, 2, 2, 2), dtype=complex)
        if count == 1:
            circuits[:] = _ONE_GATE
        elif count == 2:
            circuits[:, 0], circuits[:, 2] = dagger(_FRAME), _FRAME
            circuits[:, 1] = layer(exp_i(y, X), exp_i(x, X))
        else:
            # CNOT takes XX, YY and ZZ to XI, -XZ and IZ. A CZ on each side takes XI to XZ, and
            # the first of them merges with the CNOT into a controlled Y.
            circuits[:, 0], circuits[:, 3] = layer(IDENTITY, H @ dagger(S)), layer(IDENTITY, H)
            circuits[:, 1] = layer(exp_i(-y, X) @ S, S @ H)
            circuits[:, 2] = layer(exp_i(x, X), H @ exp_i(z, Z))
        return circuits
