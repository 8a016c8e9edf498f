"""A result that is a table of costs by size, and can be written as CSV or LaTeX."""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from symdisc.reports.scaling import Point, plot_scaling
from symdisc.reports.table_files import Column, Row, csv_text, latex_table, latex_text, readable
from symdisc.results.result import Result
from symdisc_devices.errors import InputError
from symdisc_devices.files import write_whole

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TABLE_SUFFIXES = (".csv", ".tex")
SIZE = Column("n", "n")


class TabulatedResult(Result):
    """Costs in rows, each of which has the state's qubits under "n"."""

    # The keys of a row, in order.
    _keys: ClassVar[Sequence[str]]
    # What a reader is shown of them.
    _columns: ClassVar[Sequence[Column]]

    @property
    @abstractmethod
    def rows(self) -> Sequence[Row]:
        """The rows of the CSV file, as dictionaries that `pandas.DataFrame` takes."""

    @property
    @abstractmethod
    def _caption(self) -> str: ...

    def write_table(self, path: str | PathLike[str]) -> None:
        """Write the rows as `.csv`, or rounded as a `.tex` table."""
        suffix = Path(path).suffix.lower()
        if suffix not in TABLE_SUFFIXES:
            raise InputError(f"{path}: the name must end in .csv or .tex.")
        text = csv_text(self._keys, self.rows) if suffix == ".csv" else self._latex()
        write_whole(Path(path), text)

    def _latex(self) -> str:
        return latex_table(readable(self._columns, self.rows), latex_text(self._caption))


def scaling_plots(
    rows: Sequence[Row], columns: Sequence[Column]
) -> Mapping[str, Callable[[], "Figure"]]:
    """For rows of circuits: a panel for each column, and a line for each circuit."""
    panels: dict[Column, dict[str, list[Point]]] = {column: defaultdict(list) for column in columns}
    for row in rows:
        for column in columns:
            if isinstance(value := row[column.key], int | float):
                point = Point(int(str(row["n"])), value, bool(row.get("predicted")))
                panels[column][str(row["circuit"])].append(point)
    every = {column.heading: lines for column, lines in panels.items()}
    return {"scaling": partial(plot_scaling, every)}
