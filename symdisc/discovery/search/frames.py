"""Pauli strings of a definite sign from single copies, and the qubits that they leave free.

Such a string is a parity that never changes, in any basis that holds it. Every other symmetry
commutes with it, so each one found takes a qubit out of the search.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import cirq
import numpy as np

from symdisc.backends.experiment import Experiment
from symdisc.circuits.readout import frozen
from symdisc.circuits.registry import circuits_for
from symdisc.circuits.unbiased_bases import UnbiasedBases
from symdisc.data.counts import Counts
from symdisc.data.setting import NO_GATES
from symdisc.discovery.record import Record
from symdisc.discovery.search.decoding import constant_parities
from symdisc.groups.families.pauli import PauliGroup
from symdisc.groups.space import Space
from symdisc.groups.symplectic import Span, decode, encode

# Past this many free qubits there are too many bases to read them all.
MAX_FREE_QUBITS = 8

_NAME = "pauli_search"
_BATCH, _MAX_FRUITLESS_BATCHES = 8, 16
# With this many shots more than qubits, about 1 basis in 100 has a constant parity by chance.
_SPARE_SHOTS = 8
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

    def basis(self, index: int, shots: int) -> Experiment:
        """A readout of the free qubits in one of their mutually unbiased bases."""
        tail = self._bases.circuit(index, [cirq.LineQubit(qubit) for qubit in self.free])
        return Experiment(_NAME, self.free, shots, body=self._clifford, tail=tail)

    def lifted(self, string: int) -> int:
        """A string on the free qubits, as the one that it was before the Clifford."""
        letters = dict(zip(self.free, decode(string, len(self.free)), strict=True))
        return _before(self._clifford, letters, self.space)


def definite_frame(record: Record, quiet_shots: int, rng: np.random.Generator) -> Frame:
    """Read one batch of bases after another, until they stop giving new strings.

    Args:
        quiet_shots: For how long a parity must stay the same.
    """
    frame = Frame(record.lab.space, [])
    n = frame.space.num_qubits
    # Conserved parities, and the checks of CSS codes, lie along one axis on every qubit.
    span = Span(_definite(record, [_local(axis * n) for axis in _TO_Z], Span(), quiet_shots))
    while len(span) < n:
        frame = Frame(frame.space, span.basis)
        found = (_definite(record, batch, span, quiet_shots) for batch in _batches(frame, rng))
        new = next(filter(None, found), [])
        if not new:
            return frame
        span = Span([*span.basis, *new])
    return Frame(frame.space, span.basis)


def _batches(frame: Frame, rng: np.random.Generator) -> Iterator[list[Experiment]]:
    """All bases of a few free qubits. For more, a sample of them, and of product bases."""
    if len(frame.free) <= MAX_FREE_QUBITS:
        order = np.arange(frame.basis_count)
        for batch in np.array_split(order, math.ceil(len(order) / (4 * _BATCH))):
            yield [frame.basis(index, 1) for index in batch.tolist()]
        return
    for _ in range(_MAX_FRUITLESS_BATCHES // 2):
        axes = rng.choice(list(_TO_Z), size=(_BATCH, frame.space.num_qubits))
        yield [_local("".join(row)) for row in axes]
        chosen = rng.choice(frame.basis_count, _BATCH, replace=False)
        yield [frame.basis(index, 1) for index in chosen.tolist()]


def _local(axes: str) -> Experiment:
    turns = (gate(cirq.LineQubit(q)) for q, axis in enumerate(axes) for gate in _TO_Z[axis])
    return Experiment(_NAME, tuple(range(len(axes))), 1, tail=frozen(turns))


def _definite(
    record: Record, bases: Sequence[Experiment], known: Span, quiet_shots: int
) -> list[int]:
    """The strings outside `known` whose parities stay constant in these bases."""
    first = [replace(b, repetitions=len(b.measured) + _SPARE_SHOTS) for b in dict.fromkeys(bases)]
    grown = Span(known.basis)
    for basis, counts in zip(first, record.take_within(first, 1) or (), strict=False):
        while new := [
            s for s in _constant_strings(basis, counts, record.lab.space) if s not in grown
        ]:
            if basis.repetitions >= quiet_shots:
                grown = Span([*grown.basis, *new])
                break
            basis = replace(basis, repetitions=min(4 * basis.repetitions, quiet_shots))
            more = record.take_within([basis], 1)
            if more is None:
                break
            counts = more[0]
    return grown.basis[len(known) :]


def _constant_strings(basis: Experiment, counts: Counts, space: Space) -> list[int]:
    circuit, qubits = basis.body + basis.tail, basis.measured[::-1]
    return [
        _before(circuit, {q: "Z" for bit, q in enumerate(qubits) if mask >> bit & 1}, space)
        for mask in constant_parities(counts)
    ]


def _before(clifford: cirq.AbstractCircuit, letters: dict[int, str], space: Space) -> int:
    """The string that the Clifford turns into these letters on these qubits, up to its sign."""
    after = cirq.DensePauliString("".join(letters.values())).on(*map(cirq.LineQubit, letters))
    before = after.before(clifford.all_operations()).dense(cirq.LineQubit.range(space.num_qubits))
    return encode("".join("IXYZ"[code] for code in before.pauli_mask))
