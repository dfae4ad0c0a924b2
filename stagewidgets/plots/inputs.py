"""Figures of the data and the prior: overlap, covariates by stage, what a prior implies."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from .canvas import (
    add_legend,
    entitle,
    get_axes,
    get_panels,
    guide_lines,
    mark_stage,
    name_axes,
    name_rows,
    rows_size,
    wrap,
)
from .palette import ACCENT, INK, WARM, arm_colours, stage_colour, stage_mark

_LONG_TAIL = 16


def overlap_bars(counts: pd.DataFrame, labels: Sequence[str], title: str, ax: Any = None) -> Axes:
    """Draw each profile's shares of the arms, with its counts beside it."""
    ax = get_axes(ax, rows_size(labels, width=5.4))
    values, rows = counts.to_numpy(), np.arange(len(counts))
    shares = values / np.maximum(values.sum(axis=1, keepdims=True), 1)
    left = np.cumsum(shares, axis=1) - shares
    arms = values.shape[1]
    colours = arm_colours(arms)
    bars = [
        ax.barh(rows, shares[:, arm], left=left[:, arm], color=colours[arm], edgecolor="white")
        for arm in range(arms)
    ]
    for row, by_arm in enumerate(values):
        text = " / ".join(f"{count:,}" for count in by_arm) if arms <= 4 else f"{by_arm.sum():,}"
        ax.annotate(
            text + ("" if by_arm.all() else "  empty arm"),
            (1.02, row),
            fontsize="small",
            xycoords=("axes fraction", "data"),
            va="center",
            color=INK if by_arm.all() else WARM,
        )
    name_rows(ax, labels)
    ax.set_xlim(0, 1)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    name_axes(ax, x="share of the rows")
    add_legend(ax, bars, list(counts.columns), title=title, alignment="left", ncols=2)
    return ax


def covariate_panels(
    table: pd.DataFrame, covariates: Sequence[Hashable], variable: Hashable, ax: Any = None
) -> np.ndarray:
    """Draw each stage's mean ± sd of each covariate, from a stage table."""
    size = (1.6 + 2.1 * len(covariates), 1.2 + 0.34 * len(table))
    panels = get_panels(ax, 1, len(covariates), size)
    rows, colours = np.arange(len(table)), [stage_colour(stage) for stage in table.index]
    labels = [f"{stage_mark(stage)} (n = {count:,})" for stage, count in table["rows"].items()]
    for panel, name in zip(panels, covariates, strict=True):
        mean, sd = table[f"{name} mean"].to_numpy(), table[f"{name} sd"].fillna(0).to_numpy()
        panel.hlines(rows, mean - sd, mean + sd, color=INK, linewidth=1)
        panel.scatter(mean, rows, s=230, c=colours, edgecolors=INK, linewidths=0.6, zorder=3)
        for row in rows[~np.isnan(mean)]:
            mark_stage(panel, mean[row], row, table.index[row])
        name_rows(panel, labels if panel is panels[0] else [""] * len(rows))
        panel.margins(x=0.12)
        guide_lines(panel)
        name_axes(panel, x=f"{name} (mean ± sd)", columns=24)
    entitle(panels[0], wrap(f"Stages of {variable}", 70))
    return panels


def prior_panels(stages: pd.Series, sharing: pd.Series, ax: Any = None) -> np.ndarray:
    """Draw the prior number of stages, and the chance of sharing one by distance."""
    left, right = panels = get_panels(ax, 1, 2, (7.5, 2.8))
    edges, chances = np.arange(len(stages) + 1) + 0.5, stages.to_numpy()
    for panel in panels:
        panel.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        panel.yaxis.set_major_formatter(PercentFormatter(1))
    median, most = np.searchsorted(np.cumsum(chances), [0.5, 0.99]) + 1
    if most > _LONG_TAIL * median:
        # A rule tree stops at once or grows without end, so each bar doubles the one before.
        starts = 2 ** np.arange(len(stages).bit_length())
        edges, chances = np.append(starts, 2 * starts[-1]), np.add.reduceat(chances, starts - 1)
        left.set_xscale("log", base=2)
        left.xaxis.set_major_formatter("{x:,.0f}")
    elif len(stages) > _LONG_TAIL:
        left.set_xlim(0.5, min(1.5 * most + 2, len(stages)) + 0.5)
    left.stairs(chances, edges, fill=True, color=ACCENT)
    name_axes(left, "Number of stages", "stages", "prior probability")
    size = 6 if len(sharing) <= _LONG_TAIL else 3
    right.plot(sharing.index, sharing.to_numpy(), "o-", color=ACCENT, ms=size, clip_on=False)
    right.set_ylim(0, 1)
    name_axes(right, "Chance of sharing a stage", "variables on which two contexts differ")
    return panels
