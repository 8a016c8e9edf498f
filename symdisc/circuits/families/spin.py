"""Collective SU(2). Its adapted basis is that of S_n, with the irrep and the copies exchanged."""

from collections.abc import Sequence

import cirq
import numpy as np

from symdisc.circuits import schur
from symdisc.circuits.controlled import ControlledAction, no_character
from symdisc.circuits.group_circuits import StructuredCircuits
from symdisc.circuits.readout import (
    BasisChange,
    ChargeReadout,
    Outcomes,
    SectorCheck,
    ShallowChecks,
    count_ones,
    frozen,
    lines,
)
from symdisc.circuits.registry import serves
from symdisc.groups.families.spin import Spin
from symdisc.groups.group import Sector
from symdisc_compile.synthesis.dense import multiplexed_rotation_ops, state_ops


@serves(Spin)
class SpinCircuits(StructuredCircuits[Spin]):
    def _charge_readout(self) -> ChargeReadout:
        return schur.spin_readout(self.group.space)

    def _basis_change(self) -> BasisChange:
        return schur.basis_change(self.num_qubits, block="path")

    def _shallow_checks(self, sector: Sector) -> ShallowChecks:
        """Spin 0 is 0 along x, y and z, which are read with no two-qubit gate.

        In spin J the three states that are 0 along an axis overlap by the Legendre value P_J(0).
        That lies between -1/2 and 3/8, so they pass at most 7/4 of the three checks.
        """
        if sector != self.group.trivial_sector:
            return super()._shallow_checks(sector)

        def is_balanced(outcomes: Outcomes) -> np.typing.NDArray[np.bool_]:
            return np.asarray(2 * count_ones(outcomes) == self.num_qubits)

        turns = [cirq.I, cirq.H, cirq.X**0.5]
        checks = (
            SectorCheck(frozen(turn.on_each(self.qubits)), lines(self.qubits), is_balanced)
            for turn in turns
        )
        return ShallowChecks(tuple(checks), gap=5 / 12)

    def _controlled_action(self) -> ControlledAction:
        return rotation_action(range(self.num_qubits), self.num_qubits)


def rotation_action(members: Sequence[int], first_control: int) -> ControlledAction:
    """Collective rotations of these qubits, by Euler angles whose average is exact.

    On n qubits the twirl is a sum of Wigner functions up to spin n. Even steps of the outer angles
    leave the Legendre polynomials of the middle one, which Gauss's rule integrates.
    """
    targets = [cirq.LineQubit(member) for member in members]
    outer = len(members).bit_length()
    middle = max(1, (len(members) // 2).bit_length())
    controls = cirq.LineQubit.range(first_control, first_control + 2 * outer + middle)
    first, tilts, last = controls[:outer], controls[outer:-outer], controls[-outer:]
    cosines, weights = np.polynomial.legendre.leggauss(2**middle)

    def about_z(register: Sequence[cirq.Qid]) -> list[cirq.Operation]:
        return [
            operation
            for place, control in enumerate(register)
            for operation in (
                *(cirq.CZ(control, target) ** 0.5**place for target in targets),
                cirq.Z(control) ** (-(0.5**place) * len(targets) / 2),
            )
        ]

    about_y = [multiplexed_rotation_ops("y", np.arccos(cosines), tilts, t) for t in targets]
    preparation = cirq.H.on_each(first + last), state_ops(np.sqrt(weights / 2) + 0j, tilts)
    circuit = frozen(about_z(first), about_y, about_z(last))
    return ControlledAction(lines(controls), frozen(preparation), circuit, no_character)
