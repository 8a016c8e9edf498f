"""Finding every permutation of the qubits that has a property, when these form a group.

The search fixes qubits 0 to i - 1 and asks where qubit i can go, from the last i down. One
element is enough for each target, and the group found so far spares it all that are equivalent.
So it tests at most n - 1 symmetries, and one of each coset of look-alikes.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from symdisc.groups.algebra.stabilizer_chain import Image

# For one qubit and one target, this many partial maps a qubit are tried before giving up.
NODES_PER_QUBIT = 40

# Six directions whose squares span the symmetric two-qubit correlations: x, y and z, which
# show conserved quantities sharply, and three that no common state is aligned with.
AXES = np.array(
    [[0, 0, 1], [1, 0, 0], [0, 1, 0], [2, 6, 9], [-12, 4, 3], [8, -9, 12]], dtype=np.float64
)
AXES /= np.linalg.norm(AXES, axis=1, keepdims=True)


def turn_to_z(axis: NDArray[np.float64]) -> NDArray[np.complex128]:
    """The one-qubit unitary after which a readout measures along the axis."""
    x, y, z = axis
    return np.asarray([[1 + z, x - 1j * y], [-x - 1j * y, 1 + z]] / np.sqrt(2 + 2 * z))


class Likeness(Protocol):
    """Cheap necessary conditions on a symmetry."""

    @property
    def pair_costs(self) -> NDArray[np.float64]:
        """By [i, i', j, j']: how ill the pair (i, j) fits (i', j'); infinite if it cannot."""

    def allows(self, sources: Sequence[int], targets: Sequence[int]) -> bool:
        """Whether these qubits together look like those; all but the last are known to."""


class Undecided(Exception):
    """The search cannot go on with what it knows. It may be resumed with more."""


class SubgroupSearch:
    """`found` holds generators of the symmetries so far."""

    def __init__(self, num_qubits: int) -> None:
        self.found: list[Image] = []
        self._size = num_qubits
        self._level = num_qubits - 2
        self._unreachable: set[int] = set()
        self._refuted: set[Image] = set()
        # [b, c] is set if some symmetry that fixes the qubits before b takes b to c.
        self._reaches = np.zeros((num_qubits, num_qubits), dtype=bool)

    def run(self, likeness: Likeness, is_symmetry: Callable[[Image], bool]) -> None:
        """Complete `found`, or raise `Undecided`, as `is_symmetry` may too."""
        while self._level >= 0:
            level = self._level
            for target in range(level + 1, self._size):
                orbit = self._orbit(target)
                if level not in orbit and not orbit & self._unreachable:
                    self._try(target, likeness, is_symmetry)
            self._reaches[level, list(self._orbit(level) - {level})] = True
            self._level, self._unreachable = level - 1, set()

    def _orbit(self, qubit: int) -> set[int]:
        orbit = {qubit}
        while new := {image[q] for image in self.found for q in orbit} - orbit:
            orbit |= new
        return orbit

    def _try(self, target: int, likeness: Likeness, is_symmetry: Callable[[Image], bool]) -> None:
        costs = np.einsum("iaia->ia", likeness.pair_costs).copy()
        for source, only in (*enumerate(range(self._level)), (self._level, target)):
            costs[source, np.arange(self._size) != only] = np.inf
        nodes = iter(range(NODES_PER_QUBIT * self._size))
        for image in self._extend(likeness, {}, self._level, costs, nodes):
            if image not in self._refuted and is_symmetry(image):
                self.found.append(image)
                return
            self._refuted.add(image)
        self._unreachable.add(target)

    def _extend(
        self,
        likeness: Likeness,
        partial: dict[int, int],
        source: int,
        costs: NDArray[np.float64],
        nodes: Iterator[int],
    ) -> Iterator[Image]:
        """Place `source`, best fit first, then the qubit with the fewest places left."""
        places = np.argsort(costs[source], kind="stable")[: np.isfinite(costs[source]).sum()]
        for target in places.tolist():
            longer = {**partial, source: target}
            left = costs + likeness.pair_costs[source, target]
            left[:, target] = np.inf
            # Of the maps that differ by a known symmetry, keep the lexicographically first.
            left[self._reaches[source], :target] = np.inf
            left[self._reaches[:, source], target:] = np.inf
            if not _can_place_all(np.delete(left, list(longer), axis=0)):
                continue
            choices = np.isfinite(left).sum(axis=1)
            choices[list(longer)] = self._size + 1
            if next(nodes, None) is None:
                raise Undecided
            if not likeness.allows(list(longer), list(longer.values())):
                continue
            if len(longer) == self._size:
                yield tuple(longer[qubit] for qubit in range(self._size))
            else:
                yield from self._extend(likeness, longer, int(choices.argmin()), left, nodes)


def _can_place_all(costs: NDArray[np.float64]) -> bool:
    """Whether each row can have a column of its own at a finite cost."""
    barred = np.isinf(costs)
    return not barred[linear_sum_assignment(barred)].any()
