"""From text to syntax trees, a statement at a time."""

import contextlib
import io
import re
from collections.abc import Iterator
from functools import lru_cache

import openqasm3
from openqasm3 import ast
from openqasm3.parser import QASM3ParsingError

from symdisc_devices.errors import InputError

# A pragma or an annotation runs to the end of its line, whatever that holds.
_BOUNDARY = re.compile(r"(?:\bpragma\b|^[ \t]*@\w).*|[{}]|;(?!\s*else\b)", re.MULTILINE)
_SHORT = 500


def parse_statements(code: str) -> Iterator[tuple[int, ast.Statement | ast.Pragma]]:
    """Each top-level statement, with the number of lines before the text that its spans refer to.

    The parser takes about a millisecond and many kilobytes a statement, so parsing piece by piece
    keeps memory flat and lets repeated statements be parsed once.
    """
    lines = 0
    for piece in _pieces(code):
        text = piece.lstrip()
        offset = lines + piece.count("\n", 0, len(piece) - len(text))
        lines += piece.count("\n")
        if not text:
            continue
        try:
            statements = (_parse_short if len(text) < _SHORT else _parse)(text)
        except QASM3ParsingError as error:
            raise _syntax_error(error, text, offset) from None
        except RecursionError:
            raise InputError(f"line {offset + 1}: the statement is nested too deeply.") from None
        yield from ((offset, statement) for statement in statements)


def parse_operands(text: str) -> list[ast.Expression]:
    """The qubits that a pragma lists."""
    try:
        match _parse(f"barrier {text};"):
            case [ast.QuantumBarrier(qubits=operands)]:
                return operands
    except QASM3ParsingError:
        pass
    raise InputError(f"{text.strip()[:40]!r} is not a list of qubits.")


def _pieces(code: str) -> Iterator[str]:
    start = depth = 0
    for match in _BOUNDARY.finditer(code):
        depth += {"{": 1, "}": -1}.get(match[0], 0)
        if match[0] == ";" and depth <= 0:
            yield code[start : match.end()]
            start = match.end()
    yield code[start:]


def _parse(text: str) -> list[ast.Statement | ast.Pragma]:
    # ANTLR prints its errors as well as raising them.
    with contextlib.redirect_stderr(io.StringIO()):
        return openqasm3.parse(text).statements


_parse_short = lru_cache(maxsize=4096)(_parse)


def _syntax_error(error: QASM3ParsingError, text: str, offset: int) -> InputError:
    # A failure in the grammar has no message, but its cause knows the offending token.
    causes = getattr(error.__cause__, "args", ())
    token = getattr(causes[0], "offendingToken", None) if causes else None
    if token is not None:
        what = "the end of the statement" if token.text == "<EOF>" else repr(token.text)
        return InputError(f"line {offset + token.line}: syntax error at {what}.")
    reason = re.sub(r"^L\d+(:C\d+)?: ", "", str(error)) or f"syntax error in {text[:40]!r}"
    return InputError(f"line {offset + (error.line or 1)}: {reason}.")
