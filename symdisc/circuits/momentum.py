"""What the cyclic and the dihedral groups share, whether they move values or qubits."""

from collections.abc import Callable

import cirq
import numpy as np

from symdisc.circuits.controlled import ControlledAction
from symdisc.circuits.dense import completed
from symdisc.circuits.joint import by_label
from symdisc.circuits.readout import BasisChange, ChargeReadout, Outcomes, frozen, with_ancillas
from symdisc.groups.algebra.momenta import Charge, MirroredMomenta, self_conjugate_charges
from symdisc.groups.group import Group
from symdisc_compile.gates.fourier import FourierReadout
from symdisc_compile.gates.reflections import RegionReflection
from symdisc_compile.gates.structured import register_width
from symdisc_compile.gates.tables import phase_table_ops
from symdisc_compile.gates.value_permutation import RegisterPermutation


def momentum_on_controls(action: ControlledAction, order: int) -> ChargeReadout:
    """Phase estimation of a generator, from an action whose control value t applies its power t."""
    controls = [cirq.LineQubit(line) for line in action.controls]
    fourier = FourierReadout(order)
    reading = with_ancillas(fourier, controls, action.controls[-1] + 1)

    def decode(outcomes: Outcomes) -> Outcomes:
        # The controls hold the wave of momentum -k.
        opposite = fourier.decode(outcomes)
        return np.where(opposite < 0, -1, -opposite % order)

    return ChargeReadout(
        frozen(action.preparation, action.circuit, reading), action.controls, decode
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


def partners_adjacent(mirrored: MirroredMomenta) -> Outcomes:
    """A position for each orbit, such that two that mirror each other differ in the last bit."""
    partners = mirrored.partners
    firsts = np.flatnonzero(np.arange(len(partners)) < partners)
    return np.argsort(completed(np.column_stack([firsts, partners[firsts]]).ravel(), len(partners)))


def with_mirror(waves: BasisChange, group: Group, mirrored: MirroredMomenta) -> BasisChange:
    """The dihedral group's basis change, from that of its rotations.

    The last label qubits of `waves` must hold the momentum as `FourierReadout` leaves it.
    The mirror takes |k, m> to |-k, partner of m>, but for a phase. So only at a momentum that is
    its own negative must states be added and subtracted, by one controlled Hadamard.
    """
    momenta, partners = mirrored.momenta, mirrored.partners
    order, width = momenta.order, len(waves.block_qubits)
    qubits = [cirq.LineQubit(line) for line in waves.label_qubits + waves.block_qubits]
    pair_count = int(np.count_nonzero(np.arange(len(partners)) < partners))
    positions, label = waves.locate(0)[0], FourierReadout(order).encode
    operations: list[cirq.Operation] = []
    if pair_count and not np.array_equal(positions, partners_adjacent(mirrored)):
        image = np.argsort(completed(positions[np.argsort(partners_adjacent(mirrored))], 2**width))
        operations.append(RegisterPermutation(image.tolist()).on(*qubits[-width:]))
        positions = image[positions]
    qubits = qubits[-width - register_width(order) :]
    if mirrored.offsets.any():
        operations += phase_table_ops(_mirror_phases(mirrored, positions, width), qubits)
    if pair_count:
        ends = {int(label(charge.momentum)) for charge in self_conjugate_charges(order)}
        odd = [k << width | value for k in ends for value in range(1, 2 * pair_count, 2)]
        tilt = cirq.ry(np.pi / 4).on(qubits[-1])
        operations += [tilt**-1, RegionReflection(len(qubits), odd).on(*qubits), tilt]

    def locate(index: int) -> Outcomes:
        momentum, parity = Charge.from_label(group.sectors[index].label)
        orbits = momenta.orbits(momentum)
        if not parity:
            rows = (momentum, orbits), (order - momentum, partners[orbits])
            return np.stack([label(k) << width | positions[own] for k, own in rows])
        own_parity = (-1) ** (mirrored.offsets[orbits] * bool(momentum) % 2)
        alone = (partners[orbits] == orbits) & (own_parity == parity)
        kept = orbits[alone | (orbits < partners[orbits])]
        own = kept if parity > 0 else partners[kept]
        return np.asarray(label(momentum) << width | positions[own])[None]

    circuit = frozen(waves.circuit, operations)
    return BasisChange(circuit, waves.label_qubits, waves.block_qubits, locate)


def _mirror_phases(mirrored: MirroredMomenta, positions: Outcomes, width: int) -> dict[int, float]:
    """What takes the phase off each mirror image M |k, m> that serves as a basis vector."""
    momenta, phases = mirrored.momenta, {}
    labels = FourierReadout(momenta.order).encode(range(momenta.order))
    for momentum, label in enumerate(labels.tolist()):
        for orbit in momenta.orbits(momentum).tolist():
            partner, offset = mirrored.partners[orbit], mirrored.offsets[orbit]
            is_image = (2 * momentum, orbit) > (momenta.order, partner)
            turns = momentum * offset % momenta.order / momenta.order
            phases[label << width | int(positions[orbit])] = float(2 * np.pi * turns * is_image)
    return phases
