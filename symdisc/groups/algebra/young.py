"""Scores under a large group of qubit permutations, through its interchangeable qubits.

The transpositions in a group generate a normal subgroup: all permutations inside each class of
interchangeable qubits. Its twirl is a Schur transform of each class. The elements that keep
every class in ascending order are one from each coset, and are usually few.
"""

from itertools import combinations

import numpy as np

from symdisc.groups.algebra.schur import schur_transform
from symdisc.groups.algebra.stabilizer_chain import StabilizerChain
from symdisc.groups.elements import Factor, QubitPermutation
from symdisc.groups.group import Coefficients


class YoungSubgroup:
    """The classes of interchangeable qubits, and a `complement` that permutes the classes."""

    def __init__(self, chain: StabilizerChain) -> None:
        n = chain.degree
        least = list(range(n))
        for a, b in combinations(range(n), 2):
            swap = [*range(a), b, *range(a + 1, b), a, *range(b + 1, n)]
            if least[a] == a and least[b] == b and swap in chain:
                least[b] = a
        classes = [np.flatnonzero(np.equal(least, first)) for first in sorted(set(least))]
        self.classes = [members for members in classes if len(members) > 1]
        alone = [members for members in classes if len(members) == 1]
        self._gather = QubitPermutation(
            tuple(np.argsort(np.concatenate(self.classes + alone)).tolist())
        )
        images = np.array([generator.array_form for generator in chain.group.generators])
        for members in self.classes:
            images[:, members] = np.sort(images[:, members], axis=1)
        self.complement = StabilizerChain(n, images.tolist())

    def adapt(self, columns: Factor) -> list[Coefficients]:
        """As `Group.adapt`, for the subgroup."""
        if not self.classes:
            return [columns[None, None]]
        rank = columns.shape[1]
        # By [vector of the irrep, copy, the qubits still to couple and the column].
        parts = [self._gather.apply(columns).reshape(1, 1, -1)]
        for members in self.classes:
            parts = [piece for part in parts for piece in _couple(len(members), part)]
        return [part.reshape(1, len(part), -1, rank) for part in parts]


def _couple(num_qubits: int, part: Coefficients) -> list[Coefficients]:
    vectors, copies, _ = part.shape
    pieces = []
    for coupled in schur_transform(num_qubits, part.transpose(2, 0, 1)).values():
        paths, levels, _ = coupled.shape
        piece = coupled.reshape(paths, levels, -1, vectors, copies).transpose(0, 3, 1, 4, 2)
        pieces.append(piece.reshape(paths * vectors, levels * copies, -1))
    return pieces
