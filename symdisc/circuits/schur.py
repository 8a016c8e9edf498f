"""The Schur transform as a readout and as a basis change, for S_n and for SU(2) alike."""

from typing import Literal

import cirq
import numpy as np

from symdisc.circuits.readout import (
    BasisChange,
    ChargeReadout,
    Decoder,
    Outcomes,
    frozen,
    select_bits,
)
from symdisc.groups.algebra.schur import coupling_paths
from symdisc.groups.families.number import Number
from symdisc.groups.families.permutation import Permutation
from symdisc.groups.families.spin import Spin
from symdisc.groups.group import Group
from symdisc.groups.space import Space
from symdisc_compile.gates.schur import SchurTransform, SpinReadout
from symdisc_compile.gates.structured import outcome_bits


def spin_readout(space: Space) -> ChargeReadout:
    """The total spin J, as the index n / 2 - J."""
    n = space.num_qubits
    gate = SpinReadout(n)

    def decode(outcomes: Outcomes) -> Outcomes:
        doubled = gate.decode(outcomes)
        return np.where(doubled < 0, -1, (n - doubled) // 2)

    both: dict[Group, Decoder] = {Permutation(space): decode, Spin(space): decode}
    return ChargeReadout(_on_first_lines(gate), gate.measured_qubits, decode, both)


def spin_and_weight_readout(space: Space) -> ChargeReadout:
    """As `spin_readout`, from the whole transform, which also tells the Hamming weight."""
    n = space.num_qubits
    gate = SchurTransform(n)

    def spin(outcomes: Outcomes) -> Outcomes:
        labels = gate.decode(outcomes)
        return np.where(labels.valid, (n - labels.twice_spin) // 2, -1)

    def weight(outcomes: Outcomes) -> Outcomes:
        labels = gate.decode(outcomes)
        return np.where(labels.valid, labels.weight, -1)

    measured = tuple(range(gate.num_qubits()))
    return ChargeReadout(_on_first_lines(gate), measured, spin, {Number(space): weight})


def basis_change(num_qubits: int, *, block: Literal["weight", "path"]) -> BasisChange:
    """The Schur transform, with this one of its labels counting the copies of an irrep."""
    gate = SchurTransform(num_qubits)
    width = gate.num_qubits()
    block_qubits = gate.weight_qubits if block == "weight" else gate.path_qubits
    label_qubits = tuple(line for line in range(width) if line not in block_qubits)

    def locate(lowerings: int) -> Outcomes:
        paths = outcome_bits(coupling_paths(num_qubits, num_qubits - 2 * lowerings), num_qubits)
        outcomes = gate.encode(paths[:, None], np.arange(lowerings, num_qubits - lowerings + 1))
        located = select_bits(outcomes, width, label_qubits + block_qubits)
        return located if block == "weight" else located.T

    return BasisChange(_on_first_lines(gate), label_qubits, block_qubits, locate)


def _on_first_lines(gate: cirq.Gate) -> cirq.FrozenCircuit:
    return frozen(gate.on(*cirq.LineQubit.range(gate.num_qubits())))
