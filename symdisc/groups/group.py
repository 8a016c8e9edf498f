"""The interface that every group has."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csc_array, hstack

from symdisc.groups.display import sector_table, short_number
from symdisc.groups.elements import Element as Element
from symdisc.groups.elements import Factor as Factor
from symdisc.groups.formulas import Formulas
from symdisc.groups.sectors import Sector as Sector
from symdisc.groups.space import Space
from symdisc_devices.errors import InputError

MAX_LISTED_ORDER = 50_000
MAX_DENSE_DIMENSION = 2**13
MAX_BASIS_ENTRIES = 2**26

# Coefficients in the adapted basis of a run of sectors with one shape, indexed by
# [sector, vector of the irrep, copy, column].
Coefficients = NDArray[np.complex128]

# From a state sigma to Tr[T(rho) sigma], for a fixed rho.
Overlap = Callable[[Factor], float]


@dataclass(frozen=True)
class Scores:
    """The weak score, and the strong score and weight Tr[rho P0] of the trivial sector."""

    weak: float
    strong: float
    weight: float


class Group(ABC):
    """A group together with its action on a space. Groups are hashable.

    Making a group costs nothing that grows with the space. Whatever is asked of it past a size
    limit raises `InputError`. The scores take a state as a `Factor`, not as a density matrix;
    `symdisc.score` takes either.
    """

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
        """The sectors that occur in the space. Long ones are lazy: see `sector_shapes`."""

    @property
    @abstractmethod
    def trivial_sector(self) -> Sector | None:
        """The sector on which every element is the identity, if the space has one."""

    @abstractmethod
    def sample(self, rng: np.random.Generator) -> Element:
        """A uniformly random element."""

    @abstractmethod
    def __contains__(self, element: Element) -> bool:
        """Whether the element is, up to a phase, one of this group's."""

    @abstractmethod
    def _basis(self, sector: Sector) -> csc_array:
        """`sector_basis`, for a sector that is known to be this group's."""

    # Structure

    def contains(self, other: "Group") -> bool:
        """Whether every element of `other` is, up to a phase, an element of this group."""
        return self.space == other.space and all(each in self for each in other.generators)

    def order_up_to(self, limit: int) -> int | None:
        """The order, or None if it is above `limit`: L! alone can take minutes to write out."""
        order = self.order
        return order if order is not None and order <= limit else None

    @property
    @abstractmethod
    def is_abelian(self) -> bool:
        """Whether all elements commute, so that every irrep has one dimension."""

    def elements(self) -> tuple[Element, ...]:
        """Every element of a small finite group, the identity first."""
        if self.order_up_to(MAX_LISTED_ORDER) is None:
            raise InputError(
                f"The elements of {self.name} cannot be listed: it has more than "
                f"{MAX_LISTED_ORDER:,}. Use its generators, or sample it."
            )
        return tuple(self._elements())

    def _elements(self) -> Iterable[Element]:
        """`elements`, for a group that is known to be small. Continuous groups have none."""
        return ()

    def unitary(self, element: Element) -> NDArray[np.complex128]:
        """An element as a dense matrix."""
        return element.apply(self._dense_identity())

    def generator_names(self, sector: Sector | None = None) -> tuple[str, ...]:
        """The generators as strings; a Pauli string has its sign where `sector` fixes it."""
        return tuple(str(generator) for generator in self.generators)

    # Sectors

    def sector(self, label: Sector | str) -> Sector:
        """The sector with this label. A `Sector` is checked and handed back."""
        index = (
            self.sector_index(label) if isinstance(label, Sector) else self._find_label(str(label))
        )
        if index is None:
            shown = [sector.label for sector in self.sectors[:13]]
            known = ", ".join(map(repr, shown[:12])) + (", ..." if len(shown) > 12 else "")
            raise InputError(f"{self.name} has no sector {label!r} here. It has {known}.")
        return self.sectors[index]

    def sector_index(self, sector: Sector) -> int:
        """The sector's place in `sectors`."""
        index = self._find_label(sector.label)
        if index is None or self.sectors[index] != sector:
            raise InputError(f"{sector} is not a sector of {self.name} on this space.")
        return index

    def _find_label(self, label: str) -> int | None:
        return self._indices.get(label)

    @cached_property
    def _indices(self) -> dict[str, int]:
        return {sector.label: index for index, sector in enumerate(self.sectors)}

    @property
    def sector_shapes(self) -> Mapping[tuple[int, int], int]:
        """How many sectors have each (irrep dimension, multiplicity), without listing them."""
        return Counter((sector.irrep_dimension, sector.multiplicity) for sector in self.sectors)

    @property
    def commutant_dimension(self) -> int:
        """The number of parameters of a state that carries the group."""
        return sum(count * copies**2 for (_, copies), count in self.sector_shapes.items())

    @property
    def weak_reduction(self) -> float:
        """The predicted ratio of parameters, d^2 over the commutant's dimension."""
        return self.space.dimension**2 / self.commutant_dimension

    def strong_reduction(self, sector: Sector | str) -> float:
        """The predicted ratio of parameters for a state confined to the sector, (d / d_c)^2."""
        return self.space.dimension**2 / self.sector(sector).dimension ** 2

    @property
    def formulas(self) -> Formulas:
        """The order and the reductions of the group's family, as expressions in its size."""
        raise InputError(
            f"{self.name} belongs to no family with formulas. Its `commutant_dimension` and "
            "`sectors` give the numbers at this size."
        )

    def sector_basis(self, sector: Sector) -> csc_array:
        """Orthonormal columns that span the sector, in the adapted basis.

        Column `i * multiplicity + m` is vector `i` of the irrep in its copy `m`, so a state
        that carries the group is `identity(irrep_dimension) (x) block` on these columns.
        """
        self.sector_index(sector)
        self._check_entries(self.space.dimension)
        return self._basis(sector)

    def _check_entries(self, entries: int) -> None:
        if entries > MAX_BASIS_ENTRIES:
            raise InputError(
                f"The adapted basis of {self.name} is out of reach on {self.space.num_qubits} "
                f"qubits: it has more than {MAX_BASIS_ENTRIES:,} entries. Use a smaller state."
            )

    def character(self, sector: Sector, element: Element) -> complex:
        """The trace of one of the group's elements in the sector's irrep."""
        copy = self.sector_basis(sector)[:, :: sector.multiplicity].toarray()
        return complex(np.vdot(copy, element.apply(copy)))

    def adapt(self, columns: Factor) -> list[Coefficients]:
        """The columns in the adapted basis, as runs that follow the order of `sectors`."""
        return [self._coefficients(sector, columns) for sector in self.sectors]

    def _coefficients(self, sector: Sector, columns: Factor) -> Coefficients:
        flat = np.asarray(self.sector_basis(sector).conj().T @ columns)
        return flat.reshape(1, sector.irrep_dimension, sector.multiplicity, -1)

    def block(self, sector: Sector, state: Factor) -> NDArray[np.complex128]:
        """The state inside the sector with the irrep traced out: a matrix over the copies."""
        copies = self._coefficients(sector, state)[0].swapaxes(0, 1)
        flat = copies.reshape(sector.multiplicity, -1)
        return np.asarray(flat @ flat.conj().T)

    def project(self, sector: Sector, columns: Factor) -> Factor:
        """The sector's projector applied to each column."""
        basis = self.sector_basis(sector)
        return np.asarray(basis @ (basis.conj().T @ columns))

    def project_invariant(self, columns: Factor) -> Factor:
        """P0, the average of all elements, applied to each column."""
        sector = self.trivial_sector
        return np.zeros_like(columns) if sector is None else self.project(sector, columns)

    def projector(self, sector: Sector | str) -> NDArray[np.complex128]:
        """The sector's projector as a dense matrix."""
        return self.project(self.sector(sector), self._dense_identity())

    def _dense_identity(self) -> NDArray[np.complex128]:
        if self.space.dimension > MAX_DENSE_DIMENSION:
            raise InputError(
                f"Dense matrices are limited to {MAX_DENSE_DIMENSION:,} dimensions. "
                "`symdisc.score` needs none."
            )
        return np.eye(self.space.dimension, dtype=np.complex128)

    # Twirls and scores

    def twirl(
        self, matrix: ArrayLike, sector: Sector | str | None = None
    ) -> NDArray[np.complex128]:
        """The weak twirl, the average of U R U^dagger; with a sector, the strong one, P R P."""
        matrix = np.asarray(matrix, dtype=np.complex128)
        if matrix.shape != (self.space.dimension,) * 2:
            raise InputError(
                f"{self.name} acts on {self.space.dimension} dimensions here, "
                f"but the matrix has shape {matrix.shape}."
            )
        if sector is None:
            return self._twirl(matrix)
        sector = self.sector(sector)
        return self.project(sector, self.project(sector, matrix.conj().T).conj().T)

    def _twirl(self, matrix: NDArray[np.complex128]) -> NDArray[np.complex128]:
        rows, bases = [], []
        for sector in self.sectors:
            basis, size, copies = self._basis(sector), sector.irrep_dimension, sector.multiplicity
            adjoint = basis.conj().T
            inside = (adjoint @ matrix @ basis).reshape(size, copies, size, copies)
            block = np.einsum("imin->mn", inside) / size
            rows += [block @ adjoint[i * copies : (i + 1) * copies] for i in range(size)]
            bases.append(basis)
        return np.asarray(hstack(bases) @ np.concatenate(rows))

    def overlap_with_twirl(self, state: Factor) -> Overlap:
        """The function that takes a state sigma to Tr[T(rho) sigma], with rho = `state`."""
        adapted = self.adapt(state)

        def overlap(other: Factor) -> float:
            others = adapted if other is state else self.adapt(other)
            return sum(map(block_overlap, adapted, others))

        return overlap

    def weak_score(self, state: Factor) -> float:
        """Tr[T(rho) rho] / Tr[rho^2], with T the twirl."""
        state = self._as_factor(state)
        return _fraction(self.overlap_with_twirl(state)(state), state_overlap(state, state))

    def strong_score(self, sector: Sector, state: Factor) -> float:
        """Tr[(P rho P)^2] / Tr[rho^2], with P the sector's projector."""
        state = self._as_factor(state)
        inside = self.project(sector, state)
        return _fraction(state_overlap(inside, inside), state_overlap(state, state))

    def weight(self, sector: Sector, state: Factor) -> float:
        """Tr[rho P]: the probability of finding the state in the sector."""
        state = self._as_factor(state)
        return _fraction(squared_norm(self.project(sector, state)), squared_norm(state))

    def weights(self, state: Factor) -> NDArray[np.float64]:
        """The weight of every sector, in the order of `sectors`."""
        state = self._as_factor(state)
        return self.sector_traces(state) / squared_norm(state)

    def sector_traces(self, state: Factor) -> NDArray[np.float64]:
        """`weights` of a factor, not normalised."""
        return np.concatenate([(np.abs(run) ** 2).sum(axis=(1, 2, 3)) for run in self.adapt(state)])

    def scores(self, state: Factor) -> Scores:
        """The weak score and the trivial sector's, which need no table of sectors."""
        state = self._as_factor(state)
        inside = self.project_invariant(state)
        return Scores(
            weak=self.weak_score(state),
            strong=_fraction(state_overlap(inside, inside), state_overlap(state, state)),
            weight=_fraction(squared_norm(inside), squared_norm(state)),
        )

    def _as_factor(self, state: Factor) -> Factor:
        state = np.asarray(state, dtype=np.complex128)
        if state.ndim not in (1, 2) or len(state) != self.space.dimension:
            raise InputError(
                f"{self.name} acts on {self.space.dimension} dimensions here, "
                f"but the state has shape {state.shape}."
            )
        if not 0 < squared_norm(state) < np.inf:
            raise InputError("The state is zero, or has entries that are not finite.")
        return state.reshape(len(state), -1)

    # Identity and display

    @property
    def _identity(self) -> Hashable:
        return self.name

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Group):
            return NotImplemented
        return (self.space, self._identity) == (other.space, other._identity)

    def __hash__(self) -> int:
        return hash((self.space, self._identity))

    def __repr__(self) -> str:
        return f"<group {self.name} on {self.space}>"

    @property
    def _size(self) -> str:
        return "continuous" if self.order is None else f"order {short_number(self.order)}"

    def _repr_html_(self) -> str | None:
        try:
            return sector_table(self.name, self._size, self.sectors, self.commutant_dimension)
        except InputError:
            return None


def state_overlap(first: Factor, second: Factor) -> float:
    """Tr[rho sigma]."""
    return block_overlap(first[None, None], second[None, None])


def block_overlap(first: Coefficients, second: Coefficients) -> float:
    """A run of sectors' share of Tr[T(rho) sigma]: Tr[block(rho) block(sigma)] / irrep size."""
    count, size, copies, _ = first.shape
    a, b = (run.transpose(0, 2, 1, 3).reshape(count, copies, -1) for run in (first, second))
    a_adjoint = a.conj().swapaxes(1, 2)
    # Either side of the factors gives the same trace; take the one with the smaller product.
    if copies**2 <= a.shape[2] * b.shape[2]:
        return float(np.vdot(a @ a_adjoint, b @ b.conj().swapaxes(1, 2)).real) / int(size)
    return squared_norm(a_adjoint @ b) / int(size)


def squared_norm(factor: Factor) -> float:
    """Tr[rho]."""
    return float(np.vdot(factor, factor).real)


def _fraction(part: float, whole: float) -> float:
    return min(max(part / whole, 0.0), 1.0)
