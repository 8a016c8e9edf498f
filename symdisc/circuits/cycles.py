"""The eigenvalues of permutations of qubits.

A permutation of order K has the eigenvalues exp(-2 pi i k / K), and k is called its momentum.
"""

from collections.abc import Sequence
from math import lcm

import cirq
import numpy as np

from symdisc.circuits.controlled import ControlledAction, stepwise_action
from symdisc.circuits.momentum import momentum_on_controls
from symdisc.circuits.readout import (
    ChargeReadout,
    Outcomes,
    SectorCheck,
    count_ones,
    frozen,
    select_bits,
)
from symdisc.groups.algebra.stabilizer_chain import Image
from symdisc.groups.elements import QubitPermutation, cycles
from symdisc.groups.families.number import Number
from symdisc.groups.space import Space
from symdisc_compile.gates.permutations import ControlledPermutations
from symdisc_compile.gates.ring_momentum import RingMomentumReadout
from symdisc_compile.gates.structured import register_width
from symdisc_compile.gates.superposition import ControlPreparation

# What a CNOT and a Hadamard make of the singlet.
_SINGLET = 3


def order_of(image: Image) -> int:
    """The least power of the permutation that is the identity."""
    return lcm(*map(len, cycles(image)))


def network_action(network: ControlledPermutations) -> ControlledAction:
    """A network of controlled SWAPs on the first line qubits, with its controls after them."""
    qubits = cirq.LineQubit.range(network.width)
    controls = cirq.LineQubit.range(network.width, network.width + network.num_controls)
    steps = [QubitPermutation(tuple(step)) for step in network.steps]
    preparation = network.preparation.on(*controls)
    return stepwise_action(controls, steps, preparation, network.on(*controls, *qubits))


def estimated_momentum(image: Image) -> ChargeReadout:
    """The momentum by phase estimation, which disturbs nothing that commutes with the image."""
    order, squares = order_of(image), [image]
    while len(squares) < register_width(order):
        squares.append(tuple(squares[-1][point] for point in squares[-1]))
    network = ControlledPermutations(len(image), squares[::-1], ControlPreparation([order]))
    return momentum_on_controls(network_action(network), order)


def cycle_readout(images: Sequence[Image], *, weighs: bool = False) -> ChargeReadout:
    """The momenta of permutations that share no qubit, read cycle by cycle with no ancilla.

    It decodes to one number whose digits are the momenta, the first image's the highest.

    Args:
        weighs: Read the Hamming weight too, for a second gate on each exchanged pair.
    """
    n = len(images[0])
    moved = [[cycle for cycle in cycles(image) if len(cycle) > 1] for image in images]

    def in_bell_basis(cycle: list[int]) -> bool:
        return len(cycle) == 2 and not weighs

    def gates(cycle: list[int]) -> list[cirq.Operation]:
        qubits = [cirq.LineQubit(line) for line in cycle]
        if in_bell_basis(cycle):
            return [cirq.CNOT(*qubits), cirq.H(qubits[0])]
        return [RingMomentumReadout(len(cycle)).on(*qubits)]

    def momentum(cycle: list[int], outcomes: Outcomes) -> Outcomes:
        own = select_bits(outcomes, n, cycle)
        if in_bell_basis(cycle):
            return np.asarray(own == _SINGLET, dtype=np.int64)
        return RingMomentumReadout(len(cycle)).decode(own)

    def decode(outcomes: Outcomes) -> Outcomes:
        digits = np.zeros_like(outcomes)
        for order, own in zip(map(order_of, images), moved, strict=True):
            total = sum(momentum(cycle, outcomes) * (order // len(cycle)) for cycle in own)
            digits = digits * order + total % order
        return digits

    every = [cycle for own in moved for cycle in own]
    number = Number(Space.of_qubits(n))
    return ChargeReadout(
        frozen(map(gates, every)),
        tuple(range(n)),
        decode,
        {} if any(map(in_bell_basis, every)) else {number: count_ones},
    )


def momentum_check(
    images: Sequence[Image], momenta: Sequence[int], weight: int | None
) -> SectorCheck:
    """Accept these momenta of permutations that share no qubit, at this Hamming weight or any."""
    readout = cycle_readout(images, weighs=weight is not None)
    wanted = np.ravel_multi_index(tuple(momenta), tuple(map(order_of, images)))

    def accepts(outcomes: Outcomes) -> np.typing.NDArray[np.bool_]:
        right_weight = weight is None or count_ones(outcomes) == weight
        return np.asarray((readout.decode(outcomes) == wanted) & right_weight)

    return SectorCheck(readout.circuit, readout.measured, accepts)
