"""Packing a state that is confined to a sector into as few qubits as the sector needs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import cirq

from symdisc_compile.gates.binary_fourier import reversed_fourier_ops
from symdisc_compile.gates.clebsch_gordan import coupling_angle, pair_ops
from symdisc_compile.gates.counting import count
from symdisc_compile.gates.elementary import moving_ops, relative_toffoli
from symdisc_compile.gates.structured import (
    Operations,
    Qubits,
    StructuredGate,
    inverted,
    register_symbols,
    register_width,
)
from symdisc_compile.gates.tables import phase_table_ops, rotation_ops
from symdisc_compile.gates.value_permutation import mapping_ops
from symdisc_compile.gates.walks import mask_of, shortest_walk
from symdisc_devices.errors import InputError

# Up to this many qubits, a table of the sector costs less than arithmetic.
_MOST_QUBITS_BY_TABLE = 8


@dataclass(frozen=True, repr=False)
class DickeCompression(StructuredGate):
    """The Dicke state of weight w on `width` qubits -> |0...0>|w>, in O(n^2) gates."""

    width: int

    def __post_init__(self) -> None:
        self._require_at_least("width", 1)

    @property
    def packed_qubits(self) -> tuple[int, ...]:
        """The last positions, which end up holding the weight. The others end in zeros."""
        return tuple(range(self.width - self.width.bit_length(), self.width))

    def _wire_symbols(self) -> list[str]:
        return register_symbols("Dicke", self.width)

    def _decompose_(self, qubits: Qubits) -> Operations:
        # Every qubit raises the spin, and so ends in 0, free to be a higher bit of the weight.
        operations = pair_ops(*qubits[-2:]) if self.width > 1 else []
        for coupled in range(2, self.width):
            qubit, weight = qubits[-1 - coupled], qubits[-(coupled + 1).bit_length() :]
            counting, owed = count(qubit, weight, coupled, owing="after")
            angles = {w: coupling_angle(coupled, 0, w) for w in range(coupled + 2)}
            ends = range(2 ** len(weight))
            walk = shortest_walk(angles, len(weight), [mask_of(owed, weight)], ends)
            operations += counting + walk.operations("y", weight, qubit)
        return operations


@dataclass(frozen=True, repr=False)
class WeightPacking(StructuredGate):
    """The r-th smallest basis state of `width` qubits with `weight` ones -> |0...0>|r>.

    Past eight qubits, unless a single bit differs from the rest, it counts the ones or the zeros
    in ancillas, whichever are fewer, and takes O(n^3) gates.
    """

    width: int
    weight: int

    def __post_init__(self) -> None:
        self._require_at_least("width", 1)
        self._require_at_least("weight", 0)
        if self.weight > self.width:
            raise InputError(f"{self.width} qubits cannot have the weight {self.weight}.")

    @property
    def num_ancillas(self) -> int:
        is_counted = self._minority > 1 and self.width > _MOST_QUBITS_BY_TABLE
        return self._minority.bit_length() if is_counted else 0

    @property
    def packed_qubits(self) -> tuple[int, ...]:
        """The last positions of the state, which end up holding r. The others end in zeros."""
        needed = register_width(math.comb(self.width, self.weight))
        return tuple(range(self.width - needed, self.width))

    @property
    def _minority(self) -> int:
        return min(self.weight, self.width - self.weight)

    def _wire_symbols(self) -> list[str]:
        return register_symbols(f"Pack({self.weight})", self.width)

    def _decompose_(self, qubits: Qubits) -> Operations:
        state, counter = qubits[: self.width], qubits[self.width :]
        if self._minority == 0:
            return cirq.X.on_each(state) if self.weight else []
        if self.weight == 1:
            return _one_hot_ops(state[::-1], state)
        if self._minority == 1:
            return cirq.X.on_each(state) + _one_hot_ops(state, state)
        if counter:
            return self._ranking_ops(state, counter)
        members = (x for x in range(2**self.width) if x.bit_count() == self.weight)
        return mapping_ops({x: rank for rank, x in enumerate(members)}, state)

    def _ranking_ops(self, state: Qubits, counter: Qubits) -> Operations:
        """Absorb the bits from the least significant on. Those absorbed hold their own rank."""
        n, operations = self.width, []
        counts_zeros = self._minority < self.weight
        for seen in range(n):
            bit = state[-1 - seen]
            flip = [cirq.X(bit)] if counts_zeros else []
            operations += flip + count(bit, counter, min(seen, self._minority)).operations + flip
            ones = range(max(0, self.weight - (n - 1 - seen)), min(self.weight, seen + 1) + 1)
            rank = state[n - register_width(max(math.comb(seen + 1, c) for c in ones)) :]
            # With c ones so far, the C(seen, c) strings in which this bit is 0 rank first.
            ahead = {seen + 1 - c if counts_zeros else c: math.comb(seen, c) for c in ones}
            # Subtracting that from those strings makes the negated bit the sign of a signed rank,
            # and adding it to all then leaves the sign 0.
            keyed = {2 * key + b: -b * amount for key, amount in ahead.items() for b in (0, 1)}
            operations += [cirq.X(bit), *_add_from_table_ops(keyed, [*counter, bit], rank)]
            operations += _add_from_table_ops(ahead, counter, [bit, *rank])
        final = [q for place, q in enumerate(reversed(counter)) if self._minority >> place & 1]
        return operations + cirq.X.on_each(final)


def _one_hot_ops(by_rank: Qubits, state: Qubits) -> Operations:
    """A single 1 among the qubits -> its index, by folding the upper part onto the lower."""
    operations = []
    halves = [2**place for place in reversed(range(register_width(len(by_rank))))]
    for half in halves:
        lower, (flag, *upper) = by_rank[:half], by_rank[half : 2 * half]
        operations.append(cirq.CNOT(flag, lower[0]))
        for low, high in zip(lower[1:], upper, strict=False):
            operations += [cirq.CNOT(high, low), cirq.CNOT(high, flag)]
            operations += relative_toffoli(low, flag, high)
    flags = [by_rank[half] for half in halves]
    return [*operations, cirq.X(by_rank[0]), *moving_ops(flags, state[-len(flags) :])]


def _add_from_table_ops(amounts: Mapping[int, int], keys: Qubits, register: Qubits) -> Operations:
    """register += amounts[value of the keys] modulo 2^n, in the Fourier basis."""
    transform, phases = reversed_fourier_ops(register), []
    owed = dict.fromkeys(amounts, 0.0)
    for index, qubit in enumerate(register):
        period = 2 ** (len(register) - index)
        angles = {key: math.tau * (amount % period / period) for key, amount in amounts.items()}
        phases += rotation_ops("z", angles, keys, qubit)
        owed = {key: phase + angles[key] / 2 for key, phase in owed.items()}
    return [*transform, *phases, *phase_table_ops(owed, keys), *inverted(transform)]
