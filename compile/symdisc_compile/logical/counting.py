"""Going through a circuit gate by gate, and counting."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import cirq
import numpy as np

from symdisc_compile.gates.barrier import Barrier
from symdisc_compile.gates.structured import StructuredGate
from symdisc_compile.logical.counts import LogicalCounts
from symdisc_compile.logical.predictions import prediction
from symdisc_compile.passes.operations import describe
from symdisc_compile.passes.rotations import TOLERANCE, axis_angles, from_matrix
from symdisc_compile.synthesis.dense import unitary_ops
from symdisc_compile.synthesis.one_qubit import Matrices
from symdisc_compile.synthesis.two_qubit import synthesize
from symdisc_devices.errors import InputError

_FREE = (
    cirq.IdentityGate,
    cirq.GlobalPhaseGate,
    cirq.MeasurementGate,
    cirq.ResetChannel,
    cirq.WaitGate,
    Barrier,
)


def logical_counts(circuit: cirq.AbstractCircuit) -> LogicalCounts:
    """Count any circuit without noise. A symbolic angle counts as a rotation.

    Raises:
        InputError: An operation has neither a decomposition nor a unitary.
    """
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise InputError(f"A Cirq circuit is needed, not a {type(circuit).__name__}.")
    if any(qubit.dimension != 2 for qubit in circuit.all_qubits()):
        raise InputError("Only circuits on qubits can be counted, and this one has a qudit.")
    counter = _GateCounter(circuit.all_qubits())
    for operation in circuit.all_operations():
        counter.add(operation)
    return counter.result()


class _Wire:
    """The longest chains of gates that end on one qubit."""

    __slots__ = ("depth", "non_clifford_depth")

    def __init__(self) -> None:
        self.depth = self.non_clifford_depth = 0


class _GateCounter:
    def __init__(self, qubits: Iterable[cirq.Qid]) -> None:
        self._wires = {qubit: _Wire() for qubit in qubits}
        self._gates = Counter[str]()
        self._predicted = False

    def result(self) -> LogicalCounts:
        wires = self._wires.values()
        return LogicalCounts(
            qubits=len(wires),
            depth=max((wire.depth for wire in wires), default=0),
            non_clifford_depth=max((wire.non_clifford_depth for wire in wires), default=0),
            predicted=self._predicted,
            **self._gates,
        )

    def add(self, operation: cirq.Operation) -> None:
        gate, qubits = operation.gate, operation.qubits
        if isinstance(gate, _FREE):
            return
        # A decomposition may bring ancillas of its own.
        wires = [self._wires.get(q) or self._wires.setdefault(q, _Wire()) for q in qubits]
        if isinstance(gate, cirq.EigenGate) and self._add_power(gate, wires):
            return
        if isinstance(gate, cirq.CSwapGate):
            self._cnot(*wires[1:])
            self._toffoli(wires)
            self._cnot(*wires[1:])
        elif (predicted := prediction(gate)) is not None:
            self._add_predicted(predicted, wires)
        elif len(wires) <= 2 and _is_matrix(operation):
            self._add_matrix(cirq.unitary(operation), wires)
        else:
            for part in _parts(operation):
                self.add(part)

    def _add_power(self, gate: cirq.EigenGate, wires: Sequence[_Wire]) -> bool:
        """False for a gate that has no rule here."""
        exponent = gate.exponent
        if isinstance(gate, cirq.XPowGate | cirq.YPowGate | cirq.ZPowGate):
            self._rotate(wires[0], exponent)
        elif isinstance(gate, cirq.CZPowGate | cirq.CXPowGate):
            if (eighths := _eighths(exponent)) == 4:
                self._cnot(*wires)
            elif eighths != 0:
                for wire in wires:
                    self._rotate(wire, exponent / 2)
                self._between_cnots(wires, wires[1:], exponent / 2)
        elif isinstance(gate, cirq.XXPowGate | cirq.YYPowGate | cirq.ZZPowGate):
            if (eighths := _eighths(exponent)) in (2, 6):
                self._cnot(*wires)
            elif eighths not in (0, 4):
                self._between_cnots(wires, wires[1:], exponent)
        elif isinstance(gate, cirq.ISwapPowGate | cirq.PhasedISwapPowGate):
            # Equal phases on both qubits commute with the gate, so one qubit can take both.
            phase = 2 * getattr(gate, "phase_exponent", 0)
            self._rotate(wires[0], phase)
            self._between_cnots(wires, wires, exponent / 2)
            self._rotate(wires[0], phase)
        elif _eighths(exponent) != 4:
            return False
        elif isinstance(gate, cirq.CCXPowGate | cirq.CCZPowGate):
            self._toffoli(wires)
        elif isinstance(gate, cirq.SwapPowGate):
            a, b = wires
            a.depth, b.depth = b.depth, a.depth
            a.non_clifford_depth, b.non_clifford_depth = b.non_clifford_depth, a.non_clifford_depth
        else:
            return isinstance(gate, cirq.HPowGate)
        return True

    def _add_matrix(self, matrix: Matrices, wires: Sequence[_Wire]) -> None:
        if len(wires) == 1:
            for angle in axis_angles(from_matrix(matrix)):
                if abs(angle) > TOLERANCE:
                    self._rotate(wires[0], 2 * angle / math.pi)
            return
        (count,), (layers,) = synthesize(np.asarray(matrix[None], dtype=complex), "cz")
        for index, layer in enumerate(layers[: count + 1]):
            if index:
                self._cnot(*wires)
            for wire, factor in zip(wires, layer, strict=True):
                self._add_matrix(factor, [wire])

    def _add_predicted(self, counts: LogicalCounts, wires: Sequence[_Wire]) -> None:
        self._predicted = True
        self._gates.update(
            toffoli=counts.toffoli, t=counts.t, rotations=counts.rotations, cnots=counts.cnots
        )
        _advance(wires, counts.depth, counts.non_clifford_depth)

    def _between_cnots(self, pair: Sequence[_Wire], turned: Sequence[_Wire], exponent: Any) -> None:
        self._cnot(*pair)
        for wire in turned:
            self._rotate(wire, exponent)
        self._cnot(*pair)

    def _rotate(self, wire: _Wire, exponent: Any) -> None:
        eighths = _eighths(exponent)
        if eighths is None or eighths % 2:
            self._gates["rotations" if eighths is None else "t"] += 1
            wire.depth += 1
            wire.non_clifford_depth += 1

    def _cnot(self, a: _Wire, b: _Wire) -> None:
        self._gates["cnots"] += 1
        a.depth = b.depth = max(a.depth, b.depth) + 1
        a.non_clifford_depth = b.non_clifford_depth = max(
            a.non_clifford_depth, b.non_clifford_depth
        )

    def _toffoli(self, wires: Sequence[_Wire]) -> None:
        self._gates["toffoli"] += 1
        _advance(wires, 1, 1)


def _advance(wires: Sequence[_Wire], depth: int, non_clifford_depth: int) -> None:
    """Append a block that waits for all its qubits."""
    depth += max(wire.depth for wire in wires)
    non_clifford_depth += max(wire.non_clifford_depth for wire in wires)
    for wire in wires:
        wire.depth, wire.non_clifford_depth = depth, non_clifford_depth


def _eighths(exponent: Any) -> int | None:
    """The angle pi * exponent in eighths of a turn, modulo 8, if that is a whole number."""
    try:
        eighths = 4 * float(exponent)
    except TypeError:
        return None
    if not math.isfinite(eighths):
        raise InputError("A gate's angle is not a finite number.")
    nearest = round(eighths)
    # The least angles of a wide Fourier transform are far below any tolerance, and are meant.
    is_whole = abs(eighths - nearest) < TOLERANCE if nearest else eighths == 0
    return nearest % 8 if is_whole else None


def _is_matrix(operation: cirq.Operation) -> bool:
    """Whether nothing better is known of a small gate than its unitary."""
    gate = operation.gate
    return gate is not None and not isinstance(gate, StructuredGate) and cirq.has_unitary(gate)


def _parts(operation: cirq.Operation) -> Iterable[cirq.Operation]:
    if operation.classical_controls and not isinstance(operation.untagged, cirq.CircuitOperation):
        return [operation.without_classical_controls()]
    if not isinstance(operation.gate, cirq.MatrixGate):
        try:
            parts = cirq.decompose_once(operation, None)
        except ValueError as error:  # As from a loop whose length is not fixed.
            raise InputError(f"Cannot count {describe(operation)}: {error}") from None
        if parts is not None:
            return parts
    if operation.gate is None or not cirq.has_unitary(operation):
        raise InputError(
            f"Cannot count {describe(operation)}: it has neither a decomposition nor a unitary."
        )
    matrix = cirq.MatrixGate(cirq.unitary(operation))
    if prediction(matrix) is not None:
        return [matrix.on(*operation.qubits)]
    return unitary_ops(cirq.unitary(matrix), operation.qubits)
