"""Tomography of all qubits, of which only the support's blocks are kept.

For the trivial group this is blind tomography. For any other it needs no basis change, and the
twirl or the sector's projection discards the noise in every entry that the symmetry fixes.
"""

from functools import cached_property, reduce

import cirq
import numpy as np
from scipy.sparse import csc_array, hstack

from symdisc.circuits.readout import frozen
from symdisc.circuits.unbiased_bases import UnbiasedBases
from symdisc.data.setting import Setting
from symdisc.estimation.support import Blocks, Matrices, Reals, Support
from symdisc.estimation.tomography.quorums.pauli_bases import PauliBases
from symdisc.estimation.tomography.quorums.quorum import Quorum

_BASES = {"unbiased": "a 2-design", "pauli": "Pauli bases"}


class WholeSpaceQuorum(Quorum):
    def __init__(self, support: Support, bases: str) -> None:
        size = support.group.space.num_qubits
        self.support = support
        self._bases = PauliBases(size) if bases == "pauli" else UnbiasedBases(size)
        self._qubits = cirq.LineQubit.range(size)
        self._is_blind = support.is_everything
        self.description = self.describe(support, bases)
        self.num_settings = len(self._bases)
        self.num_cells = 2**size
        # Unbiased bases read all diagonal operators in a single one of their settings, and the
        # blocks of many groups are mostly diagonal. Fixed generic rotations spread them out.
        self._frame = (
            [cirq.testing.random_unitary(2, random_state=qubit) for qubit in range(size)]
            if bases == "unbiased" and not self._is_blind
            else []
        )

    @staticmethod
    def describe(support: Support, bases: str) -> str:
        kept = "the twirl" if support.sector is None else "the sector's projection"
        return f"tomography in {_BASES[bases]}" + (
            "" if support.is_everything else f", then {kept}"
        )

    def setting(self, index: int) -> Setting:
        name = "blind_tomography" if self._is_blind else "tomography"
        tail = self._bases.circuit(index, self._qubits)
        return Setting(name, tuple(range(len(self._qubits))), self._body, tail)

    def probabilities(self, blocks: Blocks) -> Reals:
        size = self._columns.shape[1]
        adapted = np.zeros((*blocks[0].shape[:-3], size, size), dtype=np.complex128)
        for places, stack, matrices in zip(self._places, self.support.stacks, blocks, strict=True):
            adapted[..., places[..., None], places[..., None, :]] = (
                matrices[..., None, :, :] / stack.copies
            )
        return self._bases.probabilities(_conjugate(self._columns, adapted))

    def invert(self, frequencies: Reals) -> Blocks:
        adapted = _conjugate(self._columns.conj().T, self._bases.invert(frequencies))
        return [
            adapted[..., places[..., None], places[..., None, :]].sum(axis=-3)
            for places in self._places
        ]

    @cached_property
    def _body(self) -> cirq.FrozenCircuit:
        return frozen(
            cirq.PhasedXZGate.from_matrix(matrix).on(qubit)
            for matrix, qubit in zip(self._frame, self._qubits, strict=False)
        )

    @cached_property
    def _columns(self) -> csc_array | Matrices:
        """The support's basis, as the settings see it."""
        group, stacks = self.support.group, self.support.stacks
        basis = hstack([group.sector_basis(each) for stack in stacks for each in stack.sectors])
        basis = basis.tocoo()
        rows = group.space.qubit_indices[basis.row]
        padded = csc_array((basis.data, (rows, basis.col)), (self.num_cells, basis.shape[1]))
        return reduce(np.kron, self._frame) @ padded if self._frame else padded

    @cached_property
    def _places(self) -> list[np.typing.NDArray[np.int64]]:
        """For each stack, the columns [sector, copy, row of the block]."""
        shapes = [(len(stack.sectors), stack.copies, stack.size) for stack in self.support.stacks]
        ends = np.cumsum([np.prod(shape) for shape in shapes])
        runs = np.split(np.arange(ends[-1]), ends[:-1])
        return [run.reshape(shape) for run, shape in zip(runs, shapes, strict=True)]


def _conjugate(outer: csc_array | Matrices, hermitian: Matrices) -> Matrices:
    """A M A^dagger for a batch of M, with A dense or sparse."""
    for _ in range(2):
        rows = np.moveaxis(hermitian, -2, 0)
        product = (outer @ rows.reshape(len(rows), -1)).reshape(-1, *rows.shape[1:])
        hermitian = np.moveaxis(product, 0, -1).conj()
    return hermitian
