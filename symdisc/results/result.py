"""What every result can do."""

from abc import ABC, abstractmethod
from dataclasses import fields
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from symdisc.reports.page import html_fragment, html_page
from symdisc.reports.printable import printable
from symdisc.reports.sections import Section
from symdisc.reports.terminal import print_sections, sections_text
from symdisc_devices.errors import InputError, unknown_name
from symdisc_devices.files import write_whole

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = 1


def fields_of(*values: Any) -> dict[str, Any]:
    """The keywords of a result that extends these dataclasses. Their warnings are joined."""
    merged = {each.name: getattr(value, each.name) for value in values for each in fields(value)}
    return merged | {"warnings": sum((getattr(value, "warnings", ()) for value in values), ())}


class Result(ABC):
    """A result, which prints as the command line shows it and displays itself in a notebook."""

    title: str
    warnings: tuple[str, ...]

    @abstractmethod
    def _fields(self) -> dict[str, Any]: ...

    @abstractmethod
    def _sections(self) -> list[Section]: ...

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return {"format": FORMAT, **self._fields(), "warnings": list(self.warnings)}

    def plot(self, name: str) -> "Figure":
        """A figure of the report, such as scores or correlations. A wrong name lists them."""
        plots = {key: draw for section in self._sections() for key, draw in section.plots.items()}
        if not plots:
            raise InputError("This result has no plots.")
        if name not in plots:
            raise unknown_name("plot", name, plots)
        return plots[name]()

    def write_report(self, path: str | PathLike[str]) -> None:
        """Write one HTML page, with its plots, that needs no network."""
        write_whole(Path(path), html_page(self.title, self._sections(), self.warnings))

    def _print(self) -> None:
        print_sections(self._sections())

    def __str__(self) -> str:
        notes = (f"Warning: {printable(warning)}" for warning in self.warnings)
        return "\n".join([sections_text(self._sections()), *notes])

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.title}>"

    def _repr_html_(self) -> str:
        return html_fragment(self._sections(), self.warnings)
