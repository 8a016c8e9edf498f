"""A density matrix in compressed form: one small block for each occupied sector."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import cirq
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array, hstack
from scipy.special import entr

from symdisc.estimation.paulis import Terms, restrict, terms_of
from symdisc.estimation.spins import pauli_placements
from symdisc.estimation.support import Blocks, Matrices, Reals, Support
from symdisc.groups.families.permutation import Permutation
from symdisc.groups.group import Factor, Group
from symdisc.groups.space import Space
from symdisc.groups.symplectic import decode
from symdisc_devices.errors import InputError

MAX_DENSE_QUBITS = 12


@dataclass(frozen=True, eq=False)
class Block:
    """A sector's part of a state: identity(copies) / copies (x) `matrix` on the sector's basis."""

    label: str
    copies: int
    matrix: Matrices

    @property
    def probability(self) -> float:
        return float(np.trace(self.matrix).real)


@dataclass(frozen=True, eq=False)
class BlockState:
    """A state that can be queried without forming its density matrix.

    Attributes:
        group: The name of the group whose sectors the blocks belong to.
        basis: From a sector's label to the columns on which its block is written.
    """

    space: Space
    group: str
    blocks: tuple[Block, ...]
    basis: Callable[[str], csc_array]

    @staticmethod
    def of(support: Support, blocks: Blocks) -> "BlockState":
        occupied = [
            (index, Block(sector.label, stack.copies, matrix))
            for stack, matrices in zip(support.stacks, blocks, strict=True)
            for index, sector, matrix in zip(stack.indices, stack.sectors, matrices, strict=True)
            if matrix.any()
        ]
        ordered = tuple(block for _, block in sorted(occupied, key=lambda pair: pair[0]))
        is_spins = isinstance(support.group, Permutation) and support.twirled
        return (SpinState if is_spins else BlockState).on(support.group, ordered)

    @classmethod
    def on(cls, group: Group, blocks: tuple[Block, ...]) -> "BlockState":
        """The state with these blocks in the group's adapted basis."""
        return cls(group.space, group.name, blocks, _SectorBases(group))

    @property
    def purity(self) -> float:
        values, degeneracies = self.spectrum()
        return float(degeneracies @ values**2)

    @property
    def entropy(self) -> float:
        """The von Neumann entropy, in bits."""
        values, degeneracies = self.spectrum()
        return float(degeneracies @ entr(values) / np.log(2))

    def spectrum(self) -> tuple[Reals, Reals]:
        """The blocks' eigenvalues, descending, and how often each occurs in the whole state."""
        parts = [_eigenvalues(block.matrix).clip(0) / block.copies for block in self.blocks]
        values = np.concatenate(parts)
        copies = np.repeat([float(block.copies) for block in self.blocks], list(map(len, parts)))
        order = np.argsort(-values, kind="stable")
        return values[order], copies[order]

    def eigenvalues(self, count: int = 2**MAX_DENSE_QUBITS) -> Reals:
        """The `count` largest eigenvalues, descending, or all if there are fewer."""
        values, degeneracies = self.spectrum()
        ranks = np.arange(min(count, self.space.dimension))
        return np.append(values, 0)[np.searchsorted(np.cumsum(degeneracies), ranks, side="right")]

    def density_matrix(self) -> Matrices:
        """The state in the computational basis, big-endian and without padding."""
        if self.space.dimension > 2**MAX_DENSE_QUBITS:
            raise InputError(
                f"A density matrix of more than {MAX_DENSE_QUBITS} qubits is too large. Save the "
                "compressed form as .npz, and query it for expectation values and fidelities."
            )
        bases = [self.basis(block.label) for block in self.blocks]
        rows = [
            (block.matrix / block.copies @ _by_copy(basis.conj().T.toarray(), block)).reshape(
                basis.shape[::-1]
            )
            for block, basis in zip(self.blocks, bases, strict=True)
        ]
        matrix = hstack(bases, format="csr") @ np.concatenate(rows)
        return np.asarray((matrix + matrix.conj().T) / 2)

    def expectation(self, observable: cirq.PauliSumLike) -> float:
        """Tr[rho O] for a Hermitian Pauli sum on line qubits."""
        terms = terms_of(observable, self.space.num_qubits)
        return float(
            sum(np.vdot(self.restrict(terms, block), block.matrix).real for block in self.blocks)
        )

    def fidelity(self, state: ArrayLike) -> float:
        """<psi|rho|psi> for a big-endian vector psi, which is normalised first."""
        vector = np.asarray(state, dtype=np.complex128)
        if vector.shape != (self.space.dimension,):
            raise InputError(
                f"A fidelity needs a vector of {self.space.dimension} entries, not an array of "
                f"shape {vector.shape}."
            )
        norm = np.linalg.norm(vector)
        if not 0 < norm < np.inf:
            raise InputError("A fidelity needs a vector that is finite and not zero.")
        overlaps = self.overlaps(vector[:, None] / norm)
        return float(
            sum(
                np.vdot(rows, rows @ block.matrix.T).real / block.copies
                for block, rows in zip(self.blocks, overlaps, strict=True)
            )
        )

    def restrict(self, terms: Terms, block: Block) -> Matrices:
        """The operator whose trace with the block is its share of the observable's value."""
        return restrict(terms, self.space, self.basis(block.label), block.copies)

    def overlaps(self, column: Factor) -> list[Matrices]:
        """For each block, a vector's coefficients [copy, row of the block]."""
        return [
            _by_copy(self.basis(block.label).conj().T @ column, block)[..., 0]
            for block in self.blocks
        ]


class SpinState(BlockState):
    """A state that carries all permutations. Its queries never form the Schur basis."""

    def restrict(self, terms: Terms, block: Block) -> Matrices:
        width = self.space.num_qubits
        total = np.zeros_like(block.matrix)
        for pauli, coefficient in terms.items():
            i, x, y, z = (decode(pauli, width).count(letter) for letter in "IXYZ")
            placements = math.factorial(width) // math.prod(map(math.factorial, (i, x, y, z)))
            total += coefficient / placements * pauli_placements(width, len(total), (x, y, z))
        return total

    def overlaps(self, column: Factor) -> list[Matrices]:
        group = Permutation(self.space)
        spins = [sector for run in group.adapt(column) for sector in run]
        return [spins[group.sector_index(group.sector(b.label))][..., 0] for b in self.blocks]


@dataclass(frozen=True)
class _SectorBases:
    """A class and not a closure, so that estimates can be pickled."""

    group: Group

    def __call__(self, label: str) -> csc_array:
        return self.group.sector_basis(self.group.sector(label))


def _by_copy(rows: Matrices, block: Block) -> Matrices:
    return rows.reshape(block.copies, len(block.matrix), -1)


def _eigenvalues(matrix: Matrices) -> Reals:
    """Rows of zeros are left out of the work: a sparse state may have little else."""
    used = matrix.any(axis=0)
    return np.append(np.zeros(int(np.sum(~used))), np.linalg.eigvalsh(matrix[np.ix_(used, used)]))
