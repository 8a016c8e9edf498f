"""The momentum of a ring of qubits, read through free fermions.

Take each 1 for a fermion. Rotating the qubits then translates the fermions, with a sign at the
seam if their number is even. So their modes have whole momenta if it is odd and half-integer
ones if it is even, and the ring's momentum is the sum over the occupied modes.
"""

import cmath
import math
from dataclasses import dataclass
from fractions import Fraction

import cirq
import numpy as np
from numpy.typing import ArrayLike

from symdisc_compile.gates.elementary import phase_ops
from symdisc_compile.gates.fourier import odd_part
from symdisc_compile.gates.structured import (
    Integers,
    Operations,
    Qubits,
    StructuredGate,
    outcome_bits,
    register_symbols,
)


@dataclass(frozen=True, repr=False)
class RingMomentumReadout(StructuredGate):
    """Takes an eigenbasis of the rotation of `width` qubits to basis states of the same weight.

    It has no ancillas and under n^2 + 3n CZ gates, most between neighbours. Measure every qubit.
    """

    width: int

    def __post_init__(self) -> None:
        self._require_at_least("width", 1)

    def decode(self, outcomes: ArrayLike) -> Integers:
        """The momentum k: moving each qubit's state to the next gives exp(-2 pi i k / n)."""
        n = self.width
        occupied = outcome_bits(outcomes, n)
        weight = occupied.sum(axis=-1)
        offset = np.where(weight % 2, 0, weight // 2 * odd_part(n))
        momentum: Integers = (occupied @ np.arange(n) + offset) % n
        return momentum

    def _wire_symbols(self) -> list[str]:
        return register_symbols("Momentum", self.width)

    def _decompose_(self, qubits: Qubits) -> Operations:
        return _twist_ops(qubits) + _mode_ops(qubits)


def _twist_ops(qubits: Qubits) -> Operations:
    """If the weight is even, lower each fermion's momentum by half the odd part of n.

    Any half-integer would do, and this one has the fewest phases that are not signs. Phases that
    depend on the weight alone are left out.
    """
    n = len(qubits)
    if n <= 2:
        return []
    middle = n // 2
    if n % 2:
        # The sign is then the product of the parities of the even and of the odd sites.
        gather = [
            cirq.CNOT(qubits[site], qubits[site + 2 if site < middle else site - 2])
            for site in [*range(middle - 1), *range(n - 1, middle, -1)]
        ]
        return [*gather, cirq.CZ(qubits[middle - 1], qubits[middle]), *reversed(gather)]
    hub = qubits[middle]
    gather = [*(cirq.CNOT(qubit, hub) for qubit in qubits if qubit != hub), cirq.X(hub)]
    phases = [
        operation
        for site, qubit in enumerate(qubits)
        if qubit != hub
        for operation in phase_ops(Fraction((middle - site) * odd_part(n), 2 * n), hub, qubit)
    ]
    return [*gather, *phases, *reversed(gather)]


def _mode_ops(qubits: Qubits) -> Operations:
    """Givens rotations of neighbours that take the mode of momentum k to site k, up to a phase."""
    n = len(qubits)
    modes = np.fft.ifft(np.eye(n), norm="ortho")
    operations = []
    for mode in range(n - 1):
        for site in reversed(range(mode, n - 1)):
            upper, lower = modes[site : site + 2, mode]
            if abs(lower) < 1e-13:
                continue
            phase = cmath.phase(upper) - cmath.phase(lower)
            angle = math.atan2(abs(lower), abs(upper))
            cos, sin, turn = math.cos(angle), math.sin(angle), cmath.exp(1j * phase)
            modes[site : site + 2] = [[cos, sin * turn], [-sin, cos * turn]] @ modes[
                site : site + 2
            ]
            operations.append((cirq.Z ** (phase / math.pi)).on(qubits[site + 1]))
            operations.append(cirq.givens(angle).on(qubits[site], qubits[site + 1]))
    return operations
