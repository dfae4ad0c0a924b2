"""Heatmaps over a grid of settings."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..inference.effects.scales import decimals
from .canvas import get_panels, name_axes

_GREEK = {
    "kappa": "κ",
    "xi": "ξ",
    "lambda": "λ",
    "split": "split (ρ)",
    "min_rows": "fewest rows to split",
    "max_depth": "greatest depth",
}


def grid_heatmaps(
    effects: Mapping[str, pd.DataFrame], counts: Mapping[str, pd.DataFrame], ax: Any
) -> np.ndarray:
    """Draw titled grids side by side: effects around a neutral zero, then stage counts."""
    import seaborn  # slow to import

    grids = [(title, grid, True) for title, grid in effects.items()]
    grids += [(title, grid, False) for title, grid in counts.items()]
    rows, columns = grids[0][1].shape
    size = (len(grids) * max(1.1 + 0.62 * columns, 3.0), 1.3 + 0.42 * rows)
    panels = get_panels(ax, 1, len(grids), size)
    for panel, (title, grid, is_effect) in zip(panels, grids, strict=True):
        reach = float(np.nanmax(np.abs(grid.to_numpy()))) * 1.7 or 1.0
        style: dict[str, Any] = {"cmap": "Blues", "fmt": ".1f"}
        if is_effect:
            digits = f"+z,.{max(decimals([reach], 1) + 1, 0)}f"
            style = {"cmap": "RdBu_r", "fmt": digits, "vmin": -reach, "vmax": reach}
        seaborn.heatmap(
            grid.to_numpy(),
            ax=panel,
            annot=True,
            annot_kws={"fontsize": 8},
            cbar=False,
            linewidths=1,
            xticklabels=False,
            yticklabels=False,
            **style,
        )
        panel.set_xticks(np.arange(columns) + 0.5, list(map(_tick, grid.columns)))
        panel.set_yticks(np.arange(rows) + 0.5, list(map(_tick, grid.index)))
        panel.tick_params(length=0, labelsize="small")
        x, y = (_GREEK.get(str(name), str(name)) for name in (grid.columns.name, grid.index.name))
        name_axes(panel, title, x, y, columns=36)
    return panels


def _tick(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"
