"""What the cyclic and the dihedral groups share, whether they move values or qubits."""

from collections.abc import Callable

import cirq
import numpy as np

from symdisc.circuits.controlled import ControlledAction
from symdisc.circuits.joint import by_label
from symdisc.circuits.readout import ChargeReadout, Outcomes, frozen
from symdisc.groups.group import Group
from symdisc_compile.gates.fourier import FourierTransform


def momentum_on_controls(action: ControlledAction, order: int) -> ChargeReadout:
    """Phase estimation of a generator, from an action whose control value t applies its power t."""
    fourier = FourierTransform(order)
    after = action.controls[-1] + 1
    qubits = [*action.controls, *range(after, after + fourier.num_ancillas)]
    return ChargeReadout(
        frozen(action.preparation, action.circuit, fourier.on(*map(cirq.LineQubit, qubits))),
        action.controls,
        lambda momentum: np.where(momentum < order, momentum, -1),
    )


def mirror_test(control: cirq.LineQubit, controlled_mirror: cirq.OP_TREE) -> ChargeReadout:
    """The eigenvalue of a mirror, read on its control: 0 for +1 and 1 for -1."""
    circuit = frozen(cirq.H(control), controlled_mirror, cirq.H(control))
    return ChargeReadout(circuit, (control.x,), np.asarray)


def dihedral_indices(group: Group, order: int) -> Callable[[Outcomes, Outcomes], Outcomes]:
    """From a mirror's eigenvalue, and the momentum read after it, to the dihedral sector.

    Measuring the mirror may turn k into -k, which is the same sector. Its eigenvalue matters only
    where the two momenta are one.
    """

    def label(odd: int, momentum: int) -> str:
        folded = min(momentum, order - momentum)
        return f"{folded}{'+-'[odd] if 2 * folded % order == 0 else ''}"

    return by_label(group, label)
