"""The same rotation on every qubit, then the Hamming weight. It needs no entangling gate.

The weight along a direction is the total spin's component along it, and enough directions
determine every block of a state that is invariant under all permutations of the qubits.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import cirq
import numpy as np

from symdisc.circuits.readout import frozen
from symdisc.data.counts import Counts, Integers
from symdisc.data.setting import Setting
from symdisc.estimation.checks.evidence import qubits_differ
from symdisc.estimation.spins import total_paulis
from symdisc.estimation.support import Blocks, Matrices, Reals, Stack, Support
from symdisc.estimation.tomography.quorums.quorum import Quorum
from symdisc.groups.families.permutation import Permutation
from symdisc.statistics.readout import Confusion

# Past this, the lower spins' blocks are too ill-conditioned and too many for a dense fit.
MAX_QUBITS_WITH_ALL_SPINS = 24


def collective_support(support: Support) -> Support | None:
    """The least support that holds this one and that collective rotations determine, if any."""
    space, sector = support.group.space, support.sector
    if space.is_padded or space.num_qubits < 2 or not support.twirled:
        return None
    permutations = Permutation(space)
    if not support.group.contains(permutations):
        return None
    if sector is not None and sector.irrep_dimension == 1 and sector.multiplicity > 1:
        return support
    if space.num_qubits > MAX_QUBITS_WITH_ALL_SPINS:
        return None
    return support if isinstance(support.group, Permutation) else Support(permutations)


class CollectiveQuorum(Quorum):
    """A cell is a Hamming weight.

    Args:
        post_select: Fit the blocks of all spins and keep the sector's, so that weight which noise
            has moved out of the sector is discarded and not mistaken for a part of the state.
    """

    description = "the same rotation on all qubits"

    def __init__(self, support: Support, *, post_select: bool = False) -> None:
        self.support = support
        self._size = size = support.group.space.num_qubits
        self._fits_all_spins = support.sector is None or (
            post_select and size <= MAX_QUBITS_WITH_ALL_SPINS
        )
        # A string of n Paulis has (n + 1)(n + 2) / 2 symmetric components, and one spin's
        # tensors at most 2n + 1. Each direction gives one; the surplus keeps the fit stable.
        self.num_settings = math.ceil(0.7 * (size + 1) * (size + 2))
        if not self._fits_all_spins:
            self.num_settings = min(self.num_settings, 3 * (2 * size + 1))
        self.num_cells = size + 1
        # A Fibonacci spiral over a hemisphere, since opposite directions are one measurement.
        steps = np.arange(self.num_settings)
        self._tilts = np.arccos(1 - (steps + 0.5) / self.num_settings)
        self._turns = steps * np.pi * (3 - np.sqrt(5)) % (2 * np.pi)

    def setting(self, index: int) -> Setting:
        rotation = cirq.PhasedXPowGate(
            exponent=self._tilts[index] / np.pi, phase_exponent=self._turns[index] / np.pi
        )
        tail = frozen(rotation.on_each(cirq.LineQubit.range(self._size)))
        return Setting("tomography", tuple(range(self._size)), tail=tail)

    def probabilities(self, blocks: Blocks) -> Reals:
        batch = blocks[0].shape[:-3]
        entries = [(each.real + each.imag).reshape(*batch, -1) for each in blocks]
        cells = np.concatenate(entries, axis=-1) @ self._response.T
        return cells.reshape(*batch, self.num_settings, self.num_cells)

    def invert(self, frequencies: Reals) -> Blocks:
        batch = frequencies.shape[:-2]
        entries = frequencies.reshape(*batch, -1) @ self._fit.T
        sizes = [stack.size for stack in self.support.stacks]
        parts = np.split(entries, np.cumsum(np.square(sizes))[:-1], axis=-1)
        real = [
            part.reshape(*batch, 1, size, size) for part, size in zip(parts, sizes, strict=True)
        ]
        halves = [np.asarray((1 + 1j) / 2 * each, np.complex128) for each in real]
        return [each + each.conj().swapaxes(-1, -2) for each in halves]

    def tally(self, counts: Sequence[Counts]) -> Integers:
        rows = [
            np.bincount(np.bitwise_count(each.outcomes), each.tallies, self.num_cells)
            for each in counts
        ]
        return np.array(rows, dtype=np.int64)

    def confusion(self, readout_errors: Reals) -> Confusion:
        return Confusion.of_weights(readout_errors)

    def asymmetry(self, counts: Sequence[Counts]) -> str | None:
        return "the qubits do not all behave alike" if qubits_differ(list(counts)) else None

    @cached_property
    def _response(self) -> Reals:
        """From a state to its cells. A Hermitian block B has the real coordinates Re B + Im B."""
        return np.hstack([_effects(self._amplitudes(stack)) for stack in self.support.stacks])

    @cached_property
    def _fit(self) -> Reals:
        """The least-squares inverse of `_response`."""
        fitted = self._response
        if self._fits_all_spins and self.support.sector is not None:
            own = self._spin_size(self.support.stacks[0])
            others = [size for size in range(self._size + 1, 0, -2) if size != own]
            fitted = np.hstack([fitted, *(_effects(self._rotated(size)) for size in others)])
        orthogonal, triangular = np.linalg.qr(fitted)
        return np.asarray(np.linalg.solve(triangular, orthogonal.T)[: self._response.shape[1]])

    def _spin_size(self, stack: Stack) -> int:
        return stack.size if isinstance(self.support.group, Permutation) else self._size + 1

    def _amplitudes(self, stack: Stack) -> Matrices:
        """[setting, weight, row of the block]."""
        group = self.support.group
        rotated = self._rotated(self._spin_size(stack))
        if isinstance(group, Permutation):
            return rotated
        permutations = Permutation(group.space)
        symmetric = permutations.sector_basis(permutations.sectors[0])
        embedding = symmetric.conj().T @ group.sector_basis(stack.sectors[0])
        return np.asarray(rotated @ embedding.toarray())

    def _rotated(self, size: int) -> Matrices:
        """[setting, weight, row] for the block of one total spin."""
        values, vectors = np.linalg.eigh(total_paulis(size)[0])
        tilted = vectors * np.exp(-0.5j * self._tilts[:, None, None] * values) @ vectors.conj().T
        turned = tilted * np.exp(-1j * self._turns[:, None, None] * np.arange(size))
        unreached = (self.num_cells - size) // 2
        return np.pad(turned, [(0, 0), (unreached, unreached), (0, 0)])


def _effects(amplitudes: Matrices) -> Reals:
    projectors = amplitudes.conj()[..., :, None] * amplitudes[..., None, :]
    return np.asarray((projectors.real + projectors.imag).reshape(-1, amplitudes.shape[-1] ** 2))
