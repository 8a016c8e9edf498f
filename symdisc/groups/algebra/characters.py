"""The character table of a permutation group that can be listed, by Burnside's method."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from symdisc.groups.algebra.decomposition import character_key
from symdisc.groups.algebra.stabilizer_chain import Image, StabilizerChain
from symdisc.groups.elements import Indices


class CharacterTable:
    """Conjugacy classes, in the order of their least elements, and the characters on them.

    Attributes:
        images: Every element, as a row.
        classes: The class of each.
        representatives: The least element of each class.
    """

    def __init__(self, chain: StabilizerChain) -> None:
        self.images = chain.images()
        self._salt = np.random.default_rng(0).integers(2**63, size=chain.degree)
        hashes = self.images @ self._salt
        self._ranking = np.argsort(hashes)
        self._hashes = hashes[self._ranking]
        generators = np.array([generator.array_form for generator in chain.group.generators])
        conjugates = np.concatenate(
            [self._places(g[self.images[:, np.argsort(g)]]) for g in generators]
        )
        sources = np.arange(len(conjugates)) % len(self.images)
        links = coo_array((np.ones(len(sources)), (sources, conjugates)))
        self.classes: Indices = connected_components(links, directed=False)[1]
        _, firsts, self.sizes = np.unique(self.classes, return_index=True, return_counts=True)
        self.representatives: list[Image] = [tuple(row) for row in self.images[firsts].tolist()]

    def _places(self, images: Indices) -> Indices:
        return np.asarray(self._ranking[np.searchsorted(self._hashes, images @ self._salt)])

    def class_of(self, image: Image) -> int:
        return int(self.classes[self._places(np.array(image))])

    @cached_property
    def characters(self) -> NDArray[np.complex128]:
        """By [irrep, class]: the eigenvectors of a generic Hermitian central element."""
        count, order = len(self.sizes), len(self.images)
        inverses = np.argsort(self.images, axis=1)
        parts = np.random.default_rng(0).normal(size=(2, count))
        weights = ((parts[0] + 1j * parts[1]) / self.sizes)[self.classes]
        weights += weights[self._places(inverses)].conj()
        product = np.zeros((count, count), dtype=np.complex128)
        for column, representative in enumerate(self.representatives):
            rows = self.classes[self._places(inverses[:, representative])]
            np.add.at(product[:, column], rows, weights)
        roots = np.sqrt(self.sizes)
        vectors = np.linalg.eigh(product / roots[:, None] * roots)[1].T
        table = vectors * np.exp(-1j * np.angle(vectors[:, :1])) * np.sqrt(order) / roots
        return np.array(sorted(table, key=lambda row: character_key(round(row[0].real), row)))
