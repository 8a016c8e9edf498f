"""Tables for notebooks."""

from collections.abc import Iterable, Sequence
from html import escape


def html_table(caption: str, rows: Iterable[Sequence[object]], header: Sequence[str] = ()) -> str:
    """A table in which every caption and cell is text, whatever it holds."""

    def row(tag: str, cells: Sequence[object]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(str(cell))}</{tag}>' for cell in cells)}</tr>"

    lines = [row("th", header)] if header else []
    lines += [row("td", cells) for cells in rows]
    return f"<table><caption>{escape(caption)}</caption>{''.join(lines)}</table>"
