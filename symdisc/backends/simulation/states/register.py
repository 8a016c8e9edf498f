"""The state of a set of qubits that have met, as a few vectors."""

from collections.abc import Mapping, Sequence
from functools import reduce

import cirq
import numpy as np
from numpy.typing import DTypeLike, NDArray

from symdisc.backends.simulation.states.kernels import Amplitudes, apply, placed
from symdisc.backends.simulation.states.memory import reserve
from symdisc.backends.simulation.translation.steps import (
    Channel,
    Linear,
    Step,
    Wires,
    rename,
)

# A direction of a mixed state with less weight than this is rounding.
_ROUNDING = {np.dtype(np.complex64): 1e-11, np.dtype(np.complex128): 1e-15}


class Register:
    """The state sum_r |r><r| over the rows r, on `wires` in big-endian order.

    The number of rows is a power of two, so the array is also a pure state on more qubits, and
    one call of qsim moves all the rows.
    """

    def __init__(self, wires: Wires, rows: Amplitudes) -> None:
        self.wires = wires
        self._rows = rows

    @classmethod
    def of(cls, wires: Wires, rows: Amplitudes) -> "Register":
        """A register from any number of rows."""
        missing = 2 ** (len(rows) - 1).bit_length() - len(rows)
        return cls(wires, np.pad(rows, ((0, missing), (0, 0))) if missing else rows)

    @classmethod
    def zeros(cls, wires: Wires, dtype: DTypeLike) -> "Register":
        reserve(2 ** len(wires), np.dtype(dtype).itemsize)
        return cls(wires, np.eye(1, 2 ** len(wires), dtype=dtype))

    @classmethod
    def of_density(cls, wires: Wires, matrix: Amplitudes, floor: float) -> "Register":
        """The eigenvectors of a density matrix whose weights are above `floor`."""
        weights, vectors = np.linalg.eigh(matrix.astype(np.complex128))
        kept = weights > floor
        rows = (vectors[:, kept] * np.sqrt(weights[kept])).T
        return cls.of(wires, np.ascontiguousarray(rows, dtype=matrix.dtype))

    @property
    def rows(self) -> Amplitudes:
        return self._rows

    @property
    def nbytes(self) -> int:
        return self._rows.nbytes

    @property
    def qubits(self) -> int:
        """The qubits of the purified state."""
        return int(self.rows.size).bit_length() - 1

    def renamed(self, names: Mapping[cirq.Qid, cirq.Qid]) -> "Register":
        return Register(rename(self.wires, names), self.rows)

    def evolved(self, steps: Sequence[Step]) -> "Register":
        """The state after unitary steps."""
        amplitudes = apply(self.rows, self.qubits, placed(steps, axes_of(self.wires, self.qubits)))
        return Register(self.wires, amplitudes.reshape(self.rows.shape))

    def through(self, channel: Channel, wires: Wires) -> "Register":
        """The state after a channel."""
        reserve(self.rows.size * len(channel.kraus), self.rows.itemsize)
        branches = [self.evolved([Step(Linear(kraus), wires)]).rows for kraus in channel.kraus]
        return _tidied(self.wires, np.concatenate(branches))

    def traced_to(self, wires: Wires) -> "Register":
        """The state of these qubits alone."""
        return _tidied(wires, self.split(wires))

    def orthogonal(self) -> "Register":
        """The same state with its eigenvectors for rows."""
        return _compressed(self.wires, self.rows)

    def split(self, wires: Wires) -> Amplitudes:
        """The amplitudes with a column for each value of `wires`, and a row for all the rest."""
        if wires == self.wires:
            return self.rows
        axes = [1 + self.wires.index(wire) for wire in wires]
        others = [axis for axis in range(1 + len(self.wires)) if axis not in axes]
        tensor = self.rows.reshape(-1, *(2,) * len(self.wires)).transpose(others + axes)
        return np.ascontiguousarray(tensor).reshape(-1, 2 ** len(wires))

    def density(self) -> Amplitudes:
        return self.rows.T @ self.rows.conj()

    def probabilities(self, wires: Wires) -> NDArray[np.float64]:
        """The distribution of the values of `wires`."""
        weights = self.rows.real**2 + self.rows.imag**2
        return marginal(weights.sum(axis=0, dtype=np.float64), self.wires, wires)


def axes_of(wires: Wires, qubits: int) -> dict[cirq.Qid, int]:
    """The axes of a state of `qubits` qubits, of which `wires` are the last."""
    return {wire: index for index, wire in enumerate(wires, start=qubits - len(wires))}


def merged(registers: Sequence[Register]) -> Register:
    """The tensor product."""
    return reduce(_product, registers)


def marginal(weights: NDArray[np.float64], wires: Wires, kept: Wires) -> NDArray[np.float64]:
    """A distribution over the values of `wires`, summed down to those of `kept`, in that order."""
    if kept == wires:
        return weights
    axes = [wires.index(wire) for wire in kept]
    others = [axis for axis in range(len(wires)) if axis not in axes]
    table = weights.reshape((2,) * len(wires)).transpose(axes + others).reshape(2 ** len(kept), -1)
    summed: NDArray[np.float64] = table.sum(axis=1)
    return summed


def _product(first: Register, second: Register) -> Register:
    reserve(first.rows.size * second.rows.size, first.rows.itemsize)
    rows = first.rows[:, None, :, None] * second.rows[None, :, None, :]
    return Register(
        first.wires + second.wires, rows.reshape(len(first.rows) * len(second.rows), -1)
    )


def _tidied(wires: Wires, rows: Amplitudes) -> Register:
    """A register of these rows, with fewer of them where that is cheap or certain to be gained."""
    if len(rows) <= 64 or len(rows) > rows.shape[1]:
        return _compressed(wires, rows)
    return Register.of(wires, rows)


def _compressed(wires: Wires, rows: Amplitudes) -> Register:
    """The same state in orthogonal rows. Sums are in double precision to keep small weights."""
    floor = _ROUNDING[rows.dtype]
    if len(rows) == 1:
        return Register(wires, rows)
    exact = rows[np.linalg.norm(rows, axis=1) ** 2 > floor / len(rows)].astype(np.complex128)
    if len(exact) >= exact.shape[1]:
        register = Register.of_density(wires, exact.T @ exact.conj(), floor)
        return Register(wires, register.rows.astype(rows.dtype))
    weights, mixtures = np.linalg.eigh(exact @ exact.conj().T)
    return Register.of(wires, (mixtures[:, weights > floor].conj().T @ exact).astype(rows.dtype))
