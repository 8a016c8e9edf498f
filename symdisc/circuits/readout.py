"""Circuits that end in a measurement, together with the meaning of its outcomes."""

from collections.abc import Callable
from dataclasses import dataclass

import cirq
import numpy as np
from numpy.typing import NDArray

Outcomes = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class ChargeReadout:
    """The cheapest circuit that tells which sector a state is in.

    The state is on the first line qubits, and higher ones are ancillas that start in zeros.

    Attributes:
        measured: The line qubits to read, most significant bit first.
        decode: From outcomes to indices into `group.sectors`; -1 for an outcome that only an
            error can give.
    """

    circuit: cirq.FrozenCircuit
    measured: tuple[int, ...]
    decode: Callable[[Outcomes], Outcomes]


@dataclass(frozen=True, eq=False)
class BasisChange:
    """A circuit that takes each column of `group.sector_basis` to a basis state, with no phase.

    Attributes:
        label_qubits: The line qubits that tell the sector and the vector of its irrep. Small
            blocks may share a label, at different values of `block_qubits`.
        block_qubits: The line qubits that tell the copy of the irrep. A state that carries the
            group has coherence across these alone.
        locate: From an index into `group.sectors` to an irrep_dimension x multiplicity array:
            where each column lands, as an outcome of `label_qubits + block_qubits`. The entries
            of a row share their label.
    """

    circuit: cirq.FrozenCircuit
    label_qubits: tuple[int, ...]
    block_qubits: tuple[int, ...]
    locate: Callable[[int], Outcomes]
