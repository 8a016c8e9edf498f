"""The Schur transform, as a cascade of Clebsch-Gordan steps, and the readout of total spin."""

from dataclasses import dataclass

import cirq
import numpy as np
from numpy.typing import ArrayLike, NDArray

from symdisc_compile.gates.arithmetic import count_ops
from symdisc_compile.gates.clebsch_gordan import coupling_angles, pair_ops
from symdisc_compile.gates.elementary import relative_toffoli
from symdisc_compile.gates.structured import (
    Integers,
    Operations,
    Qubits,
    StructuredGate,
    outcome_bits,
    register_symbols,
    register_value,
)
from symdisc_compile.gates.tables import rotation_ops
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

    Two qubits are transformed in place: both are `weight_qubits`, and the singlet becomes 3.
    """

    width: int

    def __post_init__(self) -> None:
        self._require_at_least("width", 1)

    @property
    def num_extra(self) -> int:
        """How many qubits in zeros follow the state."""
        return len(self.spin_qubits + self.weight_qubits + self.path_qubits) - self.width

    @property
    def weight_qubits(self) -> tuple[int, ...]:
        """The positions of the register that ends up holding the Hamming weight."""
        n = self.width
        return tuple(range(n)) if n <= 2 else _register(1, n, n.bit_length())

    @property
    def spin_qubits(self) -> tuple[int, ...]:
        """The positions of the register that ends up holding n/2 - J."""
        n = self.width
        return () if n <= 2 else _register(0, n + n.bit_length() - 1, (n // 2).bit_length())

    @property
    def path_qubits(self) -> tuple[int, ...]:
        """The qubits from the third on: each ends up 1 if adding it lowered the spin."""
        return tuple(range(2, self.width))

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
        bits[..., self.spin_qubits] = outcome_bits(lowerings, len(self.spin_qubits))
        bits[..., self.weight_qubits] = outcome_bits(weight, len(self.weight_qubits))
        return register_value(bits)

    def decode(self, outcomes: ArrayLike) -> SchurLabels:
        """The labels of outcomes over all the gate's qubits."""
        n = self.width
        bits = outcome_bits(outcomes, n + self.num_extra)
        weight = register_value(bits[..., self.weight_qubits])
        lowerings = register_value(bits[..., self.spin_qubits])
        if n == 2:
            lowerings = (weight == _SINGLET).astype(np.int64)
            weight = weight - 2 * lowerings
        path = np.zeros((*weight.shape, n), dtype=np.int64)
        path[..., 2:] = bits[..., self.path_qubits]
        path[..., 1:2] = (lowerings - path.sum(axis=-1))[..., None]
        return SchurLabels(n - 2 * lowerings, weight, path, _is_schur_state(path, weight))

    def _wire_symbols(self) -> list[str]:
        return register_symbols("Schur", self.width) + ["label"] * self.num_extra

    def _decompose_(self, qubits: Qubits) -> Operations:
        n = self.width
        if n <= 2:
            return pair_ops(*qubits) if n == 2 else []
        spin, weight = ([qubits[i] for i in p] for p in (self.spin_qubits, self.weight_qubits))
        return _cascade_ops(qubits[:n], spin, weight) + _lowering_ops(qubits[n - 1], spin, n - 1)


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
        return 0 if self.width <= 3 else len(self._spin_qubits + self._weight_qubits) - 2

    @property
    def measured_qubits(self) -> tuple[int, ...]:
        """The positions to measure, the most significant bit first."""
        n = self.width
        if n <= 3:
            return (2,) if n == 3 else tuple(range(n))
        return (*(self._weight_qubits if self._wraps else ()), *self._spin_qubits, n - 1)

    def decode(self, outcomes: ArrayLike) -> Integers:
        """Twice the total spin, or -1 for an outcome that only an error can give."""
        n = self.width
        value = register_value(outcome_bits(outcomes, len(self.measured_qubits)))
        if n <= 3:
            return np.where(value == (1 if n == 3 else _SINGLET), n - 2, n)
        weight, before = np.divmod(value >> 1, 2 ** len(self._spin_qubits))
        lowerings = before + (value & 1)
        valid = (2 * before < n) & (2 * lowerings <= n)
        if self._wraps:
            # The state of all ones has wrapped round to weight 0, and keeps its last qubit at 1.
            lowerings = np.where(value == 1, 0, lowerings)
            valid &= (lowerings <= weight) & (weight <= n - lowerings)
        return np.where(valid, n - 2 * lowerings, -1)

    @property
    def _wraps(self) -> bool:
        return self.width.bit_count() == 1

    @property
    def _weight_qubits(self) -> tuple[int, ...]:
        return _register(1, self.width, (self.width - 1).bit_length())

    @property
    def _spin_qubits(self) -> tuple[int, ...]:
        first = self.width + len(self._weight_qubits) - 1
        return _register(0, first, ((self.width - 1) // 2).bit_length())

    def _wire_symbols(self) -> list[str]:
        return register_symbols("Spin", self.width) + ["label"] * self.num_extra

    def _decompose_(self, qubits: Qubits) -> Operations:
        n = self.width
        if n <= 2:
            return pair_ops(*qubits) if n == 2 else []
        if n == 3:
            # The singlet counts as weight 3 and then as 3 or 0, where the rotations for the fully
            # aligned states happen to send it to the lower spin as well.
            angles = {w: angle for (_, w), angle in coupling_angles(2, [0]).items()}
            pair, last = qubits[:2], qubits[2]
            counting = count_ops(last, pair, _SINGLET)
            return [*pair_ops(*pair), *counting, *rotation_ops("y", angles, pair, last)]
        spin, weight = ([qubits[i] for i in p] for p in (self._spin_qubits, self._weight_qubits))
        return _cascade_ops(qubits[:n], spin, weight)


def _register(lowest: int, first_extra: int, width: int) -> tuple[int, ...]:
    """Positions, most significant first: one of the state's qubits under some extra ones."""
    return (*reversed(range(first_extra, first_extra + width - 1)), lowest)


def _cascade_ops(state: Qubits, spin: Qubits, weight: Qubits) -> Operations:
    """Couple every qubit. The last one's lowering is not yet counted into the spin register.

    The first two qubits are the lowest bits of the spin and of the weight.
    """
    # The pair leaves 2 for weight 2 and 3 for the singlet. Those become separate bits.
    operations = [*pair_ops(state[0], state[1]), cirq.X(state[1])]
    operations += [*relative_toffoli(state[0], state[1], weight[-2]), cirq.X(state[1])]
    operations.append(cirq.CNOT(weight[-2], state[0]))
    for coupled in range(2, len(state)):
        qubit = state[coupled]
        if coupled > 2:
            operations += _lowering_ops(state[coupled - 1], spin, coupled - 1)
        operations += count_ops(qubit, weight, coupled)
        angles = {
            r << len(weight) | w: angle
            for (r, w), angle in coupling_angles(coupled, range(coupled // 2 + 1)).items()
            if w < 2 ** len(weight)
        }
        operations += rotation_ops("y", angles, [*spin, *weight], qubit)
    return operations


def _lowering_ops(qubit: cirq.Qid, spin: Qubits, coupled: int) -> Operations:
    """Count a qubit's lowering. Spin 0 cannot be lowered, so the count may reach no higher."""
    return count_ops(qubit, spin[-((coupled + 1) // 2).bit_length() :], coupled // 2)


def _is_schur_state(path: Integers, weight: Integers) -> NDArray[np.bool_]:
    n, lowerings = path.shape[-1], path.sum(axis=-1)
    is_path = ((path >> 1 == 0) & (2 * path.cumsum(axis=-1) <= np.arange(1, n + 1))).all(axis=-1)
    valid: NDArray[np.bool_] = is_path & (lowerings <= weight) & (weight <= n - lowerings)
    return valid
