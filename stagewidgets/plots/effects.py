"""Figures of effects. Mass at exactly no effect is a spike, and is never smoothed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from ..inference.scales import interval, level_name, no_effect
from .canvas import as_typed, get_axes, guide_lines, name_axes, name_rows, rows_size, wrap
from .palette import ACCENT, INK, MUTED, WARM

_BINS = 60
_FILL = "#9cc7e4"


@dataclass(frozen=True, eq=False)
class Histogram:
    """Shares of all draws: by bin, and at exactly no effect."""

    edges: np.ndarray
    shares: np.ndarray
    spike: float


def histogram(draws: np.ndarray, scale: str, bins: int = _BINS) -> Histogram:
    """Bin the draws that show some effect; ratios are binned on the log scale."""
    null = no_effect(scale)
    rest = draws[draws != null]
    values = rest if scale == "difference" else np.log(rest)
    # The farthest few in a thousand would otherwise set the range.
    low, high = np.quantile(values, [0.001, 0.999]) if len(values) else (0.0, 0.0)
    if high - low < 1e-9:
        low, high = low - 0.005, high + 0.005
    counts, edges = np.histogram(values, bins, (low, high))
    edges = edges if scale == "difference" else np.exp(edges)
    return Histogram(edges, counts / draws.size, 1 - len(rest) / draws.size)


def spike_text(spike: float, scale: str) -> str:
    """Write the probability of no effect."""
    return f"P(= {no_effect(scale):g}) " + ("< 0.01" if spike < 0.005 else f"= {spike:.2f}")


def _effect_axis(ax: Axes, scale: str) -> None:
    if scale != "difference":
        ax.set_xscale("log")
        low, high = ax.get_xlim()
        steps: tuple[float, ...] = (1.0,) if high > 200 * low else (1.0, 2.0, 5.0)
        if high < 5 * low:
            steps = (1.0, 1.2, 1.5, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0)
        ax.xaxis.set_major_locator(LogLocator(subs=steps))
        ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        ax.xaxis.set_minor_formatter(NullFormatter())
    ax.axvline(no_effect(scale), color=MUTED, linewidth=0.8, zorder=0.5)


def distribution(
    draws: np.ndarray, scale: str, prob: float, title: str, x: str, ax: Any = None
) -> Axes:
    """Draw one effect's distribution, with its mean and interval."""
    ax = get_axes(ax, (6.4, 3.2))
    bars = histogram(draws, scale)
    # The tallest bar and the spike are as high as their parts' shares of the draws.
    unit = bars.shares.max() / (1 - bars.spike) if bars.shares.any() else 1.0
    tallest = unit * max(bars.spike, 1 - bars.spike)
    ax.stairs(bars.shares, bars.edges, fill=True, color=_FILL)
    if bars.spike:
        null, height = no_effect(scale), unit * bars.spike
        ax.vlines(null, 0, height, color=WARM, linewidth=3, label="spike")
        ax.plot(null, height, "o", color=WARM)
        ax.annotate(
            spike_text(bars.spike, scale), (null, 1.1 * tallest), color=WARM, ha="center",
            bbox={"facecolor": "white", "edgecolor": "none", "pad": 1},
        )  # fmt: skip
    lower, upper = interval(draws, prob)
    ax.plot([lower, upper], [-0.06 * tallest] * 2, color=INK, linewidth=3, label="interval")
    ax.plot(draws.mean(), -0.06 * tallest, "o", color="white", markeredgecolor=INK, label="mean")
    ax.set_ylim(-0.14 * tallest, 1.26 * tallest)
    ax.margins(x=0.12)
    ax.set_yticks([])
    ax.spines["left"].set_visible(False)
    _effect_axis(ax, scale)
    digits = ".4f" if scale == "difference" else ".3g"
    figures = f"mean {draws.mean():{digits}}, {level_name(prob)} interval "
    figures += f"{lower:{digits}} to {upper:{digits}}"
    name_axes(ax, x=x)
    as_typed(ax.set_title(f"{wrap(title, 70)}\n{figures}", loc="left", fontsize="medium"))
    return ax


def forest(
    summary: pd.DataFrame, labels: Sequence[str], scale: str, title: str, x: str, ax: Any = None
) -> Axes:
    """Draw each group's mean and interval. Hollow markers have an empty arm."""
    ax = get_axes(ax, rows_size(labels, width=5.6))
    rows, empty = np.arange(len(labels)), summary["empty_arm"].to_numpy()
    ax.hlines(rows, summary["lower"], summary["upper"], color=ACCENT, linewidth=2)
    ax.scatter(summary["mean"], rows, c=np.where(empty, "white", ACCENT), ec=ACCENT, zorder=3)
    title += "; hollow: an empty arm" if empty.any() else ""
    _finish_rows(ax, summary, labels, scale, title, x)
    return ax


def ridges(
    draws: np.ndarray,
    summary: pd.DataFrame,
    labels: Sequence[str],
    scale: str,
    title: str,
    x: str,
    ax: Any = None,
) -> Axes:
    """Draw each group's distribution in a row, the bars and the spike as tall as their share."""
    ax = get_axes(ax, rows_size(labels, row=0.5, width=5.6))
    for row in range(len(labels)):
        bars, floor = histogram(draws[..., row], scale, 40), row + 0.35
        if bars.shares.any():
            heights = 0.8 * (1 - bars.spike) * bars.shares / bars.shares.max()
            ax.stairs(floor - heights, bars.edges, baseline=floor, fill=True, color=_FILL)
            ax.stairs(floor - heights, bars.edges, baseline=floor, color=ACCENT, linewidth=0.6)
        if bars.spike:
            top = floor - 0.8 * bars.spike
            ax.vlines(
                no_effect(scale), floor, top, color=WARM, linewidth=3, zorder=3, label="spike"
            )
    _finish_rows(ax, summary, labels, scale, title, x)
    return ax


def _finish_rows(
    ax: Axes, summary: pd.DataFrame, labels: Sequence[str], scale: str, title: str, x: str
) -> None:
    name_rows(ax, labels)
    for row, spike in enumerate(summary["prob_zero"]):
        if spike:
            ax.annotate(
                spike_text(spike, scale), (1.02, row), xycoords=("axes fraction", "data"),
                color=WARM, fontsize="small", va="center",
            )  # fmt: skip
    guide_lines(ax)
    _effect_axis(ax, scale)
    name_axes(ax, title, x, columns=52)
