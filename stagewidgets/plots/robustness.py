"""How an effect holds up: under other choices, and under a confounder that was not measured."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .canvas import (
    add_legend,
    entitle,
    get_axes,
    get_panels,
    guide_lines,
    name_axes,
    name_rows,
    number_axis,
    rows_size,
)
from .labels import with_minus
from .palette import ACCENT, INK, MUTED, WARM


@dataclass(frozen=True, eq=False)
class IntervalChart:
    """Effects in the unit of `axis`, a row each. The first is the one that the rest are set by."""

    title: str
    axis: str
    labels: Sequence[str]
    values: np.ndarray  # (row, 3) the estimate and its bounds
    figures: Sequence[str]  # the same, written


@dataclass(frozen=True, eq=False)
class TippingChart:
    """The range of an effect, in the unit of `axis`, as a hidden confounder grows stronger."""

    axis: str
    strengths: np.ndarray
    ranges: np.ndarray  # (strength, 4) lower bound, least and greatest estimate, upper bound
    tipping: Mapping[str, float]  # the strengths at which something happens
    measured: Mapping[str, float]  # the strengths of measured confounders


def intervals(chart: IntervalChart, ax: Any = None) -> Axes:
    """Draw each estimate and its interval, with a line through the first."""
    width, height = rows_size(chart.labels, row=0.24, width=5.6)
    ax = get_axes(ax, (width, height - 0.4))
    rows, (estimate, lower, upper) = np.arange(len(chart.labels)), chart.values.T
    colours = [INK] + [ACCENT] * (len(rows) - 1)
    ax.hlines(rows, lower, upper, colors=colours, linewidth=1.5)
    ax.scatter(estimate, rows, 26, colours, zorder=3)
    ax.axvline(estimate[0], color=INK, linewidth=0.7, linestyle=(0, (3, 3)))
    ax.axvline(0, color=MUTED, linewidth=0.8)
    for row, figures in enumerate(chart.figures):
        beside = ax.get_yaxis_transform()
        ax.text(1.02, row, with_minus(figures), transform=beside, va="center", fontsize="small")
    name_rows(ax, chart.labels)
    guide_lines(ax)
    number_axis(ax.xaxis)
    name_axes(ax, chart.title, chart.axis, columns=52)
    return ax


def tipping(chart: TippingChart, ax: Any = None) -> np.ndarray:
    """Draw the effect's range by strength, over the measured confounders on the same axis."""
    count = len(chart.measured)
    below = 0.25 + 0.2 * count if count else 0
    panels = get_panels(ax, 1 + bool(count), 1, (6.6, 3.2 + below))
    top, bottom, x = panels[0], panels[-1], chart.strengths
    lower, least, greatest, upper = chart.ranges.T
    marks: list[Any] = [
        top.fill_between(x, least, greatest, color=ACCENT, alpha=0.45, linewidth=0, zorder=2),
        top.fill_between(x, lower, upper, color=ACCENT, alpha=0.15, linewidth=0),
    ]
    top.axhline(0, color=MUTED, linewidth=0.8)
    for strength, dashes in zip(chart.tipping.values(), ("-", "--"), strict=False):
        lines = [panel.axvline(strength, color=WARM, linewidth=1, ls=dashes) for panel in panels]
        marks.append(lines[0])
    labels = ["where the estimate could lie", "and its 95% interval", *chart.tipping]
    add_legend(top, marks, labels, ncols=2)
    number_axis(top.yaxis)
    name_axes(top, y=chart.axis, columns=28)
    entitle(top, "An unmeasured confounder, at its worst", pad=34)
    if count:
        if (spec := top.get_subplotspec()) and spec.get_geometry()[:2] == (2, 1):
            spec.get_gridspec().set_height_ratios([2, below])
        bottom.scatter(
            list(chart.measured.values()), range(count), 22, INK, clip_on=False, zorder=3
        )
        name_rows(bottom, [f"as strong as {name}" for name in chart.measured])
        guide_lines(bottom)
        top.tick_params(labelbottom=False)
    for panel in panels:
        panel.set_xlim(0, x[-1])
        panel.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        panel.xaxis.set_major_formatter(lambda value, _: f"{100 * value:.6g}%")
    bottom.set_xlabel("strength: its share of what is unexplained in treatment and outcome")
    return panels
