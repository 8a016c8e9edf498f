"""The density matrices that a symmetry allows, as blocks, and the projection onto them.

A state is the sum over sectors of identity(copies) / copies (x) block. A block's trace is its
sector's probability. Blocks of one shape are stacked, and any leading axes are a batch.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from symdisc.groups.group import Group, Sector
from symdisc.groups.selection import Selection

Reals = NDArray[np.float64]
Matrices = NDArray[np.complex128]

# One array [..., sector, row, column] for each stack of a support.
Blocks = list[Matrices]


@dataclass(frozen=True)
class Stack:
    """Sectors whose blocks have one shape, with their places in `group.sectors`."""

    copies: int
    size: int
    sectors: tuple[Sector, ...]
    indices: tuple[int, ...]


@dataclass(frozen=True)
class Support:
    """The states that carry a group, or lie in one of its sectors, or both.

    Attributes:
        twirled: Whether the state is the identity on each irrep. Confinement to a sector does
            not imply it, unless the irrep has one dimension.
    """

    group: Group
    sector: Sector | None = None
    twirled: bool = True

    @classmethod
    def of(cls, selection: Selection) -> "Support":
        sector = selection.sector
        twirled = sector is None or sector.irrep_dimension == 1 or selection.weak_bias is not None
        return cls(selection.group, sector, twirled)

    @cached_property
    def shapes(self) -> Mapping[tuple[int, int], int]:
        """How many blocks have each (copies, size), without listing them."""
        return self.group.sector_shapes if self.sector is None else {self._shape(self.sector): 1}

    @property
    def num_blocks(self) -> int:
        return sum(self.shapes.values())

    @property
    def num_parameters(self) -> int:
        return sum(count * size**2 for (_, size), count in self.shapes.items())

    @property
    def largest_block(self) -> int:
        return max(size for _, size in self.shapes)

    @property
    def is_everything(self) -> bool:
        return self.largest_block == self.group.space.dimension

    @property
    def is_one_state(self) -> bool:
        return self.num_blocks == 1 and self.largest_block == 1

    @cached_property
    def stacks(self) -> tuple[Stack, ...]:
        sectors = dict(enumerate(self.group.sectors)) if self.sector is None else {}
        if self.sector is not None:
            sectors[self.group.sector_index(self.sector)] = self.sector
        by_shape = defaultdict(list)
        for index, sector in sectors.items():
            by_shape[self._shape(sector)].append(index)
        return tuple(
            Stack(*shape, tuple(sectors[index] for index in indices), tuple(indices))
            for shape, indices in by_shape.items()
        )

    @cached_property
    def degeneracies(self) -> Reals:
        """How often each entry of a spectrum occurs among the eigenvalues of the whole state."""
        repeats = [len(stack.sectors) * stack.size for stack in self.stacks]
        return np.repeat([float(stack.copies) for stack in self.stacks], repeats)

    def maximally_mixed(self) -> Blocks:
        dimension = self.degeneracies.sum()
        return [
            np.tile(np.eye(stack.size, dtype=np.complex128), (len(stack.sectors), 1, 1))
            * (stack.copies / dimension)
            for stack in self.stacks
        ]

    def spectrum(self, blocks: Blocks) -> Reals:
        """The state's eigenvalues, each once for all its copies, ascending within each block."""
        return self._join([np.asarray(np.linalg.eigvalsh(each), np.float64) for each in blocks])

    def decompose(self, blocks: Blocks) -> tuple[Reals, Blocks]:
        """The spectrum, and the eigenvectors of each block."""
        solutions = [np.linalg.eigh(matrices) for matrices in blocks]
        return self._join([values for values, _ in solutions]), [basis for _, basis in solutions]

    def compose(self, spectrum: Reals, vectors: Blocks) -> Blocks:
        """The inverse of `decompose`."""
        return [
            basis * (stack.copies * values[..., None, :]) @ basis.conj().swapaxes(-1, -2)
            for stack, values, basis in zip(self.stacks, self.split(spectrum), vectors, strict=True)
        ]

    def split(self, spectrum: Reals) -> list[Reals]:
        """A spectrum as one array [..., sector, eigenvalue] for each stack."""
        ends = np.cumsum([len(stack.sectors) * stack.size for stack in self.stacks])
        return [
            part.reshape(*spectrum.shape[:-1], -1, stack.size)
            for stack, part in zip(self.stacks, np.split(spectrum, ends[:-1], -1), strict=True)
        ]

    def nearest_spectrum(self, spectrum: Reals) -> Reals:
        """The spectrum of the nearest density matrix, which has the same eigenvectors."""
        return nearest_distribution(spectrum, self.degeneracies)

    def squared_distance(self, first: Blocks, second: Blocks) -> Reals:
        """The squared Frobenius norm of the difference of the two states."""
        parts = [
            np.sum(np.abs(one - other) ** 2, axis=(-3, -2, -1)) / stack.copies
            for stack, one, other in zip(self.stacks, first, second, strict=True)
        ]
        return np.asarray(np.sum(parts, axis=0))

    def _shape(self, sector: Sector) -> tuple[int, int]:
        if self.twirled:
            return sector.irrep_dimension, sector.multiplicity
        return 1, sector.dimension

    def _join(self, eigenvalues: list[Reals]) -> Reals:
        parts = [
            values.reshape(*values.shape[:-2], -1) / stack.copies
            for stack, values in zip(self.stacks, eigenvalues, strict=True)
        ]
        return np.concatenate(parts, axis=-1)


def block_traces(blocks: Blocks) -> Reals:
    """[..., sector], in the order of the stacks."""
    return np.concatenate([np.trace(each, axis1=-2, axis2=-1).real for each in blocks], axis=-1)


def nearest_distribution(values: Reals, degeneracies: Reals | None = None) -> Reals:
    """The Euclidean projection of the last axis onto the simplex.

    With `degeneracies`, each entry stands for that many equal ones.
    """
    order = np.argsort(-values, axis=-1)
    descending = np.take_along_axis(values, order, axis=-1)
    weights = np.ones(values.shape) if degeneracies is None else degeneracies[order]
    shifts = (np.cumsum(weights * descending, axis=-1) - 1) / np.cumsum(weights, axis=-1)
    return np.asarray(np.maximum(values - shifts.max(axis=-1, keepdims=True), 0))
