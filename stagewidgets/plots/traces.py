"""Traces by chain."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from .canvas import add_legend, get_panels, name_axes
from .palette import stage_colour

_LEGEND_CHAINS = 8


def trace_panels(traces: Mapping[str, np.ndarray], ax: Any = None) -> np.ndarray:
    """Draw each (chain, draw) trace in a panel of its own."""
    panels = get_panels(ax, len(traces), 1, (7.5, 0.6 + 1.3 * len(traces)))
    for panel, (name, trace) in zip(panels, traces.items(), strict=True):
        for chain, values in enumerate(trace):
            panel.plot(values, color=stage_colour(chain), linewidth=0.6, alpha=0.8)
        if trace.dtype.kind == "i":
            panel.yaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
        panel.ticklabel_format(axis="y", useOffset=False, style="plain")
        panel.tick_params(labelbottom=panel is panels[-1], labelsize="small")
        panel.margins(x=0)
        name_axes(panel, name, "draw" if panel is panels[-1] else "")
    chains = min(len(panels[0].lines), _LEGEND_CHAINS)
    lines = [Line2D([], [], color=stage_colour(chain), linewidth=3) for chain in range(chains)]
    labels = [f"chain {chain}" for chain in range(chains)]
    place = {"loc": "lower right", "bbox_to_anchor": (1, 1), "ncols": 4}
    add_legend(panels[0], lines, labels, handlelength=1, columnspacing=1, **place)
    return panels
