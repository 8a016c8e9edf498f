"""Pauli strings of a definite sign from single copies, and the qubits that they leave free.

Such a string is a parity that never changes, in any basis that holds it. Every other symmetry
commutes with it, so each one found takes a qubit out of the search.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import cirq
import numpy as np
import stim

from symdisc.circuits.readout import frozen
from symdisc.circuits.registry import circuits_for
from symdisc.circuits.unbiased_bases import UnbiasedBases
from symdisc.data.setting import NO_GATES, Setting, tableau_of
from symdisc.data.shots import SettingShots
from symdisc.discovery.search.decoding import constant_parities
from symdisc.groups.families.pauli import PauliGroup
from symdisc.groups.space import Space
from symdisc.groups.symplectic import decode, encode

# Past this many free qubits there are too many bases to read them all.
MAX_FREE_QUBITS = 8

_NAME = "pauli_search"
_BATCH, _MAX_FRUITLESS_BATCHES = 8, 16
_TO_Z: dict[str, list[cirq.Gate]] = {"Z": [], "X": [cirq.H], "Y": [cirq.X**0.5]}


class Frame:
    """After a Clifford, the `strings` are read on some qubits, and the `free` ones are the rest."""

    def __init__(self, space: Space, strings: Sequence[int]) -> None:
        self.space, self.strings = space, list(strings)
        self.free, self._clifford = tuple(range(space.num_qubits)), NO_GATES
        if strings:
            group = PauliGroup(space, [decode(string, space.num_qubits) for string in strings])
            change = circuits_for(group).basis_change()
            self.free, self._clifford = change.block_qubits, change.circuit
        self._bases = UnbiasedBases(len(self.free))

    @property
    def basis_count(self) -> int:
        return len(self._bases)

    def basis(self, index: int) -> Setting:
        """A readout of the free qubits in one of their mutually unbiased bases."""
        tail = self._bases.circuit(index, [cirq.LineQubit(qubit) for qubit in self.free])
        return Setting(_NAME, self.free, body=self._clifford, tail=tail)

    def lifted(self, string: int) -> int:
        """A string on the free qubits, as the one that it was before the Clifford."""
        letters = dict(zip(self.free, decode(string, len(self.free)), strict=True))
        after = "".join(letters.get(qubit, "I") for qubit in range(self.space.num_qubits))
        return _encoded(self._inverse(stim.PauliString(after)), self.space)

    @cached_property
    def _inverse(self) -> stim.Tableau:
        tableau = tableau_of(self._clifford.all_operations(), self.space.num_qubits)
        assert tableau is not None
        return tableau.inverse()


def axis_bases(num_qubits: int) -> list[Setting]:
    """Conserved parities, and the checks of CSS codes, lie along one axis on every qubit."""
    return [_local(axis * num_qubits) for axis in _TO_Z]


def batches_of_bases(frame: Frame, rng: np.random.Generator) -> Iterator[list[Setting]]:
    """All bases of a few free qubits. For more, a sample of them, and of product bases."""
    if len(frame.free) <= MAX_FREE_QUBITS:
        order = np.arange(frame.basis_count)
        for batch in np.array_split(order, math.ceil(len(order) / (4 * _BATCH))):
            yield [frame.basis(index) for index in batch.tolist()]
        return
    for _ in range(_MAX_FRUITLESS_BATCHES // 2):
        axes = rng.choice(list(_TO_Z), size=(_BATCH, frame.space.num_qubits))
        yield [_local("".join(row)) for row in axes]
        chosen = rng.choice(frame.basis_count, _BATCH, replace=False)
        yield [frame.basis(index) for index in chosen.tolist()]


def _local(axes: str) -> Setting:
    turns = (gate(cirq.LineQubit(q)) for q, axis in enumerate(axes) for gate in _TO_Z[axis])
    return Setting(_NAME, tuple(range(len(axes))), tail=frozen(turns))


def constant_strings(read: SettingShots, space: Space) -> list[int]:
    """The strings whose parities never changed in one basis."""
    bits, identity = (read.setting.paulis or ())[::-1], stim.PauliString(space.num_qubits)
    return [
        _encoded(math.prod((p for i, p in enumerate(bits) if mask >> i & 1), start=identity), space)
        for mask in constant_parities(read.counts)
    ]


def _encoded(string: stim.PauliString, space: Space) -> int:
    return encode(str(string)[-space.num_qubits :].replace("_", "I"))
