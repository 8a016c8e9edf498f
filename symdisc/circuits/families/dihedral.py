"""D_L on registers: the circuits of the shifts, and the mirror x -> -x."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from symdisc.circuits.actions import registers
from symdisc.circuits.controlled import ControlledAction, stepwise_action
from symdisc.circuits.group_circuits import GroupCircuits, StructuredCircuits
from symdisc.circuits.joint import in_turn
from symdisc.circuits.momentum import dihedral_indices, mirror_test, with_mirror
from symdisc.circuits.readout import BasisChange, ChargeReadout, Outcomes, frozen, with_ancillas
from symdisc.circuits.registry import circuits_for, serves
from symdisc.groups.algebra.momenta import Charge
from symdisc.groups.elements import AffinePermutation
from symdisc.groups.families.dihedral import Dihedral
from symdisc.groups.families.shift import Shift
from symdisc_compile.gates.adders import ModularNegation
from symdisc_compile.gates.dihedral import DihedralAction
from symdisc_compile.gates.superposition import ControlPreparation


@serves(Dihedral)
class DihedralCircuits(StructuredCircuits[Dihedral]):
    @cached_property
    def _shifts(self) -> GroupCircuits[Any]:
        return circuits_for(Shift(self.group.space))

    def _charge_readout(self) -> ChargeReadout:
        return self._after_mirror(self._shifts.charge_readout())

    def _gentle_readout(self) -> ChargeReadout:
        return self._after_mirror(self._shifts.gentle_readout())

    def _after_mirror(self, momentum: ChargeReadout) -> ChargeReadout:
        space = self.group.space
        if space.registers == 1 or space.levels == 2:
            # Then no state of momentum 0 or L / 2 is odd.
            parity = ChargeReadout(frozen(), (), np.zeros_like)
        else:
            (control,) = self.ancillas(1)
            negation = ModularNegation(space.levels, has_control=True)
            mirror = [
                with_ancillas(negation, [control, *register], control.x + 1)
                for register in registers(self.qubits, space)
            ]
            parity = mirror_test(control, mirror)
        combine = dihedral_indices(self.group, space.levels)
        return in_turn([parity, momentum], self.num_qubits, combine)

    def _basis_change(self) -> BasisChange:
        waves, space = self._shifts.basis_change(), self.group.space
        if space.registers > 1:
            return with_mirror(waves, self.group, self.group.momenta)

        # Each momentum has one state, so the shifts' basis serves at any size.
        def locate(index: int) -> Outcomes:
            momentum, parity = Charge.from_label(self.group.sectors[index].label)
            momenta = [momentum] if parity else [momentum, space.levels - momentum]
            return np.concatenate([waves.locate(k) for k in momenta])

        return replace(waves, locate=locate)

    def _controlled_action(self) -> ControlledAction:
        space = self.group.space
        if space.levels == 2:
            return self._shifts.controlled_action()
        controls = self.ancillas(1 + space.register_qubits)
        circuit = [
            with_ancillas(DihedralAction(space.levels), [*controls, *register], controls[-1].x + 1)
            for register in registers(self.qubits, space)
        ]
        places = reversed(range(space.register_qubits))
        steps = [AffinePermutation(-1, 0, space)]
        steps += [AffinePermutation(1, 1 << place, space) for place in places]
        preparation = ControlPreparation([2, space.levels]).on(*controls)
        return stepwise_action(controls, steps, preparation, circuit)
