"""What the cyclic and the dihedral groups share, whether they move values or qubits."""

from collections.abc import Callable

import cirq
import numpy as np

from symdisc.circuits.controlled import ControlledAction
from symdisc.circuits.dense import completed
from symdisc.circuits.joint import by_label
from symdisc.circuits.readout import BasisChange, ChargeReadout, Outcomes, frozen, with_ancillas
from symdisc.groups.group import Group
from symdisc.groups.momenta import Charge, MirroredMomenta, self_conjugate_charges
from symdisc_compile.gates.fourier import FourierTransform
from symdisc_compile.gates.reflections import RegionReflection
from symdisc_compile.gates.value_permutation import RegisterPermutation


def momentum_on_controls(action: ControlledAction, order: int) -> ChargeReadout:
    """Phase estimation of a generator, from an action whose control value t applies its power t."""
    controls = [cirq.LineQubit(line) for line in action.controls]
    fourier = with_ancillas(FourierTransform(order), controls, action.controls[-1] + 1)
    return ChargeReadout(
        frozen(action.preparation, action.circuit, fourier),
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


def with_mirror(waves: BasisChange, group: Group, mirrored: MirroredMomenta) -> BasisChange:
    """The dihedral group's basis change, from that of its rotations.

    It serves where the mirror takes |k, m> to |-k, partner of m> with no phase. Only at a momentum
    that is its own negative must partners be added and subtracted, by one controlled Hadamard.
    """
    order, partners = mirrored.momenta.order, mirrored.partners
    copies = np.arange(len(partners))
    width = len(waves.block_qubits)
    positions = waves.locate(0)[0]
    firsts = copies[copies < partners]
    operations: list[cirq.Operation] = []
    if len(firsts):
        paired = np.column_stack([firsts, partners[firsts]]).ravel()
        image = np.argsort(completed(positions[paired], 2**width))
        positions = image[positions]
        qubits = [cirq.LineQubit(line) for line in waves.label_qubits + waves.block_qubits]
        ends = {charge.momentum for charge in self_conjugate_charges(order)}
        odd = [k << width | value for k in ends for value in range(1, len(paired), 2)]
        tilt = cirq.ry(np.pi / 4).on(qubits[-1])
        operations.append(RegisterPermutation(image.tolist()).on(*qubits[-width:]))
        operations += [tilt**-1, RegionReflection(len(qubits), odd).on(*qubits), tilt]

    def locate(index: int) -> Outcomes:
        momentum, parity = Charge.from_label(group.sectors[index].label)
        if parity:
            chosen = copies[copies <= partners] if parity > 0 else partners[firsts]
            return np.asarray(momentum << width | positions[chosen])[None]
        opposite = order - momentum
        return np.stack([momentum << width | positions, opposite << width | positions[partners]])

    circuit = frozen(waves.circuit, operations)
    return BasisChange(circuit, waves.label_qubits, waves.block_qubits, locate)
