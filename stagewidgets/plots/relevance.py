"""Which predecessors a variable's rules name."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from ..base.checks import plural
from .canvas import get_axes, guide_lines, name_axes, name_rows, rows_size
from .palette import ACCENT, INK, WARM

_ALL_UP_TO = 12
_MOST_BARS = 20
_NEGLIGIBLE = 0.01


def relevance_bars(
    table: pd.DataFrame, variable: Hashable, treatment: Hashable | None, ax: Any = None
) -> Axes:
    """Draw the largest shares of `Posterior.relevance`, and always the treatment's."""
    shares = table["share"].dropna()
    values = shares.to_numpy()
    is_treatment = np.array([name == treatment for name in shares.index], dtype=bool)
    order = np.argsort(-values, kind="stable")
    count = int(np.clip((values >= _NEGLIGIBLE).sum(), 5, _MOST_BARS))
    kept = (np.arange(len(order)) < count) | is_treatment[order] | (len(order) <= _ALL_UP_TO)
    missed = table["additive"][shares.index].to_numpy() if "additive" in table else order < 0
    kept |= missed[order] & (np.cumsum(kept | missed[order]) <= _MOST_BARS + _ALL_UP_TO)
    shown, rest = order[kept], values[order[~kept]]
    labels = [str(shares.index[j]) + " (treatment)" * int(is_treatment[j]) for j in shown.tolist()]
    width, height = rows_size(labels, row=0.2, width=4.6)
    ax = get_axes(ax, (width, height - 0.3))
    colours = [WARM if is_treatment[j] else ACCENT for j in shown]
    bars = ax.barh(range(len(shown)), values[shown], 0.7, color=colours)
    texts = [
        _share(values[j]) + ", yet it matters: the rules miss it" * int(missed[j]) for j in shown
    ]
    ax.bar_label(bars, texts, padding=3, fontsize="small", color=INK)
    name_rows(ax, labels)
    ax.set_xlim(0, 1.1)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.spines["bottom"].set_bounds(0, 1)
    guide_lines(ax)
    title = f"Relevance to {variable}"
    if len(rest):
        title += f" (not shown: {plural(len(rest), 'other')}, at most {_share(rest.max())})"
    below = "expected share of the rows whose rule names it"
    if "screened_out" in table:
        below += f"; {table['screened_out'].sum()} of {len(table)} were screened out beforehand"
    name_axes(ax, title, below, columns=60)
    return ax


def _share(share: float) -> str:
    return "<1%" if 0 < share < 0.005 else f"{share:.0%}"
