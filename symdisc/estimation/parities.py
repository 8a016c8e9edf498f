"""For each setting, the sum of the product of spins over every set of qubits."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from symdisc.data.bases import UNREAD, Bases
from symdisc.data.counts import Integers, Reals
from symdisc.data.shots import ProductShots, unbiased_spins
from symdisc.estimation.readings import are_isotropic
from symdisc_devices.errors import InputError

MAX_PARITY_QUBITS = 16
_MAX_ENTRIES = 2**25


@dataclass(frozen=True, eq=False)
class Parities:
    """The settings that read every qubit. A set of qubits is numbered as an outcome is.

    Attributes:
        histograms: [setting, outcome].
        spins: [setting, qubit, bit]: the eigenvalue, with readout errors undone.
    """

    bases: Bases
    histograms: Reals
    spins: Reals

    @classmethod
    def of(cls, shots: ProductShots, quantity: str) -> Self:
        width, errors = shots.num_qubits, shots.readout_errors
        check_width(width, quantity)
        whole = (shots.bases.codes != UNREAD).all(axis=1) & (shots.shots_by_setting() > 0)
        if not whole.any():
            raise InputError(
                f"The {quantity} needs shots that read all the qubits, and there are none."
            )
        kept, places = np.flatnonzero(whole), np.cumsum(whole) - 1
        if errors is None or len(errors) == 1:
            _, first, equal = np.unique(shots.bases.codes[kept], True, True, axis=0)
            kept, places = kept[first], equal.ravel()[places]
        if len(kept) << width > _MAX_ENTRIES:
            raise InputError(
                f"The {quantity} of {width} qubits from {len(kept):,} bases is out of reach. "
                "Take fewer qubits with --system, or fewer bases with more shots each."
            )
        rows = whole[shots.settings]
        cells = places[shots.settings[rows]] << width | shots.bits(rows) @ (
            1 << np.arange(width)[::-1]
        )
        histograms = np.bincount(cells, shots.tallies[rows], len(kept) << width)
        if errors is not None:
            errors = (errors if len(errors) == 1 else errors[kept])[:, :, None]
        spins = np.broadcast_to(
            unbiased_spins(np.arange(2, dtype=np.uint8), errors), (len(kept), width, 2)
        )
        return cls(
            shots.bases.subset(kept), histograms.reshape(len(kept), -1).astype(np.float64), spins
        )

    @cached_property
    def shots(self) -> Reals:
        return np.asarray(self.histograms.sum(axis=1))

    @cached_property
    def sizes(self) -> Integers:
        """How many qubits each set has."""
        return np.bitwise_count(np.arange(self.histograms.shape[1])).astype(np.int64)

    @cached_property
    def is_isotropic(self) -> bool:
        return are_isotropic(self.bases, self.shots.astype(np.int64))

    def sums(self, power: int = 1) -> Reals:
        """[setting, set]: the sum over shots of the product, or of its square."""
        return on_each_qubit(self._matrices**power, self.histograms)

    def by_outcome(self, coefficients: Reals) -> Reals:
        """[setting, outcome]: the value of a sum of products, from coefficients [setting, set]."""
        return on_each_qubit(self._matrices.swapaxes(2, 3), coefficients)

    def shot_variance(self, coefficients: Reals) -> float:
        """The variance of the total of such a sum over all shots, given the bases."""
        values = self.by_outcome(coefficients)
        totals = (self.histograms * values).sum(axis=1)
        squares = (self.histograms * values**2).sum(axis=1)
        # A basis's only shot has no scatter to show, and its square is a bound.
        within = (self.shots * squares - totals**2) / (self.shots - 1).clip(min=1)
        return float(np.where(self.shots > 1, within, squares).clip(min=0).sum())

    @property
    def _matrices(self) -> Reals:
        return np.stack([np.ones_like(self.spins), self.spins], axis=2)


def check_width(num_qubits: int, quantity: str) -> None:
    if num_qubits > MAX_PARITY_QUBITS:
        raise InputError(
            f"The {quantity} takes exponentially many shots, and is limited to "
            f"{MAX_PARITY_QUBITS} qubits. Name a subsystem of the {num_qubits} with --system."
        )


def on_each_qubit(matrices: NDArray[Any], vectors: NDArray[Any]) -> NDArray[Any]:
    """Matrices [setting, qubit, 2, 2] applied to vectors [setting, 2^qubits]."""
    count = len(matrices)
    for qubit in range(matrices.shape[1]):
        # Each pass moves the leading qubit to the end, so that all products are long.
        vectors = (matrices[:, qubit] @ vectors.reshape(count, 2, -1)).swapaxes(1, 2)
    return vectors.reshape(count, -1)
