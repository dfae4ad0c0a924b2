"""How alike the arms are: before and after weighting, and by propensity."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ..inference.effects.balance import IMBALANCE
from .canvas import add_legend, as_typed, get_axes, name_axes, name_rows, rows_size
from .palette import ACCENT, FAINT, MUTED, WARM

MOST_ROWS = 80
_BINS = 40


def balance_dots(table: pd.DataFrame, ax: Any = None) -> Axes:
    """Draw the sizes of `Posterior.balance`'s differences, the largest at the top."""
    sizes = table[["before", "after"]].abs()
    shown = sizes.iloc[np.argsort(-sizes.max(axis=1).to_numpy(), kind="stable")[:MOST_ROWS]]
    shown = shown.sort_values("before", ascending=False, kind="stable")
    labels = [str(name) if level == "" else f"{name} = {level}" for name, level in shown.index]
    crowded = len(labels) > 36
    width, height = rows_size(labels, row=0.22, width=4.8)
    if crowded and max(map(len, labels)) <= 60:
        height = 1.3 + 0.118 * len(labels)
    ax = get_axes(ax, (width, height + 0.2))
    rows, size = np.arange(len(labels)), 14 if crowded else 30
    # Arms that do not overlap at all differ infinitely.
    widest = max(np.nan_to_num(shown.to_numpy(), posinf=0).max(), 1.5 * IMBALANCE)
    before, after = shown.clip(upper=1.04 * widest).to_numpy().T
    ax.hlines(rows, 0, 1.06 * widest, color=FAINT, linewidth=0.4, zorder=0)
    marks = [
        ax.scatter(before, rows, size, "white", edgecolors=WARM, zorder=2, clip_on=False),
        ax.scatter(after, rows, size, ACCENT, zorder=3, clip_on=False),
    ]
    ax.axvline(IMBALANCE, color=MUTED, linewidth=0.8, linestyle=(0, (3, 3)), zorder=1)
    ax.set_xlim(-0.02 * widest, 1.06 * widest)
    name_rows(ax, labels)
    if crowded:
        ax.tick_params(axis="y", labelsize=7)
    cut = f" (the {MOST_ROWS} largest of {len(table):,})" if len(table) > MOST_ROWS else ""
    name_axes(ax, x="absolute standardised mean difference")
    over = (sizes > IMBALANCE).sum()
    title = (
        f"Balance of the arms{cut}\n"
        f"Over {IMBALANCE:g}: {over['before']} before weighting, {over['after']} after"
    )
    as_typed(ax.set_title(title, loc="left", fontsize="medium", pad=20))
    place = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0, "borderpad": 0.2}
    add_legend(ax, marks, ["before weighting", "after"], ncols=2, handletextpad=0.1, **place)
    return ax


def propensity_bars(table: pd.DataFrame, arms: Sequence[str], ax: Any = None) -> Axes:
    """Draw `Posterior.propensities` by arm: the treated above the line, the controls below."""
    ax = get_axes(ax, (6.4, 3.4))
    # A rare treatment's propensities would all fall in the first bins of 0 to 1.
    highest = table["propensity"].max()
    edges = np.linspace(0, 1 if highest > 0.4 else 1.25 * highest, _BINS + 1)
    bars = []
    for column, sign, colour in (("rows_treated", 1, ACCENT), ("rows_control", -1, WARM)):
        rows, _ = np.histogram(table["propensity"], edges, weights=table[column])
        bars.append(ax.stairs(sign * rows, edges, fill=True, color=colour, alpha=0.75))
    ax.axhline(0, color=MUTED, linewidth=0.8)
    ax.set_xlim(0, edges[-1])
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.use_sticky_edges = False
    ax.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    ax.yaxis.set_major_formatter(lambda value, _: f"{abs(value):,.0f}")
    name_axes(ax, x=f"propensity: the chance of {arms[0]}, given the confounders", y="rows")
    ax.set_title("Propensities by arm", loc="left", fontsize="medium", pad=20)
    place = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0, "borderpad": 0.2}
    add_legend(ax, bars, arms, ncols=2, **place)
    return ax
