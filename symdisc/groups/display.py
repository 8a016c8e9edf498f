"""How a group shows itself in a notebook."""

from collections.abc import Sequence
from decimal import Decimal
from html import escape

from symdisc.groups.sectors import Sector

MAX_ROWS = 32


def sector_table(name: str, size: str, sectors: Sequence[Sector], commutant_dimension: int) -> str:
    """An HTML table of a group's first sectors."""
    shown = sectors[: MAX_ROWS + 1]
    rows = [_sector_row(sector) for sector in shown[:MAX_ROWS]]
    if len(shown) > MAX_ROWS:
        rows.append(_row("td", *["&vellip;"] * 4))
    return (
        f"<table><caption><b>{escape(name)}</b>: {size}, commutant of dimension "
        f"{short_number(commutant_dimension)}</caption>"
        f"{_row('th', 'sector', 'irrep dimension', 'multiplicity', 'dimension')}"
        f"{''.join(rows)}</table>"
    )


def _sector_row(sector: Sector) -> str:
    sizes = sector.irrep_dimension, sector.multiplicity, sector.dimension
    return _row("td", escape(sector.label), *map(short_number, sizes))


def _row(tag: str, *cells: str) -> str:
    return "<tr>" + "".join(f"<{tag}>{cell}</{tag}>" for cell in cells) + "</tr>"


def short_number(value: int) -> str:
    return f"{value:,}" if value < 10**15 else f"{Decimal(value):.3e}"
