"""Qiskit circuits as Cirq circuits. Qiskit only reads here: its transpiler is never called."""

from collections.abc import Sequence
from typing import Any

import cirq
import qiskit.circuit as qk
from qiskit.circuit.classical import expr
from qiskit.circuit.library import MCXGate, PauliEvolutionGate, PermutationGate, UnitaryGate
from qiskit.quantum_info import Clifford, Operator, SparsePauliOp

from symdisc.inputs.builder import Cell, ProgramBuilder
from symdisc.inputs.classical.outcomes import any_of, negation, spells, split
from symdisc.inputs.classical.values import duration
from symdisc.inputs.limits import check_bits, check_nesting, check_operations
from symdisc.inputs.notices import warn
from symdisc.inputs.program import ParsedCircuit
from symdisc.inputs.qiskit_expressions import Memory, cells_of, condition_of, value_of
from symdisc.inputs.standard_gates import STANDARD_GATES, Angle, controlled
from symdisc_devices.errors import InputError

_MAX_DENSE_QUBITS = 10


def from_qiskit(circuit: qk.QuantumCircuit) -> ParsedCircuit:
    """The circuit on line qubits, Qiskit's qubit i becoming `LineQubit(i)`."""
    check_bits(circuit.num_qubits, "qubits")
    qubits = cirq.LineQubit.range(circuit.num_qubits)
    builder = ProgramBuilder()
    bits = [builder.new_bit(_bit_name(circuit, bit)) for bit in circuit.clbits]
    try:
        _add_circuit(builder, circuit, qubits, bits, {}, depth=0)
    except (ArithmeticError, RecursionError) as error:
        raise InputError(f"an expression cannot be evaluated: {error}.") from None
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
    bits: Sequence[Cell],
    outer: Memory,
    depth: int,
) -> None:
    check_nesting(depth)
    qubit_of = dict(zip(circuit.qubits, qubits, strict=True))
    memory = {**outer, **dict(zip(circuit.clbits, bits, strict=True))}
    memory |= {variable: builder.new_variable(0) for variable in circuit.iter_declared_vars()}
    for instruction in circuit.data:
        on = [qubit_of[qubit] for qubit in instruction.qubits]
        if instruction.is_standard_gate():
            if instruction.name in STANDARD_GATES:
                angles = [_angle(value) for value in instruction.params]
                builder.add(STANDARD_GATES[instruction.name].operations(angles, on))
                continue
            if instruction.name == "global_phase":
                continue
        operation = instruction.operation
        into = [memory[bit] for bit in instruction.clbits]
        if isinstance(operation, qk.IfElseOp | qk.SwitchCaseOp):
            for condition, block in _branches(operation, memory):
                with builder.only_if(condition):
                    _add_circuit(builder, block, on, into, memory, depth + 1)
        elif isinstance(operation, qk.ForLoopOp):
            values, variable, body = operation.params
            check_operations(len(values) * max(len(body), 1))
            for value in values:
                block, scope = body, memory
                if isinstance(variable, expr.Var):
                    scope = {**memory, variable: builder.new_variable(value)}
                elif variable is not None:
                    block = body.assign_parameters({variable: value}, strict=False)
                _add_circuit(builder, block, on, into, scope, depth + 1)
        elif not _add_directly(builder, operation, on, into, memory):
            _add_circuit(builder, _definition(builder, operation), on, into, memory, depth + 1)


def _branches(operation: Any, memory: Memory) -> list[tuple[Any, qk.QuantumCircuit]]:
    """Each block with its condition. All are worked out first, since a block may store to bits."""
    if isinstance(operation, qk.IfElseOp):
        condition = condition_of(operation.condition, memory)
        return list(zip((condition, negation(condition)), operation.blocks, strict=False))
    target = value_of(expr.lift(operation.target), memory)
    bits = split(target.number, target.type.width or 1)
    branches: list[tuple[Any, qk.QuantumCircuit]] = []
    for labels, block in operation.cases_specifier():
        if qk.CASE_DEFAULT in labels:
            branches.append((negation(any_of([taken for taken, _ in branches])), block))
        else:
            branches.append((any_of([spells(bits, int(label)) for label in labels]), block))
    return branches


def _add_directly(
    builder: ProgramBuilder,
    operation: Any,
    qubits: Sequence[cirq.Qid],
    bits: Sequence[Cell],
    memory: Memory,
) -> bool:
    """Add an operation that has a counterpart in Cirq, and say whether it had one."""
    if isinstance(operation, qk.Measure):
        builder.measure(qubits[0], bits[0])
    elif isinstance(operation, qk.Barrier):
        builder.barrier(qubits)
    elif isinstance(operation, qk.Delay):
        builder.wait(qubits, _nanoseconds(operation, memory))
    elif isinstance(operation, qk.Store):
        cells, number = (
            cells_of(operation.lvalue, memory),
            value_of(operation.rvalue, memory).number,
        )
        for cell, part in zip(cells, split(number, len(cells)), strict=True):
            builder.assign(cell, part)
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
        if any(map(_is_free, operation.params)):
            raise InputError(
                f"{operation.name!r} is known by its matrix: bind its parameters first."
            )
        # Qiskit's matrices are little-endian.
        builder.add([cirq.MatrixGate(Operator(operation).data).on(*reversed(qubits))])
    else:
        return False
    return True


def _is_only_a_matrix(operation: Any) -> bool:
    if isinstance(operation, qk.AnnotatedOperation):
        return True
    return hasattr(operation, "__array__") and getattr(operation, "definition", True) is None


def _definition(builder: ProgramBuilder, operation: Any) -> qk.QuantumCircuit:
    if isinstance(operation, qk.BoxOp):
        if operation.duration is not None:
            builder.warn_of_timing("The stated duration of a box is not kept.")
        for annotation in operation.annotations:
            warn(
                f"The annotation {type(annotation).__name__} of a box is not known, and is ignored."
            )
        return operation.body
    if isinstance(operation, Clifford):
        return operation.to_circuit()
    if isinstance(operation, qk.WhileLoopOp | qk.BreakLoopOp | qk.ContinueLoopOp):
        raise InputError(f"{operation.name} is not supported: a loop's turns must be known.")
    if isinstance(operation, PauliEvolutionGate) and not _commutes(operation.operator):
        warn(
            "A PauliEvolutionGate is read as the product formula that Qiskit would run, not as "
            "the exact exponential that its Statevector takes."
        )
    definition = getattr(operation, "definition", None)
    if definition is None:
        raise InputError(f"the operation {operation.name!r} has no definition in terms of gates.")
    return definition


def _commutes(operator: Any) -> bool:
    if not isinstance(operator, SparsePauliOp):
        return not isinstance(operator, list) and len(operator) < 2
    return all(operator.paulis.commutes(pauli).all() for pauli in operator.paulis)


def _nanoseconds(delay: qk.Delay, memory: Memory) -> Any:
    if isinstance(delay.duration, expr.Expr):
        return value_of(delay.duration, memory).number
    return duration(_angle(delay.duration), delay.unit).number


def _is_free(value: Any) -> bool:
    return isinstance(value, qk.ParameterExpression) and bool(value.parameters)


def _angle(value: Any) -> Angle:
    return value.sympify() if _is_free(value) else float(value)
