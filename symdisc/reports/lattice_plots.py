"""Figures of correlators and defects on their lattice."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from symdisc.discovery.results import Defect
from symdisc.estimation.correlators.maps import CorrelationMaps
from symdisc.groups.sites.lattice import Lattice

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLOURS = ("#1b7837", "#d99a00", "#2166ac")
_GREY, _RED = "#c4cad2", "#b2182b"
_MAX_WAVES = 24


def _figure(width: float, height: float) -> "Figure":
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def plot_correlations(maps: CorrelationMaps) -> "Figure":
    """The connected correlators of the letter that has the strongest, plain beside symmetric."""
    from matplotlib.colors import AsinhNorm

    joint = maps.joint
    letter = max(
        maps.letters[::-1], key=lambda a: round(np.nansum(maps.connected(a, joint.values) ** 2), 6)
    )
    tables = [maps.connected(letter, values) for values in (joint.plain_values, joint.values)]
    limit = max(float(np.nanmax(np.abs(tables))), 1e-3)
    # A scale that is linear only near zero shows both the noise and the large entries.
    norm = AsinhNorm(limit / 8, -limit, limit)
    figure = _figure(7.6, 3.7)
    panels = figure.subplots(1, 2, sharey=True)
    for axes, table, title in zip(panels, tables, ("plain", "symmetric"), strict=True):
        shown = axes.imshow(table, cmap="RdBu_r", norm=norm, interpolation="none")
        axes.set(title=title, xlabel="qubit j", facecolor=_GREY)
        axes.locator_params(integer=True)
    panels[0].set_ylabel("qubit i")
    name = "XYZ"[letter]
    label = rf"$\langle {name}_i {name}_j\rangle - \langle {name}_i\rangle\langle {name}_j\rangle$"
    ticks = limit * np.array([-1, -0.3, -0.1, 0, 0.1, 0.3, 1])
    bar = figure.colorbar(shown, ax=panels, label=label, ticks=ticks, format="%.2g", shrink=0.85)
    bar.minorticks_off()
    return figure


def plot_structure_factor(maps: CorrelationMaps) -> "Figure":
    """Each letter's, along the line or around the Brillouin zone, with one standard error."""
    lattice = maps.lattice
    corners = np.array([(0, 0), (0, 1)] if lattice.is_line else [(0, 0), (0, 1), (1, 1), (0, 0)])
    steps = int(np.clip(lattice.shape.max() // 2, 2, _MAX_WAVES))
    path = np.arange(steps * (len(corners) - 1) + 1) / steps
    waves = np.pi * np.transpose([np.interp(path, range(len(corners)), c) for c in corners.T])
    figure = _figure(7.0, 3.2)
    axes = figure.subplots()
    for letter in maps.letters:
        found, colour = maps.structure_factor(letter, waves), _COLOURS[letter]
        places = path + (letter - np.mean(maps.letters)) * 0.15 / steps
        axes.plot(places, found.plain_values, "x", color=colour, alpha=0.6, markersize=6)
        axes.errorbar(
            places,
            found.values,
            found.errors,
            fmt="o-",
            color=colour,
            markersize=3,
            linewidth=1,
            label="XYZ"[letter] * 2,
        )
    axes.plot([], [], "x", color="grey", label="plain")
    names = (
        ("0", r"$\pi$")
        if lattice.is_line
        else ("(0, 0)", r"(0, $\pi$)", r"($\pi$, $\pi$)", "(0, 0)")
    )
    axes.set_xticks(range(len(corners)), names)
    axes.set(xlabel="wave number k", ylabel="structure factor S(k)")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper right", ncols=4, frameon=False)
    return figure


def plot_defects(lattice: Lattice, defects: Sequence[Defect]) -> "Figure":
    """The qubits where they sit, with those of each defect in red."""
    from matplotlib.collections import LineCollection

    width = len(lattice)
    places = lattice.coordinates[:, ::-1] * [1.0, -1.0]
    if lattice.is_line and lattice.periodic:
        angles = 2 * np.pi * np.arange(width) / width
        places = np.transpose([np.sin(angles), np.cos(angles)]) * max(width, 6) / (2 * np.pi)
    extent = np.ptp(places, axis=0) + 2
    inches = min(0.45, 7 / extent[0], 4.6 / extent[1])
    figure = _figure(7.0, max(1.3, inches * extent[1] + 0.5))
    axes = figure.subplots()
    bonds = places[np.argwhere(np.triu(lattice.distances == 1))]
    short = (
        np.linalg.norm(bonds[:, 0] - bonds[:, 1], axis=1) < 3
        if lattice.is_line
        else abs(bonds[:, 0] - bonds[:, 1]).sum(axis=1) == 1
    )
    axes.add_collection(LineCollection(list(bonds[short]), colors=_GREY, zorder=0))
    broken = np.isin(np.arange(width), [qubit for each in defects for qubit in each.qubits])
    axes.scatter(places[:, 0], places[:, 1], s=(50 * inches) ** 2, c=np.where(broken, _RED, _GREY))
    is_roomy = inches > 0.22
    for qubit, place in enumerate(places):
        if is_roomy:
            axes.text(
                place[0],
                place[1],
                str(qubit),
                ha="center",
                va="center",
                size=min(9, 28 * inches),
                color="white" if broken[qubit] else "black",
            )
        elif qubit % 10 == 0:
            inward = (
                -12 * place / np.linalg.norm(place)
                if lattice.periodic and lattice.is_line
                else (0, -10)
            )
            axes.annotate(
                str(qubit),
                place,
                (inward[0], inward[1]),
                textcoords="offset points",
                ha="center",
                va="center",
                size=7,
            )
    named = "; ".join(" ".join(map(str, each.qubits)) for each in defects[:6])
    axes.set_title(f"{lattice}: " + (f"defects at {named}" if defects else "no defect"), size=10)
    low, high = places.min(axis=0) - 1, places.max(axis=0) + 1
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    axes.set_axis_off()
    return figure
