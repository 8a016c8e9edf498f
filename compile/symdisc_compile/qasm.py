"""Compiled circuits as OpenQASM 2.

Cirq's own exporter rounds angles, and spells SYC and sqrt-iSWAP out as CNOTs, which loses the
gate count that the compiler worked for.
"""

import json
import math
from collections.abc import Iterator

import cirq

from symdisc_compile.gates.barrier import Barrier
from symdisc_compile.qasm_registers import Registers, inexpressible
from symdisc_compile.report import Report
from symdisc_compile.synthesis.one_qubit import phased_xz_angles
from symdisc_devices.errors import InputError
from symdisc_devices.native import NATIVE_GATES

_GATE_NAMES = {gate: name.replace("-", "_") for name, gate in NATIVE_GATES.items()}

_DEFINITIONS = {
    "syc": (
        "gate syc a, b { u1(-pi/12) a; u1(-pi/12) b; cx a, b; u1(-5*pi/12) b; cx b, a; cx a, b; }"
    ),
    "sqrt_iswap": (
        "gate sqrt_iswap a, b { rx(pi/2) a; rx(pi/2) b; cx a, b; rx(-pi/4) a; rz(-pi/4) b; "
        "cx a, b; rx(-pi/2) a; rx(-pi/2) b; }"
    ),
}


def to_qasm(circuit: cirq.AbstractCircuit, report: Report | None = None) -> str:
    """A program that Qiskit and Cirq both load, with every angle at full precision."""
    layouts = zip(report.initial_layout, report.final_layout, strict=True) if report else ()
    journeys = {index: ends for index, ends in enumerate(layouts) if None not in ends}
    first = [start for start, _ in journeys.values()]
    others = circuit.all_qubits().union(end for _, end in journeys.values()).difference(first)
    wires = {qubit: f"q[{index}]" for index, qubit in enumerate([*first, *sorted(others)])}
    writer = _Writer(wires, Registers(circuit.all_operations()))
    body = [line for operation in circuit.all_operations() for line in writer.lines(operation)]
    lines = ["OPENQASM 2.0;", 'include "qelib1.inc";', ""]
    if report:
        lines.append(f"// Compiled by symdisc for {json.dumps(report.device)}, to {report.gate}.")
    lines += [f"// {wire} is {qubit!r}" for qubit, wire in wires.items()]
    lines += [
        f"// Input qubit {index} starts on {wires[start]} and ends on {wires[end]}"
        for index, (start, end) in journeys.items()
    ]
    lines += ["", *(text for name, text in _DEFINITIONS.items() if name in writer.gates_used)]
    if wires:
        lines.append(f"qreg q[{len(wires)}];")
    lines += writer.registers.declarations()
    return "\n".join([*lines, "", *body, ""])


class _Writer:
    """Turns operations into statements, and remembers what they need declared."""

    def __init__(self, wires: dict[cirq.Qid, str], registers: Registers) -> None:
        self.gates_used: set[str] = set()
        self.registers = registers
        self._wires = wires

    def lines(self, operation: cirq.Operation) -> Iterator[str]:
        if operation.classical_controls:
            tests = self.registers.tests(operation)
            for statement in self.lines(operation.without_classical_controls()):
                yield from (f"if ({test}) {statement}" for test in tests)
            return
        gate, wires = operation.gate, [self._wires[qubit] for qubit in operation.qubits]
        if isinstance(gate, Barrier):
            yield f"barrier {', '.join(wires)};"
        elif isinstance(gate, cirq.WaitGate):
            yield from (f"id {wire}; // Waits for {gate.duration}" for wire in wires)
        elif symbols := cirq.parameter_names(gate):
            raise inexpressible(operation, f"{min(symbols)} is symbolic and needs a value")
        elif isinstance(gate, cirq.MeasurementGate):
            if gate.confusion_map:
                raise inexpressible(operation, "it has no confusion maps")
            bits = self.registers.measure(gate.mkey, len(wires))
            for wire, bit, inverted in zip(wires, bits, gate.full_invert_mask(), strict=True):
                flip = [f"x {wire};"] if inverted else []
                yield from (*flip, f"measure {wire} -> {bit};", *flip)
        elif isinstance(gate, cirq.ResetChannel):
            yield f"reset {wires[0]};"
        elif isinstance(gate, cirq.ZPowGate):
            yield f"rz({_radians(gate.exponent)}) {wires[0]};"
        elif len(wires) == 1 and cirq.has_unitary(gate):
            x, z, axis = (
                (gate.x_exponent, gate.z_exponent, gate.axis_phase_exponent)
                if isinstance(gate, cirq.PhasedXZGate)
                else phased_xz_angles(cirq.unitary(gate))
            )
            yield f"u3({', '.join(map(_radians, (x, z + axis - 0.5, 0.5 - axis)))}) {wires[0]};"
        else:
            name = next((name for native, name in _GATE_NAMES.items() if native == gate), None)
            if name is None:
                raise InputError(f"{operation} is not a native operation. Compile the circuit.")
            self.gates_used.add(name)
            yield f"{name} {', '.join(wires)};"


def _radians(half_turns: cirq.TParamVal) -> str:
    """The shortest digits that read back as the same number, with the point that QASM asks for."""
    digits, marker, exponent = repr(math.pi * float(half_turns)).partition("e")
    return f"{digits if '.' in digits else digits + '.0'}{marker}{exponent}"
