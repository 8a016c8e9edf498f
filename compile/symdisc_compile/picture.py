"""A chip's map of errors, with a compiled circuit's qubits and couplers drawn on it."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import cirq
import networkx as nx
import numpy as np

from symdisc_compile.report import Report
from symdisc_devices.device import Device, qubit_label
from symdisc_devices.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_UNKNOWN = "#c3cad3"
_INK = "#1c2330"
_UNUSED_OPACITY = 0.35
_RADIUS = 0.29
_INCHES_PER_QUBIT = 0.55
_WIDEST_INCHES = 24
# Laying a graph out takes time cubic in its size.
_MOST_QUBITS_TO_LAY_OUT = 300

_Places = Mapping[cirq.GridQubit, tuple[float, float]]


def plot_placement(report: Report | None, device: Device, *, gate: str | None = None) -> "Figure":
    """Draw the device, coloured by its errors, and the part of it that a circuit uses.

    Each qubit in use shows the input qubit that starts there and, if it differs, the one that
    ends there. A coupler in use shows its number of gates.

    Args:
        report: Of a circuit compiled for this device, or None for the device alone.
        device: The chip.
        gate: Whose errors colour the couplers; by default the report's, or the device's own.
    """
    # Matplotlib takes a while to load, and most runs draw nothing.
    from matplotlib.figure import Figure

    gate = device.resolve_gate(gate or (report.gate if report else None))
    if report and not set(device.qubits).issuperset(
        filter(None, report.initial_layout + report.final_layout)
    ):
        raise InputError(f"The report is for {report.device}, not for {device.name}.")
    sites = device.qubits + device.dead_qubits
    on_lattice = len(sites) > _MOST_QUBITS_TO_LAY_OUT or all(
        max(abs(a.row - b.row), abs(a.col - b.col)) == 1 for a, b in device.couplers
    )
    places = {q: (q.col, q.row) for q in sites} if on_lattice else _laid_out(device)
    points = np.array(list(places.values()))
    (left, top), (right, bottom) = points.min(axis=0) - 0.6, points.max(axis=0) + 0.6
    scale = min(_INCHES_PER_QUBIT, _WIDEST_INCHES / max(right - left, bottom - top))
    size = (max(scale * (right - left) + 2.6, 6), max(scale * (bottom - top) + 1.5, 3))
    figure = Figure(figsize=size, layout="constrained")
    axes = figure.add_subplot(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    axes.set(xlabel="column", ylabel="row")
    axes.locator_params(integer=True, min_n_ticks=1)
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)
    zoom = scale / _INCHES_PER_QUBIT
    _draw_couplers(axes, places, report, device, gate, zoom)
    _draw_qubits(axes, places, report, device, zoom)
    if not on_lattice:
        axes.set_axis_off()
        for qubit, (x, y) in places.items():
            _label(axes, x, y + _RADIUS + 0.12, qubit_label(qubit), 6 * zoom, "white")
    figure.suptitle(_title(report, device, gate), fontsize=10, parse_math=False)
    return figure


def _laid_out(device: Device) -> _Places:
    """Places at which coupled qubits are near, for a chip whose rows and columns do not say."""
    graph = nx.Graph()
    graph.add_nodes_from(sorted(device.qubits + device.dead_qubits))
    graph.add_edges_from(device.couplers + device.dead_couplers)
    known = dict(nx.shortest_path_length(graph))
    apart = 1 + max(max(row.values()) for row in known.values()) / 2
    lengths = {a: {b: known[a].get(b, apart) for b in graph} for a in graph}
    points = np.array(list(nx.kamada_kawai_layout(graph, dist=lengths).values()))
    nearest = np.sort(np.linalg.norm(points[:, None] - points, axis=2), axis=1)[:, 1]
    return dict(zip(graph, map(tuple, points / np.quantile(nearest, 0.25)), strict=True))


def _draw_couplers(
    axes: "Axes", places: _Places, report: Report | None, device: Device, gate: str, zoom: float
) -> None:
    errors = device.calibration.two_qubit.get(gate, {})
    colours = _colours(axes, errors, "YlOrRd", f"{gate} error (couplers)")
    uses = report.couplers if report else {}
    for a, b in device.dead_couplers:
        axes.plot(*zip(places[a], places[b], strict=True), ":", color=_UNKNOWN, zorder=1)
    for pair in device.couplers:
        columns, rows = zip(places[pair[0]], places[pair[1]], strict=True)
        axes.plot(
            columns,
            rows,
            color=colours.get(pair, _UNKNOWN),
            linewidth=zoom * (11 if pair in uses else 4),
            alpha=_UNUSED_OPACITY if report and pair not in uses else 1,
            zorder=1,
        )
        if pair in uses:
            colour = colours.get(pair, _UNKNOWN)
            _label(axes, sum(columns) / 2, sum(rows) / 2, str(uses[pair]), 6 * zoom, colour)


def _draw_qubits(
    axes: "Axes", places: _Places, report: Report | None, device: Device, zoom: float
) -> None:
    from matplotlib.patches import Circle

    errors = {qubit: sum(both) / 2 for qubit, both in device.calibration.readout.items()}
    colours = _colours(axes, errors, "PuBu", "mean readout error (qubits)")
    starts = {qubit: i for i, qubit in enumerate(report.initial_layout)} if report else {}
    ends = {qubit: i for i, qubit in enumerate(report.final_layout)} if report else {}
    used: set[cirq.GridQubit] = {*starts, *ends}.union(*(report.couplers if report else ()))
    for qubit in device.dead_qubits:
        axes.plot(*places[qubit], "x", color=_INK, markersize=8 * zoom)
    for qubit in device.qubits:
        centre, colour = places[qubit], colours.get(qubit, _UNKNOWN)
        opacity = _UNUSED_OPACITY if report and qubit not in used else 1
        axes.add_patch(Circle(centre, _RADIUS, color="white"))
        edge = _INK if qubit in used else "none"
        axes.add_patch(Circle(centre, _RADIUS, facecolor=colour, edgecolor=edge, alpha=opacity))
        start, end = starts.get(qubit, "-"), ends.get(qubit, "-")
        if start != end:
            _label(axes, *centre, f"{start}\n\N{RIGHTWARDS ARROW}{end}", 6.5 * zoom, colour)
        elif qubit in starts:
            _label(axes, *centre, str(start), 9 * zoom, colour)


def _colours(axes: "Axes", errors: Mapping[Any, float], palette: str, label: str) -> dict[Any, Any]:
    """A colour for each error, on a logarithmic scale that is drawn beside the chip."""
    from matplotlib import cm, colormaps, colors, ticker

    positive = [error for error in errors.values() if error > 0]
    if not positive:
        return {}
    low, high = min(positive) / 1.2, max(positive) * 1.2
    # The palettes start at white, which would hide the best qubits.
    visible = colors.ListedColormap(colormaps[palette](range(40, 256)))
    scale = cm.ScalarMappable(colors.LogNorm(low, high), visible)
    bar = axes.figure.colorbar(scale, ax=axes, label=label, shrink=0.8, aspect=30)
    extremes = ticker.FixedLocator([min(positive), max(positive)])
    bar.ax.yaxis.set_major_locator(extremes if high < 5 * low else ticker.LogLocator(10, (1, 2, 5)))
    bar.ax.yaxis.set_major_formatter(lambda value, _: f"{100 * value:.2g}%")
    bar.ax.yaxis.set_minor_locator(ticker.NullLocator())
    shades = scale.to_rgba(np.maximum(list(errors.values()), low))
    return dict(zip(errors, shades, strict=True))


def _label(axes: "Axes", x: float, y: float, text: str, size: float, background: Any) -> None:
    from matplotlib.colors import to_rgb

    red, green, blue = to_rgb(background)
    colour = _INK if 0.3 * red + 0.6 * green + 0.1 * blue > 0.5 else "white"
    axes.text(x, y, text, size=size, color=colour, ha="center", va="center", linespacing=0.9)


def _title(report: Report | None, device: Device, gate: str) -> str:
    uncalibrated = "" if device.is_calibrated(gate) else f", no calibration for {gate}"
    if report is None:
        size = f"{len(device.qubits)} qubits, {len(device.couplers)} couplers"
        return f"{device.name}: {size}{uncalibrated}"
    fidelity = report.estimated_fidelity
    estimate = "" if fidelity is None else f", estimated fidelity {fidelity:.3g}"
    return (
        f"{device.name}: {report.two_qubit_gates:,} {report.gate} gates on {report.qubits} qubits"
        f"{estimate}{uncalibrated}\n"
        "qubits: the input that starts there, \N{RIGHTWARDS ARROW} that ends there; couplers: gates"
    )
