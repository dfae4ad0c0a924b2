"""How alike the arms are: before and after weighting, and by propensity."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ..adjustment.checks import IMBALANCE
from ..data.bands import condition_words
from .canvas import add_legend, entitle, get_axes, name_axes, name_rows, rows_size
from .palette import ACCENT, ARM_COLOURS, FAINT, MUTED

MOST_ROWS = 80
_MOST_LEVELS = 20  # a confounder with more has one row
_BINS = 40


@dataclass(frozen=True, eq=False)
class BalanceChart:
    """The sizes of standardised differences, a row each, the largest before weighting first."""

    labels: list[str]
    before: np.ndarray
    after: np.ndarray
    end: float  # of the axis; an infinite difference is drawn just short of it
    total: int  # rows, shown or not
    over: tuple[int, int]  # of all rows, how many pass the threshold before and after
    worst: tuple[str, float]  # the largest difference left, and where
    threshold: float = IMBALANCE

    @property
    def title(self) -> str:
        """What is shown."""
        cut = f" (the {len(self.labels)} largest of {self.total:,})"
        return "Balance of the arms" + cut * (len(self.labels) < self.total)

    @property
    def verdict(self) -> str:
        """How many rows pass the threshold."""
        return "Over {:g}: {} before weighting, {} after".format(self.threshold, *self.over)


def balance_chart(table: pd.DataFrame, most: int = MOST_ROWS) -> BalanceChart:
    """Choose the rows of `Posterior.balance` to draw: the `most` largest, before or after."""
    labels, parts = [], []
    sizes = table[["before", "after"]].abs().fillna(0).to_numpy()
    for code in pd.unique(codes := table.index.codes[0]):
        rows = np.flatnonzero(codes == code)
        if len(rows) > _MOST_LEVELS:
            labels.append(f"{table.index[rows[0]][0]} (worst of {len(rows):,} levels)")
            parts.append(sizes[rows].max(axis=0, keepdims=True))
        else:
            labels += [
                f"{n}" if level == "" else condition_words(n, level)
                for n, level in table.index[rows]
            ]
            parts.append(sizes[rows])
    sizes = np.concatenate(parts)
    # By rank, so that what weighting left is not crowded out by the larger differences before it.
    rank = np.argsort(np.argsort(-sizes, axis=0, kind="stable"), axis=0).min(axis=1)
    shown = np.argsort(rank, kind="stable")[:most]
    shown = shown[np.argsort(-sizes[shown, 0], kind="stable")]
    # Arms that do not overlap at all differ infinitely.
    widest = max(np.nan_to_num(sizes, posinf=0).max(), 1.5 * IMBALANCE)
    before, after = np.minimum(sizes[shown], 1.04 * widest).T
    over, worst = (sizes > IMBALANCE).sum(axis=0).tolist(), sizes[:, 1].argmax()
    return BalanceChart(
        labels=[labels[row] for row in shown],
        before=before,
        after=after,
        end=1.06 * widest,
        total=len(sizes),
        over=(over[0], over[1]),
        worst=(labels[worst], float(sizes[worst, 1])),
    )


def propensity_bins(table: pd.DataFrame, bins: int = _BINS) -> tuple[np.ndarray, np.ndarray]:
    """Return the edges and (arm, bin) rows of `Posterior.propensities`, the treated first."""
    # A rare treatment's propensities would all fall in the first bins of 0 to 1.
    highest = table["propensity"].max()
    edges = np.linspace(0, 1 if highest > 0.4 else 1.25 * highest, bins + 1)
    arms = (table["rows_treated"], table["rows_control"])
    return edges, np.stack([np.histogram(table["propensity"], edges, weights=n)[0] for n in arms])


def balance_dots(table: pd.DataFrame, ax: Any = None, most: int = MOST_ROWS) -> Axes:
    """Draw the sizes of `Posterior.balance`'s differences, the largest at the top."""
    chart = balance_chart(table, most)
    labels = chart.labels
    crowded = len(labels) > 36
    width, height = rows_size(labels, row=0.22, width=4.8)
    if crowded and max(map(len, labels)) <= 60:
        height = 1.3 + 0.118 * len(labels)
    ax = get_axes(ax, (width, height + 0.2))
    rows, size = np.arange(len(labels)), 14 if crowded else 30
    ax.hlines(rows, 0, chart.end, color=FAINT, linewidth=0.4, zorder=0)
    marks = [
        ax.scatter(chart.before, rows, size, "white", edgecolors=MUTED, zorder=2, clip_on=False),
        ax.scatter(chart.after, rows, size, ACCENT, zorder=3, clip_on=False),
    ]
    ax.axvline(chart.threshold, color=MUTED, linewidth=0.8, linestyle=(0, (3, 3)), zorder=1)
    ax.set_xlim(-0.02 * chart.end, chart.end)
    name_rows(ax, labels)
    if crowded:
        ax.tick_params(axis="y", labelsize=7)
    name_axes(ax, x="absolute standardised mean difference")
    entitle(ax, f"{chart.title}\n{chart.verdict}", pad=20)
    add_legend(ax, marks, ["before weighting", "after"], ncols=2, handletextpad=0.1)
    return ax


def propensity_bars(table: pd.DataFrame, arms: Sequence[str], ax: Any = None) -> Axes:
    """Draw `Posterior.propensities` by arm: the treated above the line, the controls below."""
    ax = get_axes(ax, (6.4, 3.4))
    edges, rows = propensity_bins(table)
    bars = [
        ax.stairs(heights, edges, fill=True, color=colour)
        for heights, colour in zip((rows[0], -rows[1]), ARM_COLOURS, strict=True)
    ]
    ax.axhline(0, color="white", linewidth=0.8)
    ax.set_xlim(0, edges[-1])
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    # Each arm has half the height, or a rare one could not be seen.
    up, down = 1.08 * rows.max(axis=1)
    halves = (lambda y: y / np.where(y > 0, up, down), lambda y: y * np.where(y > 0, up, down))
    ax.set_yscale("function", functions=halves)
    steps = MaxNLocator(3, integer=True, steps=[1, 2, 5, 10])
    ax.set_yticks(
        np.unique(np.r_[steps.tick_values(0, up), np.negative(steps.tick_values(0, down))])
    )
    ax.set_ylim(-down, up)
    ax.yaxis.set_major_formatter(lambda value, _: f"{abs(value):,.0f}")
    name_axes(
        ax,
        x=f"propensity: the chance of {arms[0]}, given the confounders",
        y="rows, on each arm's own scale",
    )
    entitle(ax, "Propensities by arm", pad=20)
    add_legend(ax, bars, arms, ncols=2)
    return ax
