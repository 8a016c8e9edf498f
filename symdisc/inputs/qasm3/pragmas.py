"""Pragmas. Braket's act on the state, and are carried out; no other may name a qubit."""

import ast as python
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import cirq
import numpy as np

from symdisc.inputs.builder import ProgramBuilder
from symdisc.inputs.qasm3.expressions import Evaluator
from symdisc.inputs.qasm3.storage import Qubits
from symdisc.inputs.qasm3.syntax import parse_operands
from symdisc_devices.errors import InputError

_ACTION = re.compile(r"braket\s+(?:noise\s+(\w+)|(unitary))\s*\((.*)\)([^()]*?);?\s*")
_ROUNDING = 1e-6


def _unitary(matrix: Any) -> cirq.Gate:
    return cirq.MatrixGate(np.array(matrix, dtype=complex), unitary_check_atol=_ROUNDING)


def _kraus(*matrices: Any) -> cirq.Gate:
    operators = np.array(matrices, dtype=complex)
    total = np.einsum("kab,kac->bc", operators.conj(), operators)
    if not np.allclose(total, np.eye(len(total)), atol=_ROUNDING):
        raise ValueError("the Kraus operators do not preserve the trace")
    return cirq.KrausChannel(list(operators))


def _two_qubit_dephasing(p: float) -> cirq.Gate:
    errors = {"II": 1 - p, "IZ": p / 3, "ZI": p / 3, "ZZ": p / 3}
    return cirq.asymmetric_depolarize(error_probabilities=errors)


def _generalized_damping(gamma: float, p: float) -> cirq.Gate:
    return cirq.generalized_amplitude_damp(p, gamma)


_GATES: dict[str, Callable[..., Any]] = {
    "unitary": _unitary,
    "kraus": _kraus,
    "bit_flip": cirq.BitFlipChannel,
    "phase_flip": cirq.PhaseFlipChannel,
    "pauli_channel": cirq.asymmetric_depolarize,
    "depolarizing": partial(cirq.depolarize, n_qubits=1),
    "two_qubit_depolarizing": partial(cirq.depolarize, n_qubits=2),
    "two_qubit_dephasing": _two_qubit_dephasing,
    "amplitude_damping": cirq.amplitude_damp,
    "generalized_amplitude_damping": _generalized_damping,
    "phase_damping": cirq.phase_damp,
}


def run_pragma(
    command: str, evaluate: Evaluator, builder: ProgramBuilder, warn: Callable[[str], None]
) -> None:
    words = re.findall(r"[$\w]+", command)
    if action := _ACTION.fullmatch(command.strip()):
        gate = _gate(action[1] or action[2], action[3])
        qubits = [q for operand in parse_operands(action[4]) for q in evaluate.qubits(operand)]
        builder.add([gate.on(*qubits)])
    elif words[:2] == ["braket", "result"]:
        builder.warn_of_circuit("Braket's result types are left out: they add no measurement.")
    elif words == ["braket", "verbatim"]:
        builder.warn_of_circuit("A verbatim box is compiled like the rest of the circuit.")
    elif words[:1] == ["braket"] or any(isinstance(evaluate.scope.get(w), Qubits) for w in words):
        raise InputError(f"the pragma {command[:40]!r} may act on the state, and is not known.")
    else:
        warn(f"the pragma {command[:40]!r} is not known, and is ignored.")


def _gate(name: str, text: str) -> cirq.Gate:
    if name not in _GATES:
        raise InputError(f"the noise {name!r} is not known.")
    try:
        arguments = python.literal_eval(re.sub(r"(?<=[\d.])\s*im\b", "j", f"[{text}]"))
    except (SyntaxError, ValueError):
        raise InputError(f"the arguments of the pragma's {name} must be plain numbers.") from None
    gate: cirq.Gate = _GATES[name](*arguments)
    return gate
