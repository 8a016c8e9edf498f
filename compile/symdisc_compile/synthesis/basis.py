"""What synthesis needs to know of a native two-qubit gate."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from symdisc_compile.synthesis import weyl
from symdisc_compile.synthesis.one_qubit import Matrices, Reals, dagger

Counts = NDArray[np.int64]


class Basis(ABC):
    """A native gate G, and optimal circuits of it for every point of the Weyl chamber.

    A circuit of c gates is an array of layers [N, c + 1, 2, 2, 2], earliest first, with G between
    each layer and the next.

    Attributes:
        matrix: G.
        most_gates: How many the costliest unitary needs.
        flips: Pairs of layers (before, after) of X gates and phases, with after G before = G.
    """

    matrix: ClassVar[Matrices]
    most_gates: ClassVar[int]
    flips: ClassVar[tuple[tuple[Matrices, Matrices], ...]]

    @abstractmethod
    def counts(self, points: Reals, tolerance: float | Reals) -> Counts:
        """The fewest gates that reach each point other than the identity, within a tolerance."""

    @abstractmethod
    def circuits(self, points: Reals, count: int) -> Matrices:
        """Circuits of `count` >= 1 gates for exp(i (x XX + y YY + z ZZ)) at each point.

        A point slightly out of their reach gets the circuit of a point nearby.
        """

    def circuits_for(self, unitaries: Matrices, count: int) -> Matrices:
        """Circuits of `count` gates for unitaries that are known to need no more."""
        parts = weyl.decompose(unitaries)
        return enclosed(self.circuits(parts.coordinates, count), parts.before, parts.after)

    def completed(self, points: Reals, middle: Matrices | None) -> Matrices:
        """Circuits for the points, from G or G `middle` G, which have the same coordinates."""
        circuits = np.empty((len(points), 2 if middle is None else 3, 2, 2, 2), dtype=complex)
        if middle is None:
            product = np.broadcast_to(self.matrix, (len(points), 4, 4))
        else:
            product = self.matrix @ weyl.tensor(middle) @ self.matrix
            circuits[:, 1] = middle
        parts = weyl.decompose(product, near=points)
        circuits[:, 0], circuits[:, -1] = dagger(parts.before), dagger(parts.after)
        return circuits

    def starting_with(self, first: Matrices, points: Reals, count: int) -> Matrices:
        """Circuits for the points, given a first layer and gate that leave `count` - 1 to do."""
        rest = weyl.interaction(points) @ dagger(self.matrix @ weyl.tensor(first))
        return np.concatenate([first[:, None], self.circuits_for(rest, count - 1)], axis=1)


def enclosed(circuits: Matrices, before: Matrices, after: Matrices) -> Matrices:
    """The circuits, changed in place to begin and end with one more layer."""
    circuits[:, 0] = circuits[:, 0] @ before
    circuits[:, -1] = after @ circuits[:, -1]
    return circuits
