"""The check of an effect's stages: what was predicted for held-out rows, and what they show."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .canvas import add_legend, get_axes, guide_lines, name_axes, number_axis
from .palette import ACCENT, INK, MUTED, WARM


def thirds_plot(
    labels: Sequence[str],
    predicted: np.ndarray,
    found: np.ndarray,
    overall: float,
    words: tuple[str, str, str],
    ax: Any = None,
) -> Axes:
    """Draw (third, 3) estimates and bounds. `words` are the title, the effect and the interval."""
    title, effect, interval = words
    ax, places = get_axes(ax, (6.4, 4.2)), np.arange(len(labels))
    ax.axhline(0, color=INK, linewidth=0.8)
    everyone = ax.axhline(overall, color=MUTED, linewidth=0.9, linestyle="dashed")
    ax.vlines(places, found[:, 1], found[:, 2], color=ACCENT, linewidth=2.6)
    [seen] = ax.plot(places, found[:, 0], "o", color=ACCENT, markersize=9, markeredgecolor="white")
    [said] = ax.plot(places - 0.12, predicted, ">", color=WARM, markersize=7)
    ax.set_xticks(places, labels)
    ax.set_xlim(-0.5, len(labels) - 0.5)
    guide_lines(ax, "y")
    number_axis(ax.yaxis)
    name_axes(ax, title, "held-out rows, by their predicted effect", effect, columns=76)
    names = ["predicted without them", f"found in them ({interval} interval)", "everyone"]
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.25), "ncols": 3}
    add_legend(ax, [said, seen, everyone], names, **place, handletextpad=0.4, columnspacing=1.2)
    return ax
