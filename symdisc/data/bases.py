"""Many settings that each read every qubit along an axis of its own, as one array."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from symdisc.data.counts import Reals

LETTERS = "XYZI"
# The code of a qubit that is not read, and what is added to a letter's code to reverse its axis.
UNREAD, REVERSED = 3, 4
_PAULI_AXES = np.concatenate([np.eye(4, 3), -np.eye(4, 3)])
# Single precision leaves a Pauli axis about this far from itself.
_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Bases:
    """One-qubit bases. A bit of 0 is the eigenvalue +1 of the spin along the qubit's axis.

    Attributes:
        codes: [setting, qubit], each a row of `axes`.
        axes: [code, 3]. The first eight are always X, Y, Z, zero, -X, -Y, -Z and zero, so Pauli
            bases take one byte a qubit. Any others are unit vectors.
    """

    codes: NDArray[np.unsignedinteger[Any]]
    axes: Reals

    @classmethod
    def pauli(cls, codes: ArrayLike) -> Self:
        """From [setting, qubit] codes below 8."""
        return cls(np.asarray(codes, dtype=np.uint8), _PAULI_AXES)

    @classmethod
    def along(cls, vectors: Reals) -> Self:
        """From [setting, qubit, 3] unit vectors, with zeros for a qubit that is not read."""
        letters = np.abs(vectors).argmax(axis=-1)
        largest = np.take_along_axis(vectors, letters[..., None], axis=-1)[..., 0]
        codes = np.where(largest == 0, UNREAD, letters + REVERSED * (largest < 0))
        generic = np.abs(vectors - _PAULI_AXES[codes]).max(axis=-1) > _ROUNDING
        others, places = np.unique(vectors[generic], axis=0, return_inverse=True)
        codes[generic] = len(_PAULI_AXES) + places.ravel()
        return cls._compact(codes, np.concatenate([_PAULI_AXES, others]))

    @classmethod
    def after(cls, unitaries: NDArray[np.complex128]) -> Self:
        """From [setting, qubit, 2, 2] unitaries, each applied before Z is read."""
        return cls.along(axis_after(unitaries))

    @classmethod
    def joined(cls, parts: Sequence["Bases"]) -> Self:
        """The settings of each part in turn."""
        codes, axes, start = [], [_PAULI_AXES], 0
        for part in parts:
            own = part.codes
            if not part.is_pauli:
                own = own.astype(np.uint32) + start * (own >= len(_PAULI_AXES))
            codes.append(own)
            axes.append(part.axes[len(_PAULI_AXES) :])
            start += len(axes[-1])
        return cls._compact(np.concatenate(codes), np.concatenate(axes))

    @classmethod
    def _compact(cls, codes: NDArray[Any], axes: Reals) -> Self:
        return cls(codes.astype(np.min_scalar_type(len(axes) - 1), copy=False), axes)

    def __len__(self) -> int:
        return len(self.codes)

    @property
    def num_qubits(self) -> int:
        return int(self.codes.shape[1])

    @property
    def is_pauli(self) -> bool:
        """Whether every code is below 8: `code % 4` is then its letter in `LETTERS`."""
        return len(self.axes) == len(_PAULI_AXES)

    def vectors(self, settings: Any = slice(None)) -> Reals:
        """[setting, qubit, 3] for the chosen settings. Take a wide table in slices."""
        return np.asarray(self.axes[self.codes[settings]])

    def subset(self, settings: Any = slice(None), qubits: Any = slice(None)) -> Self:
        codes = self.codes[settings][:, qubits]
        is_pauli = self.is_pauli or codes.max(initial=0) < len(_PAULI_AXES)
        return self._compact(codes, _PAULI_AXES if is_pauli else self.axes)


def axis_after(unitaries: NDArray[np.complex128]) -> Reals:
    """The Bloch vector [..., 3] of U^dagger Z U, for unitaries [..., 2, 2]."""
    zero, one = unitaries[..., 0, 0], unitaries[..., 0, 1]
    coherence = 2 * zero * one.conj()
    vectors = np.stack([coherence.real, coherence.imag, abs(zero) ** 2 - abs(one) ** 2], axis=-1)
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True), dtype=np.float64)
