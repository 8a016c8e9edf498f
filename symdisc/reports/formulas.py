"""Formulas of logical counts as a table: a row for each circuit."""

from collections import defaultdict
from collections.abc import Callable, Sequence

import sympy

from symdisc.costing.formulas import LEAST_QUBITS, LOGARITHMS, Formula
from symdisc.reports.sections import Section, Table
from symdisc.reports.table_files import latex_table, latex_text

_HEADINGS = {
    "qubits": "qubits",
    "toffoli": "Toffoli",
    "t": "T",
    "rotations": "rotations",
    "cnots": "CNOT",
}


def formulas_section(formulas: Sequence[Formula]) -> Section:
    table = _table(formulas, str, lambda term: str(term).replace("**", "^").replace("*", " "))
    where = [(symbol, f"ceil(log2({of}))") for symbol, of in _logarithms(formulas)]
    return Section(f"Formulas for n >= {LEAST_QUBITS}, checked against the counts", table, where)


def formulas_latex(formulas: Sequence[Formula], caption: str) -> str:
    table = _table(formulas, latex_text, lambda term: f"${sympy.latex(term)}$")
    where = "".join(rf", ${s} = \lceil\log_2({of})\rceil$" for s, of in _logarithms(formulas))
    return latex_table(table, rf"{latex_text(caption)}, $n \geq {LEAST_QUBITS}${where}", cell=str)


def _table(
    formulas: Sequence[Formula], name: Callable[[str], str], term: Callable[[sympy.Expr], str]
) -> Table:
    cells: dict[str, dict[str, str]] = defaultdict(dict)
    for formula in formulas:
        cells[formula.circuit][formula.quantity] = term(formula.expression)
    rows = [
        (name(circuit), *(known.get(quantity, "") for quantity in _HEADINGS))
        for circuit, known in cells.items()
    ]
    return Table(("circuit", *_HEADINGS.values()), rows)


def _logarithms(formulas: Sequence[Formula]) -> list[tuple[str, sympy.Expr]]:
    used = {symbol for formula in formulas for symbol in formula.expression.free_symbols}
    return [(symbol.name, of) for symbol, of in LOGARITHMS.items() if symbol in used]
