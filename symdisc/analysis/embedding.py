"""Between the blocks of a support and Pauli coefficients on all the qubits."""

from functools import cached_property

import numpy as np

from symdisc.analysis.expansion import to_coefficients, to_matrices
from symdisc.data.counts import Reals
from symdisc.estimation.support import Blocks, Matrices, Support


class Embedding:
    """A support's adapted basis, held densely so that batches are twirled in a few products."""

    def __init__(self, support: Support) -> None:
        self.support = support
        self.sectors = [sector for stack in support.stacks for sector in stack.sectors]
        space = support.group.space
        self._size = 2**space.num_qubits
        # For each stack, [sector, copy, column of the block, basis state].
        self._vectors = [
            np.array(
                [space.pad(support.group.sector_basis(each).toarray()).T for each in stack.sectors],
                dtype=np.complex128,
            ).reshape(len(stack.sectors), stack.copies, stack.size, self._size)
            for stack in support.stacks
        ]
        self._is_identity = np.array_equal(self._vectors[0][0, 0], np.eye(self._size))
        self._all = np.concatenate([each.reshape(-1, self._size) for each in self._vectors]).T
        self._adjoint = self._all.conj().T
        self._duals = [each.conj() / each.shape[1] for each in self._vectors]
        ends = np.cumsum([0, *(each.size // self._size for each in self._vectors)])
        self._spans = list(map(slice, ends[:-1], ends[1:]))

    def matrices(self, blocks: Blocks) -> Matrices:
        """The state that has these blocks, in the computational basis."""
        if self._is_identity:
            return blocks[0][..., 0, :, :]
        batch = blocks[0].shape[:-3]
        rows = [
            (each[..., None, :, :] @ duals).reshape(*batch, -1, self._size)
            for each, duals in zip(blocks, self._duals, strict=True)
        ]
        return np.asarray(self._all @ np.concatenate(rows, axis=-2))

    def blocks(self, matrices: Matrices) -> Blocks:
        """The blocks of the twirled matrix. Whatever lies outside a support's sector is lost."""
        if self._is_identity:
            return [matrices[..., None, :, :]]
        rows, batch = self._adjoint @ matrices, matrices.shape[:-2]
        return [
            (rows[..., span, :].reshape(*batch, *vectors.shape) @ vectors.swapaxes(-1, -2)).sum(-3)
            for span, vectors in zip(self._spans, self._vectors, strict=True)
        ]

    def twirl(self, coefficients: Reals) -> Reals:
        """The orthogonal projection onto the span of the support's states."""
        return to_coefficients(self.matrices(self.blocks(to_matrices(coefficients))))

    @cached_property
    def typical_member(self) -> Reals:
        """The twirl of one fixed generic matrix, which no smaller span holds.

        It compares groups by what they keep, whatever their names and generators.
        """
        return self.twirl(np.cos(np.arange(self._size**2) ** 2))

    @cached_property
    def projectors(self) -> Reals:
        """[sector, string]: each sector's projector, in the order of `sectors`."""
        spans = (rows.reshape(-1, self._size) for each in self._vectors for rows in each)
        return np.array([to_coefficients(rows.T @ rows.conj()) for rows in spans])
