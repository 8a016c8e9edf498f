"""Z_K on registers of L values: adders and the Fourier transform.

A value is `turns * step + rest`, with step = L / K, and the group adds to the turns alone.
"""

from dataclasses import dataclass
from functools import cached_property

import cirq
import numpy as np

from symdisc.circuits.actions import registers
from symdisc.circuits.controlled import ControlledAction, stepwise_action
from symdisc.circuits.dense import completed
from symdisc.circuits.group_circuits import StructuredCircuits
from symdisc.circuits.momentum import momentum_on_controls
from symdisc.circuits.readout import (
    BasisChange,
    ChargeReadout,
    Outcomes,
    frozen,
    lines,
    with_ancillas,
)
from symdisc.circuits.registry import serves
from symdisc.groups.elements import AffinePermutation
from symdisc.groups.families.shift import Shift
from symdisc_compile.gates.adders import ConstantAdder, ModularAdder
from symdisc_compile.gates.fourier import FourierReadout
from symdisc_compile.gates.structured import register_width
from symdisc_compile.gates.superposition import UniformSuperposition
from symdisc_compile.gates.value_permutation import RegisterPermutation


@dataclass(frozen=True)
class _Division:
    """Gates that leave each register's turns and rest on qubits of their own."""

    operations: list[cirq.Operation]
    turns: list[list[cirq.Qid]]
    rests: list[list[cirq.Qid]]
    free: int


@serves(Shift)
class ShiftCircuits(StructuredCircuits[Shift]):
    @property
    def _turn_width(self) -> int:
        return register_width(self.group.order)

    @cached_property
    def _fourier(self) -> FourierReadout:
        return FourierReadout(self.group.order)

    @cached_property
    def _division(self) -> _Division:
        space, step = self.group.space, self.group.step
        rest_width = register_width(step)
        extra = self._turn_width + rest_width - space.register_qubits
        widened = [
            [*self.ancillas(extra, skip=extra * place), *register]
            for place, register in enumerate(registers(self.qubits, space))
        ]
        operations = []
        if step.bit_count() > 1:
            turns, rests = np.divmod(np.arange(space.levels), step)
            image = completed(turns << rest_width | rests, 2 ** len(widened[0]))
            divide = RegisterPermutation(image.tolist())
            operations = [divide.on(*register) for register in widened]
        return _Division(
            operations,
            [register[: self._turn_width] for register in widened],
            [register[self._turn_width :] for register in widened],
            self.num_qubits + extra * space.registers,
        )

    def _to_momentum(self, turns: list[cirq.Qid]) -> cirq.Operation:
        return with_ancillas(self._fourier, turns, self._division.free)

    def _charge_readout(self) -> ChargeReadout:
        """The registers' momenta add up, so each is read on its own."""
        division, order, width = self._division, self.group.order, self._turn_width
        places = width * np.arange(len(division.turns))

        def decode(outcomes: Outcomes) -> Outcomes:
            momenta = self._fourier.decode(outcomes[..., None] >> places & (1 << width) - 1)
            return np.where((momenta >= 0).all(axis=-1), momenta.sum(axis=-1) % order, -1)

        return ChargeReadout(
            frozen(division.operations, map(self._to_momentum, division.turns)),
            lines(qubit for turns in division.turns for qubit in turns),
            decode,
        )

    def _gentle_readout(self) -> ChargeReadout:
        return momentum_on_controls(self.controlled_action(), self.group.order)

    def _basis_change(self) -> BasisChange:
        """Count the other registers from the first, which then holds the momentum alone."""
        division = self._division
        first, *others = division.turns
        subtract = ModularAdder(self.group.order, subtract=True)
        differences = [with_ancillas(subtract, first + turns, division.free) for turns in others]
        block = list(division.rests[0])
        for turns, rest in zip(others, division.rests[1:], strict=True):
            block += turns + rest
        return BasisChange(
            frozen(division.operations, differences, self._to_momentum(first)),
            lines(first),
            lines(block),
            lambda k: self._fourier.encode(k) << len(block) | self._copy_positions[None],
        )

    @cached_property
    def _copy_positions(self) -> Outcomes:
        space, step = self.group.space, self.group.step
        rest_width = register_width(step)
        positions = np.arange(step)
        for _ in range(space.registers - 1):
            turns, rests = np.divmod(np.arange(space.levels), step)
            earlier = positions[:, None] << self._turn_width
            positions = ((earlier | turns) << rest_width | rests).ravel()
        return positions

    def _controlled_action(self) -> ControlledAction:
        space, order, step = self.group.space, self.group.order, self.group.step
        controls = self.ancillas(self._turn_width)
        free = self.num_qubits + len(controls)
        amounts = [step << place for place in reversed(range(len(controls)))]
        if step.bit_count() == 1:
            adder = ModularAdder(order)
            circuit = [with_ancillas(adder, [*controls, *t], free) for t in self._division.turns]
        else:
            adders = [ConstantAdder(space.levels, each, has_control=True) for each in amounts]
            circuit = [
                with_ancillas(adder, [control, *register], free)
                for register in registers(self.qubits, space)
                for control, adder in zip(controls, adders, strict=True)
            ]
        steps = [AffinePermutation(1, amount, space) for amount in amounts]
        return stepwise_action(controls, steps, UniformSuperposition(order).on(*controls), circuit)
