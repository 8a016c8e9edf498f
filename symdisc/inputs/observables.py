"""Observables: sums of Pauli terms, from text or from Cirq."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import cirq

from symdisc.inputs.sources import blaming
from symdisc.inputs.text_lines import content_lines, refuse_bracketed_real
from symdisc_devices.errors import InputError
from symdisc_devices.files import read_text

_REAL = r"(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"
_NUMBER = rf"\([^()]*\)|{_REAL}[+-]{_REAL}j|{_REAL}j?"
_FACTOR = r"([IXYZ])(?:_?(\d+)|\((\d+)\))"
_INDEXED = rf"{_FACTOR}(?:[\s*@]*{_FACTOR})*"
_TERM = re.compile(
    rf"(?P<signs>[+\-\s]*)(?:(?P<number>{_NUMBER})\s*(?P<separator>[*,;:])?)?\s*"
    rf"(?P<open>\[\s*)?(?:(?P<indexed>{_INDEXED})|(?P<dense>[IXYZ]+))?(?(open)\s*\])"
    r"[\s,;]*(?=[+-]|$)",
    re.IGNORECASE,
)
_DECIMAL_COMMA = re.compile(r"^([+-]?\d+),(?=\d+(?:[eE][+-]?\d+)?[;\t])")
_PAULIS = {"X": cirq.X, "Y": cirq.Y, "Z": cirq.Z}
# Chemistry packages leave imaginary parts of about this size, relative to the real part or to 1.
_ROUNDING = 1e-9


def read_observable(path: Path, num_qubits: int) -> cirq.PauliSum:
    text = read_text(path)
    with blaming(path):
        return parse_observable(text, num_qubits)


def parse_observable(text: str, num_qubits: int) -> cirq.PauliSum:
    """The sum of terms such as `0.5 Z0 Z1`, `0.5 [Z0 Z1] +` and `0.5 * ZZII`, on line qubits."""
    terms: list[cirq.PauliString[cirq.Qid]] = []
    for number, line in content_lines(text):
        content = _DECIMAL_COMMA.sub(r"\1.", line.strip())
        content = content.removeprefix("QubitOperator:").rstrip("+,; \t")
        try:
            terms += _parse_line(content, num_qubits)
        except InputError as error:
            raise InputError(f"line {number}: {error}") from None
    if not terms:
        raise InputError("the file holds no terms.")
    return cirq.PauliSum.from_pauli_strings(terms)


def _parse_line(line: str, num_qubits: int) -> list[cirq.PauliString[cirq.Qid]]:
    terms: list[cirq.PauliString[cirq.Qid]] = []
    position = 0
    while position < len(line):
        term = _TERM.match(line, position)
        if term is None or not (term["number"] or term["indexed"] or term["dense"]):
            raise InputError(
                f"{line[position:].strip()[:40]!r} is not a term. Write a real coefficient and "
                "Pauli factors, as in 0.5 Z0 Z1 or 0.5 ZZII."
            )
        position = term.end()
        terms.append(cirq.PauliString(_factors(term, num_qubits), coefficient=_coefficient(term)))
    return terms


def _coefficient(term: re.Match[str]) -> float:
    if term["separator"] in (",", ";"):
        refuse_bracketed_real(term["number"])
    try:
        value = complex((term["number"] or "1").replace(" ", ""))
    except ValueError:
        raise InputError(f"{term['number']!r} is not a number.") from None
    return _real(-value if term["signs"].count("-") % 2 else value)


def _real(coefficient: complex) -> float:
    if not math.isfinite(abs(coefficient)):
        raise InputError(f"the coefficient {coefficient} is not finite.")
    if abs(coefficient.imag) > _ROUNDING * max(1, abs(coefficient.real)):
        raise InputError(
            f"the coefficient {coefficient} is not real, so the observable is not Hermitian."
        )
    return coefficient.real


def _factors(term: re.Match[str], num_qubits: int) -> dict[cirq.Qid, cirq.Pauli]:
    dense = (term["dense"] or "").upper()
    if dense.strip("I") and len(dense) != num_qubits:
        raise InputError(f"{dense} has {len(dense)} letters; the state has {num_qubits} qubits.")
    letters = dict(enumerate(dense)) if dense.strip("I") else {}
    for letter, plain, bracketed in re.findall(_FACTOR, (term["indexed"] or "").upper()):
        index = int(plain or bracketed)
        if index >= num_qubits:
            raise InputError(f"there is no qubit {index}: the state has 0 to {num_qubits - 1}.")
        if index in letters:
            raise InputError(f"the term names qubit {index} twice.")
        letters[index] = letter
    return {cirq.LineQubit(i): _PAULIS[letter] for i, letter in letters.items() if letter != "I"}


def adopt_observable(
    observable: cirq.PauliSumLike, names: Sequence[cirq.Qid], num_qubits: int
) -> cirq.PauliSum:
    """A Cirq observable moved onto the state's line qubits.

    It may use `names`, the circuit's own qubits. Where those are not line qubits, or there are
    none, `LineQubit(i)` is qubit i of the state.
    """
    line = cirq.LineQubit.range(num_qubits)
    place: dict[cirq.Qid, cirq.Qid] = dict(zip(names, line, strict=False))
    if not any(isinstance(name, cirq.LineQubit) for name in names):
        place |= dict(zip(line, line, strict=True))
    terms: list[cirq.PauliString[cirq.Qid]] = []
    for term in cirq.PauliSum.wrap(observable):
        try:
            if cirq.is_parameterized(term):
                raise InputError("its coefficient is a free parameter.")
            if missing := [qubit for qubit in term if qubit not in place]:
                raise InputError(f"{missing[0]} is not a qubit of the state.")
            factors = {place[qubit]: pauli for qubit, pauli in term.items()}
            terms.append(cirq.PauliString(factors, coefficient=_real(complex(term.coefficient))))
        except InputError as error:
            raise InputError(f"The observable's term {term}: {error}") from None
    return cirq.PauliSum.from_pauli_strings(terms)
