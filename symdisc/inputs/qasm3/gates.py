"""Gate calls: definitions, broadcasting and the modifiers inv, pow, ctrl and negctrl."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import cirq
import numpy as np
import scipy.linalg
from openqasm3 import ast

from symdisc.inputs.classical.values import FLOAT, Value
from symdisc.inputs.limits import check_nesting, check_operations
from symdisc.inputs.qasm3.expressions import Evaluator, Host
from symdisc.inputs.qasm3.storage import Named, Qubits, Scope
from symdisc.inputs.standard_gates import STANDARD_GATES, checked_angle, controlled, phase_operation
from symdisc.inputs.vendor_gates import BRAKET_GATES, QUANTINUUM_GATES, NamedGate
from symdisc_compile.gates.barrier import Barrier
from symdisc_devices.errors import InputError

Call = ast.QuantumGate | ast.QuantumPhase
_MAX_POWER_QUBITS = 8


@dataclass(frozen=True)
class _Definition:
    node: ast.QuantumGateDefinition
    size: int
    depth: int


class Gates:
    """The gates that a program has defined, beside the standard ones."""

    def __init__(self, host: Host, outermost: Scope) -> None:
        self._host = host
        vendor = QUANTINUUM_GATES if host.is_version_2 else BRAKET_GATES
        self._library: dict[str, NamedGate] = {**STANDARD_GATES, **vendor}
        self._outermost = outermost
        self._definitions: dict[str, _Definition] = {}

    def define(self, node: ast.QuantumGateDefinition) -> None:
        name = node.name.name
        if name in self._definitions:
            raise InputError(f"the gate {name!r} is defined twice.")
        called = [s.name.name for s in node.body if isinstance(s, ast.QuantumGate)]
        for other in called:
            if other == name or (other not in self._definitions and other not in self._library):
                raise InputError(
                    f"the gate {name!r} uses {other!r}, which is not defined before it."
                )
        inner = [self._definitions[other] for other in called if other in self._definitions]
        size = min(len(node.body) + sum(d.size for d in inner), 2**62)
        self._definitions[name] = _Definition(
            node, size, 1 + max((d.depth for d in inner), default=0)
        )

    def size(self, call: Call) -> int:
        """About how many operations one application of the gate expands to."""
        name = call.name.name if isinstance(call, ast.QuantumGate) else ""
        return 1 + (self._definitions[name].size if name in self._definitions else 0)

    def operations(
        self, call: Call, scope: Scope, *, keep_phase: bool = False, depth: int = 0
    ) -> list[cirq.Operation]:
        """The call's operations, once for each qubit of the registers that it names."""
        check_nesting(depth)
        evaluate = Evaluator(self._host, scope)
        arguments = call.arguments if isinstance(call, ast.QuantumGate) else [call.argument]
        angles = [checked_angle(evaluate.angle(argument)) for argument in arguments]
        registers = [evaluate.qubits(operand) for operand in call.qubits]
        lengths = {len(register) for register in registers} - {1}
        if len(lengths) > 1:
            raise InputError("the registers of one gate must have the same size.")
        repeats = max(lengths, default=1)
        check_operations(repeats * self.size(call))
        modifiers = [(m.modifier.name, _modifier_argument(m, evaluate)) for m in call.modifiers]
        operations = []
        for i in range(repeats):
            qubits = [register[i % len(register)] for register in registers]
            if len(set(qubits)) < len(qubits):
                raise InputError("a gate is given the same qubit twice.")
            operations += self._modified(call, angles, qubits, modifiers, keep_phase, depth)
        return operations if keep_phase else [op for op in operations if op.qubits]

    def _modified(
        self,
        call: Call,
        angles: Sequence[Any],
        qubits: Sequence[cirq.Qid],
        modifiers: Sequence[tuple[str, Any]],
        keep_phase: bool,
        depth: int,
    ) -> list[cirq.Operation]:
        if not modifiers:
            return self._plain(call, angles, qubits, keep_phase, depth)
        (kind, argument), *rest = modifiers
        if kind in ("inv", "pow"):
            inner = self._modified(call, angles, qubits, rest, True, depth)
            return _power(inner, -1 if kind == "inv" else argument, qubits)
        if not 0 < argument <= len(qubits):
            raise InputError(f"{kind}({argument}) does not fit a gate on {len(qubits)} qubits.")
        controls = qubits[:argument]
        inner = self._modified(call, angles, qubits[argument:], rest, True, depth)
        flips = [cirq.X(qubit) for qubit in controls] if kind == "negctrl" else []
        return [*flips, *(controlled(op, controls) for op in inner), *flips]

    def _plain(
        self,
        call: Call,
        angles: Sequence[Any],
        qubits: Sequence[cirq.Qid],
        keep_phase: bool,
        depth: int,
    ) -> list[cirq.Operation]:
        if isinstance(call, ast.QuantumPhase):
            return [phase_operation(angles[0])]
        name = call.name.name
        if name in self._definitions:
            node = self._definitions[name].node
            _check_signature(name, len(node.arguments), len(node.qubits), angles, qubits)
            check_nesting(self._definitions[name].depth)
            values: list[Named] = [Value(FLOAT, angle) for angle in angles]
            values += [Qubits([qubit]) for qubit in qubits]
            names = [identifier.name for identifier in (*node.arguments, *node.qubits)]
            scope = self._outermost.new_child(dict(zip(names, values, strict=True)))
            operations: list[cirq.Operation] = []
            for statement in node.body:
                if isinstance(statement, ast.QuantumGate | ast.QuantumPhase):
                    operations += self.operations(
                        statement, scope, keep_phase=keep_phase, depth=depth + 1
                    )
                    check_operations(len(operations))
                elif not isinstance(statement, ast.QuantumBarrier):
                    raise InputError(f"the definition of {name!r} may hold only gates.")
                # Under a modifier, the gates on either side are no longer those that were written.
                elif not keep_phase:
                    named = map(Evaluator(self._host, scope).qubits, statement.qubits)
                    across = list(dict.fromkeys(q for each in named for q in each) or qubits)
                    operations.append(Barrier(len(across)).on(*across))
            return operations
        if name not in self._library:
            raise InputError(f"the gate {name!r} is not defined.")
        gate = self._library[name]
        _check_signature(name, gate.num_angles, gate.num_qubits, angles, qubits)
        return gate.operations(angles, qubits, keep_phase=keep_phase)


def _modifier_argument(modifier: ast.QuantumGateModifier, evaluate: Evaluator) -> Any:
    if modifier.argument is None:
        return 1
    is_power = modifier.modifier is ast.GateModifierName.pow
    return evaluate.angle(modifier.argument) if is_power else evaluate.integer(modifier.argument)


def _check_signature(
    name: str, num_angles: int, num_qubits: int, angles: Sequence[Any], qubits: Sequence[cirq.Qid]
) -> None:
    if (len(angles), len(qubits)) != (num_angles, num_qubits):
        raise InputError(
            f"the gate {name!r} takes {num_angles} angles and {num_qubits} qubits, "
            f"but is given {len(angles)} and {len(qubits)}."
        )


def _power(
    operations: list[cirq.Operation], exponent: Any, qubits: Sequence[cirq.Qid]
) -> list[cirq.Operation]:
    if cirq.is_parameterized(exponent):
        raise InputError("the exponent of pow must be a known number.")
    if exponent == int(exponent):
        if len(operations) == 1 and isinstance(operations[0].gate, cirq.EigenGate):
            return [operations[0] ** int(exponent)]
        check_operations(len(operations) * abs(int(exponent)))
        once = operations if exponent >= 0 else [op**-1 for op in reversed(operations)]
        return once * abs(int(exponent))
    if len(qubits) > _MAX_POWER_QUBITS or cirq.is_parameterized(operations):
        raise InputError(
            f"a fractional power needs known angles and at most {_MAX_POWER_QUBITS} qubits."
        )
    matrix = cirq.Circuit(operations).unitary(qubit_order=qubits)
    diagonal, basis = scipy.linalg.schur(matrix, output="complex")
    # The language takes phases in (-pi, pi], and rounding must not move -1 across the cut.
    phases = np.angle(np.diag(diagonal))
    phases[phases < 1e-9 - np.pi] = np.pi
    root = (basis * np.exp(1j * exponent * phases)) @ basis.conj().T
    if not qubits:
        return [cirq.global_phase_operation(root.item())]
    return [cirq.MatrixGate(root).on(*qubits)]
