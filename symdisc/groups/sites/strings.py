"""The one- and two-qubit Pauli strings of many qubits, and their orbits under a group."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from symdisc.groups.sites.lattice import Indices

Mask = NDArray[np.bool_]
Floats = NDArray[np.floating[Any]]


class LocalStrings:
    """The 3n one-qubit strings, then nine for each pair of qubits.

    String 3q + a is letter a of X, Y, Z on qubit q. Index 3n stands for the identity.

    Attributes:
        factors: [2, string]: the one-qubit strings whose product each is.
        sites: [2, string]: its qubits, ascending. A one-qubit string has its own twice.
        index: [3n + 1, 3n + 1]: the product of two one-qubit strings, or -1.
    """

    def __init__(self, num_qubits: int) -> None:
        self.num_qubits, self.singles = num_qubits, 3 * num_qubits
        self.pairs = np.array(np.triu_indices(num_qubits, 1))
        products = 3 * self.pairs[:, :, None] + np.array(np.divmod(np.arange(9), 3))[:, None]
        alone = [np.arange(self.singles), np.full(self.singles, self.singles)]
        self.factors: Indices = np.concatenate([alone, products.reshape(2, -1)], axis=1)
        self.is_pair: Mask = self.factors[1] < self.singles
        self.sites: Indices = np.where(self.is_pair, self.factors, self.factors[0]) // 3
        self.index: Indices = np.full((self.singles + 1,) * 2, -1)
        self.index[*self.factors] = self.index[*self.factors[::-1]] = np.arange(len(self))

    def __len__(self) -> int:
        return len(self.is_pair)

    def within(self, qubits: Mask) -> Mask:
        """The strings that act on these qubits alone."""
        return np.asarray(qubits[self.sites].all(axis=0))

    def support_power(self, values: Floats) -> Floats:
        """For each string, the sum of the squared values of all strings on the same qubits."""
        singles, pairs = np.split(values**2, [self.singles])
        sums = singles.reshape(-1, 3).sum(axis=1), pairs.reshape(-1, 9).sum(axis=1)
        return np.concatenate([sums[0].repeat(3), sums[1].repeat(9)])

    def turned(self, values: Floats, matrix: Floats) -> Floats:
        """[string, ...] with a 3 x 3 matrix applied to every letter."""
        singles, pairs = np.split(values.reshape(len(self), -1), [self.singles])
        width, matrix = singles.shape[1], matrix.astype(values.dtype)
        parts = (
            matrix @ singles.reshape(-1, 3, width),
            np.kron(matrix, matrix) @ pairs.reshape(-1, 9, width),
        )
        return np.concatenate([part.reshape(-1, width) for part in parts]).reshape(values.shape)

    def turning(self, values: Floats, axis: Floats) -> Floats:
        """The rate at which the values change as every qubit turns about an axis."""
        step = np.cross(np.eye(3), axis)
        # The table is quadratic in the matrix, so this central difference is exact.
        return (self.turned(values, np.eye(3) + step) - self.turned(values, np.eye(3) - step)) / 2


local_strings = lru_cache(maxsize=2)(LocalStrings)


@dataclass(frozen=True, eq=False)
class Orbits:
    """Strings that a group maps to each other, so that a symmetric state gives them one value.

    Attributes:
        labels: [string], numbering the orbits from 0.
        signs: [string]: its value over the orbit's. 0 where the group reverses it, so that the
            value must vanish.
    """

    labels: Indices
    signs: Indices

    @classmethod
    def trivial(cls, size: int) -> Self:
        return cls(np.arange(size), np.ones(size, dtype=np.int64))

    @classmethod
    def linked(cls, size: int, links: Sequence[tuple[Indices, Indices]]) -> Self:
        """From pairs of an image [string] and the sign that goes with it."""
        # Node 2s is string s and node 2s + 1 its negative.
        images = np.array([2 * image + (sign < 0) for image, sign in links]).T
        targets = np.stack([images, images ^ 1], axis=1).ravel()
        starts = np.arange(2 * size + 1) * len(links)
        graph = csr_array((np.ones(len(targets)), targets, starts), (2 * size, 2 * size))
        plus, minus = connected_components(graph, directed=False)[1].reshape(-1, 2).T
        return cls(_renumbered(np.minimum(plus, minus)), np.sign(minus - plus).astype(np.int64))

    def __len__(self) -> int:
        """The orbits, with those that must vanish."""
        return int(self.labels.max(initial=-1)) + 1

    @cached_property
    def members(self) -> Indices:
        """One string of each orbit."""
        members = np.empty(len(self), dtype=np.int64)
        members[self.labels] = np.arange(len(self.labels))
        return members

    @cached_property
    def free_members(self) -> Indices:
        """One string of each orbit that need not vanish."""
        return np.asarray(self.members[self.signs[self.members] != 0])

    @cached_property
    def sizes(self) -> Indices:
        return np.bincount(self.labels)

    @property
    def parameters(self) -> int:
        """How many values a symmetric state is free to choose."""
        return len(self.free_members)

    def joined(self, other: "Orbits") -> "Orbits":
        """Those of the group that both generate."""
        return Orbits.linked(len(self.labels), [self._link, other._link])

    def implies(self, other: "Orbits") -> bool:
        """Whether a state with this symmetry has the other's."""
        image, sign = other._link
        values = self.signs * (1 + self.labels)
        return bool(np.array_equal(values, sign * values[image]))

    @cached_property
    def _link(self) -> tuple[Indices, Indices]:
        member = self.members[self.labels]
        vanishes = self.signs == 0
        own = np.arange(len(member))
        return np.where(vanishes, own, member), self.signs * self.signs[member] - vanishes

    def restricted(self, strings: Mask | Indices) -> "Orbits":
        return Orbits(_renumbered(self.labels[strings]), self.signs[strings])

    def sums(self, values: Floats, weights: Floats | float = 1.0) -> Floats:
        """[orbit, ...]: the signed and weighted sum of values [string, ...] over each orbit."""
        size = len(self.labels)
        entries = (self.signs * weights).astype(values.dtype), self.labels, np.arange(size + 1)
        return np.asarray(csr_array(entries, (size, len(self))).T @ values)

    def spread(self, values: Floats) -> Floats:
        """[string, ...] from a value of each orbit."""
        return np.asarray((values[self.labels].T * self.signs.astype(values.dtype)).T)

    def means(self, values: Floats) -> Floats:
        """[orbit]: plain means, with no signs."""
        return np.asarray(np.bincount(self.labels, values) / self.sizes)


def _renumbered(labels: Indices) -> Indices:
    return np.asarray((np.cumsum(np.bincount(labels) > 0) - 1)[labels])
