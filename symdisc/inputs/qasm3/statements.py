"""Running a program's statements: loops are unrolled, and subroutines inlined."""

import re
from collections import ChainMap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import cirq
from openqasm3 import ast

from symdisc.inputs import notices
from symdisc.inputs.builder import ProgramBuilder
from symdisc.inputs.classical import operators
from symdisc.inputs.classical.outcomes import any_of, as_test, negation
from symdisc.inputs.classical.values import DURATION, INT, Value
from symdisc.inputs.limits import check_bits, check_nesting, check_operations
from symdisc.inputs.program import ParsedCircuit, check_parameters
from symdisc.inputs.qasm3.expressions import Evaluator, value_of
from symdisc.inputs.qasm3.gates import Gates
from symdisc.inputs.qasm3.pragmas import run_pragma
from symdisc.inputs.qasm3.storage import CONSTANTS, Array, Bits, Named, Qubits, Scope
from symdisc.inputs.qasm3.syntax import parse_statements
from symdisc.inputs.qasm3.variables import Variables, constant
from symdisc_devices.errors import InputError

# A loop with no known end is cut off here, within seconds.
_MAX_WHILE_TURNS = 10_000


class _LocatedError(InputError):
    """An error whose message already has its line."""


class _Jump(Exception):
    """Leaves a loop's body, a subroutine or the program."""

    def __init__(self, statement: ast.Statement, result: Value | None = None) -> None:
        self.statement = statement
        self.result = result


def read_qasm3(
    code: str, parameters: Mapping[str, float], *, is_version_2: bool = False
) -> ParsedCircuit:
    """The program of text that has no comments and no local includes.

    Args:
        parameters: Values for its inputs.
        is_version_2: It is OpenQASM 2 with Quantinuum's gates and classical statements.
    """
    check_operations(code.count(";"))
    physical = sorted({int(index) for index in re.findall(r"\$(\d{1,9})", code)})
    interpreter = _Interpreter(physical, parameters, is_version_2)
    for offset, statement in parse_statements(code):
        if not interpreter.run_top_level(statement, offset):
            break
    check_parameters(parameters, interpreter.variables.inputs)
    program = interpreter.builder.build(interpreter.qubits)
    if len(physical) == len(program.qubits):
        return replace(program, physical=tuple(physical))
    if physical:
        notices.warn(
            "The circuit has declared qubits beside physical ones, so all are counted from 0, "
            "the physical ones first."
        )
    return program


class _Interpreter:
    def __init__(
        self, physical: Sequence[int], parameters: Mapping[str, float], is_version_2: bool
    ) -> None:
        self.builder = ProgramBuilder()
        self.is_version_2 = is_version_2
        self.variables = Variables(self.builder, parameters)
        self.qubits: list[cirq.Qid] = []
        self._scope: Scope = ChainMap({}, CONSTANTS)
        self._gates = Gates(self, self._scope)
        self._subroutines: dict[str, tuple[ast.SubroutineDefinition, int]] = {}
        self._warned: set[str] = set()
        self._steps = self._offset = self._line = self._depth = 0
        for index in physical:
            self._scope[f"${index}"] = self._new_qubits(1)

    def run_top_level(self, statement: ast.Statement | ast.Pragma, offset: int) -> bool:
        """Run a statement, and say whether the program goes on."""
        self._offset = offset
        try:
            self._run([statement], self._scope)
        except _Jump as jump:
            if not isinstance(jump.statement, ast.EndStatement):
                raise InputError(f"line {self._line}: there is nothing to leave here.") from None
            return False
        return True

    def warn(self, message: str) -> None:
        """Warn once for each message, and for a few only: a loop could make thousands."""
        if message not in self._warned and len(self._warned) < 5:
            self._warned.add(message)
            notices.warn(f"Line {self._line} of the circuit: {message}")

    def measure(self, qubits: Qubits, bits: Bits | None) -> Bits:
        if bits is None:
            names = (f"unsaved{self._steps}_{i}" for i in range(len(qubits)))
            bits = Bits(self.builder.new_bit(name, is_local=True) for name in names)
        if len(bits) != len(qubits):
            raise InputError(f"measuring {len(qubits)} qubits needs as many bits.")
        for qubit, bit in zip(qubits, bits, strict=True):
            self.builder.measure(qubit, bit)
        return bits

    def call(self, call: ast.FunctionCall, evaluate: Evaluator) -> Value | None:
        name = call.name.name
        if name not in self._subroutines:
            return operators.call(name, [evaluate.value(each) for each in call.arguments])
        definition, offset = self._subroutines[name]
        if len(call.arguments) != len(definition.arguments):
            raise InputError(f"{name!r} takes {len(definition.arguments)} arguments.")
        inner = Evaluator(self, self._scope.new_child())
        for formal, actual in zip(definition.arguments, call.arguments, strict=True):
            inner.scope[formal.name.name] = self._argument(formal, evaluate.named(actual), inner)
        outer = self._offset, self._line
        self._offset, result = offset, None
        try:
            self._run(definition.body, inner.scope)
        except _Jump as jump:
            if isinstance(jump.statement, ast.EndStatement):
                raise
            if not isinstance(jump.statement, ast.ReturnStatement):
                raise InputError(f"{name!r} leaves a loop that it is not in.") from None
            result = jump.result
        finally:
            self._offset, self._line = outer
        if result is None or definition.return_type is None:
            return None
        return inner.stored(result, inner.type(definition.return_type))

    def _run(self, statements: Iterable[ast.Statement | ast.Pragma], scope: Scope) -> None:
        self._depth += 1
        evaluate = Evaluator(self, scope)
        try:
            for statement in statements:
                line = self._offset + (statement.span.start_line if statement.span else 1)
                try:
                    self._line = line
                    check_nesting(self._depth)
                    self._statement(statement, evaluate)
                except _LocatedError:
                    raise
                except InputError as error:
                    raise _LocatedError(f"line {line}: {error}") from None
                except (ArithmeticError, TypeError, ValueError, RecursionError) as error:
                    reason = str(error).partition("\n")[0].rstrip(".: ")
                    raise _LocatedError(f"line {line}: cannot be evaluated: {reason}.") from None
        finally:
            self._depth -= 1

    def _statement(self, node: ast.Statement | ast.Pragma, evaluate: Evaluator) -> None:
        if isinstance(node, ast.Pragma):
            run_pragma(node.command, evaluate, self.builder, self.warn)
            return
        self._steps += 1
        check_operations(self._steps)
        for annotation in node.annotations:
            self.warn(f"the annotation @{annotation.keyword} is not known, and is ignored.")
        if not (self._act(node, evaluate) or self._define(node, evaluate)):
            self._control(node, evaluate)

    def _act(self, node: ast.Statement, evaluate: Evaluator) -> bool:
        """Run a statement that acts on qubits or variables, and say whether it was one."""
        match node:
            case ast.QuantumGate() | ast.QuantumPhase():
                self._check_duration(getattr(node, "duration", None))
                self.builder.add(self._gates.operations(node, evaluate.scope))
            case ast.QuantumMeasurementStatement(measure=ast.QuantumMeasurement() as measurement):
                place = None if node.target is None else evaluate.named(node.target)
                self._store(place, measurement, evaluate)
            case ast.ClassicalAssignment():
                place = evaluate.named(node.lvalue)
                if node.op.name == "=":
                    self._store(place, node.rvalue, evaluate)
                else:
                    operands = value_of(place), evaluate.value(node.rvalue)
                    result = operators.binary(node.op.name.removesuffix("="), *operands)
                    self.variables.assign(place, result, evaluate)
            case ast.QuantumReset():
                self.builder.add(cirq.reset(qubit) for qubit in evaluate.qubits(node.qubits))
            case ast.QuantumBarrier():
                self.builder.barrier(self._operands(node.qubits, evaluate))
            case ast.DelayInstruction():
                length = evaluate.stored(evaluate.value(node.duration), DURATION).number
                self.builder.wait(self._operands(node.qubits, evaluate), length)
            case ast.QuantumNop():
                self._operands(node.operands, evaluate)
            case ast.ExpressionStatement(expression=ast.FunctionCall() as call):
                if call.name.name not in self._subroutines:
                    raise InputError(f"the subroutine {call.name.name!r} is not defined.")
                self.call(call, evaluate)
            case _:
                return False
        return True

    def _define(self, node: ast.Statement, evaluate: Evaluator) -> bool:
        """Run a statement that gives something a name, and say whether it was one."""
        scope = evaluate.scope
        match node:
            case ast.Include():
                pass  # The standard gates are always there, and local files are already inlined.
            case ast.QuantumGateDefinition():
                self._gates.define(node)
            case ast.SubroutineDefinition():
                self._subroutines[node.name.name] = (node, self._offset)
            case ast.QubitDeclaration():
                size = 1 if node.size is None else evaluate.integer(node.size)
                _declare(scope, node.qubit.name, self._new_qubits(size))
            case ast.ClassicalDeclaration() | ast.ConstantDeclaration() | ast.IODeclaration():
                _declare(scope, node.identifier.name, self._declared(node, evaluate))
            case ast.AliasStatement():
                _declare(scope, node.target.name, evaluate.named(node.value))
            case _:
                return False
        return True

    def _control(self, node: ast.Statement, evaluate: Evaluator) -> None:
        scope = evaluate.scope
        match node:
            case ast.BranchingStatement():
                condition = evaluate.truth(node.condition)
                self._branch(condition, node.if_block, scope)
                self._branch(negation(condition), node.else_block, scope)
            case ast.SwitchStatement():
                self._switch(node, evaluate)
            case ast.ForInLoop():
                self._for_loop(node, evaluate)
            case ast.WhileLoop():
                self._while_loop(node, evaluate)
            case ast.Box():
                self._check_duration(node.duration)
                self._run(node.body, scope.new_child())
            case ast.CompoundStatement():
                self._run(node.statements, scope.new_child())
            case ast.ReturnStatement() if node.expression is not None:
                raise _Jump(node, evaluate.value(node.expression))
            case (
                ast.BreakStatement()
                | ast.ContinueStatement()
                | ast.ReturnStatement()
                | ast.EndStatement()
            ):
                raise _Jump(node)
            case _:
                raise InputError(f"statements of the kind {type(node).__name__} are not supported.")

    def _new_qubits(self, size: int) -> Qubits:
        if size < 1:
            raise InputError("a register needs at least one qubit.")
        start = len(self.qubits)
        check_bits(start + size, "qubits")
        self.qubits += cirq.LineQubit.range(start, start + size)
        return Qubits(self.qubits[start:])

    def _operands(self, operands: Sequence[Any], evaluate: Evaluator) -> list[cirq.Qid]:
        """The named qubits, or with none named, all."""
        named = (qubit for operand in operands for qubit in evaluate.qubits(operand))
        return list(dict.fromkeys(named) or self.qubits)

    def _check_duration(self, duration: ast.Expression | None) -> None:
        if duration is not None:
            self.builder.warn_of_timing("The stated duration of a box or a gate is not kept.")

    def _declared(self, node: Any, evaluate: Evaluator) -> Named:
        name = node.identifier.name
        place = self.variables.new(name, node.type, evaluate, is_local=self._depth > 1)
        if isinstance(node, ast.IODeclaration):
            if node.io_identifier is ast.IOKeyword.input:
                self.variables.read_input(name, place, evaluate)
        elif node.init_expression is not None:
            self._store(place, node.init_expression, evaluate)
        return constant(place) if isinstance(node, ast.ConstantDeclaration) else place

    def _store(self, place: Named | None, node: Any, evaluate: Evaluator) -> None:
        if isinstance(node, ast.QuantumMeasurement) and isinstance(place, Bits | None):
            self.measure(evaluate.qubits(node.qubit), place)
        elif place is not None:
            self.variables.assign(place, evaluate.named(node), evaluate)

    def _argument(self, formal: Any, actual: Named, inner: Evaluator) -> Named:
        """Qubits and arrays are passed as they are, and everything else as a copy."""
        name = formal.name.name
        if isinstance(formal, ast.QuantumArgument):
            size = 1 if formal.size is None else inner.integer(formal.size)
            if not isinstance(actual, Qubits) or len(actual) != size:
                raise InputError(f"the argument {name!r} takes {size} qubits.")
            return actual
        if isinstance(formal.type, ast.ArrayReferenceType):
            if not isinstance(actual, Array):
                raise InputError(f"the argument {name!r} takes an array.")
            return actual if formal.access is ast.AccessControl.mutable else constant(actual)
        place = self.variables.new(name, formal.type, inner, is_local=True)
        self.variables.assign(place, actual, inner)
        return place

    def _branch(self, condition: Any, block: Sequence[ast.Statement], scope: Scope) -> None:
        test = as_test(condition)
        if not test.free_symbols:
            self._run(block if test else (), scope.new_child())
            return
        try:
            with self.builder.only_if(condition):
                self._run(block, scope.new_child())
        except _Jump:
            raise InputError("leaving a block cannot depend on a measurement.") from None

    def _switch(self, node: ast.SwitchStatement, evaluate: Evaluator) -> None:
        target = evaluate.value(node.target)
        seen: list[int] = []
        conditions = []
        for labels, block in node.cases:
            numbers = [evaluate.integer(label) for label in labels]
            seen += numbers
            if len(set(seen)) < len(seen):
                raise InputError("two cases have the same value.")
            tests = [operators.binary("==", target, Value(INT, number)) for number in numbers]
            conditions.append(any_of([test.number for test in tests]))
            self._branch(conditions[-1], block.statements, evaluate.scope)
        if node.default is not None:
            self._branch(negation(any_of(conditions)), node.default.statements, evaluate.scope)

    def _while_loop(self, node: ast.WhileLoop, evaluate: Evaluator) -> None:
        for _ in range(_MAX_WHILE_TURNS):
            test = as_test(evaluate.truth(node.while_condition))
            if test.free_symbols:
                raise InputError("the number of a loop's turns cannot depend on a measurement.")
            if not test or not self._turn(node.block, evaluate.scope.new_child()):
                return
        raise InputError(f"the loop runs past the limit of {_MAX_WHILE_TURNS:,} turns.")

    def _for_loop(self, node: ast.ForInLoop, evaluate: Evaluator) -> None:
        turns, name = evaluate.turns(node.set_declaration), node.identifier.name
        check_operations(len(turns))
        for done, turn in enumerate(turns, start=1):
            before = self._steps + self.builder.size
            place = self.variables.new(name, node.type, evaluate, is_local=True)
            self.variables.assign(
                place, Value(INT, turn) if isinstance(turn, int) else turn, evaluate
            )
            if not self._turn(node.block, evaluate.scope.new_child({name: place})):
                return
            # Judging the rest by this turn refuses a runaway loop before it has filled memory.
            cost = self._steps + self.builder.size - before
            check_operations(cost * (len(turns) - done) // 2)

    def _turn(self, block: Sequence[ast.Statement], scope: Scope) -> bool:
        """Run a loop's body, and say whether the loop goes on."""
        self._steps += 1
        try:
            self._run(block, scope)
        except _Jump as jump:
            if isinstance(jump.statement, ast.ReturnStatement | ast.EndStatement):
                raise
            return isinstance(jump.statement, ast.ContinueStatement)
        return True


def _declare(scope: Scope, name: str, named: Named) -> None:
    if name in scope.maps[0]:
        raise InputError(f"{name!r} is declared twice.")
    scope[name] = named
