"""Adding one qubit to a total spin, the step of the Schur transform and of Dicke compression.

The spin j of k qubits is held as the number of lowerings r = k/2 - j, and its projection as the
Hamming weight w. Both only ever count up.
"""

import math
from collections.abc import Iterable

import cirq

from symdisc_compile.gates.structured import Operations


def pair_ops(first: cirq.Qid, second: cirq.Qid) -> Operations:
    """Two qubits in place: each triplet state to its Hamming weight, and the singlet to 3."""
    tilt = cirq.ry(math.pi / 4).on(first)
    return [cirq.CNOT(first, second), tilt**-1, cirq.CZ(first, second), tilt]


def coupling_angles(coupled: int, lowerings: Iterable[int]) -> dict[tuple[int, int], float]:
    """The Y rotation that turns a new qubit into 0 if it raises the spin, and 1 if it lowers it.

    There is one for each number of lowerings among the qubits already coupled, and each Hamming
    weight with the new qubit counted in. The signs are Condon and Shortley's.
    """
    return {
        (r, w): -2 * math.asin(math.sqrt((w - r) / (coupled + 1 - 2 * r)))
        for r in lowerings
        for w in range(r, coupled + 2 - r)
    }
