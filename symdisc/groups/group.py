"""The interface that every group has."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array

from symdisc.groups.space import Space

# A state rho = F F^dagger, as the `dimension` x rank matrix F. A pure state is one column.
Factor = NDArray[np.complex128]


@dataclass(frozen=True)
class Sector:
    """An isotypic component: `multiplicity` copies of one irreducible representation."""

    label: str
    irrep_dimension: int
    multiplicity: int

    @property
    def dimension(self) -> int:
        return self.irrep_dimension * self.multiplicity


class Element(ABC):
    """One unitary of a group. Elements are hashable, and equal when they act alike."""

    @abstractmethod
    def apply(self, columns: Factor) -> Factor:
        """The unitary applied to each column."""


class Group(ABC):
    """A group together with its action on a space. Groups are hashable."""

    space: Space

    @property
    @abstractmethod
    def name(self) -> str:
        """A name that `--assume` accepts."""

    @property
    @abstractmethod
    def order(self) -> int | None:
        """The number of elements, or None for a continuous group."""

    @property
    @abstractmethod
    def generators(self) -> tuple[Element, ...]:
        """Elements that generate the group, or a dense subgroup of it. `str` names each."""

    @property
    @abstractmethod
    def sectors(self) -> Sequence[Sector]:
        """The sectors that occur in the space."""

    @abstractmethod
    def sample(self, rng: np.random.Generator) -> Element:
        """A uniformly random element."""

    @abstractmethod
    def contains(self, other: "Group") -> bool:
        """Whether every element of `other` is, up to a phase, an element of this group."""

    @abstractmethod
    def project(self, sector: Sector, columns: Factor) -> Factor:
        """The sector's projector applied to each column."""

    @abstractmethod
    def sector_basis(self, sector: Sector) -> csc_array:
        """Orthonormal columns that span the sector, in the adapted basis.

        Column `i * multiplicity + m` is vector `i` of the irrep in its copy `m`, so a state
        that carries the group is `identity(irrep_dimension) (x) block` on these columns.
        """

    @abstractmethod
    def weak_score(self, state: Factor) -> float:
        """Tr[T(rho) rho] / Tr[rho^2], with T the twirl."""
