"""The gates that OpenQASM's libraries and Qiskit name, as Cirq operations."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import cirq
import sympy

from symdisc_devices.errors import InputError

Angle: TypeAlias = float | sympy.Expr


@dataclass(frozen=True)
class StandardGate:
    """A named gate, whose matrix is exp(i phase) times that of the Cirq gate.

    With `controls`, the first qubits control both the gate and the phase.
    """

    num_angles: int
    num_qubits: int
    build: Callable[..., cirq.Gate]
    phase: Callable[..., Angle] | None = None
    controls: int = 0

    def operations(
        self, angles: Sequence[Angle], qubits: Sequence[cirq.Qid], *, keep_phase: bool = False
    ) -> list[cirq.Operation]:
        """The gate applied; `keep_phase` keeps the global phase, which a control would reveal."""
        angles = [checked_angle(angle) for angle in angles]
        operations = [self.build(*angles).on(*qubits[self.controls :])]
        if self.phase is not None and (keep_phase or self.controls):
            operations.append(phase_operation(self.phase(*angles)))
        if self.controls:
            return [controlled(op, qubits[: self.controls]) for op in operations]
        return operations


def checked_angle(angle: Angle) -> Angle:
    """A float, or an expression that still has a free parameter."""
    if getattr(angle, "free_symbols", None):
        return angle
    if not math.isfinite(angle):
        raise InputError("a gate's angle is not a finite number.")
    return float(angle)


def phase_operation(angle: Angle) -> cirq.Operation:
    return cirq.global_phase_operation(1j ** (2 * angle / math.pi))


def controlled(operation: cirq.Operation, controls: Sequence[cirq.Qid]) -> cirq.Operation:
    """The operation where all controls are 1. A global phase becomes a phase on the controls."""
    if isinstance(operation.gate, cirq.GlobalPhaseGate):
        return operation.gate.controlled(len(controls)).on(*controls)
    return operation.controlled_by(*controls)


def _fixed(gate: cirq.Gate) -> StandardGate:
    return StandardGate(0, gate.num_qubits(), lambda: gate)


def _power(gate: type[cirq.EigenGate], num_qubits: int, shift: float = 0) -> StandardGate:
    return StandardGate(1, num_qubits, lambda a: gate(exponent=a / math.pi, global_shift=shift))


def _u(theta: Angle, phi: Angle, lam: Angle, gamma: Angle = 0) -> cirq.Gate:
    return cirq.PhasedXZGate(
        x_exponent=theta / math.pi,
        z_exponent=(phi + lam) / math.pi,
        axis_phase_exponent=0.5 - lam / math.pi,
    )


def _u_phase(theta: Angle, phi: Angle, lam: Angle, gamma: Angle = 0) -> Angle:
    return gamma - theta / 2


STANDARD_GATES: dict[str, StandardGate] = {
    "id": _fixed(cirq.I),
    "x": _fixed(cirq.X),
    "y": _fixed(cirq.Y),
    "z": _fixed(cirq.Z),
    "h": _fixed(cirq.H),
    "s": _fixed(cirq.S),
    "sdg": _fixed(cirq.S**-1),
    "t": _fixed(cirq.T),
    "tdg": _fixed(cirq.T**-1),
    "sx": _fixed(cirq.X**0.5),
    "sxdg": _fixed(cirq.X**-0.5),
    "rx": StandardGate(1, 1, cirq.rx),
    "ry": StandardGate(1, 1, cirq.ry),
    "rz": StandardGate(1, 1, cirq.rz),
    **dict.fromkeys(("p", "phase", "u1"), _power(cirq.ZPowGate, 1)),
    **dict.fromkeys(("U", "u", "u3"), StandardGate(3, 1, _u, _u_phase)),
    "u2": StandardGate(2, 1, lambda *a: _u(math.pi / 2, *a), lambda *a: -math.pi / 4),
    **dict.fromkeys(("cx", "CX"), _fixed(cirq.CNOT)),
    "cy": StandardGate(0, 2, lambda: cirq.Y, controls=1),
    "cz": _fixed(cirq.CZ),
    "ch": StandardGate(0, 2, lambda: cirq.H, controls=1),
    "cs": _fixed(cirq.CZ**0.5),
    "csdg": _fixed(cirq.CZ**-0.5),
    "csx": _fixed(cirq.CNOT**0.5),
    **dict.fromkeys(("cp", "cphase", "cu1"), _power(cirq.CZPowGate, 2)),
    "crx": StandardGate(1, 2, cirq.rx, controls=1),
    "cry": StandardGate(1, 2, cirq.ry, controls=1),
    "crz": StandardGate(1, 2, cirq.rz, controls=1),
    "cu3": StandardGate(3, 2, _u, _u_phase, controls=1),
    "cu": StandardGate(4, 2, _u, _u_phase, controls=1),
    "rxx": _power(cirq.XXPowGate, 2, -0.5),
    "ryy": _power(cirq.YYPowGate, 2, -0.5),
    "rzz": _power(cirq.ZZPowGate, 2, -0.5),
    "swap": _fixed(cirq.SWAP),
    "iswap": _fixed(cirq.ISWAP),
    "ccx": _fixed(cirq.CCX),
    "ccz": _fixed(cirq.CCZ),
    "cswap": _fixed(cirq.CSWAP),
}
