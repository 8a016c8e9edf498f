"""A permutation group held as sympy's stabilizer chain, in numpy arrays."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
from sympy.combinatorics import Permutation, PermutationGroup

from symdisc.groups.elements import Indices

Image = tuple[int, ...]


class StabilizerChain:
    """Each element is, in one way only, a product of one row from each transversal."""

    def __init__(self, degree: int, images: Iterable[Sequence[int]]) -> None:
        self.degree = degree
        generators = [Permutation(list(image)) for image in images]
        self.group = PermutationGroup(generators or [Permutation(degree - 1)])

    @cached_property
    def transversals(self) -> list[Indices]:
        """Coset representatives, level by level. The last level's acts first."""
        if self.group.is_trivial:
            return []
        return [
            np.array([level[point].array_form for point in sorted(level)])
            for level in self.group.basic_transversals
        ]

    @property
    def order(self) -> int:
        return int(np.prod([len(level) for level in self.transversals], dtype=object))

    def __contains__(self, image: Sequence[int]) -> bool:
        return bool(self.group.contains(Permutation(list(image))))

    def sample(self, rng: np.random.Generator) -> Image:
        image = np.arange(self.degree)
        for level in self.transversals:
            image = image[level[rng.integers(len(level))]]
        return tuple(image.tolist())

    def images(self) -> Indices:
        """Every element as a row, in lexicographic order."""
        rows = np.arange(self.degree)[None]
        for level in self.transversals:
            rows = rows[:, level].reshape(-1, self.degree)
        return rows[np.lexsort(rows.T[::-1])]
