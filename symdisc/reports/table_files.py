"""Tables of figures as CSV and as LaTeX, in which no text is ever taken for a command."""

import csv
import io
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from symdisc.reports.sections import Table, count

Cell = str | int | float | bool | None
Row = Mapping[str, Cell]

# A spreadsheet evaluates a cell that starts so, even inside quotes.
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_LATEX_LETTERS = {
    **{letter: "\\" + letter for letter in "&%$#_{}"},
    **{letter: f"{{{letter}}}" for letter in "[]*"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r'\texttt{"}',
    "`": r"\textasciigrave{}",
    "-": "{-}",
}


@dataclass(frozen=True)
class Column:
    """The cells under one key of the rows. `text` is None for a column that holds text."""

    key: str
    heading: str
    text: Callable[[Any], str] | None = count


def readable(columns: Sequence[Column], rows: Sequence[Row]) -> Table:
    """These columns, rounded for reading."""
    return Table(
        [column.heading + ">" * (column.text is not None) for column in columns],
        [[(column.text or str)(row[column.key]) for column in columns] for row in rows],
    )


def csv_text(keys: Sequence[str], rows: Sequence[Row]) -> str:
    """Every digit, under a header of the keys. An apostrophe marks text that looks like a sum."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(keys)
    for row in rows:
        cells = (row[key] for key in keys)
        writer.writerow(f"'{c}" if isinstance(c, str) and _FORMULA.match(c) else c for c in cells)
    return text.getvalue()


def latex_text(text: str) -> str:
    """LaTeX that prints this text."""
    words = "".join(letter if letter.isprintable() else " " for letter in text).split()
    return "".join(_LATEX_LETTERS.get(letter, letter) for letter in " ".join(words))


def latex_table(table: Table, caption: str, *, cell: Callable[[str], str] = latex_text) -> str:
    """A float that needs no package. `caption` is LaTeX, and `cell` turns each cell into it."""
    alignment = "".join("r" if numeric else "l" for _, numeric in table.headings)
    header = " & ".join(latex_text(heading) for heading, _ in table.headings)
    lines = [
        r"\begin{table}",
        r"\centering\small",
        rf"\caption{{{caption}}}",
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\hline",
        header + r" \\",
        r"\hline",
        *(" & ".join(map(cell, row)) + r" \\" for row in table.rows),
        r"\hline",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"
