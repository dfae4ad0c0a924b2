"""Figures of a credible ball."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.ticker import PercentFormatter

from ..model.counts import TreeCounts
from ..partitions import CredibleBall
from .canvas import as_typed, get_axes, mark_stage, name_axes, name_rows, wrap
from .heatmap import GROUPED_FROM, block_labels, runs
from .palette import ACCENT, FAINT, INK, WARM, stage_colour

LOSS_NAMES = {"vi": "variation of information (bits)", "binder": "Binder's loss"}
_NUMBERED = 32
_UPRIGHT_COLUMNS = 112
_MARKED_SHARE = 0.04


def bounds_figure(
    counts: TreeCounts,
    depth: int,
    partitions: np.ndarray,
    labels: Sequence[str],
    title: str,
    ax: Any = None,
) -> Axes:
    """Draw (partition, context) stages, the estimate first: by context, or if many, by rows."""
    if partitions.shape[1] >= GROUPED_FROM:
        return stage_bars(partitions, counts.rows(depth), labels, title, ax)
    blocks = block_labels(counts.tree, depth, np.arange(partitions.shape[1]))
    return colour_rows(partitions, labels, blocks, f"{title}; dots: moved", ax)


def stage_bars(
    partitions: np.ndarray, rows: np.ndarray, labels: Sequence[str], title: str, ax: Any
) -> Axes:
    """Line up the rows of the data by estimated stage, and colour them by each partition."""
    ax = get_axes(ax, (9.0, 1.3 + 0.4 * len(partitions)))
    order = np.flatnonzero(rows)[np.lexsort(partitions[::-1, rows > 0])]
    edges = np.r_[0, np.cumsum(rows[order])] / rows.sum()
    for row, stages in enumerate(partitions[:, order]):
        starts, stops = np.array(runs(stages)).T
        left, widths = edges[starts], edges[stops] - edges[starts]
        colours = [stage_colour(stage) for stage in stages[starts]]
        ax.broken_barh(np.c_[left, widths].tolist(), (row - 0.4, 0.8), facecolors=colours)
        for run in np.flatnonzero(widths > _MARKED_SHARE):
            mark_stage(ax, left[run] + widths[run] / 2, row, stages[starts[run]])
    name_rows(ax, labels)
    ax.set_xlim(0, 1)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    name_axes(ax, title, "share of the rows, in the order of their estimated stages")
    return ax


def colour_rows(
    partitions: np.ndarray,
    labels: Sequence[str],
    blocks: Sequence[tuple[int, int, str]],
    title: str,
    ax: Any = None,
) -> Axes:
    """Draw partitions as aligned rows of stage colours; a dot marks a change from the first."""
    rows, n = partitions.shape
    terms = [text.replace(", ", ",\n").split("\n") for _, _, text in blocks]
    widest = max(len(term) for of_block in terms for term in of_block)
    # A few short labels stand upright, a term on each line.
    if upright := len(blocks) * (widest + 2) <= _UPRIGHT_COLUMNS:
        texts = list(map("\n".join, terms))
        width, below = 0.06 * len(blocks) * (widest + 2), 0.12 * max(map(len, terms))
    else:
        texts = [wrap(text, 44) for _, _, text in blocks]
        width, below = 0.4 * n, 0.06 * min(max(map(len, texts)), 44)
    ax = get_axes(ax, (3.4 + float(np.clip(width, 3.5, 9)), 1.1 + 0.4 * rows + below))
    colours = np.array([to_rgb(stage_colour(stage)) for stage in range(partitions.max() + 1)])
    ax.imshow(colours[partitions], aspect="auto", interpolation="nearest")
    ax.hlines(np.arange(rows + 1) - 0.5, -0.5, n - 0.5, color="white", linewidth=4)
    if n <= _NUMBERED:
        ax.vlines(np.arange(n + 1) - 0.5, -0.5, rows - 0.5, color="white", linewidth=1)
        for (row, context), stage in np.ndenumerate(partitions):
            mark_stage(ax, context, row, stage, size=8)
    moved_row, moved = np.nonzero(partitions != partitions[0])
    shift, size = (0.3, 16) if n <= _NUMBERED else (0, 3)
    ax.scatter(moved + shift, moved_row - 0.25, s=size, c=INK, ec="white", lw=0.5 * bool(shift))
    name_rows(ax, labels)
    middles = [(start + stop - 1) / 2 for start, stop, _ in blocks]
    ax.set_xticks(
        middles, texts, rotation=0 if upright else 90, fontsize=7 if len(blocks) <= 16 else 6
    )
    as_typed(*ax.get_xticklabels())
    ax.tick_params(length=0)
    ax.spines["bottom"].set_visible(False)
    ax.set_xlim(-0.5, n - 0.5)
    name_axes(ax, title, columns=56)
    return ax


def distance_bins(ball: CredibleBall) -> np.ndarray:
    """Return the edges of bins for the draws' distances."""
    # One edge lies just past the radius, so that no bar is both inside and outside.
    low, high = ball.distances.min(), ball.distances.max()
    width = (high - low) / 40 or 0.01
    steps = np.arange((low - ball.radius) // width - 1, (high - ball.radius) // width + 2)
    return ball.radius + 1e-10 + width * steps


def distance_histogram(ball: CredibleBall, title: str, ax: Any = None) -> Axes:
    """Draw the draws' distances from the estimate, with the radius."""
    ax = get_axes(ax, (5.6, 2.8))
    edges = distance_bins(ball)
    parts = [ball.distances[ball.inside], ball.distances[~ball.inside]]
    shares = [np.full(len(part), 1 / len(ball.distances)) for part in parts]
    ax.hist(parts, edges.tolist(), weights=shares, stacked=True, color=[ACCENT, FAINT])
    ax.axvline(ball.radius, color=WARM, label="radius")
    name_axes(ax, f"{title}: radius {ball.radius:.3g}", LOSS_NAMES[ball.loss], "share of draws")
    return ax
