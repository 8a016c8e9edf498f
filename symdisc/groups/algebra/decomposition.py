"""The sectors of any group, found numerically from its generators.

A generic Hermitian element A of the group's algebra has one eigenspace for each vector of each
irrep, spanned by that vector's copies. A second generic element B connects the eigenspaces of
one irrep and no others, and carries the copies of one into those of the next. Both are block
diagonal over the orbits of basis states, so the work is set by the longest orbit.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csc_array, eye_array, hstack
from scipy.sparse.csgraph import connected_components

from symdisc.groups.elements import Element, Factor, Indices, Matrix
from symdisc.groups.group import Group, Sector
from symdisc.groups.space import Space
from symdisc_devices.errors import InputError

MAX_ORBIT = 2048
# The space's dimension times its longest orbit.
MAX_PACKED_ENTRIES = 2**23
# Eigenvalues of exact generators that are closer than this are one.
EXACT_RESOLUTION = 1e-10


@dataclass(frozen=True, eq=False)
class Isotype:
    """A sector with no label yet; `basis` is laid out as `Group.sector_basis`."""

    irrep_dimension: int
    multiplicity: int
    basis: csc_array

    @property
    def first_copy(self) -> csc_array:
        return self.basis[:, :: self.multiplicity]


class Decomposed(Group):
    """A group whose sectors are found numerically, and labelled "1a", "1b", "2a", ..."""

    _resolution = EXACT_RESOLUTION

    @cached_property
    def _isotypes(self) -> Sequence[Isotype]:
        found = decompose(self.name, self.generators, self.space, self._resolution)
        return self._in_order(found)

    def _in_order(self, isotypes: Sequence[Isotype]) -> Sequence[Isotype]:
        """The isotypes in the order of `sectors`."""
        table = characters_of(isotypes, self.generators, self.space)
        keys = [character_key(i.irrep_dimension, r) for i, r in zip(isotypes, table, strict=True)]
        return [isotypes[index] for index in sorted(range(len(keys)), key=keys.__getitem__)]

    @cached_property
    def sectors(self) -> Sequence[Sector]:
        return lettered_sectors([(i.irrep_dimension, i.multiplicity) for i in self._isotypes])

    @property
    def trivial_sector(self) -> Sector | None:
        vector = self._isotypes[0].basis[:, :1].toarray()
        fixed = all(np.allclose(g.apply(vector), vector, atol=1e-5) for g in self.generators)
        return self.sectors[0] if fixed else None

    def _basis(self, sector: Sector) -> csc_array:
        return self._isotypes[self.sector_index(sector)].basis


def lettered_sectors(shapes: Sequence[tuple[int, int]]) -> tuple[Sector, ...]:
    """Label (irrep dimension, multiplicity) pairs, which ascend in dimension."""
    return tuple(
        Sector(f"{size}{_letters(place)}", size, copies)
        for size, alike in groupby(shapes, key=lambda shape: shape[0])
        for place, (_, copies) in enumerate(alike)
    )


def _letters(place: int) -> str:
    return (_letters(place // 26 - 1) if place >= 26 else "") + chr(ord("a") + place % 26)


def character_key(dimension: int, characters: NDArray[np.complex128]) -> tuple[float, ...]:
    """Sorts irreps by dimension, then by descending characters; the trivial one comes first."""
    parts = np.column_stack([characters.real, characters.imag]).ravel()
    return (dimension, *(-np.round(parts, 4)).tolist())


def characters_of(
    isotypes: Sequence[Isotype], elements: Sequence[Element], space: Space
) -> NDArray[np.complex128]:
    """The characters, by [isotype, element]."""
    copies = hstack([isotype.first_copy for isotype in isotypes], format="csc")
    sizes = [isotype.irrep_dimension for isotype in isotypes]
    starts = np.cumsum([0, *sizes[:-1]])
    table = np.empty((len(isotypes), len(elements)), dtype=np.complex128)
    for column, element in enumerate(elements):
        diagonal = (copies.conj() * (element.sparse(space) @ copies)).sum(axis=0)
        table[:, column] = np.add.reduceat(diagonal, starts)
    return table


def decompose(
    name: str, generators: Sequence[Element], space: Space, resolution: float = EXACT_RESOLUTION
) -> list[Isotype]:
    """The isotypic components, in bases that depend on the generators alone."""
    orbits = _orbits(name, generators, space)
    for attempt in range(3):
        # The legacy generator's stream never changes, and stored estimates rely on these bases.
        rng = np.random.RandomState(attempt)
        first, second = _generic_elements(generators, orbits, space, rng, 12 * 2**attempt)
        isotypes = _split(first, second, orbits, resolution, rng)
        if isotypes is not None:
            return isotypes
    raise InputError(
        f"The sectors of {name} could not be told apart numerically. "
        "Give its generators in double precision."
    )


def _orbits(name: str, generators: Sequence[Element], space: Space) -> list[Indices]:
    """The sets of basis states that the generators connect: one [orbit, state] array a length."""
    refusal = InputError(
        f"The sectors of {name} are out of reach on {space.num_qubits} qubits: it has no "
        f"formula, and the numerical route takes orbits of up to {MAX_ORBIT:,} basis states, "
        "and shorter ones past 12 qubits. Use a named subgroup, or fewer qubits."
    )
    if 2 * space.dimension > MAX_PACKED_ENTRIES:
        raise refusal
    zeros = np.eye(space.dimension, 1, dtype=np.complex128)
    links = csc_array((space.dimension, space.dimension))
    for generator in generators:
        # One column shows a dense generator before its whole matrix is built.
        if np.count_nonzero(np.abs(generator.apply(zeros)) > 1e-13) > MAX_ORBIT:
            raise refusal
        links += abs(generator.sparse(space))
    _, labels = connected_components(links, directed=False)
    lengths = np.bincount(labels)[labels]
    if lengths.max() > MAX_ORBIT or lengths.max() * space.dimension > MAX_PACKED_ENTRIES:
        raise refusal
    states = np.argsort(labels, kind="stable")
    return [states[lengths[states] == size].reshape(-1, size) for size in np.unique(lengths)]


def _generic_elements(
    generators: Sequence[Element],
    orbits: list[Indices],
    space: Space,
    rng: np.random.RandomState,
    rounds: int,
) -> tuple[Factor, Factor]:
    """Two random sums along a walk through the group, each row cut down to its own orbit."""
    word = np.zeros((space.dimension, orbits[-1].shape[1]), dtype=np.complex128)
    for states in orbits:
        word[states, np.arange(states.shape[1])] = 1
    first, second = np.zeros_like(word), word.copy()
    count = len(generators)
    steps = [*range(count), *rng.randint(count, size=rounds * 2 + count)] if count else []
    for step in steps:
        word = generators[step].apply(word)
        first += complex(*rng.normal(size=2)) * word
        second += complex(*rng.normal(size=2)) * word
    return first, second


def _split(
    first: Factor,
    second: Factor,
    orbits: list[Indices],
    resolution: float,
    rng: np.random.RandomState,
) -> list[Isotype] | None:
    """None if the two elements were not generic enough."""
    levels = np.empty(len(first))
    eigenvectors, couplings = [], []
    for states in orbits:
        block = first[states, : states.shape[1]]
        values, vectors = np.linalg.eigh(block + _adjoint(block))
        vectors = pin_down(values, vectors, resolution, rng)
        levels[states] = values
        eigenvectors.append(vectors)
        couplings.append(_adjoint(vectors) @ second[states, : states.shape[1]] @ vectors)
    ranking = np.argsort(levels)
    clusters = np.empty(len(first), dtype=np.int64)
    clusters[ranking] = np.concatenate([[0], np.cumsum(np.diff(levels[ranking]) > resolution)])
    members = np.split(np.argsort(clusters, kind="stable"), np.cumsum(np.bincount(clusters))[:-1])

    basis, coupling = _assemble(eigenvectors, orbits), _assemble(couplings, orbits)
    rows, columns = (abs(coupling) > 10 * np.sqrt(resolution)).nonzero()
    places = (clusters[rows], clusters[columns])
    links = coo_array((np.ones(len(rows)), places), shape=(len(members),) * 2)
    count, irreps = connected_components(links, directed=False)
    isotypes = [
        _align([members[c] for c in np.flatnonzero(irreps == irrep)], basis, coupling)
        for irrep in range(count)
    ]
    return None if None in isotypes else [isotype for isotype in isotypes if isotype]


def pin_down(
    values: NDArray[np.float64], vectors: Matrix, resolution: float, rng: np.random.RandomState
) -> Matrix:
    """Replace LAPACK's free choice inside each eigenspace by one that any machine repeats."""
    anchors = rng.normal(size=vectors.shape[1:])
    alike = np.abs(values[:, :, None] - values[:, None, :]) <= resolution
    rotation, triangle = np.linalg.qr(_adjoint(vectors) @ anchors * alike)
    phases = np.exp(1j * np.angle(np.diagonal(triangle, axis1=1, axis2=2)))
    return np.asarray(vectors @ (rotation * phases[:, None, :]))


def _align(eigenspaces: list[Indices], vectors: csc_array, coupling: csc_array) -> Isotype | None:
    """Carry the first eigenspace's copies into each of the others."""
    copies = len(eigenspaces[0])
    reach = coupling[:, eigenspaces[0]].tocsr()
    parts = [vectors[:, eigenspaces[0]]]
    for eigenspace in eigenspaces[1:]:
        link = reach[eigenspace]
        norms = np.sqrt((abs(link) ** 2).sum(axis=0))
        if len(eigenspace) != copies or np.ptp(norms) >= 1e-3 * norms.min():
            return None
        parts.append(vectors[:, eigenspace] @ (link / norms))
    # B is a multiple of the identity on an eigenspace, unless two of them fell together.
    own = reach[eigenspaces[0]]
    if abs(own - own[0, 0] * eye_array(copies)).max() > 1e-3:
        return None
    return Isotype(len(eigenspaces), copies, hstack(parts, format="csc"))


def _assemble(blocks: list[Matrix], orbits: list[Indices]) -> csc_array:
    rows, columns, entries = [], [], []
    for block, states in zip(blocks, orbits, strict=True):
        orbit, row, column = np.nonzero(np.abs(block) > 1e-14)
        rows.append(states[orbit, row])
        columns.append(states[orbit, column])
        entries.append(block[orbit, row, column])
    size = sum(states.size for states in orbits)
    places = (np.concatenate(rows), np.concatenate(columns))
    return csc_array((np.concatenate(entries), places), shape=(size, size))


def _adjoint(blocks: Matrix) -> Matrix:
    return blocks.conj().swapaxes(1, 2)
