"""OpenQASM 2, through Qiskit's parser. Cirq's own refuses or misreads many real files."""

import re
from collections.abc import Mapping
from dataclasses import replace

from qiskit import qasm2
from qiskit.circuit import Delay

from symdisc.inputs.limits import check_bits, check_nesting, check_operations
from symdisc.inputs.program import ParsedCircuit, check_parameters
from symdisc.inputs.qiskit_circuits import from_qiskit
from symdisc_devices.errors import InputError

_REGISTER = re.compile(r"\b([qc])reg\s+(\w+)\s*\[\s*(\d{1,99})\s*\]")
_DEFINITION = re.compile(r"\bgate\s+(\w+)[^{};]*\{([^{}]*)\}")
_TAKES = re.compile(r"\bgate\s+(\w+)\s*\(\s*\w")
_CALL = re.compile(r"(?:if\s*\([^()]*\)\s*)?(\w+)([^;]*);?")
_ANGLES = re.compile(r"\([^;]*\)")
_NAME = re.compile(r"\b[^\W\d]\w*")
_POSITION = re.compile(r"<input>:(\d+),\d+: ")
_FREE_NAME = re.compile(r"'(\w+)' is not a parameter")
# PennyLane writes this statement of OpenQASM 3 into version 2 files.
_GLOBAL_PHASE = re.compile(r"^[ \t]*gphase\b[^;\n]*;", re.MULTILINE)
# Quantinuum's library, and the tests and assignments of bits that pytket and PennyLane write.
_EXTENSION = re.compile(
    r"""\binclude\s*["']hqslib1|\bif\s*\(\s*\w+\s*(?:[\[<>]|!=)|[;)]\s*\w+(?:\[\d+\])?\s*=[^=]"""
)
_OPAQUE = re.compile(r"\bopaque\s+(\w+)[^;]*;")
# Qiskit numbers the name of each further delay. u0 waits for some number of gates.
_DELAY = re.compile(r"delay(_\d+)?|u0")


def read_qasm2(code: str, parameters: Mapping[str, float]) -> ParsedCircuit:
    """The program of text that has no comments and no local includes."""
    if _EXTENSION.search(code):
        from symdisc.inputs.qasm3.statements import read_qasm3

        code = re.sub(r"OPENQASM[ \t]+2[.\d]*", "OPENQASM 3", _bind(code, parameters), count=1)
        return read_qasm3(code, {}, is_version_2=True)
    registers = _REGISTER.findall(code)
    check_bits(sum(int(size) for kind, _, size in registers if kind == "q"), "qubits")
    check_bits(sum(int(size) for kind, _, size in registers if kind == "c"), "classical bits")
    definitions = _DEFINITION.findall(code)
    _check_expansion(code, definitions, max((int(size) for *_, size in registers), default=1))
    # The file's own meaning of a name wins over that of Qiskit's extended library.
    taken = {name for _, name, _ in registers} | {name for name, _ in definitions}
    if "gphase" not in taken:
        code = _GLOBAL_PHASE.sub("", code)
    code, library = _library(code, taken)
    # Qiskit counts a gate's angles only where it sees parentheses, and fails obscurely otherwise.
    with_angles = ["U", *(gate.name for gate in library if gate.num_params), *_TAKES.findall(code)]
    code = re.sub(rf"(?<=[;{{}})])(\s*(?:{'|'.join(with_angles)}))(?=\s+\w)", r"\1()", code)
    try:
        circuit = qasm2.loads(
            _bind(code, parameters),
            include_path=(),
            custom_instructions=library,
            custom_classical=qasm2.LEGACY_CUSTOM_CLASSICAL,
        )
        # Gate definitions are evaluated lazily, so their faults surface in the conversion.
        return from_qiskit(circuit)
    except qasm2.QASM2Error as error:
        message = _POSITION.sub(r"line \1: ", error.message)
        if free := _FREE_NAME.search(message):
            message += f". If it is a free parameter, bind it with --param {free[1]}=VALUE"
        raise InputError(f"{message}.") from None
    except (ArithmeticError, RecursionError) as error:
        raise InputError(f"an angle cannot be evaluated: {error}.") from None


def _library(code: str, taken: set[str]) -> tuple[str, list[qasm2.CustomInstruction]]:
    """The gates that need no definition, and the code without its declarations of them.

    After such a declaration, Qiskit would take each gate that is defined for the one before it.
    """
    opaque = set(_OPAQUE.findall(code))
    library = [
        replace(known, builtin=known.builtin or known.name in opaque)
        for known in qasm2.LEGACY_CUSTOM_INSTRUCTIONS
        if known.name not in taken and not _DELAY.fullmatch(known.name)
    ]
    library += [
        qasm2.CustomInstruction(name, 1, 1, _delay, builtin=True)
        for name in sorted({"u0", *opaque} - taken)
        if _DELAY.fullmatch(name)
    ]
    names = {gate.name for gate in library}
    return _OPAQUE.sub(lambda m: "\n" * m[0].count("\n") if m[1] in names else m[0], code), library


def _delay(length: float) -> Delay:
    """The file has no unit, so all that is known is whether the delay is 0."""
    return Delay(int(length != 0), "dt")


def _check_expansion(code: str, definitions: list[tuple[str, str]], widest: int) -> None:
    """Bound the number of operations from the text, before anything is built."""
    sizes: dict[str, int] = {}
    depths: dict[str, int] = {}
    for name, body in definitions:
        calls = [called for called, _ in _CALL.findall(body)]
        # Past any limit the exact size no longer matters.
        sizes[name] = min(1 + sum(sizes.get(called, 1) for called in calls), 2**62)
        depths[name] = 1 + max((depths.get(called, 0) for called in calls), default=0)
    check_operations(code.count(";"))
    total = 0
    for call in _CALL.finditer(_DEFINITION.sub("", code)):
        name, operands = call[1], call[2].rpartition(")")[2]
        is_broadcast = name != "barrier" and operands.count("[") <= operands.count(",")
        total += sizes.get(name, 1) * (widest if is_broadcast else 1)
        check_operations(total)
        check_nesting(depths.get(name, 0))


def _bind(code: str, parameters: Mapping[str, float]) -> str:
    """Write values for the free names that some tools leave in angles, outside definitions."""
    if not parameters:
        return code
    angles = " ".join(_ANGLES.findall(_DEFINITION.sub("", code)))
    check_parameters(parameters, set(_NAME.findall(angles)) - {"pi"})
    names = re.compile(r"\b(" + "|".join(map(re.escape, parameters)) + r")\b")

    def bind(match: re.Match[str]) -> str:
        if match[1] is not None:
            return match[0]
        return names.sub(lambda name: f"({parameters[name[0]]:.17e})", match[0])

    return re.sub(f"{_DEFINITION.pattern}|{_ANGLES.pattern}", bind, code)
