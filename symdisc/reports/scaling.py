"""Costs against the state's size, on logarithmic axes."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLUMNS = 3
_MARKERS = "osD^v<>PX*"


class Point(NamedTuple):
    qubits: int
    value: float
    predicted: bool


def plot_scaling(panels: Mapping[str, Mapping[str, Sequence[Point]]]) -> "Figure":
    """A panel for each quantity, with a line for each name. Zeros have no place, and no point."""
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    lines = {
        quantity: {name: kept for name, line in named.items() if (kept := _positive(line))}
        for quantity, named in panels.items()
    }
    lines = {quantity: named for quantity, named in lines.items() if named}
    names = list(dict.fromkeys(name for named in lines.values() for name in named))
    styles = {
        name: {"color": f"C{index % 10}", "marker": _MARKERS[index % 10], "markersize": 4}
        for index, name in enumerate(names)
    }
    columns = 2 if len(lines) == 4 else max(min(len(lines), _COLUMNS), 1)
    rows = math.ceil(len(lines) / columns)
    figure = Figure(figsize=(8.0, 0.9 + 2.4 * rows), layout="constrained")
    for place, (quantity, named) in enumerate(lines.items(), start=1):
        axes = figure.add_subplot(rows, columns, place)
        for name, line in named.items():
            _draw(axes, line, styles[name])
        _label(axes, quantity)
    handles = [Line2D([], [], label=name, **styles[name]) for name in names]  # type: ignore[arg-type]
    if any(p.predicted for named in lines.values() for line in named.values() for p in line):
        hollow = Line2D([], [], color="grey", marker="o", markerfacecolor="white", linestyle="")
        hollow.set(label="predicted", markersize=4)
        handles.append(hollow)
    figure.legend(handles=handles, loc="outside upper center", ncols=4, frameon=False)
    return figure


def _positive(line: Sequence[Point]) -> list[Point]:
    return [point for point in line if point.value > 0]


def _draw(axes: "Axes", line: Sequence[Point], style: Mapping[str, object]) -> None:
    (drawn,) = axes.plot([p.qubits for p in line], [float(p.value) for p in line], linewidth=1)
    drawn.set(**style)
    if predicted := [point for point in line if point.predicted]:
        (hollow,) = axes.plot([p.qubits for p in predicted], [float(p.value) for p in predicted])
        hollow.set(**style, linestyle="", markerfacecolor="white")


def _label(axes: "Axes", quantity: str) -> None:
    from matplotlib.ticker import ScalarFormatter

    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter(ScalarFormatter())
    axes.set(yscale="log", xlabel="qubits of the state", ylabel=quantity)
    axes.spines[["top", "right"]].set_visible(False)
