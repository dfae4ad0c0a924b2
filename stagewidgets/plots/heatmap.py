"""The co-clustering heatmap."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import to_hex
from matplotlib.patches import Rectangle

from ..model.event_tree import EventTree
from ..model.wording import label_levels
from .canvas import as_typed, get_axes, mark_stage, name_axes, wrap
from .palette import INK, stage_colour, text_on

MAX_CONTEXTS = 1024
GROUPED_FROM = 65  # contexts
MAX_GROUPS = 24
NAMED = 32
_ANNOTATED = 16


def runs(values: np.ndarray) -> list[tuple[int, int]]:
    """Return where each stretch of equal rows starts and stops."""
    values = values.reshape(len(values), -1)
    starts = np.flatnonzero(np.r_[True, (values[1:] != values[:-1]).any(axis=1)]).tolist()
    return list(zip(starts, [*starts[1:], len(values)], strict=True))


def block_labels(tree: EventTree, depth: int, contexts: np.ndarray) -> list[tuple[int, int, str]]:
    """Name each context, or if they are many, each block that shares its first variables."""
    codes = tree.codes(depth)[contexts]
    varying = [j for j in range(depth) if len(np.unique(codes[:, j])) > 1]
    most = NAMED if len(contexts) <= NAMED else NAMED // 2
    while len(varying) > 1 and len(contexts) > NAMED and len(runs(codes[:, varying])) > most:
        varying.pop()
    return [
        (start, stop, label_levels(tree, {j: [codes[start, j]] for j in varying}))
        for start, stop in runs(codes[:, varying])
    ]


def coclustering_heatmap(
    together: np.ndarray,
    stages: np.ndarray,
    blocks: Sequence[tuple[int, int, str]],
    title: str,
    ax: Any = None,
) -> Axes:
    """Draw the matrix, with a label for each block of rows, and strips for stages other than -1."""
    n = len(together)
    blocks = _spaced(blocks, n)
    side = float(np.clip(0.36 * n, 3.2, 6.6))
    longest = min(max(len(line) for *_, text in blocks for line in text.split("\n")), 64)
    ax = get_axes(ax, (side + 1.5 + 0.062 * longest, side + 0.9))
    cells = _cells(ax, together)
    bar = ax.figure.colorbar(cells, cax=ax.inset_axes((1.03, 0.2, 0.03, 0.6)))
    bar.set_label("probability of sharing a stage")
    striped = bool((stages >= 0).any())
    thickness = max(0.05 * n, 0.7 if n > 8 else 0.5 if n > 4 else 0.1 * n) * striped
    _stage_strips(ax, stages, thickness)
    middles = [(start + stop) / 2 for start, stop, _ in blocks]
    one_each = len(blocks) == n
    # Columns need numbers unless each has a stage's mark of its own.
    numbered = one_each and not (stages.min() >= 0 and len(set(stages)) == n <= MAX_GROUPS)
    texts = [wrap(text, 64) + (f"  [{i}]" * numbered) for i, (_, _, text) in enumerate(blocks)]
    ax.set_yticks(middles, texts, fontsize=8 if len(blocks) <= _ANNOTATED else 7)
    if numbered:
        ax.set_xticks(middles, [f"[{i}]" if n <= _ANNOTATED else str(i) for i in range(n)], size=7)
    elif not one_each:
        for start, _, _ in blocks[1:]:
            ax.axhline(start, color=INK, linewidth=0.3)
            ax.axvline(start, color=INK, linewidth=0.3)
    as_typed(*ax.get_yticklabels())
    ax.tick_params(length=0)
    ax.set(xlim=(-1.2 * thickness, n), ylim=(n, -1.2 * thickness))
    below = "columns in the order of the rows" + "; strips: estimated stage" * striped
    name_axes(ax, title, below, columns=60)
    ax.xaxis.label.set_fontsize("small")
    return ax


def _cells(ax: Axes, together: np.ndarray) -> QuadMesh:
    """Shade the matrix. seaborn's heatmap would draw the whole figure once more."""
    n = len(together)
    style: dict[str, Any] = (
        {"edgecolors": "white", "linewidth": 0.5} if n <= NAMED else {"rasterized": True}
    )
    cells = ax.pcolormesh(together, cmap="Blues", vmin=0, vmax=1, **style)
    if n <= _ANNOTATED:
        for (row, column), chance in np.ndenumerate(together):
            style = {"color": text_on(to_hex(cells.cmap(chance))), "size": 7 if n > 8 else 8}
            ax.text(column + 0.5, row + 0.5, f"{chance:.2f}", ha="center", va="center", **style)
    ax.set(aspect="equal", xticks=[], frame_on=False)
    return cells


def _spaced(blocks: Sequence[tuple[int, int, str]], n: int) -> list[tuple[int, int, str]]:
    """Leave out labels that would collide with the one before."""
    kept = [blocks[0]]
    for block in blocks[1:]:
        if (block[0] + block[1] - kept[-1][0] - kept[-1][1]) / 2 >= n / (NAMED + 1):
            kept.append(block)
    return kept


def _stage_strips(ax: Axes, stages: np.ndarray, thickness: float) -> None:
    edge = -1.2 * thickness
    for start, stop in runs(stages):
        if stages[start] < 0:
            continue
        colour, middle = stage_colour(stages[start]), (start + stop) / 2
        ax.add_artist(Rectangle((edge, start), thickness, stop - start, fc=colour, lw=0))
        ax.add_artist(Rectangle((start, edge), stop - start, thickness, fc=colour, lw=0))
        if stop - start >= len(stages) / (MAX_GROUPS + 1):
            mark_stage(ax, edge + thickness / 2, middle, stages[start])
            mark_stage(ax, middle, edge + thickness / 2, stages[start])
