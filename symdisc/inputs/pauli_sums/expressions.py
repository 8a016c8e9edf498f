"""Sums written as text, by hand or by OpenFermion, PennyLane, Cirq or a spreadsheet."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import cirq

from symdisc.inputs.limits import MAX_NESTING, MAX_OPERATIONS
from symdisc.inputs.notices import warn
from symdisc.inputs.pauli_sums.terms import PauliTerm, fault
from symdisc.inputs.text_lines import content_lines, refuse_bracketed_real
from symdisc_devices.errors import InputError

_REAL = r"(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"
_TOKEN = re.compile(
    rf"(?P<number>\(\s*[+-]?{_REAL}(?:\s*[+-]\s*{_REAL})?j\s*\)|\(\s*[+-]?{_REAL}\s*\)"
    rf"|{_REAL}[+-]{_REAL}j|{_REAL}j?)"
    r"|(?P<identity>(?:I|Identity)\((?:wires=)?(?:\[[\d, ]*\])?\)|\(\))"
    r"|(?:Pauli)?(?P<letter>[IXYZ])(?:_?(?P<index>\d{1,9})|\((?:(?P<wire>\d{1,9})"
    r"|wires=\[(?P<listed>\d{1,9})\]|q\((?P<place>-?\d{1,9}(?:, ?-?\d{1,9})?)\)"
    r"|(?P<name>[^\W\d]\w*))\))"
    r"|(?P<label>[IXYZ]+)|(?P<sign>(?<![^\s,;:])[+-](?=[\d.]))|(?P<symbol>[-+*@,;:()\[\]])|\S",
    re.IGNORECASE,
)
_WRAPPER = re.compile(r"^QubitOperator:|^<SparseObservable[^:]*:|(?<=\))>$|\bnp\.[a-z]+\d+(?=\()")
_DECIMAL_COMMA = re.compile(
    r"(?:^|(?<=[;\t]))([+-]?\d+),(?=\d+(?:e[+-]?\d+)?(?:[;\t]|$))", re.IGNORECASE
)
_COLUMN = (
    r"(?:pauli[ _]?)?(?:pauli|label|string|term|op|operator|coeff?|coefficient|weight|value)s?"
)
_HEADING = re.compile(rf"{_COLUMN}[\s,;]+{_COLUMN}", re.IGNORECASE)

# Patterns over the tokens' kinds.
_OPERATOR = r"(?:P(?:[*@]?P)*|\[P*\])"
_END = r"[,;]*\n?"
_OPERATOR_FIRST = re.compile(rf"(?P<operator>{_OPERATOR})[,;:]?\n?(?P<number>s?N){_END}")
_NUMBER_FIRST = re.compile(rf"(?P<number>s?N)\n(?P<operator>{_OPERATOR})\n?")
_LOOSE_NUMBER = re.compile(rf"(?:^|(?<=[\n+-])){_OPERATOR}(?:[,;]?s|\ns?)N(?![P*@\[(]|[,;:]P)")


class _Token(NamedTuple):
    """`kind` is N for a number, P for Pauli letters, s for a sign that touches a number only.

    Otherwise it is the symbol itself, a newline outside brackets, or ? for anything else.
    """

    kind: str
    line: int
    text: str = ""
    term: PauliTerm = PauliTerm(1)


def parse_terms(text: str) -> list[PauliTerm]:
    """The terms of a sum, or of a table of operators and their coefficients."""
    tokens = list(_tokens(text))
    kinds = "".join(token.kind for token in tokens)
    if kinds.count("\n") > 1 and not set(kinds) & set("P[?"):
        raise fault(tokens[0].line, "this is a list of numbers, with no Pauli operators.")
    if rows := _rows(_OPERATOR_FIRST, kinds) or _rows(_NUMBER_FIRST, kinds):
        if _is_table(tokens, kinds, rows):
            return [term for row in rows for term in _row_terms(tokens, row)]
    else:
        loose = list(_LOOSE_NUMBER.finditer(kinds))
        for match in loose:
            if len(loose) > 1 or "\n" not in match[0]:
                raise _ambiguity(tokens[match.start() : match.end()])
    terms = _Parser(tokens).terms()
    numbers = [token.text for token in tokens if token.kind == "N"]
    if "(q(" in text and numbers and all(re.fullmatch(r"\d+\.\d{3}", n) for n in numbers):
        warn("Cirq prints a sum's coefficients to three decimals. cirq.to_json keeps them whole.")
    return terms


def parse_operator(text: str, line: int) -> PauliTerm:
    """One product of Pauli letters, such as a key of a dictionary."""
    tokens = [_token(match, line) for match in _TOKEN.finditer(text)]
    if not re.fullmatch(f"{_OPERATOR}?", "".join(token.kind for token in tokens)):
        raise fault(line, f"{text[:40]!r} is not a product of Pauli letters, such as Z0 Z1 or ZZ.")
    return _Parser(tokens).terms()[0] if tokens else PauliTerm(1, line=line)


def _tokens(text: str) -> Iterator[_Token]:
    depth = 0
    for index, (number, line) in enumerate(content_lines(text)):
        content = _WRAPPER.sub("", line.strip())
        if ";" in content or "\t" in content:
            content = _DECIMAL_COMMA.sub(r"\1.", content)
        content = content.rstrip(",; \t" if depth else "+,; \t")
        if not content or (index == 0 and _HEADING.fullmatch(content)):
            continue
        for match in _TOKEN.finditer(content):
            token = _token(match, number)
            depth += (token.kind == "(") - (token.kind == ")")
            yield token
        if depth <= 0:
            yield _Token("\n", number)


def _token(match: re.Match[str], line: int) -> _Token:
    text = match[0]
    if match["number"]:
        return _Token("N", line, text, PauliTerm(complex("".join(text.split())), line=line))
    if match["letter"]:
        factor = _qubit(match), match["letter"].upper()
        return _Token("P", line, text, PauliTerm(1, (factor,), line=line))
    if match["label"] or match["identity"]:
        return _Token("P", line, text, PauliTerm(1, (), (match["label"] or "").upper(), line=line))
    kind = "s" if match["sign"] else text if match["symbol"] else "?"
    return _Token(kind, line, text if kind != "?" else match.string[match.start() :])


def _qubit(match: re.Match[str]) -> int | cirq.Qid:
    if match["name"]:
        return cirq.NamedQubit(match["name"])
    if match["place"]:
        place = [int(part) for part in match["place"].split(",")]
        return cirq.LineQubit(*place) if len(place) == 1 else cirq.GridQubit(*place)
    return int(match["index"] or match["wire"] or match["listed"])


def _rows(pattern: re.Pattern[str], kinds: str) -> list[re.Match[str]]:
    """The matches, if they cover every token."""
    rows: list[re.Match[str]] = []
    while (start := rows[-1].end() if rows else 0) < len(kinds):
        if (row := pattern.match(kinds, start)) is None:
            return []
        rows.append(row)
    return rows


def _is_table(tokens: Sequence[_Token], kinds: str, rows: Sequence[re.Match[str]]) -> bool:
    """Whether numbers that stand apart from the operators are their coefficients.

    They may be constant terms instead, but nobody writes a sum with a constant for each operator.
    """
    if re.search(r"[P\]][,;:]?N|[,;:]s", kinds):
        return True
    # ZI -0.5 IZ -0.25 is a fair sum as well.
    if shared := re.search(r"[^\n]*N[,;]*[P\[]", kinds):
        raise _ambiguity(tokens[shared.start() : shared.end()])
    if len(rows) > 1:
        return True
    if kinds.count("\n") == 1 or any(token.term.label for token in tokens):
        raise _ambiguity(tokens)
    warn(f"The number beside {_shown(t for t in tokens if t.kind == 'P')} is read as a constant.")
    return False


def _row_terms(tokens: Sequence[_Token], row: re.Match[str]) -> list[PauliTerm]:
    number, operator = (tokens[slice(*row.span(part))] for part in ("number", "operator"))
    if re.search("[,;]", row[0]):
        _check_sign(number[-1])
    return _Parser([*number, *operator]).terms()


def _ambiguity(tokens: Sequence[_Token]) -> InputError:
    return fault(
        tokens[0].line,
        f"in {_shown(tokens)!r}, the number may be a coefficient or a constant term. Write each "
        "coefficient before its operator, on the same line, as in -0.5 ZZ.",
    )


def _shown(tokens: Iterable[_Token]) -> str:
    return "".join(t.text + " " * (t.kind != "s") for t in tokens if t.text).strip()[:40]


def _check_sign(number: _Token) -> None:
    try:
        refuse_bracketed_real(number.text)
    except InputError as error:
        raise fault(number.line, error) from None


class _Parser:
    """Multiplies out sums, products and brackets."""

    def __init__(self, tokens: Sequence[_Token]) -> None:
        self._tokens = [*tokens, _Token("$", tokens[-1].line if tokens else 0)]
        self._next = self._start = 0

    def terms(self) -> list[PauliTerm]:
        terms: list[PauliTerm] = []
        while not self._sees("$"):
            terms += self._sum(0)
            if not self._take("\n") and not self._sees("$"):
                raise self._no_term()
        return terms

    def _sum(self, depth: int) -> list[PauliTerm]:
        if depth > MAX_NESTING:
            raise fault(self._tokens[self._next].line, "the brackets are nested too deeply.")
        terms: list[PauliTerm] = []
        while True:
            self._start = self._next
            terms += self._product(depth)
            parted = False
            while self._take(",;"):
                parted = True
            if not self._sees("+-s"):
                if parted:
                    raise self._no_term()
                return terms

    def _product(self, depth: int) -> list[PauliTerm]:
        terms = self._signed(depth)
        last = self._tokens[self._next - 1]
        if last.kind == "N" and self._sees(",;:") and self._tokens[self._next + 1].kind in "P[":
            if not self._sees(":"):
                _check_sign(last)
            self._next += 1
        while self._take("*@") or self._sees("P[("):
            terms = _multiplied(terms, self._signed(depth))
        return terms

    def _signed(self, depth: int) -> list[PauliTerm]:
        negative = False
        while sign := self._take("+-s"):
            negative ^= sign.text == "-"
        if token := self._take("NP"):
            terms = [token.term]
        elif token := self._take("[("):
            is_empty = token.kind == "[" and self._sees("]")
            terms = [PauliTerm(1, line=token.line)] if is_empty else self._sum(depth + 1)
            if not self._take("]" if token.kind == "[" else ")"):
                raise self._no_term()
        else:
            raise self._no_term()
        return [replace(t, coefficient=-t.coefficient) for t in terms] if negative else terms

    def _sees(self, kinds: str) -> bool:
        return self._tokens[self._next].kind in kinds

    def _take(self, kinds: str) -> _Token | None:
        if not self._sees(kinds):
            return None
        self._next += 1
        return self._tokens[self._next - 1]

    def _no_term(self) -> InputError:
        return fault(
            self._tokens[self._next].line,
            f"{_shown(self._tokens[self._start : self._next + 1])!r} is not a term. Write a real "
            "coefficient and Pauli factors, as in 0.5 Z0 Z1 or 0.5 ZZII.",
        )


def _multiplied(left: Sequence[PauliTerm], right: Sequence[PauliTerm]) -> list[PauliTerm]:
    if len(left) * len(right) > MAX_OPERATIONS:
        raise fault(right[0].line, f"the sum expands past the limit of {MAX_OPERATIONS:,} terms.")
    return [_times(a, b) for a in left for b in right]


def _times(a: PauliTerm, b: PauliTerm) -> PauliTerm:
    if (a.label or b.label) and (a.label or a.factors) and (b.label or b.factors):
        raise fault(
            b.line,
            f"{a.label or b.label} has one letter a qubit, so its product with more letters is "
            "not a term. Write ZZII or Z0 Z1.",
        )
    coefficient = a.coefficient * b.coefficient
    return PauliTerm(coefficient, a.factors + b.factors, a.label or b.label, line=b.line)
