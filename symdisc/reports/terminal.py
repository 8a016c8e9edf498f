"""Sections as text for a terminal."""

import io
from collections.abc import Sequence

import rich.table
from rich.console import Console
from rich.padding import Padding
from rich.text import Text

from symdisc.reports.printable import printable
from symdisc.reports.sections import Section, Table

_STYLES = {"pass": "green", "fail": "red", "undecided": "yellow"}
# Wide enough for every table, where the output is a pipe or a string and has no width of its own.
_PLAIN_WIDTH = 110


def print_sections(sections: Sequence[Section]) -> None:
    console = Console(highlight=False)
    if console.is_terminal:
        _render(sections, console)
    else:
        print(sections_text(sections))


def sections_text(sections: Sequence[Section]) -> str:
    text = io.StringIO()
    _render(sections, Console(file=text, width=_PLAIN_WIDTH, color_system=None))
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())


def _render(sections: Sequence[Section], console: Console) -> None:
    for index, section in enumerate(sections):
        console.print(Text("\n" * bool(index) + printable(section.title), style="bold"))
        if section.table is not None:
            console.print(Padding.indent(_table(section.table), 2))
        if section.facts:
            facts = rich.table.Table.grid(padding=(0, 2))
            facts.add_column(style="dim", no_wrap=True)
            facts.add_column(overflow="fold")
            for label, value in section.facts:
                facts.add_row(_cell(label), _cell(value))
            console.print(Padding.indent(facts, 2))
        if section.folded is not None:
            console.print(Padding.indent(_cell(section.folded[0]), 2))


def _cell(text: str) -> Text:
    """As `Text`, brackets in users' names are never taken for markup."""
    return Text(printable(text), style=_STYLES.get(text, ""))


def _table(table: Table) -> rich.table.Table:
    drawn = rich.table.Table(box=None, pad_edge=False, header_style="dim")
    for heading, numeric in table.headings:
        drawn.add_column(
            _cell(heading), justify="right" if numeric else "left", overflow="fold", no_wrap=numeric
        )
    for row in table.rows:
        drawn.add_row(*(_cell(cell) for cell in row))
    return drawn
