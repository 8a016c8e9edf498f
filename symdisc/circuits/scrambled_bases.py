"""Random measurement bases that see every operator about equally well.

Over a 2-design, the squared length of an operator's diagonal averages |X|^2 / (d + 1). Clifford
bases have that mean, but a Pauli operator shows in only one of d + 1 of them. Brickwork bases
have it too, and show every operator in each of them.
"""

from dataclasses import dataclass
from functools import cached_property

import cirq
import numpy as np
from numpy.typing import NDArray
from scipy.stats import unitary_group

from symdisc.circuits.readout import frozen
from symdisc.circuits.unbiased_bases import UnbiasedBases

# Over brickwork bases, that squared length has a relative variance of at most this over d.
BASIS_VARIANCE = 4.5

_ISWAP = cirq.unitary(cirq.ISWAP)


def brickwork(num_qubits: int, rng: np.random.Generator) -> cirq.FrozenCircuit:
    """Layers of iSWAP gates along a line, between uniformly random one-qubit gates.

    An iSWAP spreads operators at the greatest possible speed, so 2n layers bring the mean within
    1% of a 2-design's for every operator.
    """
    qubits = cirq.LineQubit.range(num_qubits)
    starts = [
        start for layer in range(2 * num_qubits) for start in range(layer % 2, num_qubits - 1, 2)
    ]
    count = 2 * len(starts) + num_qubits
    turns = iter(unitary_group.rvs(2, size=count, random_state=rng).reshape(count, 2, 2))
    bricks = [
        cirq.MatrixGate(_ISWAP @ np.kron(next(turns), next(turns)), unitary_check=False).on(
            *qubits[start : start + 2]
        )
        for start in starts
    ]
    last = [cirq.MatrixGate(next(turns), unitary_check=False).on(qubit) for qubit in qubits]
    return frozen(bricks, last)


@dataclass(frozen=True)
class ScrambledBases:
    """A few bases, each given as the circuit that precedes a computational readout."""

    num_qubits: int
    circuits: tuple[cirq.FrozenCircuit, ...]

    @classmethod
    def draw(cls, num_qubits: int, count: int, rng: np.random.Generator) -> "ScrambledBases":
        """Independent bases; or if d + 1 are asked for, a rotated set of unbiased bases."""
        unbiased = UnbiasedBases(num_qubits)
        if count < len(unbiased):
            return cls(num_qubits, tuple(brickwork(num_qubits, rng) for _ in range(count)))
        scrambler, qubits = brickwork(num_qubits, rng), cirq.LineQubit.range(num_qubits)
        circuits = (scrambler + unbiased.circuit(basis, qubits) for basis in range(len(unbiased)))
        return cls(num_qubits, tuple(circuits))

    @cached_property
    def unitaries(self) -> tuple[NDArray[np.complex128], ...]:
        """The circuits' matrices."""
        qubits = cirq.LineQubit.range(self.num_qubits)
        return tuple(np.asarray(circuit.unitary(qubit_order=qubits)) for circuit in self.circuits)


def choice_variance(num_qubits: int, count: int) -> float:
    """The relative variance that drawing `count` bases adds to a squared length."""
    dimension = 1 << num_qubits
    return 0.0 if count > dimension else BASIS_VARIANCE / (dimension * count)
