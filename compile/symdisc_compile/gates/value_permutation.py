"""Any one-to-one map of a register's values, in place and without ancillas."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import cirq
import numpy as np

from symdisc_compile.gates.structured import (
    Amplitudes,
    Operations,
    Qubits,
    StructuredGate,
    permutation_image,
    permuted,
    register_symbols,
    register_width,
)
from symdisc_compile.gates.tables import phase_table_ops, rotation_ops
from symdisc_compile.synthesis.benes import benes_flips
from symdisc_devices.errors import InputError

_MOST_QUBITS = 14


@dataclass(frozen=True, repr=False)
class RegisterPermutation(StructuredGate):
    """|x> -> |image[x]> on m qubits, in at most (2m + 1) 2^(m-1) CZ gates."""

    image: Sequence[int]

    def __post_init__(self) -> None:
        self._set("image", permutation_image(self.image))
        if not 2 <= len(self.image) <= 2**_MOST_QUBITS:
            raise InputError(
                f"A register's permutation takes 2 to {2**_MOST_QUBITS} values, "
                f"not {len(self.image)}."
            )

    def _wire_symbols(self) -> list[str]:
        return register_symbols("Permute", register_width(len(self.image)))

    def _decompose_(self, qubits: Qubits) -> Operations:
        return mapping_ops(dict(enumerate(self.image)), qubits)

    def _transform(self, amplitudes: Amplitudes, *, inverse: bool) -> Amplitudes | None:
        if len(self.image) < len(amplitudes):
            return None
        return permuted(amplitudes, np.array(self.image), inverse=inverse)


def mapping_ops(mapping: Mapping[int, int], qubits: Qubits) -> Operations:
    """Take each listed basis state to its image with no phase, and the others anywhere.

    As in a Benes network, each qubit in turn is flipped as a function of the others, from the
    first to the last and back. The flips are rotations, whose signs are put right at the end.
    """
    operations = []
    negated = [False] * len(mapping)
    for place, before, after in benes_flips(mapping, len(qubits)):
        target = qubits[-1 - place]
        controls = [qubit for qubit in qubits if qubit != target]
        keys = [value >> place + 1 << place | value & (1 << place) - 1 for value in before]
        flips = {key: old != new for key, old, new in zip(keys, before, after, strict=True)}
        if (linear := _linear_flip_ops(flips, controls, target)) is not None:
            operations += linear
            continue
        excited, excited_after = (
            {key for key, value in zip(keys, stage, strict=True) if value >> place & 1}
            for stage in (before, after)
        )
        angles = {key: math.pi * flip for key, flip in flips.items()}
        operations += rotation_ops(
            "y", angles, controls, target, excited=excited, excited_after=excited_after
        )
        negated = [n != (old > new) for n, old, new in zip(negated, before, after, strict=True)]
    phases = {value: math.pi * n for value, n in zip(mapping.values(), negated, strict=True)}
    return operations + phase_table_ops(phases, qubits)


def _linear_flip_ops(
    flips: Mapping[int, bool], controls: Qubits, target: cirq.Qid
) -> Operations | None:
    """CNOTs and an X, if whether to flip is a parity of the controls or its negation."""
    # An equation's bits are the controls, a constant 1, and the flip.
    rows: dict[int, int] = {}
    for value, flip in flips.items():
        row = value << 2 | 2 | flip
        while row.bit_length() in rows:
            row ^= rows[row.bit_length()]
        if row == 1:
            return None
        if row:
            rows[row.bit_length()] = row
    solution = 1
    for length, row in sorted(rows.items()):
        solution |= ((row & solution).bit_count() & 1) << length - 1
    terms = [cirq.X(target), *(cirq.CNOT(control, target) for control in reversed(controls))]
    return [term for place, term in enumerate(terms, 1) if solution >> place & 1]
