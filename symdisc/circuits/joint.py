"""Several charges read in one shot."""

from collections.abc import Callable, Sequence

import numpy as np

from symdisc.circuits.readout import (
    ChargeReadout,
    Decoder,
    Outcomes,
    circuit_width,
    frozen,
    select_bits,
    shift_ancillas,
)
from symdisc.groups.group import Group
from symdisc_devices.errors import InputError


def in_turn(
    readouts: Sequence[ChargeReadout], num_qubits: int, combine: Callable[..., Outcomes]
) -> ChargeReadout:
    """Readouts one after another, each on ancillas of its own. All but the last must be gentle.

    The gentle ones must commute with whatever else the last one reads.

    Args:
        combine: From the readouts' values, one array each and none negative, to the joint value.
    """
    circuits = []
    measured: list[int] = []
    places = []
    taken = 0
    for readout in readouts:
        circuits.append(shift_ancillas(readout.circuit, start=num_qubits, by=taken))
        places.append(range(len(measured), len(measured) + len(readout.measured)))
        measured += [line + taken * (line >= num_qubits) for line in readout.measured]
        taken += circuit_width(readout.circuit, num_qubits) - num_qubits

    def decode(outcomes: Outcomes) -> Outcomes:
        values = np.array(
            [
                readout.decode(select_bits(outcomes, len(measured), own))
                for readout, own in zip(readouts, places, strict=True)
            ]
        )
        valid = (values >= 0).all(axis=0)
        joint = np.full_like(outcomes, -1)
        joint[valid] = combine(*values[:, valid])
        return joint

    def from_last(decoder: Decoder) -> Decoder:
        return lambda outcomes: decoder(select_bits(outcomes, len(measured), places[-1]))

    also_reads = {group: from_last(decoder) for group, decoder in readouts[-1].also_reads.items()}
    return ChargeReadout(frozen(circuits), tuple(measured), decode, also_reads)


def by_label(group: Group, label: Callable[..., str]) -> Callable[..., Outcomes]:
    """From arrays of values to the indices of the sectors that they name, or -1 if none has."""

    def index(values: Outcomes) -> int:
        try:
            return group.sector_index(group.sector(label(*values.tolist())))
        except InputError:
            return -1

    def indices(*columns: Outcomes) -> Outcomes:
        distinct, inverse = np.unique(np.stack(columns, axis=-1), axis=0, return_inverse=True)
        return np.array([index(values) for values in distinct], dtype=np.int64)[inverse]

    return indices
