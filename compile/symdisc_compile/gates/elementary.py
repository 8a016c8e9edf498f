"""The small circuits from which the constructions are put together."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

import cirq

from symdisc_compile.gates.structured import Operations, Qubits, StructuredGate


def relative_toffoli(outer: cirq.Qid, inner: cirq.Qid, target: cirq.Qid) -> Operations:
    """A Toffoli gate in three CNOTs, but for a sign on |outer, inner, target> = |0, 1, 1>.

    It is its own inverse, so the sign cancels wherever it is uncomputed, and it is exact on a
    target that starts or ends in 0. The outer control meets the target twice, the inner once.
    """
    forth, back = cirq.ry(math.pi / 4).on(target), cirq.ry(-math.pi / 4).on(target)
    flip = cirq.CNOT(outer, target)
    return [forth, flip, forth, cirq.CNOT(inner, target), back, flip, back]


def phase_ops(turns: Fraction, *qubits: cirq.Qid) -> Operations:
    """The phase exp(2 pi i turns) on the state in which one or two qubits are all 1."""
    exponent = 1 - (1 - 2 * turns) % 2
    gate = cirq.Z if len(qubits) == 1 else cirq.CZ
    return [(gate ** float(exponent)).on(*qubits)] if exponent else []


def gradient_ops(turns: Fraction, register: Qubits, *control: cirq.Qid) -> Operations:
    """The phase exp(2 pi i turns x) on a register's value x, if the control, when given, is 1."""
    return [
        operation
        for place, qubit in enumerate(reversed(register))
        for operation in phase_ops(turns * 2**place, *control, qubit)
    ]


def product_phase_ops(turns: Fraction, first: Qubits, second: Qubits) -> Operations:
    """The phase exp(2 pi i turns x y) on the values of two registers."""
    return [
        operation
        for place, qubit in enumerate(reversed(first))
        for operation in gradient_ops(turns * 2**place, second, qubit)
    ]


def global_phase_ops(radians: float, qubit: cirq.Qid) -> Operations:
    """A global phase as a gate on a qubit, since qsim and the devices take no gate on none."""
    turns = math.remainder(radians / math.tau, 1)
    return [cirq.ZPowGate(exponent=2, global_shift=turns).on(qubit)] if abs(turns) > 1e-14 else []


def moving_ops(sources: Qubits, destinations: Qubits) -> Operations:
    """SWAPs that take the state of each source to its destination."""
    places = list(sources)
    operations = []
    for index, destination in enumerate(destinations):
        if (place := places[index]) != destination:
            operations.append(cirq.SWAP(place, destination))
            if destination in places:
                places[places.index(destination)] = place
            places[index] = destination
    return operations


def cheapest(options: Iterable[Operations]) -> Operations:
    """The first option with the lowest `cz_count`."""
    return min(options, key=cz_count)


def cz_count(operations: Sequence[cirq.Operation]) -> int:
    """About how many CZ gates these take before routing, a SWAP being a relabelling."""
    return sum(_cz_cost(operation) for operation in operations if len(operation.qubits) > 1)


def _cz_cost(operation: cirq.Operation) -> int:
    gate, width = operation.gate, len(operation.qubits)
    if isinstance(gate, StructuredGate):
        return cz_count(cirq.decompose_once(operation))
    if isinstance(gate, cirq.CZPowGate | cirq.CXPowGate):
        return 1 if abs(gate.exponent) == 1 else 2
    if width > 2:
        return int(2**width) - 2
    return 0 if gate == cirq.SWAP else 3
