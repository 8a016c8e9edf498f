"""A basis change, then unbiased bases on the block qubits while the labels are read."""

from collections.abc import Sequence

import cirq
import numpy as np

from symdisc.circuits.readout import BasisChange, Outcomes
from symdisc.circuits.registry import circuits_for
from symdisc.circuits.unbiased_bases import UnbiasedBases
from symdisc.data.counts import Counts, Integers
from symdisc.data.setting import Setting
from symdisc.estimation.support import Blocks, Reals, Support
from symdisc.estimation.tomography.quorums.quorum import MAX_BLOCK_QUBITS, Quorum
from symdisc.statistics.rates import Rate
from symdisc.statistics.readout import Confusion
from symdisc_devices.errors import InputError

MAX_CELLS = 2**23


def packing(support: Support) -> BasisChange:
    """The circuit that puts each block of the support on the block qubits."""
    circuits = circuits_for(support.group)
    if support.sector is None:
        return circuits.basis_change()
    if support.twirled and support.sector.irrep_dimension > 1:
        return circuits.basis_change()
    packed = circuits.compression(support.sector)
    return BasisChange(
        packed.circuit, packed.zero_qubits, packed.block_qubits, lambda _: packed.positions[None]
    )


class AdaptedQuorum(Quorum):
    """A cell is a label that the support uses together with an outcome of the block qubits."""

    def __init__(self, support: Support) -> None:
        self.support = support
        self.description = self.describe(support)
        self._change = change = packing(support)
        self._width = width = len(change.block_qubits)
        self._bases = UnbiasedBases(width)
        self.num_settings = len(self._bases)
        too_large = InputError(f"The blocks of {support.group.name} are too large for tomography.")
        # Each column takes a cell, and listing those of a wide state would fill the memory.
        sectors = (support.group.sectors[i] for stack in support.stacks for i in stack.indices)
        if sum(sector.dimension for sector in sectors) * self.num_settings > MAX_CELLS:
            raise too_large
        located = [
            np.stack([change.locate(index) for index in stack.indices]) for stack in support.stacks
        ]
        self._used = np.unique(np.concatenate([outcomes.ravel() for outcomes in located]))
        self._labels = np.unique(self._used >> width)
        # Readout errors of the labels can be undone only if every value of theirs has a cell.
        every_label = 2 ** len(change.label_qubits)
        self._has_every_label = support.sector is None and every_label <= 4 * len(self._labels)
        if self._has_every_label:
            self._labels = np.arange(every_label)
        self.num_cells = len(self._labels) << width
        if width > MAX_BLOCK_QUBITS or self.num_cells * self.num_settings > MAX_CELLS:
            raise too_large
        self.sees_leakage = len(self._used) == self.num_cells
        self._entries = [
            (
                np.searchsorted(self._labels, outcomes[..., :1, None] >> width),
                outcomes[..., :, None] % 2**width,
                outcomes[..., None, :] % 2**width,
            )
            for outcomes in located
        ]

    @staticmethod
    def describe(support: Support) -> str:
        if support.largest_block == 1:
            return "one setting in the adapted basis"
        return "block tomography" if support.sector is None else "tomography inside the sector"

    def setting(self, index: int) -> Setting:
        change = self._change
        tail = self._bases.circuit(index, [cirq.LineQubit(line) for line in change.block_qubits])
        measured = change.label_qubits + change.block_qubits
        return Setting("tomography", measured, change.circuit, tail)

    def probabilities(self, blocks: Blocks) -> Reals:
        batch, size = blocks[0].shape[:-3], self._bases.dimension
        by_label = np.zeros((*batch, len(self._labels), size, size), dtype=np.complex128)
        for entries, stack, matrices in zip(
            self._entries, self.support.stacks, blocks, strict=True
        ):
            by_label[..., *entries] = matrices[..., None, :, :] / stack.copies
        cells = self._bases.probabilities(by_label).swapaxes(-3, -2)
        return cells.reshape(*batch, self.num_settings, -1)

    def invert(self, frequencies: Reals) -> Blocks:
        cells = frequencies.reshape(*frequencies.shape[:-1], len(self._labels), -1)
        by_label = self._bases.invert(cells.swapaxes(-3, -2))
        return [by_label[..., *entries].sum(axis=-3) for entries in self._entries]

    def tally(self, counts: Sequence[Counts]) -> Integers:
        tallies = np.zeros((len(counts), self.num_cells), dtype=np.int64)
        for row, each in zip(tallies, counts, strict=True):
            kept = self._has_used_label(each.outcomes)
            label, value = np.divmod(each.outcomes[kept], 2**self._width)
            row[(np.searchsorted(self._labels, label) << self._width) + value] = each.tallies[kept]
        return tallies

    def confusion(self, readout_errors: Reals) -> Confusion:
        if self._has_every_label:
            return Confusion.of_bits(readout_errors)
        on_block = Confusion.of_bits(readout_errors[:, len(self._change.label_qubits) :])
        if not on_block.factors:
            return on_block
        return Confusion((np.eye(len(self._labels))[None], *on_block.factors))

    def leaks(self, counts: Sequence[Counts]) -> Rate | None:
        if self.support.sector is None:
            return None
        # Only the first setting, which rotates nothing, tells unused values of the block qubits.
        outside = [~np.isin(counts[0].outcomes, self._used)]
        outside += [~self._has_used_label(each.outcomes) for each in counts[1:]]
        seen = sum(int(each.tallies @ mask) for each, mask in zip(counts, outside, strict=True))
        trials = sum(each.total for each in counts)
        return Rate(
            seen, trials, gap=1.0 if self.sees_leakage else counts[0].total / max(trials, 1)
        )

    def _has_used_label(self, outcomes: Outcomes) -> np.typing.NDArray[np.bool_]:
        return np.isin(outcomes >> self._width, self._labels)
