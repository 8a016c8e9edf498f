"""From unitary gates, under any controls, to steps."""

import abc
import cmath
import math
from collections.abc import Iterator
from contextlib import contextmanager

import cirq
import numpy as np
import scipy.linalg
from cirq.ops import BorrowableQubit, CleanQubit
from cirq.ops.control_values import AbstractControlValues
from numpy.typing import NDArray

from symdisc_compile.passes import controlled, rotations
from symdisc_compile.passes.formulas import REFLECTIONS, family_of
from symdisc_compile.passes.matrices import diagonal_steps, matrix_steps
from symdisc_compile.passes.operations import (
    checked_parts,
    exponent_of,
    matrix_of,
    phase_of,
    refusal,
)
from symdisc_compile.passes.program import (
    Local,
    Opaque,
    Step,
    cnot,
    inverted,
)
from symdisc_compile.passes.rotations import HADAMARD, PAULI_X, Rotation
from symdisc_compile.passes.symbolic.affine import Angle
from symdisc_compile.passes.symbolic.derived import DerivedGate


class GateReader(abc.ABC):
    """Appends the steps of gates, with spare wires up to `most_wires` for those that need them."""

    def __init__(self, wire_of: dict[cirq.Qid, int], most_wires: int) -> None:
        self.steps: list[Step] = []
        # The slices of `steps` that can be written in other styles.
        self.choices: list[tuple[int, int, controlled.ManyControls]] = []
        self.width = max(wire_of.values(), default=-1) + 1
        self._wire_of = wire_of
        # The wires that are in zeros and not in use, the lowest last.
        self._spares = list(range(self.width, most_wires))[::-1]
        self._unmatched: dict[frozenset[int], controlled.ManyControls] = {}

    @abc.abstractmethod
    def read(self, operation: cirq.Operation, block: str) -> None:
        """Append any operation, since a gate's decomposition may hold any."""

    def in_style(self, style: int) -> list[Step]:
        steps: list[Step] = []
        copied = 0
        for start, end, gate in self.choices if style else ():
            steps += self.steps[copied:start] + gate.steps(style)
            copied = end
        return steps + self.steps[copied:]

    def _read_controlled(self, operation: cirq.Operation, controls: list[int], block: str) -> None:
        """Read an operation that acts only where all of `controls` are 1."""
        operation = operation.untagged
        gate, family = operation.gate, family_of(operation.gate)
        wires = [self._wire_of[qubit] for qubit in operation.qubits]
        if isinstance(gate, cirq.ControlledGate) and isinstance(operation, cirq.GateOperation):
            size = gate.num_controls()
            inner = gate.sub_gate.on(*operation.qubits[size:])
            self._read_for_values(inner, controls, wires[:size], gate.control_values, block)
        elif isinstance(operation, cirq.ControlledOperation):
            extra = wires[: len(operation.controls)]
            inner = operation.sub_operation
            self._read_for_values(inner, controls, extra, operation.control_values, block)
        elif family is cirq.CSwapGate or (controls and gate == cirq.SWAP):
            *extra, a, b = wires
            self.steps += cnot(b, a, block)
            self._reflect([*controls, *extra, a], b, HADAMARD, math.pi, block)
            self.steps += cnot(b, a, block)
        elif isinstance(gate, cirq.EigenGate) and family in REFLECTIONS:
            phase = math.pi * exponent_of(operation, gate)
            self._reflect([*controls, *wires[:-1]], wires[-1], REFLECTIONS[family], phase, block)
            if gate.global_shift:
                self.steps += controlled.phase_on_ones(controls, phase * gate.global_shift, block)
        elif isinstance(gate, DerivedGate) and not controls:
            self.steps.append(Opaque(tuple(wires), operation, block))
        elif isinstance(gate, cirq.GlobalPhaseGate) and cirq.is_parameterized(gate):
            self.steps += controlled.phase_on_ones(controls, phase_of(operation, gate), block)
        else:
            self._read_general(operation, controls, wires, block)

    def _read_for_values(
        self,
        operation: cirq.Operation,
        controls: list[int],
        extra: list[int],
        values: AbstractControlValues,
        block: str,
    ) -> None:
        for bits in values.expand():
            flips = [Local(wire, PAULI_X) for wire, bit in zip(extra, bits, strict=True) if not bit]
            self.steps += flips
            with self._fewer_controls(controls + extra, block) as fewer:
                self._read_controlled(operation, fewer, block)
            self.steps += flips

    @contextmanager
    def _spare_wires(self, count: int) -> Iterator[list[int]]:
        wires = [self._spares.pop() for _ in range(count)]
        self.width = max([self.width, *(wire + 1 for wire in wires)])
        yield wires
        self._spares += wires[::-1]

    @contextmanager
    def _fewer_controls(self, controls: list[int], block: str) -> Iterator[list[int]]:
        """Two wires that stand in for many controls, if there is a spare wire to work in."""
        if len(controls) < controlled.CONTROLS_WORTH_A_SPARE or not self._spares:
            yield controls
            return
        with self._spare_wires(1) as (spare,):
            steps, other = controlled.conjunction(controls, spare, block)
            self.steps += steps
            yield [spare, other]
            self.steps += inverted(steps)

    def _reflect(
        self, controls: list[int], target: int, basis: Rotation, phase: Angle, block: str
    ) -> None:
        self.steps.append(Local(target, rotations.inverse(basis)))
        with self._fewer_controls(controls, block) as fewer:
            start = len(self.steps)
            if len(fewer) > 1 and isinstance(phase, float):
                earlier = self._unmatched.pop(frozenset(fewer), None)
                gate = controlled.ManyControls([*fewer, target], phase, block, earlier)
                if earlier is None:
                    self._unmatched[frozenset(fewer)] = gate
                self.steps += gate.steps(0)
                self.choices.append((start, len(self.steps), gate))
            else:
                self.steps += controlled.phase_on_ones([*fewer, target], phase, block)
        self.steps.append(Local(target, basis))

    def _read_general(
        self, operation: cirq.Operation, controls: list[int], wires: list[int], block: str
    ) -> None:
        by_matrix = len(wires) <= 2 or isinstance(operation.gate, cirq.MatrixGate)
        if not (by_matrix and cirq.has_unitary(operation)):
            parts = checked_parts(operation)
            if parts is not None:
                self._read_parts(operation, parts, controls, block)
                return
        matrix = matrix_of(operation, len(controls))
        if not wires:
            self.steps += controlled.phase_on_ones(controls, cmath.phase(matrix[0, 0]), block)
        elif controls and len(wires) == 1:
            self.steps += controlled.controlled_unitary(controls, wires[0], matrix, block)
        elif controls:
            self._read_controlled_matrix(matrix, controls, wires, block)
        else:
            self.steps += matrix_steps(matrix, wires, block)

    def _read_parts(
        self, whole: cirq.Operation, parts: list[cirq.Operation], controls: list[int], block: str
    ) -> None:
        """Read a decomposition, with spare wires for the ancillas that it allocates."""
        extra = [qubit for part in parts for qubit in part.qubits if qubit not in self._wire_of]
        ancillas = list(dict.fromkeys(extra))
        for qubit in ancillas:
            if not isinstance(qubit, CleanQubit | BorrowableQubit) or qubit.dimension != 2:
                reason = f"its decomposition asks for the extra qubit {qubit}"
                raise refusal(whole, f"{reason}; make that a qubit of the gate")
        if len(ancillas) > len(self._spares):
            raise refusal(whole, "there are too few spare qubits for the ancillas it allocates")
        with self._spare_wires(len(ancillas)) as wires:
            self._wire_of.update(zip(ancillas, wires, strict=True))
            for part in parts:
                if controls:
                    self._read_controlled(part, controls, block)
                else:
                    self.read(part, block)
            for qubit in ancillas:
                del self._wire_of[qubit]

    def _read_controlled_matrix(
        self, matrix: NDArray[np.complex128], controls: list[int], wires: list[int], block: str
    ) -> None:
        """In the matrix's eigenbasis, only the phases need the controls."""
        triangle, basis = scipy.linalg.schur(matrix, output="complex")
        phases = np.angle(np.diag(triangle))
        change = matrix_steps(basis, wires, block)
        self.steps += inverted(change)
        if len(wires) == 2:
            neither, only_b, only_a, both = phases.tolist()
            for targets, phase in (
                ([], neither),
                (wires[:1], only_a - neither),
                (wires[1:], only_b - neither),
                (wires, both - only_a - only_b + neither),
            ):
                self.steps += controlled.phase_on_ones([*controls, *targets], phase, block)
        else:
            padded = np.pad(phases, ((len(phases) << len(controls)) - len(phases), 0))
            self.steps += diagonal_steps(padded, [*controls, *wires], block)
        self.steps += change
