"""The join of groups that commute."""

from collections.abc import Sequence
from functools import cached_property
from math import prod

import numpy as np
from scipy.sparse import csc_array, hstack

from symdisc.groups.algebra.decomposition import Isotype, decompose
from symdisc.groups.elements import Composition, Element, Factor, Indices
from symdisc.groups.group import Group, Sector
from symdisc.groups.joins.joined import Joined


class Product(Joined):
    """Commuting factors. A sector is one sector of each, as in "2,1" for `number+translation`."""

    @property
    def is_abelian(self) -> bool:
        return all(factor.is_abelian for factor in self.factors)

    def sample(self, rng: np.random.Generator) -> Element:
        return Composition(tuple(factor.sample(rng) for factor in self.factors))

    def _indices_of(self, isotypes: Sequence[Isotype]) -> list[tuple[int, ...]]:
        """For each isotype, its sector's index in each factor."""
        vectors = hstack([isotype.basis[:, :1] for isotype in isotypes], format="csc")
        found: list[tuple[int, ...]] = []
        step = max(1, 2**21 // self.space.dimension)
        for start in range(0, len(isotypes), step):
            columns = vectors[:, start : start + step].toarray()
            found += zip(*(_occupied(f, columns).tolist() for f in self.factors), strict=True)
        return found

    @cached_property
    def _by_indices(self) -> dict[tuple[int, ...], Isotype]:
        found = decompose(self.name, self.generators, self.space)
        return dict(zip(self._indices_of(found), found, strict=True))

    @cached_property
    def _multiplicities(self) -> dict[tuple[int, ...], int]:
        """From the factors' sector indices, in ascending order."""
        return {key: self._by_indices[key].multiplicity for key in sorted(self._by_indices)}

    @cached_property
    def _keys(self) -> list[tuple[int, ...]]:
        return list(self._multiplicities)

    def _parts(self, key: tuple[int, ...]) -> tuple[Sector, ...]:
        return tuple(f.sectors[index] for f, index in zip(self.factors, key, strict=True))

    @cached_property
    def sectors(self) -> Sequence[Sector]:
        rows = ((self._parts(key), copies) for key, copies in self._multiplicities.items())
        return tuple(
            Sector(",".join(p.label for p in parts), prod(p.irrep_dimension for p in parts), copies)
            for parts, copies in rows
        )

    def factor_sectors(self, sector: Sector) -> tuple[Sector, ...]:
        """The sector of each factor that this one lies in."""
        return self._parts(self._keys[self.sector_index(sector)])

    def sector_indices(self, factor_indices: Sequence[Indices]) -> Indices:
        """From indices into each factor's sectors to the product's; -1 where there is none."""
        places = {key: index for index, key in enumerate(self._keys)}
        keys = zip(*(np.asarray(indices).tolist() for indices in factor_indices), strict=True)
        return np.array([places.get(key, -1) for key in keys], dtype=np.int64)

    @property
    def trivial_sector(self) -> Sector | None:
        parts = [factor.trivial_sector for factor in self.factors]
        index = self._find_label(",".join(part.label if part else "" for part in parts))
        return None if index is None else self.sectors[index]

    def generator_names(self, sector: Sector | None = None) -> tuple[str, ...]:
        parts = self.factor_sectors(sector) if sector else [None] * len(self.factors)
        pairs = zip(self.factors, parts, strict=True)
        return tuple(name for factor, part in pairs for name in factor.generator_names(part))

    def _basis(self, sector: Sector) -> csc_array:
        return self._by_indices[self._keys[self.sector_index(sector)]].basis

    def project(self, sector: Sector, columns: Factor) -> Factor:
        for factor, part in zip(self.factors, self.factor_sectors(sector), strict=True):
            columns = factor.project(part, columns)
        return columns

    def project_invariant(self, columns: Factor) -> Factor:
        for factor in self.factors:
            columns = factor.project_invariant(columns)
        return columns


def _occupied(group: Group, columns: Factor) -> Indices:
    weights = [(np.abs(run) ** 2).sum(axis=(1, 2)) for run in group.adapt(columns)]
    return np.asarray(np.concatenate(weights).argmax(axis=0))
