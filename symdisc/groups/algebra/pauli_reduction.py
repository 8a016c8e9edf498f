"""The Clifford that defines a Pauli group's adapted basis, as a list of gates."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise

import numpy as np
import stim
from scipy.sparse import csc_array

from symdisc.groups.elements import HADAMARD, Indices, monomial
from symdisc.groups.space import Space
from symdisc.groups.symplectic import Span, decode, encode, shorten

# ("H", qubit), ("S", qubit), ("CX", control, target) or ("CZ", qubit, qubit).
Gate = tuple[str, *tuple[int, ...]]


@dataclass(frozen=True)
class Reduction:
    """Gates that leave the sector on some qubits, the irrep on others and the copy on the rest.

    Attributes:
        parities: For each central string, the bits of an outcome of `centre_qubits` whose
            parity is the string's eigenvalue (1 for minus), before `flips`.
        flips: The index of the sector that an outcome of zeros stands for.
    """

    gates: tuple[Gate, ...]
    centre_qubits: tuple[int, ...]
    irrep_qubits: tuple[int, ...]
    block_qubits: tuple[int, ...]
    parities: tuple[int, ...]
    flips: int

    def sector_indices(self, outcomes: Indices) -> Indices:
        indices = np.zeros_like(outcomes)
        for mask in self.parities:
            indices = indices << 1 | np.bitwise_count(outcomes & mask) & 1
        return indices ^ self.flips

    def centre_outcome(self, index: int) -> int:
        singles = 1 << np.arange(len(self.centre_qubits))
        effects = Span((self.sector_indices(singles) ^ self.flips).tolist())
        return sum(1 << bit for bit in effects.coordinates(index ^ self.flips))


def reduce_paulis(
    num_qubits: int, centre: Sequence[int], pairs: Sequence[tuple[int, int]]
) -> Reduction:
    """Fold each string onto one qubit, the lightest first, at a two-qubit gate a letter."""
    folding = _Folding(num_qubits, [*centre, *(string for pair in pairs for string in pair)])
    irrep_qubits: list[int] = []
    centre_qubits: list[int] = []
    for row in range(len(centre), len(centre) + 2 * len(pairs), 2):
        pivot = folding.fold_to_z(folding.string(row))
        folding.fold_to_x(folding.string(row + 1), pivot)
        irrep_qubits.append(pivot)
    for _ in centre:
        # What is left of a string on the finished qubits is a Z, which is read there anyway.
        rests = Span(encode(folding.string(row, centre_qubits)) for row in range(len(centre)))
        centre_qubits.append(folding.fold_to_z(decode(shorten(rests.basis)[0], num_qubits)))
    centre_qubits.sort()
    read = folding.strings[: len(centre)]
    return Reduction(
        gates=tuple(folding.gates),
        centre_qubits=tuple(centre_qubits),
        irrep_qubits=tuple(irrep_qubits),
        block_qubits=tuple(sorted(set(range(num_qubits)) - {*centre_qubits, *irrep_qubits})),
        parities=tuple(_number(each[q] != 0 for q in centre_qubits) for each in read),
        flips=_number(each.sign == -1 for each in read),
    )


def _number(bits: Iterable[bool]) -> int:
    return reduce(lambda number, bit: number << 1 | bit, bits, 0)


class _Folding:
    """Signed strings, conjugated by the gates so far."""

    def __init__(self, num_qubits: int, vectors: Sequence[int]) -> None:
        self.strings = [stim.PauliString(decode(vector, num_qubits)) for vector in vectors]
        self.gates: list[Gate] = []

    def string(self, row: int, ignored: Sequence[int] = ()) -> str:
        codes = enumerate(self.strings[row])
        return "".join("I" if qubit in ignored else "IXYZ"[code] for qubit, code in codes)

    def apply(self, name: str, *qubits: int) -> None:
        self.gates.append((name, *qubits))
        gate = stim.CircuitInstruction(name, qubits)
        self.strings = [string.after(gate) for string in self.strings]

    def _gather_z(self, string: str) -> int | None:
        chain = [qubit for qubit, letter in enumerate(string) if letter == "Z"]
        for control, target in pairwise(chain):
            self.apply("CX", control, target)
        return chain[-1] if chain else None

    def fold_to_x(self, string: str, pivot: int) -> None:
        """Make the string X on the pivot, where it has X or Y, and leave Z there as it is."""
        chain = [qubit for qubit, letter in enumerate(string) if letter in "XY"]
        for qubit in chain:
            if string[qubit] == "Y":
                self.apply("S", qubit)
        for side in ([q for q in chain if q <= pivot], [q for q in chain[::-1] if q >= pivot]):
            for target, control in pairwise(side):
                self.apply("CX", control, target)
        last = self._gather_z(string)
        if last is not None:
            self.apply("CZ", pivot, last)

    def fold_to_z(self, string: str) -> int:
        """Make the string Z on one qubit, with one Hadamard at most, and return that qubit."""
        pivot = max(string.rfind("X"), string.rfind("Y"))
        if pivot < 0:
            self._gather_z(string)
            return string.rfind("Z")
        self.fold_to_x(string, pivot)
        self.apply("H", pivot)
        return pivot


def gate_matrix(gate: Gate, space: Space) -> csc_array:
    name, *qubits = gate
    states = np.arange(space.dimension)
    places = [space.num_qubits - 1 - qubit for qubit in qubits]
    first, last = states >> places[0] & 1, states >> places[-1] & 1
    if name == "H":
        rows = np.column_stack([states & ~(1 << places[0]), states | 1 << places[0]]).ravel()
        entries = HADAMARD[first].ravel()
        return csc_array((entries, rows, np.arange(0, len(rows) + 1, 2)))
    if name == "CX":
        return monomial(states ^ first << places[-1], np.ones(len(states)))
    return monomial(states, np.where(first & last, 1j if name == "S" else -1, 1))
