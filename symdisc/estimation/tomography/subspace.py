"""The part of a block that outcomes in Z have reached, and one-qubit bases that read it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce

import cirq
import numpy as np
from scipy.sparse import csc_array, csr_array, identity

from symdisc.circuits.readout import frozen
from symdisc.data.counts import Counts, Integers
from symdisc.data.setting import Setting
from symdisc.estimation.support import Matrices, Reals, Support

# Z, then as many bases on the equator as off it.
NUM_BASES = 33
_TABULATED_QUBITS = 6
# Past this share of a block, its other columns cost less to fit than to exclude.
_NEARLY_ALL = 0.8
_ROUNDING = 1e-12


@dataclass(frozen=True)
class GenericBases:
    """Z, and fixed random axes for each qubit.

    Two strings interfere only where every qubit that tells them apart is read near the equator.
    So half of the bases lie on it, and the rest see what correlates phases with populations.
    """

    num_qubits: int

    @cached_property
    def settings(self) -> tuple[Setting, ...]:
        qubits, lines = cirq.LineQubit.range(self.num_qubits), tuple(range(self.num_qubits))
        tails = (
            frozen(
                cirq.PhasedXPowGate(exponent=tilt, phase_exponent=phase).on(qubit)
                for qubit, tilt, phase in zip(qubits, *angles.tolist(), strict=True)
                if tilt
            )
            for angles in self._angles
        )
        return tuple(Setting("adaptive_tomography", lines, tail=tail) for tail in tails)

    def amplitudes(self, basis: int, outcomes: Integers, strings: Integers) -> Matrices:
        """[outcome, string], up to a phase for each outcome."""
        tilts, phases = np.pi * self._angles[basis]
        stay, flip = np.cos(tilts / 2), -1j * np.sin(tilts / 2) * np.exp(1j * phases)
        turns = np.moveaxis(np.array([[stay, -flip.conj()], [flip, stay]]), -1, 0)
        found = np.ones((len(outcomes), len(strings)), dtype=np.complex128)
        for start in range(0, self.num_qubits, _TABULATED_QUBITS):
            table = reduce(np.kron, turns[start : start + _TABULATED_QUBITS])
            shift = max(self.num_qubits - start - _TABULATED_QUBITS, 0)
            found *= table[(outcomes >> shift) % len(table)][:, (strings >> shift) % len(table)]
        return found

    @cached_property
    def _angles(self) -> Reals:
        """[basis, (tilt, phase), qubit] in half turns. Stored shots are found by these."""
        # Unlike the newer generators, RandomState gives the same numbers in every version.
        angles = np.random.RandomState(0).uniform(-1, 1, (NUM_BASES, 2, self.num_qubits))
        angles[:, 0] = np.arccos(angles[:, 0]) / np.pi
        angles[1::2, 0], angles[0] = 0.5, 0
        return np.asarray(angles.round(4))


@lru_cache(maxsize=8)
def generic_bases(num_qubits: int) -> GenericBases:
    return GenericBases(num_qubits)


@dataclass(frozen=True, eq=False)
class Subspace:
    """Some columns of a block's basis, as the strings that they hold.

    Attributes:
        places: The columns' indices in the block.
        entries: [string, column].
        weights: The share of the shots in Z that each column drew.
        singles: The columns that only one shot reached.
        likely_size: Chao's estimate of how many columns more shots would reach, with these.
    """

    support: Support
    places: Integers
    strings: Integers
    entries: csr_array
    weights: Reals
    singles: int
    likely_size: float

    @classmethod
    def reached(cls, support: Support, read: Counts) -> "Subspace":
        """The columns that hold a string which was read. The support must have one block."""
        space, size = support.group.space, support.largest_block
        valid = space.qubit_indices if space.is_padded else None
        kept = np.full(len(read.outcomes), True) if valid is None else np.isin(read.outcomes, valid)
        outcomes, tallies = read.outcomes[kept], read.tallies[kept]
        rows = outcomes if valid is None else np.searchsorted(valid, outcomes)
        if support.sector is None:
            places, hits, weights = rows, tallies, tallies.astype(np.float64)
        else:
            squares = abs(_sector_basis(support)[rows]) ** 2
            (places,) = np.nonzero(tallies @ squares > _ROUNDING)
            squares = squares[:, places]
            hits, weights = tallies @ (squares > _ROUNDING), tallies @ squares
        singles, doubles = (int(np.sum(hits == times)) for times in (1, 2))
        likely = min(len(places) + singles * (singles - 1) / (2 * doubles + 2), size)
        if len(places) > size / 2 and likely > _NEARLY_ALL * size:
            weights = np.bincount(places, weights, size).astype(np.float64) + 0.5
            places = np.arange(size)
        if support.sector is None:
            used, entries = places, csr_array(identity(len(places)))
        else:
            chosen = _sector_basis(support)[:, places]
            (used,) = np.nonzero(np.diff(chosen.indptr))
            entries = chosen[used]
        strings, shares = used if valid is None else valid[used], weights / max(weights.sum(), 1e-9)
        return cls(support, places, strings, entries, shares, singles, max(likely, len(places)))

    def __len__(self) -> int:
        return len(self.places)

    @property
    def is_whole(self) -> bool:
        return len(self) == self.support.largest_block

    def rows(self, outcomes: Sequence[Integers]) -> Matrices:
        """[outcome, column]: the amplitudes of these outcomes, which are listed for each basis."""
        bases = generic_bases(self.support.group.space.num_qubits)
        parts = (bases.amplitudes(i, each, self.strings) for i, each in enumerate(outcomes))
        is_plain = self.support.sector is None
        return np.concatenate([part if is_plain else part @ self.entries for part in parts])

    def columns(self) -> csc_array:
        """In the computational basis of the whole space, without padding."""
        space, entries = self.support.group.space, self.entries.tocoo()
        rows = self.strings[entries.row]
        if space.is_padded:
            rows = np.searchsorted(space.qubit_indices, rows)
        shape = space.dimension, len(self)
        return csc_array((entries.data.astype(np.complex128), (rows, entries.col)), shape)


@lru_cache(maxsize=8)
def _sector_basis(support: Support) -> csr_array:
    assert support.sector is not None
    return csr_array(support.group.sector_basis(support.sector))
