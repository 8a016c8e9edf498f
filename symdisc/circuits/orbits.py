"""Basis changes and compressions that work orbit by orbit, for small groups that permute qubits.

A table looks up which elements take an orbit's least state to the state at hand, and writes them
into the controls of the group's action. Undoing that action leaves the least state, beside all
that the group did to it. That takes O(2^n log |G|) gates, where dense synthesis takes O(4^n).
"""

from collections import defaultdict
from collections.abc import Sequence

import cirq
import numpy as np
from scipy.sparse import csc_array

from symdisc.circuits.controlled import ControlledAction
from symdisc.circuits.cycles import network_action
from symdisc.circuits.readout import (
    BasisChange,
    Compression,
    Outcomes,
    frozen,
    lines,
    select_bits,
)
from symdisc.groups.algebra.momenta import Momenta
from symdisc_compile.gates.fourier import FourierReadout
from symdisc_compile.gates.permutations import ControlledPermutations
from symdisc_compile.gates.structured import register_width
from symdisc_compile.gates.tables import phase_table_ops, rotation_ops
from symdisc_compile.gates.value_permutation import mapping_ops
from symdisc_devices.errors import InputError

# A table has up to 2^(qubits + controls) entries.
MAX_TABLE_QUBITS = 14


def momentum_basis_change(
    network: ControlledPermutations, momenta: Momenta, positions: Outcomes
) -> BasisChange:
    """The cyclic group's basis change, with each orbit at its position of the block qubits.

    The value t of the network's controls must apply the generator's power t.
    """
    action, least = network_action(network), momenta.table[:, 0]
    qubits = cirq.LineQubit.range(network.width)
    controls = [cirq.LineQubit(line) for line in action.controls]
    fourier = FourierReadout(momenta.order)
    circuit = frozen(
        _lookup_ops(network, least),
        action.circuit**-1,
        fourier.on(*controls),
        mapping_ops(dict(zip(least.tolist(), positions.tolist(), strict=True)), qubits),
    )
    width = register_width(len(least))
    return BasisChange(
        circuit,
        lines(qubits[:-width] + controls),
        lines(qubits[-width:]),
        lambda k: fourier.encode(k) << width | positions[momenta.orbits(k)][None],
    )


def orbit_compression(
    network: ControlledPermutations, projecting: ControlledAction, basis: csc_array
) -> Compression:
    """Pack columns of a one-dimensional irrep, each of which lies on one orbit.

    Args:
        projecting: The network's action, with the phases that select the irrep.
    """
    qubits, size = cirq.LineQubit.range(network.width), basis.shape[1]
    columns = basis.toarray()
    least = (np.abs(columns) > 1e-9).argmax(axis=0)
    phases = -np.angle(columns[least, range(size)])
    circuit = frozen(
        _lookup_ops(network, least),
        frozen(projecting.preparation, projecting.circuit) ** -1,
        phase_table_ops(dict(zip(least.tolist(), phases.tolist(), strict=True)), qubits),
        mapping_ops({state: place for place, state in enumerate(least.tolist())}, qubits),
    )
    zeros = network.width - register_width(size)
    zero_qubits = lines(qubits[:zeros]) + projecting.controls
    return Compression(circuit, lines(qubits[zeros:]), zero_qubits, np.arange(size))


def require_small(network: ControlledPermutations) -> None:
    """Refuse a network whose tables would be too long."""
    if network.width + network.num_controls > MAX_TABLE_QUBITS:
        raise InputError(
            f"A table of orbits is limited to {MAX_TABLE_QUBITS} qubits, controls included."
        )


def _lookup_ops(network: ControlledPermutations, least: Outcomes) -> list[cirq.Operation]:
    """From zeros to the controls' even superposition of the g that take a least state to x."""
    n, count = network.width, network.num_controls
    controls = cirq.LineQubit.range(n, n + count)
    prepared = cirq.final_state_vector(network.preparation.on(*controls))
    pairs = [
        (state, value)
        for value in np.flatnonzero(np.abs(prepared) > 1e-4).tolist()
        for state in _moved(least, network.image(value)).tolist()
    ]
    operations = []
    # From the lowest bit up, the bits of a cyclic group of order 2^m do not depend on one another.
    for place in range(count):
        bits = defaultdict(list)
        for state, value in pairs:
            bits[value % 2**place << n | state].append(value >> place & 1)
        angles = {key: 2 * float(np.arcsin(np.mean(each) ** 0.5)) for key, each in bits.items()}
        known = [*controls[count - place :], *cirq.LineQubit.range(n)]
        operations += rotation_ops("y", angles, known, controls[-1 - place], excited=())
    return operations


def _moved(states: Outcomes, image: Sequence[int]) -> Outcomes:
    return select_bits(states, len(image), np.argsort(image))
