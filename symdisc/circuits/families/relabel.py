"""S_L on the registers' values. On one register it has two sectors, told by the uniform vector."""

from collections.abc import Sequence
from itertools import product

import cirq
import numpy as np
from sympy import factorint

from symdisc.circuits.actions import registers
from symdisc.circuits.controlled import ControlledAction, stepwise_action
from symdisc.circuits.group_circuits import GroupCircuits, StructuredCircuits
from symdisc.circuits.readout import (
    BasisChange,
    ChargeReadout,
    Compression,
    Outcomes,
    frozen,
    lines,
    with_ancillas,
)
from symdisc.circuits.registry import serves
from symdisc.groups.elements import ValuePermutation, cycles
from symdisc.groups.families.relabel import Relabel
from symdisc.groups.group import Sector
from symdisc_compile.gates.fourier import FourierTransform
from symdisc_compile.gates.permutations import ControlledPermutations
from symdisc_compile.gates.structured import register_width
from symdisc_compile.gates.superposition import ControlPreparation, UniformSuperposition
from symdisc_compile.gates.value_permutation import RegisterPermutation
from symdisc_devices.errors import InputError

# All of S_L takes about L log2 L controls: 8 here, and 17 at L = 8.
_MOST_LEVELS_IN_FULL = 5
_MOST_LEVELS_CONTROLLED = 32
_MOST_LEVELS_AFFINE = 1024


@serves(Relabel)
class RelabelCircuits(GroupCircuits[Relabel]):
    def _controlled_action(self) -> ControlledAction:
        levels = self.group.space.levels
        if levels > _MOST_LEVELS_CONTROLLED:
            raise InputError(
                f"The controlled action of relabel on {levels} values needs a control value for "
                f"each of {levels}! elements, and is limited to {_MOST_LEVELS_CONTROLLED} values. "
                "The Bell and single-copy tests need no control register."
            )
        network = ControlledPermutations.symmetric(levels)
        return self._by_tables(network.steps, network.preparation)

    def _by_tables(
        self, images: Sequence[Sequence[int]], preparation: ControlPreparation
    ) -> ControlledAction:
        """Control i, when it is 1, permutes each register's values by `images[i]`."""
        space, controls = self.group.space, self.ancillas(len(images))
        size = 2**space.register_qubits
        circuit = []
        for control, image in zip(controls, images, strict=True):
            moved = (size + value for value in (*image, *range(space.levels, size)))
            table = RegisterPermutation((*range(size), *moved))
            circuit += [table.on(control, *register) for register in registers(self.qubits, space)]
        steps = [ValuePermutation(image, space) for image in images]
        return stepwise_action(controls, steps, preparation.on(*controls), circuit)


@serves(Relabel, when=lambda group: group.space.registers == 1)
class OneRegisterCircuits(RelabelCircuits, StructuredCircuits[Relabel]):
    def _charge_readout(self) -> ChargeReadout:
        return ChargeReadout(
            self._wide_compression(self.group.trivial_sector),
            lines(self.qubits),
            lambda outcomes: np.minimum(outcomes, 1),
        )

    def _basis_change(self) -> BasisChange:
        levels = self.group.space.levels
        fourier = with_ancillas(FourierTransform(levels) ** -1, self.qubits, self.num_qubits)

        def locate(index: int) -> Outcomes:
            return (np.arange(1, levels) if index else np.arange(1))[:, None]

        return BasisChange(frozen(fourier), lines(self.qubits), (), locate)

    def _compression(self, sector: Sector) -> Compression:
        if sector != self.group.trivial_sector:
            return super()._compression(sector)
        return Compression(self._wide_compression(sector), (), lines(self.qubits), np.arange(1))

    def _wide_compression(self, sector: Sector) -> cirq.FrozenCircuit:
        if sector != self.group.trivial_sector:
            return super()._wide_compression(sector)
        return frozen(UniformSuperposition(self.group.space.levels).on(*self.qubits) ** -1)

    def _controlled_action(self) -> ControlledAction:
        """Where L is a prime power, the L (L - 1) maps x -> a x + b of its field stand in for S_L.

        They take any two values to any two equally often, so their twirl is that of S_L.
        """
        levels = self.group.space.levels
        if not _MOST_LEVELS_IN_FULL < levels <= _MOST_LEVELS_AFFINE or len(factorint(levels)) > 1:
            return super()._controlled_action()
        ((prime, degree),) = factorint(levels).items()
        digits = np.array(list(product(range(prime), repeat=degree)))
        values = prime ** np.arange(degree)[::-1]
        generators = [(digits + unit) % prime @ values for unit in np.eye(degree, dtype=np.int64)]
        generators.append(_primitive_multiplication(digits, prime))
        sizes = [prime] * degree + [levels - 1]
        images = []
        for image, size in zip(generators, sizes, strict=True):
            squares = [image]
            while len(squares) < register_width(size):
                squares.append(squares[-1][squares[-1]])
            images += [square.tolist() for square in reversed(squares)]
        return self._by_tables(images, ControlPreparation(sizes))


def _primitive_multiplication(digits: Outcomes, prime: int) -> Outcomes:
    """A linear map of the rows of digits that runs through all but zero in one cycle.

    It is the multiplication by x modulo a primitive polynomial, which is found by trial.
    """
    values = prime ** np.arange(digits.shape[1])[::-1]
    raised = np.column_stack([digits[:, 1:], np.zeros_like(digits[:, 0])])
    images = ((raised + digits[:, :1] * low) % prime @ values for low in digits if low[-1])
    return np.asarray(next(image for image in images if len(cycles(image.tolist())) == 2))
