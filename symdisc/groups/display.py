"""How a group shows itself in a notebook."""

from collections.abc import Sequence
from decimal import Decimal
from html import escape

from symdisc.groups.sectors import Sector

MAX_ROWS = 32


def sector_table(
    name: str, order: int | None, sectors: Sequence[Sector], commutant_dimension: int
) -> str:
    """An HTML table of a group's first sectors."""
    shown = sectors[: MAX_ROWS + 1]
    rows = [
        _row("td", escape(s.label), *map(_number, (s.irrep_dimension, s.multiplicity, s.dimension)))
        for s in shown[:MAX_ROWS]
    ]
    if len(shown) > MAX_ROWS:
        rows.append(_row("td", *["&vellip;"] * 4))
    size = "continuous" if order is None else f"order {_number(order)}"
    return (
        f"<table><caption><b>{escape(name)}</b>: {size}, commutant of dimension "
        f"{_number(commutant_dimension)}</caption>"
        f"{_row('th', 'sector', 'irrep dimension', 'multiplicity', 'dimension')}"
        f"{''.join(rows)}</table>"
    )


def _row(tag: str, *cells: str) -> str:
    return "<tr>" + "".join(f"<{tag}>{cell}</{tag}>" for cell in cells) + "</tr>"


def _number(value: int) -> str:
    return f"{value:,}" if value < 10**15 else f"{Decimal(value):.3e}"
