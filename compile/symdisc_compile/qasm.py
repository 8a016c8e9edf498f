"""Compiled circuits as OpenQASM 2.

Cirq's own exporter rounds angles, and spells SYC and sqrt-iSWAP out as CNOTs, which loses the
gate count that the compiler worked for.
"""

import json
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import count, product
from typing import NamedTuple

import cirq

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

# Keywords of OpenQASM 2 and 3 that readers know, and the gates of every version of qelib1.inc.
_RESERVED = re.compile(
    r"q|syc|sqrt_iswap|pi|sin|cos|tan|exp|ln|sqrt|gate|opaque|barrier|measure|reset|if|include|"
    r"[qc]reg|qubit|bit|input|float|angle|delay|id|[st](dg)?|sx(dg)?|u[0-3]?|cu[13]?|c?[hpxyz]|"
    r"c?r[xyz]|r(xx|yy|zz)|c?swap|csx|r?c[c34]x|c3sqrtx"
)

# OpenQASM 2 only compares a register with a number, so a condition is tried on every value.
_WIDEST_CONDITION = 12


class _Register(NamedTuple):
    name: str
    size: int


def to_qasm(circuit: cirq.AbstractCircuit, report: Report | None = None) -> str:
    """A program that Qiskit and Cirq both load, with every angle at full precision."""
    first = report.initial_layout if report else ()
    others = circuit.all_qubits().union(report.final_layout if report else ()).difference(first)
    wires = {qubit: f"q[{index}]" for index, qubit in enumerate([*first, *sorted(others)])}
    writer = _Writer(wires)
    body = [line for operation in circuit.all_operations() for line in writer.lines(operation)]
    lines = ["OPENQASM 2.0;", 'include "qelib1.inc";', ""]
    if report:
        lines.append(f"// Compiled by symdisc for {json.dumps(report.device)}, to {report.gate}.")
    lines += [f"// {wire} is {qubit!r}" for qubit, wire in wires.items()]
    if report:
        lines += [
            f"// Input qubit {index} starts on {wires[start]} and ends on {wires[end]}"
            for index, (start, end) in enumerate(zip(first, report.final_layout, strict=True))
        ]
    lines += ["", *(text for name, text in _DEFINITIONS.items() if name in writer.gates_used)]
    if wires:
        lines.append(f"qreg q[{len(wires)}];")
    for key, registers in writer.registers.items():
        for name, size in registers:
            note = "" if name == str(key) else f" // The key {json.dumps(str(key))}"
            lines.append(f"creg {name}[{size}];{note}")
    return "\n".join([*lines, "", *body, ""])


class _Writer:
    """Turns operations into statements, and remembers what they need declared."""

    def __init__(self, wires: dict[cirq.Qid, str]) -> None:
        self.gates_used: set[str] = set()
        self.registers: dict[cirq.MeasurementKey, list[_Register]] = defaultdict(list)
        self._wires = wires
        self._names: set[str] = set()
        self._values: dict[tuple[frozenset[cirq.Condition], int], list[int]] = {}

    def lines(self, operation: cirq.Operation) -> Iterator[str]:
        if operation.classical_controls:
            register, values = self._satisfying(operation)
            for statement in self.lines(operation.without_classical_controls()):
                yield from (f"if ({register.name} == {value}) {statement}" for value in values)
            return
        gate, wires = operation.gate, [self._wires[qubit] for qubit in operation.qubits]
        if isinstance(gate, cirq.WaitGate):
            yield from (f"id {wire}; // Waits for {gate.duration}" for wire in wires)
        elif cirq.is_parameterized(gate):
            raise _inexpressible(operation, "it has no symbolic parameters")
        elif isinstance(gate, cirq.MeasurementGate):
            if gate.confusion_map:
                raise _inexpressible(operation, "it has no confusion maps")
            yield from self._measurement(gate, wires)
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

    def _measurement(self, gate: cirq.MeasurementGate, wires: Sequence[str]) -> Iterator[str]:
        """Each measurement gets a register of its own, so that a repeated key loses nothing."""
        stem = re.sub(r"[^A-Za-z0-9_]+", "_", gate.key)
        if not re.match("[a-z]", stem) or _RESERVED.fullmatch(stem):
            stem = f"m_{stem}"
        options = (stem if number == 1 else f"{stem}_{number}" for number in count(1))
        name = next(option for option in options if option not in self._names)
        self._names.add(name)
        self.registers[gate.mkey].append(_Register(name, len(wires)))
        for bit, (wire, inverted) in enumerate(zip(wires, gate.full_invert_mask(), strict=True)):
            flip = [f"x {wire};"] if inverted else []
            yield from (*flip, f"measure {wire} -> {name}[{bit}];", *flip)

    def _satisfying(self, operation: cirq.Operation) -> tuple[_Register, list[int]]:
        """The register that an operation depends on, and the values at which it runs."""
        conditions = operation.classical_controls
        key, *other_keys = cirq.control_keys(operation)
        indices = {getattr(condition, "index", -1) for condition in conditions}
        if other_keys or len(indices) > 1:
            raise _inexpressible(operation, "its conditions read one measurement only")
        if key not in self.registers:
            raise InputError(f"{operation} depends on {key}, which has not been measured.")
        register = self.registers[key][indices.pop()]
        if register.size > _WIDEST_CONDITION:
            raise _inexpressible(operation, f"conditions are written to {_WIDEST_CONDITION} bits")
        if (conditions, register.size) not in self._values:
            self._values[conditions, register.size] = [
                # OpenQASM's first bit is the least significant.
                cirq.big_endian_bits_to_int(bits[::-1])
                for bits in product((0, 1), repeat=register.size)
                if _holds(conditions, key, bits, len(self.registers[key]))
            ]
        return register, self._values[conditions, register.size]


def _holds(
    conditions: frozenset[cirq.Condition],
    key: cirq.MeasurementKey,
    bits: Sequence[int],
    records: int,
) -> bool:
    store = cirq.ClassicalDataDictionaryStore()
    for _ in range(records):
        store.record_measurement(key, bits, cirq.LineQubit.range(len(bits)))
    return all(condition.resolve(store) for condition in conditions)


def _radians(half_turns: cirq.TParamVal) -> str:
    """The shortest digits that read back as the same number, with the point that QASM asks for."""
    digits, marker, exponent = repr(math.pi * float(half_turns)).partition("e")
    return f"{digits if '.' in digits else digits + '.0'}{marker}{exponent}"


def _inexpressible(operation: cirq.Operation, reason: str) -> InputError:
    return InputError(f"Cannot write {operation} as OpenQASM 2: {reason}. Write a .json file.")
