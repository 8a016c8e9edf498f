"""The figures of a report. Each is a `Figure` of its own, with no pyplot state."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from symdisc.discovery.results import Verdict
from symdisc.estimation.block_state import BlockState
from symdisc.reports.sections import count, shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_VERDICTS = {"pass": ("#1b7837", "o"), "fail": ("#b2182b", "X"), "undecided": ("#d99a00", "s")}
_BLUES = ("#2166ac", "#67a9cf")
_GREY = "#8c96a3"
_MAX_TICKS = 24
_MAX_PIXELS = 256


def _canvas(height: float, width: float = 7.0) -> tuple["Figure", "Axes"]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), layout="constrained")
    axes = figure.subplots()
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def plot_scores(
    names: Sequence[str], verdicts: Sequence[Verdict], tolerance: float, quantity: str
) -> "Figure":
    """Each candidate's score and interval against the threshold."""
    figure, axes = _canvas(1.3 + 0.32 * len(verdicts))
    for row, verdict in enumerate(verdicts):
        colour, marker = _VERDICTS[verdict.verdict]
        axes.plot(verdict.interval, (row, row), color=colour, linewidth=2, marker="|")
        axes.plot(np.nan if verdict.score is None else verdict.score, row, marker, color=colour)
    axes.axvline(1 - tolerance, color=_GREY, linestyle="--", label="1 - tolerance")
    axes.set_yticks(range(len(verdicts)), [shortened(name, 32) for name in names], parse_math=False)
    axes.set(xlim=(-0.02, 1.02), ylim=(len(verdicts) - 0.4, -0.6), xlabel=quantity)
    _verdict_legend(figure, axes, verdicts)
    return figure


def plot_series(verdicts: Sequence[Verdict], tolerance: float, step: str) -> "Figure":
    """One group's score along a series of states."""
    figure, axes = _canvas(3.2)
    for index, verdict in enumerate(verdicts):
        colour, marker = _VERDICTS[verdict.verdict]
        axes.plot((index, index), verdict.interval, color=colour, linewidth=1.5)
        axes.plot(index, np.nan if verdict.score is None else verdict.score, marker, color=colour)
    axes.axhline(1 - tolerance, color=_GREY, linestyle="--", label="1 - tolerance")
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    axes.set(ylim=(-0.03, 1.03), xlabel=step, ylabel="score")
    _verdict_legend(figure, axes, verdicts)
    return figure


def _verdict_legend(figure: "Figure", axes: "Axes", verdicts: Sequence[Verdict]) -> None:
    for name, (colour, marker) in _VERDICTS.items():
        if any(verdict.verdict == name for verdict in verdicts):
            axes.plot([], [], marker, color=colour, label=name)
    figure.legend(loc="outside upper right", ncols=4, frameon=False)


def plot_weights(weights: Mapping[str, float], xlabel: str, ylabel: str) -> "Figure":
    """Probabilities by label: the sectors' weights, or eigenvalues by rank."""
    figure, axes = _canvas(2.8)
    labels = [shortened(label, 14) for label in weights]
    axes.bar(range(len(labels)), list(weights.values()), color=_BLUES[0])
    step = -(-len(labels) // _MAX_TICKS)
    crowded = sum(map(len, labels[::step])) > 50
    axes.set_xticks(range(0, len(labels), step), labels[::step], rotation=90 if crowded else 0)
    margin = max(0.6, (6 - len(labels)) / 2)
    axes.set(xlim=(-margin, len(labels) - 1 + margin), xlabel=xlabel, ylabel=ylabel)
    return figure


def plot_blocks(state: BlockState) -> "Figure":
    """The size of the estimate's entries in the adapted basis, one block for each sector."""
    from matplotlib.patches import Rectangle

    figure, axes = _canvas(4.2, 5.4)
    edges = np.cumsum([0, *(len(block.matrix) for block in state.blocks)])
    size = int(edges[-1])
    # A large state is pooled, each pixel showing the largest entry that it covers.
    pixel = np.arange(size) * min(size, _MAX_PIXELS) // size
    image = np.zeros((min(size, _MAX_PIXELS),) * 2)
    for block, start, end in zip(state.blocks, edges, edges[1:], strict=False):
        pixels = pixel[start:end]
        np.maximum.at(image, (pixels[:, None], pixels), np.abs(block.matrix))
        if len(state.blocks) <= 2 * _MAX_TICKS:
            axes.add_patch(Rectangle((start, start), *[end - start] * 2, fill=False, color=_GREY))
    shown = axes.imshow(
        image, cmap="Blues", vmin=0, extent=(0, size, size, 0), interpolation="none"
    )
    figure.colorbar(shown, label="|entry|")
    step = -(-len(state.blocks) // 12)
    middles = ((edges[:-1] + edges[1:]) / 2)[::step]
    labels = [shortened(block.label, 14) for block in state.blocks[::step]]
    axes.set_yticks(middles, labels)
    axes.set_xticks([0, size])
    axes.spines[["top", "right"]].set_visible(True)
    span = f"{count(size)} of {count(state.space.dimension)} dimensions"
    axes.set(
        xlabel=f"adapted basis: the blocks span {span}",
        ylabel=f"sector of {shortened(state.group, 32)}",
    )
    return figure


def plot_shots(discovery: int, exploitation: int, blind: int, blind_label: str) -> "Figure":
    """The shots spent, beside those of blind readout."""
    figure, axes = _canvas(1.9)
    total = discovery + exploitation
    axes.barh(0, discovery, color=_BLUES[1], label="discovery")
    axes.barh(0, exploitation, left=discovery, color=_BLUES[0], label="exploitation")
    axes.barh(1, float(blind), color=_GREY)
    for row, shots in enumerate((total, blind)):
        axes.annotate(count(shots), (shots, row), (4, 0), textcoords="offset points", va="center")
    axes.set_yticks((0, 1), ("symdisc", blind_label))
    axes.set(xlim=(0, 1.22 * max(total, blind, 1)), ylim=(1.6, -0.6), xlabel="state preparations")
    figure.legend(loc="outside upper right", ncols=2, frameon=False)
    return figure


def plot_stages(
    stages: Mapping[str, tuple[float, float]], quantity: str, total_error: float
) -> "Figure":
    """Each stage's value and statistical error, with the total error around the last."""
    figure, axes = _canvas(3.2)
    values, errors = np.transpose(list(stages.values()))
    low, high = values[-1] - total_error, values[-1] + total_error
    axes.axhspan(low, high, color=_BLUES[1], alpha=0.3, linewidth=0, label="total error")
    axes.errorbar(list(stages), values, errors, fmt="o-", color=_BLUES[0], capsize=3)
    axes.set(ylabel=quantity)
    axes.legend(frameon=False)
    return figure
