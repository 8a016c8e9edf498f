"""Sums written as JSON or as Python prints its containers. Nothing in them is executed."""

import ast
import re
from dataclasses import replace

import cirq

from symdisc.inputs.notices import warn
from symdisc.inputs.pauli_sums.expressions import parse_operator
from symdisc.inputs.pauli_sums.terms import PauliTerm, fault
from symdisc_devices.errors import InputError

_START = re.compile(
    r"""(?:\s|(?:#|//).*\n)*+(?:\{|\[\s*[\[({]|\(['"]|SparsePauliOp\(|cirq\.PauliSum\()"""
)
_OPERATOR_FIELDS = ("label", "string", "pauli", "term", "operator")
_NUMBER_FIELDS = ("coeff", "coefficient")
_QUBITS = {"LineQubit": cirq.LineQubit, "GridQubit": cirq.GridQubit, "NamedQubit": cirq.NamedQubit}


def is_literal(text: str) -> bool:
    return _START.match(text) is not None


def literal_terms(text: str, *, order_is_given: bool) -> list[PauliTerm]:
    """The terms of a dictionary or a list. Python's parser reads JSON too, and knows the lines."""
    # Pairs that were printed one a line become a list.
    code = re.sub(r"""\)[ \t]*\n(?=\s*\(['"])""", "),\n", text.replace("\N{MINUS SIGN}", "-"))
    code = code.replace("//", "#")
    try:
        items = ast.parse(f"[{code}\n]", mode="eval").body
    except SyntaxError as error:
        line = min(error.lineno or 1, len(text.splitlines()))
        raise fault(line, "this is neither valid JSON nor a list as Python prints it.") from None
    except (RecursionError, MemoryError, ValueError):
        raise InputError("the brackets are nested too deeply.") from None
    is_whole = isinstance(items, ast.List) and len(items.elts) == 1
    if is_whole and isinstance(items, ast.List) and not isinstance(items.elts[0], ast.Tuple):
        items = items.elts[0]
    return _terms(items, order_is_given)


def _terms(node: ast.expr, order_is_given: bool) -> list[PauliTerm]:
    match node:
        case ast.Call(
            func=ast.Name(id="SparsePauliOp"),
            args=[ast.List(elts=labels)],
            keywords=[ast.keyword(arg="coeffs", value=ast.List(elts=numbers))],
        ):
            if len(labels) != len(numbers):
                raise fault(node.lineno, "the printout leaves out coefficients. Save to_list().")
            return [replace(_term(*p), order="little") for p in zip(labels, numbers, strict=True)]
        case ast.Call(func=ast.Attribute(attr="PauliSum" | "LinearDict"), args=[inner]):
            return _terms(inner, order_is_given)
        case ast.Dict(keys=[ast.Constant(value="paulis" | "terms")], values=[inner]):
            return _terms(inner, order_is_given)
        case ast.Dict():
            seen = set()
            for key in filter(None, node.keys):
                if (spelling := ast.dump(key)) in seen:
                    raise fault(key.lineno, f"the key {ast.unparse(key)} stands twice.")
                seen.add(spelling)
            return [_term(k or node, v) for k, v in zip(node.keys, node.values, strict=True)]
        case ast.List(elts=entries):
            terms = [_entry(entry) for entry in entries]
            if not order_is_given:
                _question_order(node, terms)
            return terms
    raise _unexpected(node, "a dictionary or a list of terms")


def _question_order(node: ast.List, terms: list[PauliTerm]) -> None:
    """A list of labels is what Qiskit gives, and there qubit 0 is the last letter."""
    lopsided = next((term for term in terms if term.label != term.label[::-1]), None)
    if lopsided is None:
        return
    advice = "Give --label-order little if it is Qiskit's, with qubit 0 last, or else big."
    if any(isinstance(n, ast.Constant) and isinstance(n.value, complex) for n in ast.walk(node)):
        raise fault(lopsided.line, f"{lopsided.label} can be read from either end. {advice}")
    warn(f"The list's labels, such as {lopsided.label}, are read with qubit 0 first. {advice}")


def _entry(node: ast.expr) -> PauliTerm:
    match _parts(node):
        case [ast.Constant(value=str()) | ast.List() | ast.Tuple() as operator, number]:
            return _term(operator, number)
        case [number, operator]:
            return _term(operator, number)
        case [ast.Constant(value=str(letters)), ast.List(elts=qubits), number]:
            if len(letters) == len(qubits) and set(letters) <= set("IXYZ"):
                factors = tuple(zip(map(_qubit, qubits), letters, strict=True))
                return PauliTerm(_number(number), factors, line=node.lineno)
    fields = _fields(node)
    operators = [fields[name] for name in _OPERATOR_FIELDS if name in fields]
    numbers = [fields[name] for name in _NUMBER_FIELDS if name in fields]
    if len(operators) == len(numbers) == 1 and len(fields) == 2:
        return _term(operators[0], numbers[0])
    raise _unexpected(node, "an operator with its coefficient")


def _term(operator: ast.expr, number: ast.expr) -> PauliTerm:
    if isinstance(operator, ast.Constant) and isinstance(operator.value, str):
        term = parse_operator(operator.value, operator.lineno)
        return replace(term, coefficient=_number(number))
    parts = _parts(operator)
    if parts is None:
        parts = [operator]
    return PauliTerm(_number(number), tuple(map(_factor, parts)), line=operator.lineno)


def _factor(node: ast.expr) -> tuple[int | cirq.Qid, str]:
    match node:
        case ast.Subscript(value=ast.Name(id="Iq" | "Xq" | "Yq" | "Zq" as name), slice=index):
            return _qubit(index), name[0]
    match _parts(node):
        case [qubit, ast.Constant(value=str(letter)) | ast.Attribute(attr=letter)]:
            if letter in ("I", "X", "Y", "Z"):
                return _qubit(qubit), letter
    raise _unexpected(node, "a qubit with its Pauli letter")


def _qubit(node: ast.expr) -> int | cirq.Qid:
    match node:
        case ast.Constant(value=int(index)):
            return index
        # A qubit of pytket's default register.
        case ast.List(elts=[ast.Constant(value="q"), ast.List(elts=[index_node])]):
            return _qubit(index_node)
        case ast.Call(func=ast.Attribute(attr=kind), args=arguments) if kind in _QUBITS:
            try:
                qubit: cirq.Qid = _QUBITS[kind](*map(ast.literal_eval, arguments))
            except (TypeError, ValueError):
                raise _unexpected(node, "a qubit") from None
            return qubit
    raise _unexpected(node, "a qubit")


def _number(node: ast.expr) -> complex:
    fields = _fields(node)
    if fields and fields.keys() <= {"real", "imag"}:
        return sum(_number(v) * (1j if name == "imag" else 1) for name, v in fields.items())
    match node:
        case ast.List(elts=[real, imaginary]):
            return _number(real) + 1j * _number(imaginary)
        case ast.Call(func=ast.Attribute(value=ast.Name(id="np")), args=[inner]):
            return _number(inner)
    try:
        return complex(ast.literal_eval(node))
    except (TypeError, ValueError, OverflowError):
        raise _unexpected(node, "a number") from None


def _parts(node: ast.expr) -> list[ast.expr] | None:
    match node:
        case ast.List() | ast.Tuple() | ast.Set():
            return node.elts
        case ast.Call(func=ast.Name(id="frozenset")):
            return _parts(node.args[0]) if node.args else []
    return None


def _fields(node: ast.expr) -> dict[object, ast.expr]:
    if not isinstance(node, ast.Dict):
        return {}
    return {getattr(k, "value", None): v for k, v in zip(node.keys, node.values, strict=True)}


def _unexpected(node: ast.expr, wanted: str) -> InputError:
    return fault(node.lineno, f"{ast.unparse(node)[:40]} is not {wanted}.")
