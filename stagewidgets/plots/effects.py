"""Figures of effects. Mass at exactly no effect is a spike, and is never smoothed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from ..inference.effects.rows.families import Family
from ..inference.effects.scales import (
    centre,
    centre_name,
    interval,
    level_name,
    no_effect,
    percentage,
    written,
)
from .canvas import (
    entitle,
    get_axes,
    guide_lines,
    name_axes,
    name_rows,
    number_axis,
    rows_size,
    wrap,
)
from .labels import with_minus
from .palette import ACCENT, INK, MUTED, WARM

_BINS = 60
_FILL = "#9cc7e4"
_BESIDE: dict[str, Any] = {"color": WARM, "fontsize": "small", "va": "center"}


@dataclass(frozen=True, eq=False)
class Histogram:
    """Shares of all draws: by bin, and at exactly no effect."""

    edges: np.ndarray
    shares: np.ndarray
    spike: float

    @property
    def heights(self) -> np.ndarray:
        """The bars to draw beside the spike: the tallest is as high as the share of them all."""
        return (1 - self.spike) * self.shares / (self.shares.max() or 1)


def histogram(draws: np.ndarray, scale: str, bins: int = _BINS) -> Histogram:
    """Bin the draws that show some effect; ratios are binned on the log scale."""
    null = no_effect(scale)
    rest = draws[draws != null]
    values = rest if scale == "difference" else np.log(rest)
    # The farthest few in a thousand would otherwise set the range.
    low, high = np.quantile(values, [0.001, 0.999]) if len(values) else (0.0, 0.0)
    if high - low <= 1e-9 * abs(high):
        low, high = low + np.array([-0.005, 0.005]) * max(abs(low), 1)
    counts, edges = np.histogram(values, bins, (low, high))
    edges = edges if scale == "difference" else np.exp(edges)
    return Histogram(edges, counts / draws.size, 1 - len(rest) / draws.size)


def spike_text(spike: float) -> str:
    """Write the probability of no effect, so that it cannot be taken for a p-value."""
    return f"{percentage(spike)} chance of no effect"


def effect_axis(ax: Axes, scale: str, family: Family) -> None:
    """Mark no effect, and number the axis: differences in the family's unit, ratios in logs."""
    if scale == "difference":
        number_axis(ax.xaxis, family.factor)
    else:
        ax.set_xscale("log")
        low, high = ax.get_xlim()
        steps: tuple[float, ...] = (1.0,) if high > 200 * low else (1.0, 2.0, 5.0)
        ax.xaxis.set_major_locator(
            MaxNLocator(5, steps=[1, 2, 5, 10])
            if high < 5 * low
            else LogLocator(subs=steps, numticks=6)
        )
        ax.xaxis.set_major_formatter(lambda value, _: written([value], scale)[0])
        ax.xaxis.set_minor_formatter(NullFormatter())
    ax.axvline(no_effect(scale), color=MUTED, linewidth=0.8, zorder=0.5)


def _with_unit(x: str, scale: str, family: Family) -> str:
    return f"{x} ({family.unit})" if scale == "difference" and family.unit else x


def distribution(
    draws: np.ndarray, scale: str, family: Family, prob: float, title: str, x: str, ax: Any = None
) -> Axes:
    """Draw one effect's distribution, with its estimate and interval."""
    ax = get_axes(ax, (6.4, 3.2))
    bars = histogram(draws, scale)
    tallest = max(bars.spike, 1 - bars.spike)
    ax.stairs(bars.heights, bars.edges, fill=True, color=_FILL)
    if bars.spike:
        null, height = no_effect(scale), bars.spike
        ax.vlines(null, 0, height, color=WARM, linewidth=3, label="spike")
        ax.plot(null, height, "o", color=WARM)
        text = ax.annotate(spike_text(bars.spike), (null, 1.1 * tallest), color=WARM, ha="center")
        text.set_bbox({"facecolor": "white", "edgecolor": "none", "pad": 1})
    estimate, (lower, upper) = float(centre(draws, scale)), interval(draws, prob)
    ax.plot([lower, upper], [-0.06 * tallest] * 2, color=INK, linewidth=3, label="interval")
    ax.plot(estimate, -0.06 * tallest, "o", color="white", mec=INK, label=centre_name(draws, scale))
    ax.set_ylim(-0.14 * tallest, 1.26 * tallest)
    ax.margins(x=0.12)
    ax.set_yticks([])
    ax.spines["left"].set_visible(False)
    effect_axis(ax, scale, family)
    middle, low, high = map(with_minus, family.written([estimate, lower, upper], scale))
    figures = f"estimate {middle}, {level_name(prob)} interval {low} to {high}"
    name_axes(ax, x=_with_unit(x, scale, family))
    entitle(ax, f"{wrap(title, 70)}\n{figures}")
    return ax


def ridges(
    draws: np.ndarray,
    labels: Sequence[str],
    scale: str,
    family: Family,
    title: str,
    x: str,
    ax: Any = None,
) -> Axes:
    """Draw each group's distribution in a row, the bars and the spike as tall as their share."""
    ax = get_axes(ax, rows_size(labels, row=0.5, width=6.4))
    for row in range(len(labels)):
        bars, floor = histogram(draws[..., row], scale, 40), row + 0.35
        if bars.shares.any():
            tops = floor - 0.8 * bars.heights
            ax.stairs(tops, bars.edges, baseline=floor, fill=True, color=_FILL)
            ax.stairs(tops, bars.edges, baseline=floor, color=ACCENT, linewidth=0.6)
        if bars.spike:
            null, top = no_effect(scale), floor - 0.8 * bars.spike
            ax.vlines(null, floor, top, color=WARM, linewidth=3, zorder=3, label="spike")
            beside = ax.get_yaxis_transform()
            ax.text(1.02, row, spike_text(bars.spike), transform=beside, **_BESIDE)
    name_rows(ax, labels)
    guide_lines(ax)
    effect_axis(ax, scale, family)
    name_axes(ax, title, _with_unit(x, scale, family), columns=52)
    return ax
