"""The momentum of a ring of qubits, read through free fermions.

Take each 1 for a fermion. Rotating the qubits then translates the fermions, with a sign at the
seam if their number is even. So their modes have whole momenta if it is odd and half-integer
ones if it is even, and the ring's momentum is the sum over the occupied modes.
"""

import cmath
import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, combinations

import cirq
import numpy as np
from numpy.typing import ArrayLike

from symdisc_compile.gates.elementary import moving_ops, phase_ops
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

    It has no ancillas and under n^2 + 3n CZ gates. Measure every qubit.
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
        transform, holders = _mode_ops(qubits)
        ordering = moving_ops([holders[momentum] for momentum in range(self.width)], qubits)
        return _twist_ops(qubits) + transform + ordering


def _twist_ops(qubits: Qubits) -> Operations:
    """If the weight is even, lower each fermion's momentum by half the odd part of n.

    Any half-integer would do, and this one has the fewest phases that are not signs. Phases that
    depend on the weight alone are left out.
    """
    n = len(qubits)
    if n <= 2:
        return []
    middle = n // 2
    if n == 3:
        return [cirq.CZ(qubits[0], qubits[1]), cirq.CZ(qubits[1], qubits[2])]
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


def _mode_ops(sites: Qubits) -> tuple[Operations, dict[int, cirq.Qid]]:
    """The fermions' Fourier transform, and the qubit that ends up holding each momentum.

    The fermions' signs refer to an order of the qubits: first that of the sites, and afterwards
    that of the dictionary. A number with factors is transformed as by Cooley and Tukey.
    """
    n = len(sites)
    height = max(factor for factor in range(1, math.isqrt(n) + 1) if n % factor == 0)
    if height == 1:
        return _givens_ops(sites), dict(enumerate(sites))
    columns = [sites[first :: n // height] for first in range(n // height)]
    operations, halfway = _reordering_ops(sites, chain(*columns)), []
    for index, column in enumerate(columns):
        transform, modes = _mode_ops(column)
        operations += transform
        for momentum, qubit in modes.items():
            operations += phase_ops(Fraction(-index * momentum, n), qubit)
        halfway.append(modes)
    rows = {momentum: [modes[momentum] for modes in halfway] for momentum in halfway[0]}
    by_column = chain(*(modes.values() for modes in halfway))
    operations += _reordering_ops(by_column, chain(*rows.values()))
    holders: dict[int, cirq.Qid] = {}
    for low, row in rows.items():
        transform, modes = _mode_ops(row)
        operations += transform
        holders |= {low + height * high: qubit for high, qubit in modes.items()}
    return operations, holders


def _reordering_ops(old: Iterable[cirq.Qid], new: Iterable[cirq.Qid]) -> Operations:
    """A sign for every two fermions that pass each other. No state need move."""
    rank = {qubit: index for index, qubit in enumerate(new)}
    return [cirq.CZ(a, b) for a, b in combinations(old, 2) if rank[a] > rank[b]]


def _givens_ops(sites: Qubits) -> Operations:
    """Rotations of neighbours that take the mode of momentum k to site k."""
    n = len(sites)
    modes = np.fft.ifft(np.eye(n), norm="ortho")
    operations = []
    for mode in range(n - 1):
        for site in reversed(range(mode, n - 1)):
            pair = modes[site : site + 2]
            upper, lower = pair[:, mode]
            phase = cmath.phase(upper) - cmath.phase(lower)
            angle = math.atan2(abs(lower), abs(upper))
            cos, sin, turn = math.cos(angle), math.sin(angle), cmath.exp(1j * phase)
            pair[:] = [[cos, sin * turn], [-sin, cos * turn]] @ pair
            operations.append((cirq.Z ** (phase / math.pi)).on(sites[site + 1]))
            operations.append(cirq.givens(angle).on(sites[site], sites[site + 1]))
    left_over = np.angle(modes.diagonal()) / math.pi
    return operations + [
        cirq.Z(site) ** -phase for site, phase in zip(sites, left_over, strict=True)
    ]
