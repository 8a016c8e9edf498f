"""The two forms that outcomes take: a setting's histogram, and rows of bits in one-qubit bases."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from symdisc.data.bases import Bases
from symdisc.data.counts import Counts, Integers, Reals
from symdisc.data.setting import Setting

Bits = NDArray[np.uint8]


@dataclass(frozen=True, eq=False)
class SettingShots:
    """What came back of one setting.

    Attributes:
        readout_errors: Calibrated [P(1|0), P(0|1)] for each bit, or None if there are none.
        uses: The preparations inside the setting's gates, as in amplitude estimation.
    """

    setting: Setting
    counts: Counts
    readout_errors: Reals | None = None
    uses: int = 0

    @property
    def shots(self) -> int:
        return (self.setting.copies + self.uses) * self.counts.total


@dataclass(frozen=True, eq=False)
class ProductShots:
    """Shots in one-qubit bases, at any width, as rows in their order of arrival.

    Attributes:
        settings: [row], each a setting of `bases`. A setting may have any number of rows.
        packed: [row, byte], from `np.packbits` of the qubits' bits. A qubit not read has 0.
        tallies: [row]: how many shots each row stands for.
        readout_errors: Calibrated [P(1|0), P(0|1)], as [1 or setting, qubit, 2]; or None.
    """

    bases: Bases
    settings: Integers
    packed: Bits
    tallies: Integers
    readout_errors: Reals | None = None

    @classmethod
    def of_bits(
        cls, bases: Bases, shots: Integers, bits: NDArray[Any], errors: Reals | None = None
    ) -> Self:
        """From bits [shot, qubit], with `shots` of each setting in turn."""
        settings = np.repeat(np.arange(len(bases)), shots)
        return cls(bases, settings, np.packbits(bits, axis=1), np.ones_like(settings), errors)

    @classmethod
    def of_setting(cls, read: SettingShots, num_qubits: int) -> Self | None:
        """A histogram as rows, if its setting reads the state's qubits in one-qubit bases."""
        axes, measured = read.setting.axes, list(read.setting.measured)
        if axes is None or not 0 <= max(measured, default=-1) < num_qubits:
            return None

        def spread(values: NDArray[Any]) -> NDArray[Any]:
            wide = np.zeros((len(values), num_qubits, *values.shape[2:]), dtype=values.dtype)
            wide[:, measured] = values
            return wide

        tallies, errors = read.counts.tallies, read.readout_errors
        return cls(
            Bases.along(spread(axes[None])),
            np.zeros_like(tallies),
            np.packbits(spread(read.counts.bits()), axis=1),
            tallies,
            None if errors is None else spread(errors[None]),
        )

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """The rows of each part in turn. Settings are not merged, even if they are equal."""
        if len(parts) == 1:
            return parts[0]
        starts = np.cumsum([0, *(len(part.bases) for part in parts)])
        return cls(
            Bases.joined([part.bases for part in parts]),
            np.concatenate([p.settings + start for p, start in zip(parts, starts, strict=False)]),
            np.concatenate([part.packed for part in parts]),
            np.concatenate([part.tallies for part in parts]),
            _joined_errors(parts),
        )

    @property
    def num_qubits(self) -> int:
        return self.bases.num_qubits

    @property
    def shots(self) -> int:
        return int(self.tallies.sum())

    def shots_by_setting(self) -> Integers:
        return np.bincount(self.settings, self.tallies, len(self.bases)).astype(np.int64)

    def bits(self, rows: Any = slice(None)) -> Bits:
        """[row, qubit] for the chosen rows. Take a large table in slices."""
        return np.unpackbits(self.packed[rows], axis=1, count=self.num_qubits)

    def without_empty(self) -> Self:
        """Without the rows and the settings that have no shot."""
        rows, held, errors = self.tallies > 0, self.shots_by_setting() > 0, self.readout_errors
        if rows.all() and held.all():
            return self
        return type(self)(
            self.bases.subset(held),
            (np.cumsum(held) - 1)[self.settings[rows]],
            self.packed[rows],
            self.tallies[rows],
            errors if errors is None or len(errors) == 1 else errors[held],
        )

    def spins(self, rows: Any = slice(None)) -> Reals:
        """[row, qubit]: the eigenvalues read, with calibrated readout errors undone."""
        errors = self.readout_errors
        if errors is not None and len(errors) > 1:
            errors = errors[self.settings[rows]]
        return unbiased_spins(self.bits(rows), errors)

    def of_qubits(self, qubits: Sequence[int]) -> Self:
        """What was read of these qubits, renumbered from 0 in this order."""
        places, errors = np.asarray(qubits), self.readout_errors
        bits = self.packed[:, places // 8] >> (7 - places % 8).astype(np.uint8) & 1
        return type(self)(
            self.bases.subset(qubits=places),
            self.settings,
            np.packbits(bits, axis=1),
            self.tallies,
            None if errors is None else errors[:, places],
        )


def unbiased_spins(bits: Bits, errors: Reals | None) -> Reals:
    """Values whose products have the means of the true eigenvalues' products.

    `errors` are independent [..., bit, (P(1|0), P(0|1))].
    """
    spins = 1.0 - 2.0 * bits
    if errors is None:
        return spins
    up, down = errors[..., 0], errors[..., 1]
    contrast = 1 - up - down
    # A qubit whose reading tells nothing cannot be corrected, and must not stop the others.
    return np.asarray((spins - (down - up)) / np.where(abs(contrast) > 1e-9, contrast, 1))


def _joined_errors(parts: Sequence[ProductShots]) -> Reals | None:
    if all(part.readout_errors is None for part in parts):
        return None
    none = np.zeros((1, parts[0].num_qubits, 2))
    errors = [none if part.readout_errors is None else part.readout_errors for part in parts]
    if all(len(each) == 1 and np.array_equal(each, errors[0]) for each in errors):
        return errors[0]
    shapes = ((len(part.bases), *none.shape[1:]) for part in parts)
    return np.concatenate(list(map(np.broadcast_to, errors, shapes)))
