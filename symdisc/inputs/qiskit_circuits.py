"""Qiskit circuits as Cirq circuits. Qiskit only reads here: its transpiler is never called."""

import operator
from collections.abc import Mapping, Sequence
from typing import Any

import cirq
import qiskit.circuit as qk
import sympy
from qiskit.circuit.classical import expr
from qiskit.circuit.library import MCXGate, PermutationGate, UnitaryGate
from qiskit.quantum_info import Clifford, Operator

from symdisc.inputs.builder import Program, ProgramBuilder
from symdisc.inputs.limits import check_bits, check_nesting
from symdisc.inputs.standard_gates import STANDARD_GATES, Angle, controlled
from symdisc_devices.errors import InputError

_NO_EFFECT = ("barrier", "delay", "global_phase", "u0")
_MAX_DENSE_QUBITS = 10
_RELATIONS = {
    "EQUAL": sympy.Eq,
    "NOT_EQUAL": sympy.Ne,
    "LESS": operator.lt,
    "LESS_EQUAL": operator.le,
    "GREATER": operator.gt,
    "GREATER_EQUAL": operator.ge,
}
_CONNECTIVES = {"LOGIC_AND": sympy.And, "LOGIC_OR": sympy.Or}


def from_qiskit(circuit: qk.QuantumCircuit) -> Program:
    """The circuit on line qubits, Qiskit's qubit i becoming `LineQubit(i)`."""
    check_bits(circuit.num_qubits, "qubits")
    qubits = cirq.LineQubit.range(circuit.num_qubits)
    bits = [_bit_name(circuit, bit) for bit in circuit.clbits]
    builder = ProgramBuilder()
    _add_circuit(builder, circuit, qubits, bits, depth=0)
    return builder.build(qubits)


def _bit_name(circuit: qk.QuantumCircuit, bit: qk.Clbit) -> str:
    location = circuit.find_bit(bit)
    if not location.registers:
        return f"bit{location.index}"
    register, index = location.registers[0]
    return f"{register.name}_{index}"


def _add_circuit(
    builder: ProgramBuilder,
    circuit: qk.QuantumCircuit,
    qubits: Sequence[cirq.Qid],
    bits: Sequence[str],
    depth: int,
) -> None:
    check_nesting(depth)
    qubit_of = dict(zip(circuit.qubits, qubits, strict=True))
    bit_of = dict(zip(circuit.clbits, bits, strict=True))
    for instruction in circuit.data:
        on = [qubit_of[qubit] for qubit in instruction.qubits]
        if instruction.name in STANDARD_GATES and instruction.is_standard_gate():
            angles = [_angle(value) for value in instruction.params]
            builder.add(STANDARD_GATES[instruction.name].operations(angles, on))
            continue
        operation = instruction.operation
        into = [bit_of[bit] for bit in instruction.clbits]
        if isinstance(operation, qk.IfElseOp):
            test = _test(builder, operation.condition, bit_of)
            for block, guard in zip(operation.blocks, (test, sympy.Not(test)), strict=False):
                with builder.only_if(guard):
                    _add_circuit(builder, block, on, into, depth + 1)
        elif not _add_directly(builder, operation, on, into):
            for block in _blocks(operation):
                _add_circuit(builder, block, on, into, depth + 1)


def _add_directly(
    builder: ProgramBuilder, operation: Any, qubits: Sequence[cirq.Qid], bits: Sequence[str]
) -> bool:
    """Add an operation that has a counterpart in Cirq, and say whether it had one."""
    if isinstance(operation, qk.Measure):
        builder.measure(qubits[0], bits[0])
    elif isinstance(operation, qk.Reset):
        builder.add([cirq.reset(qubits[0])])
    elif isinstance(operation, MCXGate) and operation.name == "mcx":
        count = operation.num_ctrl_qubits
        builder.add([controlled(cirq.X(qubits[count]), qubits[:count])])
    elif isinstance(operation, PermutationGate):
        # Qiskit lists where each qubit's state comes from, and Cirq where it goes.
        sources = list(operation.pattern)
        targets = sorted(range(len(sources)), key=sources.__getitem__)
        builder.add([cirq.QubitPermutationGate(targets).on(*qubits)])
    elif isinstance(operation, UnitaryGate) or (
        _is_only_a_matrix(operation) and len(qubits) <= _MAX_DENSE_QUBITS
    ):
        # Qiskit's matrices are little-endian.
        builder.add([cirq.MatrixGate(Operator(operation).data).on(*reversed(qubits))])
    else:
        return operation.name in _NO_EFFECT and type(operation).__name__ != "_DefinedGate"
    return True


def _is_only_a_matrix(operation: Any) -> bool:
    if isinstance(operation, qk.AnnotatedOperation):
        return True
    return hasattr(operation, "__array__") and getattr(operation, "definition", True) is None


def _blocks(operation: Any) -> Sequence[qk.QuantumCircuit]:
    """The circuits that an operation stands for, one after the other."""
    if isinstance(operation, qk.ForLoopOp):
        values, variable, body = operation.params
        if variable is None:
            return [body] * len(values)
        return [body.assign_parameters({variable: value}, strict=False) for value in values]
    if isinstance(operation, qk.BoxOp):
        return [operation.body]
    if isinstance(operation, Clifford):
        return [operation.to_circuit()]
    definition = getattr(operation, "definition", None)
    if definition is None:
        raise InputError(f"the operation {operation.name!r} has no definition in terms of gates.")
    return [definition]


def _angle(value: Any) -> Angle:
    if isinstance(value, qk.ParameterExpression) and value.parameters:
        return value.sympify()
    return float(value)


def _test(builder: ProgramBuilder, condition: Any, bit_of: Mapping[qk.Clbit, str]) -> sympy.Basic:
    def names(target: Any) -> list[str]:
        return [bit_of[bit] for bit in ([target] if isinstance(target, qk.Clbit) else target)]

    def number(node: Any) -> sympy.Expr:
        if isinstance(node, expr.Cast):
            return number(node.operand)
        if isinstance(node, expr.Value):
            return sympy.Integer(int(node.value))
        if isinstance(node, expr.Var) and not node.standalone:
            return builder.value(names(node.var))
        raise InputError(f"the condition {node} is not a comparison of measured bits.")

    def truth(node: Any) -> sympy.Basic:
        kind = node.op.name if isinstance(node, expr.Unary | expr.Binary) else ""
        if kind == "LOGIC_NOT":
            return sympy.Not(truth(node.operand))
        if kind in _CONNECTIVES:
            return _CONNECTIVES[kind](truth(node.left), truth(node.right))
        if kind in _RELATIONS:
            return _RELATIONS[kind](number(node.left), number(node.right))
        return sympy.Ne(number(node), 0)

    if isinstance(condition, tuple):
        return builder.equals(names(condition[0]), int(condition[1]))
    return truth(condition)
