"""The Schur transform, as a cascade of Clebsch-Gordan steps, and the readout of total spin."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from symdisc_compile.gates.clebsch_gordan import (
    Cascade,
    pair_ops,
    path_position,
    sign_position,
    triple_ops,
)
from symdisc_compile.gates.structured import (
    Integers,
    Operations,
    Qubits,
    StructuredGate,
    outcome_bits,
    register_symbols,
    register_value,
)
from symdisc_devices.errors import InputError

_SINGLET = 3


@dataclass(frozen=True, eq=False)
class SchurLabels:
    """The Schur basis state behind each outcome.

    Attributes:
        twice_spin: Twice the total spin J.
        weight: The Hamming weight, n/2 - S_z.
        path: One more axis, of length n: 1 where adding that qubit lowered the spin.
        valid: False for an outcome that only an error can give. Its labels mean nothing.
    """

    twice_spin: Integers
    weight: Integers
    path: Integers
    valid: NDArray[np.bool_]


@dataclass(frozen=True, repr=False)
class SchurTransform(StructuredGate):
    """Takes each state of the Schur basis of `width` qubits to a basis state, with no phase.

    The basis couples qubits 0, 1, 2, ... in turn, with |0> as spin up. The state is followed by
    `num_extra` qubits that start in zeros and end up holding parts of the labels. It takes
    O(n^3) gates.

    Two qubits are transformed in place: `weight_qubits` hold the weight, or 3 for the singlet.
    """

    width: int

    def __post_init__(self) -> None:
        self._require_at_least("width", 1)

    @property
    def num_extra(self) -> int:
        """How many qubits in zeros follow the state."""
        return 0 if self.width <= 2 else 2 * self._label_width - 1

    @property
    def weight_qubits(self) -> tuple[int, ...]:
        """The positions that end up holding whether S_z < 0, and the whole part of |S_z|."""
        n = self.width
        if n <= 2:
            return tuple(range(n))
        return (sign_position(n), *_register(0, n + 1, self._label_width))

    @property
    def spin_qubits(self) -> tuple[int, ...]:
        """The positions of the register that ends up holding n/2 - J."""
        n = self.width
        return () if n <= 2 else _register(1, n + self._label_width, self._label_width)

    @property
    def path_qubits(self) -> tuple[int, ...]:
        """For each qubit from the third on, the position that ends up 1 if it lowered the spin."""
        n = self.width
        return () if n <= 2 else (n, *map(path_position, range(3, n)))

    def encode(self, paths: ArrayLike, weights: ArrayLike) -> Integers:
        """The outcomes, over all the gate's qubits, of the states with these labels."""
        n = self.width
        path, weight = np.asarray(paths, dtype=np.int64), np.asarray(weights, dtype=np.int64)
        if path.shape[-1:] != (n,) or not _is_schur_state(path, weight).all():
            raise InputError(
                f"A path is {n} bits that never take the spin below 0, and with r ones its "
                f"weight lies between r and {n} - r."
            )
        lowerings = path.sum(axis=-1)
        if n <= 2:
            return np.where(lowerings, _SINGLET, weight)
        shape = np.broadcast_shapes(lowerings.shape, weight.shape)
        bits = np.zeros((*shape, n + self.num_extra), dtype=np.int64)
        bits[..., self.path_qubits] = path[..., 2:]
        bits[..., self.spin_qubits] = outcome_bits(lowerings, self._label_width)
        sign, *magnitude = self.weight_qubits
        bits[..., sign] = 2 * weight > n
        bits[..., magnitude] = outcome_bits(abs(n - 2 * weight) // 2, self._label_width)
        return register_value(bits)

    def decode(self, outcomes: ArrayLike) -> SchurLabels:
        """The labels of outcomes over all the gate's qubits."""
        n = self.width
        bits = outcome_bits(outcomes, n + self.num_extra)
        held = register_value(bits[..., self.weight_qubits])
        if n <= 2:
            lowerings = (held == _SINGLET).astype(np.int64)
            weight, is_written = held - 2 * lowerings, np.True_
        else:
            lowerings = register_value(bits[..., self.spin_qubits])
            sign, magnitude = np.divmod(held, 2**self._label_width)
            weight = np.where(sign, (n + 1) // 2 + magnitude, n // 2 - magnitude)
            is_written = sign == (2 * weight > n)
        path = np.zeros((*weight.shape, n), dtype=np.int64)
        path[..., 2:] = bits[..., self.path_qubits]
        path[..., 1:2] = (lowerings - path.sum(axis=-1))[..., None]
        valid = is_written & _is_schur_state(path, weight)
        return SchurLabels(n - 2 * lowerings, weight, path, valid)

    @property
    def _label_width(self) -> int:
        return (self.width // 2).bit_length()

    def _wire_symbols(self) -> list[str]:
        return register_symbols("Schur", self.width) + ["label"] * self.num_extra

    def _decompose_(self, qubits: Qubits) -> Operations:
        n = self.width
        if n <= 2:
            return pair_ops(*qubits) if n == 2 else []
        cascade = _cascade(qubits, n, self.spin_qubits, self.weight_qubits[1:])
        operations = cascade.first_ops(qubits[n])
        for coupled in range(3, n):
            operations += cascade.step_ops(coupled)
        return operations if n % 2 else operations + cascade.settling_ops(n)


@dataclass(frozen=True, repr=False)
class SpinReadout(StructuredGate):
    """The Schur transform without what only its other labels need, for reading the total spin.

    The state is followed by `num_extra` qubits in zeros. Measure `measured_qubits` afterwards.
    """

    width: int

    def __post_init__(self) -> None:
        self._require_at_least("width", 1)

    @property
    def num_extra(self) -> int:
        """How many qubits in zeros follow the state."""
        return 0 if self.width <= 4 else len(self._spin_qubits + self._magnitude_qubits) - 1

    @property
    def measured_qubits(self) -> tuple[int, ...]:
        """The positions to measure, the most significant bit first."""
        if self.width <= 3:
            return (1,) if self.width == 3 else tuple(range(self.width))
        return tuple(position for register in self._registers for position in register)

    def decode(self, outcomes: ArrayLike) -> Integers:
        """Twice the total spin, or -1 for an outcome that only an error can give."""
        n = self.width
        bits = outcome_bits(outcomes, len(self.measured_qubits))
        if n <= 3:
            return np.where(bits.all(axis=-1) & (n > 1), n - 2, n)
        registers = np.split(bits, np.cumsum([len(each) for each in self._registers])[:-1], axis=-1)
        before, carry, magnitude, lowered, sign = map(register_value, registers)
        period = 2**self._needed_spin_width
        before = before + period * carry * (before % period == 0)
        if n // 2 >> len(self._magnitude_qubits):
            magnitude = np.where(magnitude + before + lowered == 0, n // 2, magnitude)
        if n % 2 == 0:
            lowered = np.where(magnitude == 0, sign, lowered)
        lowerings = before + lowered * (before + magnitude < n // 2)
        is_possible = (before + magnitude <= n // 2) & (2 * before < n)
        return np.where(is_possible, n - 2 * lowerings, -1)

    @property
    def _registers(self) -> list[tuple[int, ...]]:
        """The lowerings before the last step, their missing carry, |m|, the last step, the sign."""
        n = self.width
        lacks_carry = n > 4 and (n - 1) // 2 >= 2**self._needed_spin_width
        return [
            self._spin_qubits,
            (path_position(n - 2),) if lacks_carry else (),
            self._magnitude_qubits,
            (path_position(n - 1),),
            () if n % 2 else (sign_position(n),),
        ]

    @property
    def _needed_spin_width(self) -> int:
        """The bits that tell apart the spins above 1/2, which alone the last step rotates."""
        return ((self.width - 3) // 2).bit_length()

    @property
    def _magnitude_qubits(self) -> tuple[int, ...]:
        return _register(0, self.width + 1, ((self.width - 1) // 2).bit_length())

    @property
    def _spin_qubits(self) -> tuple[int, ...]:
        first = self.width + len(self._magnitude_qubits)
        return _register(1, first, ((self.width - 2) // 2).bit_length())

    def _wire_symbols(self) -> list[str]:
        return register_symbols("Spin", self.width) + ["label"] * self.num_extra

    def _decompose_(self, qubits: Qubits) -> Operations:
        n = self.width
        if n <= 3:
            return [] if n == 1 else pair_ops(*qubits) if n == 2 else triple_ops(*qubits)
        cascade = _cascade(qubits, n, self._spin_qubits, self._magnitude_qubits)
        # The fourth qubit, if it is the last, is read rightly whatever the third one did.
        operations = cascade.first_ops(*qubits[n : n + 1])
        for coupled in range(3, n - 1):
            spin_width = self._needed_spin_width if coupled == n - 2 else None
            operations += cascade.step_ops(coupled, spin_width)
        return operations + cascade.reading_ops(n - 1, self._needed_spin_width)


def _register(lowest: int, first_extra: int, width: int) -> tuple[int, ...]:
    """Positions, most significant first: one of the state's qubits under some extra ones."""
    return (*reversed(range(first_extra, first_extra + width - 1)), lowest)


def _cascade(qubits: Qubits, n: int, spin: Sequence[int], magnitude: Sequence[int]) -> Cascade:
    return Cascade(qubits[:n], [qubits[i] for i in spin], [qubits[i] for i in magnitude])


def _is_schur_state(path: Integers, weight: Integers) -> NDArray[np.bool_]:
    n, lowerings = path.shape[-1], path.sum(axis=-1)
    is_path = ((path >> 1 == 0) & (2 * path.cumsum(axis=-1) <= np.arange(1, n + 1))).all(axis=-1)
    valid: NDArray[np.bool_] = is_path & (lowerings <= weight) & (weight <= n - lowerings)
    return valid
