"""Running a program's statements: loops are unrolled, and subroutines inlined."""

import re
from collections import ChainMap
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import cirq
import sympy
from openqasm3 import ast

from symdisc.inputs.builder import Program, ProgramBuilder
from symdisc.inputs.limits import check_bits, check_nesting, check_operations
from symdisc.inputs.qasm3.expressions import (
    CONSTANTS,
    Bits,
    Evaluator,
    Qubits,
    Scope,
    calculate,
    convert,
)
from symdisc.inputs.qasm3.gates import Gates
from symdisc.inputs.qasm3.syntax import parse_statements
from symdisc_devices.errors import InputError

# A loop with no known end is cut off here, within seconds.
_MAX_WHILE_TURNS = 10_000


class _LocatedError(InputError):
    """An error whose message already has its line."""


class _Jump(Exception):
    """Leaves a loop's body or a subroutine."""

    def __init__(self, statement: ast.Statement) -> None:
        self.statement = statement


def read_qasm3(code: str) -> Program:
    """The program of text that has no comments and no local includes."""
    check_operations(code.count(";"))
    interpreter = _Interpreter({int(index) for index in re.findall(r"\$(\d{1,9})", code)})
    for offset, statement in parse_statements(code):
        interpreter.run_top_level(statement, offset)
    return interpreter.program()


class _Interpreter:
    def __init__(self, physical: set[int]) -> None:
        self._builder = ProgramBuilder()
        self._scope: Scope = ChainMap({}, CONSTANTS)
        self._gates = Gates(self._builder, self._scope)
        self._subroutines: dict[str, tuple[ast.SubroutineDefinition, int]] = {}
        self._qubits: list[cirq.Qid] = []
        self._bits = self._steps = self._offset = self._depth = self._branches = 0
        self._physical = tuple(sorted(physical))
        for index in self._physical:
            self._scope[f"${index}"] = self._new_qubits(1)

    def program(self) -> Program:
        program = self._builder.build(self._qubits)
        is_physical = len(self._physical) == len(self._qubits)
        return replace(program, physical=self._physical) if is_physical else program

    def run_top_level(self, statement: ast.Statement, offset: int) -> None:
        self._offset = offset
        try:
            self._run([statement], self._scope)
        except _Jump:
            raise InputError(f"line {offset + 1}: there is nothing to leave here.") from None

    def _run(self, statements: Iterable[ast.Statement], scope: Scope) -> None:
        self._depth += 1
        try:
            for statement in statements:
                line = self._offset + (statement.span.start_line if statement.span else 1)
                try:
                    check_nesting(self._depth)
                    self._steps += 1
                    check_operations(self._steps)
                    self._statement(statement, scope)
                except _LocatedError:
                    raise
                except InputError as error:
                    raise _LocatedError(f"line {line}: {error}") from None
                except (ArithmeticError, TypeError, ValueError, RecursionError) as error:
                    raise _LocatedError(f"line {line}: cannot be evaluated: {error}.") from None
        finally:
            self._depth -= 1

    def _statement(self, node: ast.Statement, scope: Scope) -> None:
        evaluate = Evaluator(self._builder, scope)
        match node:
            case ast.QuantumGate() | ast.QuantumPhase():
                self._builder.add(self._gates.operations(node, scope))
            case ast.QuantumMeasurementStatement(measure=ast.QuantumMeasurement(qubit=qubits)):
                target = None if node.target is None else evaluate.value(node.target)
                self._measure(evaluate.qubits(qubits), target)
            case ast.QuantumReset():
                self._builder.add(cirq.reset(qubit) for qubit in evaluate.qubits(node.qubits))
            case ast.QuantumBarrier() | ast.DelayInstruction():
                for operand in node.qubits:
                    evaluate.qubits(operand)
            case ast.Include():
                pass  # The standard gates are always there, and local files are already inlined.
            case ast.QuantumGateDefinition():
                self._gates.define(node)
            case ast.SubroutineDefinition():
                self._subroutines[node.name.name] = (node, self._offset)
            case ast.ExpressionStatement(expression=ast.FunctionCall() as call):
                self._call(call, evaluate)
            case ast.QubitDeclaration():
                size = 1 if node.size is None else evaluate.integer(node.size)
                _declare(scope, node.qubit.name, self._new_qubits(size))
            case ast.ClassicalDeclaration() | ast.ConstantDeclaration() | ast.IODeclaration():
                _declare(scope, node.identifier.name, self._initial_value(node, evaluate))
            case ast.AliasStatement():
                _declare(scope, node.target.name, evaluate.value(node.value))
            case ast.ClassicalAssignment():
                self._assign(node, scope, evaluate)
            case ast.BranchingStatement():
                self._branch(node, scope, evaluate.truth(node.condition))
            case ast.ForInLoop() | ast.WhileLoop():
                self._loop(node, scope, evaluate)
            case ast.Box():
                self._run(node.body, scope.new_child())
            case ast.CompoundStatement():
                self._run(node.statements, scope.new_child())
            case (
                ast.BreakStatement()
                | ast.ContinueStatement()
                | ast.ReturnStatement(expression=None)
            ):
                self._refuse_in_branch("leaving a block")
                raise _Jump(node)
            case _:
                raise InputError(f"statements of the kind {type(node).__name__} are not supported.")

    def _new_qubits(self, size: int) -> Qubits:
        if size < 1:
            raise InputError("a register needs at least one qubit.")
        start = len(self._qubits)
        check_bits(start + size, "qubits")
        self._qubits += cirq.LineQubit.range(start, start + size)
        return Qubits(self._qubits[start:])

    def _initial_value(self, node: Any, evaluate: Evaluator) -> Any:
        name, initial = node.identifier.name, getattr(node, "init_expression", None)
        if isinstance(node.type, ast.BitType):
            size = 1 if node.type.size is None else evaluate.integer(node.type.size)
            self._bits += size
            check_bits(self._bits, "classical bits")
            # A local bit is a new one each time that its block runs.
            stem = name if self._depth == 1 else f"{name}__{self._bits}"
            bits = Bits([stem] if node.type.size is None else (f"{stem}_{i}" for i in range(size)))
            if isinstance(initial, ast.QuantumMeasurement):
                self._measure(evaluate.qubits(initial.qubit), bits)
            elif initial is not None and evaluate.number(initial) != 0:
                raise InputError("bits can only start at 0 or hold a measurement.")
            return bits
        if isinstance(node, ast.IODeclaration) and node.io_identifier is ast.IOKeyword.input:
            return sympy.Symbol(name)
        if initial is None:
            return convert(0, node.type)
        is_array = isinstance(node.type, ast.ArrayType)
        return convert(evaluate.value(initial) if is_array else evaluate.number(initial), node.type)

    def _measure(self, qubits: Qubits, bits: Any) -> None:
        if bits is None:
            bits = Bits(f"unsaved{self._steps}_{i}" for i in range(len(qubits)))
        if not isinstance(bits, Bits) or len(bits) != len(qubits):
            raise InputError(f"measuring {len(qubits)} qubits needs as many bits.")
        for qubit, bit in zip(qubits, bits, strict=True):
            self._builder.measure(qubit, bit)

    def _assign(self, node: ast.ClassicalAssignment, scope: Scope, evaluate: Evaluator) -> None:
        self._refuse_in_branch("an assignment")
        old = evaluate.value(node.lvalue)
        if not isinstance(node.lvalue, ast.Identifier) or isinstance(old, Qubits | Bits | list):
            raise InputError("only a variable that holds one number can be assigned to.")
        new = evaluate.number(node.rvalue)
        if node.op.name != "=":
            new = calculate(node.op.name.removesuffix("="), old, new)
        if isinstance(old, int | float) and isinstance(new, int | float):
            new = type(old)(new)
        name = node.lvalue.name
        if name in CONSTANTS:
            raise InputError(f"{name} is a constant.")
        next(level for level in scope.maps if name in level)[name] = new

    def _branch(self, node: ast.BranchingStatement, scope: Scope, test: sympy.Basic) -> None:
        if not test.free_symbols:
            self._run(node.if_block if test else node.else_block, scope.new_child())
            return
        self._branches += 1
        for block, guard in ((node.if_block, test), (node.else_block, sympy.Not(test))):
            with self._builder.only_if(guard):
                self._run(block, scope.new_child())
        self._branches -= 1

    def _refuse_in_branch(self, what: str) -> None:
        if self._branches:
            raise InputError(f"{what} cannot depend on a measurement.")

    def _loop(self, node: ast.ForInLoop | ast.WhileLoop, scope: Scope, evaluate: Evaluator) -> None:
        if isinstance(node, ast.WhileLoop):
            for _ in range(_MAX_WHILE_TURNS):
                if not evaluate.known_truth(node.while_condition):
                    return
                if not self._turn(node.block, scope.new_child()):
                    return
            raise InputError(f"the loop runs past the limit of {_MAX_WHILE_TURNS:,} turns.")
        values = evaluate.values(node.set_declaration)
        check_operations(len(values))
        for done, value in enumerate(values, start=1):
            before = self._steps + self._builder.size
            variable = {node.identifier.name: convert(value, node.type)}
            if not self._turn(node.block, scope.new_child(variable)):
                return
            # Judging the rest by this turn refuses a runaway loop before it has filled memory.
            cost = self._steps + self._builder.size - before
            check_operations(cost * (len(values) - done) // 2)

    def _turn(self, block: Sequence[ast.Statement], scope: Scope) -> bool:
        """Run a loop's body, and say whether the loop goes on."""
        self._steps += 1
        try:
            self._run(block, scope)
        except _Jump as jump:
            if isinstance(jump.statement, ast.ReturnStatement):
                raise
            return isinstance(jump.statement, ast.ContinueStatement)
        return True

    def _call(self, call: ast.FunctionCall, evaluate: Evaluator) -> None:
        name = call.name.name
        if name not in self._subroutines:
            raise InputError(f"the subroutine {name!r} is not defined.")
        definition, offset = self._subroutines[name]
        if len(call.arguments) != len(definition.arguments):
            raise InputError(f"{name!r} takes {len(definition.arguments)} arguments.")
        values = {
            formal.name.name: evaluate.qubits(actual)
            if isinstance(formal, ast.QuantumArgument)
            else convert(evaluate.value(actual), formal.type)
            for formal, actual in zip(definition.arguments, call.arguments, strict=True)
        }
        offset, self._offset = self._offset, offset
        try:
            self._run(definition.body, self._scope.new_child(values))
        except _Jump:
            pass
        finally:
            self._offset = offset


def _declare(scope: Scope, name: str, value: Any) -> None:
    if name in scope.maps[0]:
        raise InputError(f"{name!r} is declared twice.")
    scope[name] = value
