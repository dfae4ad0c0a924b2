"""Which predecessors a variable's rules name."""

from collections.abc import Hashable
from dataclasses import dataclass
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


@dataclass(frozen=True)
class RelevanceChart:
    """The variables to draw, the most relevant first. One that is `missed` matters all the same."""

    title: str
    names: list[Hashable]
    labels: list[str]
    shares: list[float]
    missed: list[bool]

    def texts(self, remark: str) -> list[str]:
        """Write the shares, with a `remark` on each that is missed."""
        pairs = zip(self.shares, self.missed, strict=True)
        return [_share(share) + remark * missed for share, missed in pairs]


def relevance_chart(
    table: pd.DataFrame, variable: Hashable, treatment: Hashable | None
) -> RelevanceChart:
    """Choose the largest shares of `Posterior.relevance`, and always the treatment's."""
    shares = table["share"].dropna()
    values = shares.to_numpy()
    is_treatment = np.array([name == treatment for name in shares.index], dtype=bool)
    order = np.argsort(-values, kind="stable")
    count = int(np.clip((values >= _NEGLIGIBLE).sum(), 5, _MOST_BARS))
    kept = (np.arange(len(order)) < count) | is_treatment[order] | (len(order) <= _ALL_UP_TO)
    missed = table["additive"][shares.index].to_numpy() if "additive" in table else order < 0
    kept |= missed[order] & (np.cumsum(kept | missed[order]) <= _MOST_BARS + _ALL_UP_TO)
    shown, rest = order[kept], values[order[~kept]]
    title = f"Relevance to {variable}"
    if len(rest):
        most = max(rest.max(), _NEGLIGIBLE)
        title += f" (not shown: {plural(len(rest), 'other')}, at most {most:.0%})"
    names = shares.index[shown].tolist()
    labels = [f"{name}{' (treatment)' * (name == treatment)}" for name in names]
    return RelevanceChart(title, names, labels, values[shown].tolist(), missed[shown].tolist())


def relevance_bars(
    table: pd.DataFrame, variable: Hashable, treatment: Hashable | None, ax: Any = None
) -> Axes:
    """Draw a `relevance_chart`."""
    chart = relevance_chart(table, variable, treatment)
    width, height = rows_size(chart.labels, row=0.2, width=4.6)
    ax = get_axes(ax, (width, height - 0.3))
    colours = [WARM if name == treatment else ACCENT for name in chart.names]
    bars = ax.barh(range(len(colours)), chart.shares, 0.7, color=colours)
    texts = chart.texts(", yet it matters: the rules miss it")
    ax.bar_label(bars, texts, padding=3, fontsize="small", color=INK)
    name_rows(ax, chart.labels)
    ax.set_xlim(0, 1.1)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.spines["bottom"].set_bounds(0, 1)
    guide_lines(ax)
    below = "expected share of the rows whose rule names it"
    if "screened_out" in table:
        below += f"; {table['screened_out'].sum()} of {len(table)} were screened out beforehand"
    name_axes(ax, chart.title, below, columns=60)
    return ax


def _share(share: float) -> str:
    return "<1%" if 0 < share < 0.005 else f"{share:.0%}"
