"""What a report says, apart from whether a terminal, a page or a notebook shows it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_ROWS = 40


@dataclass(frozen=True)
class Table:
    """Rows of text. A column whose heading ends in ">" holds numbers, and is set flush right."""

    columns: Sequence[str]
    rows: Sequence[Sequence[str]]

    @property
    def headings(self) -> list[tuple[str, bool]]:
        """Each column's heading, and whether it is numeric."""
        return [(column.removesuffix(">"), column.endswith(">")) for column in self.columns]


@dataclass(frozen=True)
class Section:
    """A titled part of a report.

    Attributes:
        facts: Labelled lines, shown after the table.
        plots: How to draw each figure, by name. Nothing is drawn until it is asked for.
        folded: A line, and the table that a page unfolds from it. A terminal shows the line.
    """

    title: str
    table: Table | None = None
    facts: Sequence[tuple[str, str]] = ()
    plots: Mapping[str, Callable[[], "Figure"]] = field(default_factory=dict)
    folded: tuple[str, Table] | None = None


def number(value: float | None, digits: int = 3) -> str:
    """A number to fixed decimals, or a dash where there is none."""
    return "-" if value is None else f"{round(value, digits) + 0.0:.{digits}f}"


def decimals(error: float) -> int:
    """How many show the error's first two digits."""
    return min(max(3, 1 - math.floor(math.log10(error))), 10) if 0 < error < math.inf else 4


def count(value: float | None) -> str:
    """A whole number with separators, or in scientific notation once it is unreadably long."""
    if value is None:
        return "-"
    return f"{round(value):,}" if value < 1e13 else f"{value:.2e}"


def ratio(value: float | None) -> str:
    return number(value, 2) if value is not None and value < 100 else count(value)


def interval(bounds: tuple[float, float]) -> str:
    return f"[{bounds[0]:.3f}, {bounds[1]:.3f}]"


def duration(seconds: float | None) -> str:
    if seconds is None:
        return "-"
    units = ((3600, "h"), (60, "min"), (1, "s"), (1e-3, "ms"), (1e-6, "us"))
    size, unit = next((pair for pair in units if seconds >= pair[0]), (1e-9, "ns"))
    value = seconds / size
    return f"{value:.3g} {unit}" if value < 999 else f"{value:,.0f} {unit}"


def shortened(text: str, limit: int) -> str:
    return text if len(text) <= limit else text[: limit - 3] + "..."
