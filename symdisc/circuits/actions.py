"""The gates that apply one element of a group. None needs an ancilla."""

from collections.abc import Sequence
from functools import singledispatch

import cirq

from symdisc.circuits.dense import MAX_DENSE_QUBITS, padded_matrix
from symdisc.circuits.dense_gates import DenseUnitary
from symdisc.groups.elements import (
    AffinePermutation,
    CollectiveRotation,
    Composition,
    Element,
    PauliElement,
    QubitPermutation,
    ValuePermutation,
    cycles,
)
from symdisc.groups.space import Space
from symdisc_compile.gates.adders import ConstantAdder
from symdisc_compile.gates.value_permutation import RegisterPermutation
from symdisc_devices.errors import InputError

Qubits = Sequence[cirq.Qid]

PAULI_GATES = {"X": cirq.X, "Y": cirq.Y, "Z": cirq.Z}


def action(element: Element, qubits: Qubits, space: Space | None = None) -> list[cirq.Operation]:
    """Gates that apply the element to the state on these qubits, up to a phase.

    `space` is needed only for an element given as a matrix on padded registers.
    """
    return _gates(element, qubits, space or Space.of_qubits(len(qubits)))


def relabelling(element: Element) -> tuple[int, ...] | None:
    """Where each qubit's state goes, if the element only moves qubits and so needs no gate."""
    return element.image if isinstance(element, QubitPermutation) else None


def registers(qubits: Qubits, space: Space) -> list[Qubits]:
    """The qubits of each of the space's registers."""
    width = space.register_qubits
    return [qubits[start : start + width] for start in range(0, space.num_qubits, width)]


@singledispatch
def _gates(element: Element, qubits: Qubits, space: Space) -> list[cirq.Operation]:
    if len(qubits) > MAX_DENSE_QUBITS:
        raise InputError(
            f"The action of {element} needs dense synthesis, which is limited to "
            f"{MAX_DENSE_QUBITS} qubits; the state has {len(qubits)}."
        )
    return [DenseUnitary(padded_matrix(element, space)).on(*qubits)]


@_gates.register
def _(element: Composition, qubits: Qubits, space: Space) -> list[cirq.Operation]:
    return [op for factor in element.factors for op in _gates(factor, qubits, space)]


@_gates.register
def _(element: QubitPermutation, qubits: Qubits, space: Space) -> list[cirq.Operation]:
    return [
        cirq.SWAP(qubits[first], qubits[other])
        for first, *others in cycles(element.image)
        for other in others
    ]


@_gates.register
def _(element: PauliElement, qubits: Qubits, space: Space) -> list[cirq.Operation]:
    letters = zip(element.string, qubits, strict=True)
    return [PAULI_GATES[letter].on(qubit) for letter, qubit in letters if letter != "I"]


@_gates.register
def _(element: CollectiveRotation, qubits: Qubits, space: Space) -> list[cirq.Operation]:
    gate = cirq.PhasedXZGate.from_matrix(element.matrix)
    return [gate.on(qubits[index]) for index in element.qubits]


@_gates.register
def _(element: ValuePermutation, qubits: Qubits, space: Space) -> list[cirq.Operation]:
    space = element.space
    if not isinstance(element, AffinePermutation) or space.is_padded:
        unused = range(space.levels, 2**space.register_qubits)
        gate = RegisterPermutation((*element.image.tolist(), *unused))
        return [gate.on(*register) for register in registers(qubits, space)]

    # Flipping every bit sends x to -x - 1.
    flips = cirq.X.on_each(qubits) if element.sign < 0 else []
    constant = (element.offset + (element.sign < 0)) % space.levels
    adder = ConstantAdder(space.levels, constant)
    return [*flips, *(adder.on(*register) for register in registers(qubits, space) if constant)]
