"""Steps as a circuit of stim's, if they are Clifford up to a rotation of each qubit.

Gates are known by their Pauli transfer matrices. The rotation that a compiler leaves on a qubit is
carried forward, until later gates undo it or it turns the axis of the measurement.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import cache, lru_cache, reduce
from typing import Self

import cirq
import numpy as np
import stim

from symdisc.backends.simulation.translation.steps import (
    Channel,
    GateError,
    Linear,
    Matrix,
    Step,
    Wires,
)
from symdisc.cache import by_identity
from symdisc.data.counts import Reals

PAULIS = np.array([cirq.unitary(gate) for gate in (cirq.I, cirq.X, cirq.Y, cirq.Z)])
# Compiled angles are off by about 1e-7 each, and the errors add up along a qubit.
TOLERANCE = 1e-4
_MAX_QUBITS = 3
# A channel that is farther than this from a Pauli channel is not taken for noise.
_LARGEST_TWIRLED = 0.3
_ROUNDING = 1e-12
_RESET = np.outer([1, 0, 0, 1], [1, 0, 0, 0])


class NotCliffordError(Exception):
    """A step is neither a Clifford gate, a reset nor noise."""


@dataclass(frozen=True, eq=False)
class CliffordCircuit:
    """Clifford gates and Pauli channels, and then a rotation of each qubit.

    Attributes:
        places: Each qubit's number in the circuit.
        frames: The Pauli transfer matrices of the rotations.
        twirled: Some noise was replaced by the Pauli channel that has its diagonal.
    """

    circuit: stim.Circuit
    places: dict[cirq.Qid, int]
    frames: dict[cirq.Qid, Reals]
    twirled: bool

    @classmethod
    def of(cls, steps: list[Step]) -> Self:
        """Raises `NotCliffordError`."""
        places: dict[cirq.Qid, int] = {}
        frames: dict[cirq.Qid, Reals] = defaultdict(lambda: np.eye(4))
        text, twirled, used = [], False, 0
        for action, wires in steps:
            if not isinstance(action, Linear | Channel) or len(wires) > _MAX_QUBITS:
                raise NotCliffordError
            transfer = _transfer_matrix(action)
            if len(wires) == 1 and np.abs(transfer - _RESET).max() < _ROUNDING:
                # The old qubit is left behind unread, so the state stays pure.
                places.pop(wires[0], None)
                frames.pop(wires[0], None)
                continue
            for wire in wires:
                if wire not in places:
                    places[wire], used = used, used + 1
            before = _product([frames[wire] for wire in wires])
            targets = [places[wire] for wire in wires]
            if isinstance(action, Channel | GateError):
                noise = before.T @ transfer @ before
                twirled |= _distance_from_pauli(noise) > _ROUNDING
                text.append(_pauli_channel(noise, targets))
            elif len(wires) == 1:
                frames[wires[0]] = transfer @ before
            else:
                rotations, permutation = _factored(transfer @ before, wires)
                frames.update(zip(wires, rotations, strict=True))
                text.append(_gates(permutation.tobytes(), len(wires)).format(*targets))
        return cls(stim.Circuit("\n".join(text)), places, dict(frames), twirled)


@cache
def _strings(qubits: int) -> Matrix:
    """The Pauli strings in stim's order, each flattened."""
    strings = reduce(np.kron, [PAULIS] * qubits)
    return np.asarray(strings).reshape(4**qubits, -1)


@by_identity(4096)
def _transfer_matrix(action: Linear | Channel) -> Reals:
    size = len(action.superoperator)
    strings = _strings(size.bit_length() // 2)
    return np.asarray((strings.conj() @ action.superoperator @ strings.T).real / size**0.5)


def _product(factors: list[Reals]) -> Reals:
    return reduce(lambda first, second: np.kron(first, second).astype(np.float64), factors)


def _distance_from_pauli(transfer: Reals) -> float:
    return float(np.abs(transfer - np.diag(transfer.diagonal())).max())


def _pauli_channel(transfer: Reals, targets: list[int]) -> str:
    if len(targets) > 2 or _distance_from_pauli(transfer) > _LARGEST_TWIRLED:
        raise NotCliffordError
    commutes = np.array([[1, 1, 1, 1], [1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]]) / 4
    chances = (_product([commutes] * len(targets)) @ transfer.diagonal()).clip(0)
    arguments = ",".join(map(repr, (chances[1:] / chances.sum()).tolist()))
    return f"PAULI_CHANNEL_{len(targets)}({arguments}) {' '.join(map(str, targets))}"


def _factored(transfer: Reals, wires: Wires) -> tuple[list[Reals], np.typing.NDArray[np.int8]]:
    """A rotation of each qubit, and the signed permutation that comes before them."""
    rotations = []
    for qubit in range(len(wires)):
        # If there is such a form, each of these vectors lies along an axis of the rotated frame.
        vectors = transfer.reshape(4**qubit, 4, -1).swapaxes(1, 2).reshape(-1, 4)[:, 1:]
        x = _longest(vectors)
        y = _longest(vectors - np.outer(vectors @ x, x))
        rotations.append(np.eye(4))
        rotations[-1][1:, 1:] = np.transpose([x, y, np.cross(x, y)])
    rest = _product(rotations).T @ transfer
    if np.abs(rest - rest.round()).max() > TOLERANCE:
        raise NotCliffordError
    return rotations, rest.round().astype(np.int8)


def _longest(vectors: Reals) -> Reals:
    lengths = np.linalg.norm(vectors, axis=1)
    index = lengths.round(6).argmax()
    return np.asarray(vectors[index] / lengths[index])


@lru_cache(maxsize=4096)
def _gates(permutation: bytes, qubits: int) -> str:
    """stim's instructions for a signed permutation of Pauli strings, with fields for the qubits."""
    columns = np.frombuffer(permutation, dtype=np.int8).reshape(4**qubits, -1).T

    def image(letter: int, qubit: int) -> stim.PauliString:
        column = columns[letter * 4 ** (qubits - 1 - qubit)]
        (row,) = np.flatnonzero(column)
        letters = map(int, np.unravel_index(row, (4,) * qubits))
        return stim.PauliString(list(letters)) * int(column[row])

    xs, zs = ([image(letter, qubit) for qubit in range(qubits)] for letter in (1, 3))
    circuit = stim.Tableau.from_conjugated_generators(xs=xs, zs=zs).to_circuit()
    return "\n".join(
        gate.name + "".join(f" {{{target.value}}}" for target in gate.targets_copy())
        for gate in circuit
    )
