"""The forest plot as clinical papers print it: a table, with the intervals drawn in its middle."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import Text
from matplotlib.transforms import Bbox, BboxBase, ScaledTranslation

from ..inference.effects.rows.families import Family
from ..inference.effects.scales import decimals, level_name, no_effect, percentage
from .canvas import as_typed, get_axes, wrap
from .effects import effect_axis
from .labels import with_minus
from .palette import ACCENT, INK, MUTED

_TYPE = 8.5  # lengths are in points
_LINE = 1.25 * _TYPE
_GAP = 14
_PLOT_WIDTH = 200
_LABEL_COLUMNS = 44
_HEAD_COLUMNS = 20
_STRIPE = "#f1f4f7"


@dataclass(frozen=True)
class Row:
    """One group's effect. Pairs are treated first."""

    label: str
    estimate: float
    lower: float
    upper: float
    events: tuple[int, int]
    rows: tuple[int, int]
    prob_zero: float = 0.0
    hollow: bool = False
    section: str | None = None  # the heading that it stands under


Line = tuple[str, Row | None]  # a label and its row; a heading has none
Column = tuple[str, list[tuple[float, str]]]  # a head, and each cell's height and text


@dataclass(frozen=True)
class Forest:
    """What a forest plot shows."""

    groups: Sequence[Row]
    overall: Row | None
    arms: tuple[str, str]
    scale: str
    family: Family
    prob: float
    title: str


def forest(content: Forest, ax: Any = None) -> Axes:
    """Draw each group's rows, estimate and interval, over the overall effect."""
    own_figure = not isinstance(ax, Axes)
    ax = get_axes(ax, (8, 4))
    slot = None if own_figure else _slot(ax)
    room = np.inf if slot is None else slot.width * 72 / ax.figure.dpi
    # In narrow axes, labels wrap sooner and there are fewer columns.
    lines = _lines(content, int(min(_LABEL_COLUMNS, 0.28 * room / (0.55 * _TYPE))))
    heights = np.array([1.35 + label.count("\n") for label, _ in lines])
    y = np.cumsum(heights) - heights / 2
    ax.set_ylim(heights.sum() + 0.3, 0)
    rows = [(place, row) for place, (_, row) in zip(y, lines, strict=True) if row is not None]
    _draw_intervals(ax, content, rows)

    left = 0.0
    for head, cells in reversed(_counts(content, rows, by_arm=room > 520)):
        left += _GAP + _column(ax, head, cells, -left - _GAP)
    left += _GAP + _name_lines(ax, lines, y, content.overall, left + _GAP)
    right = 0.0
    for head, cells in _figures(content, rows, with_spikes=room > 440):
        right += _GAP + _column(ax, head, cells, right + _GAP)
    _stripe(ax, lines, y, heights)

    head_height = _LINE * max(text.get_text().count("\n") + 1 for text in ax.texts)
    width = min(left + _PLOT_WIDTH + right, room)
    title = _entitle(ax, content, int(width / 5.6), left, head_height + 12)
    top, bottom = head_height + 16 + 13 * (title.get_text().count("\n") + 1), 46
    if slot is None:
        height = top + _LINE * heights.sum() + bottom
        ax.figure.set_size_inches((width + 12) / 72, height / 72)
    elif ax.figure.get_layout_engine() is None:
        margins = np.array([[left + 4, bottom], [-right - 4, -top]]) * ax.figure.dpi / 72
        inside = Bbox(slot.get_points() + margins)
        ax.set_position(inside.transformed(ax.figure.transSubfigure.inverted()))
    return ax


def _slot(ax: Axes) -> BboxBase:
    """Return the pixels that the plot and its text may fill, in a figure that is the user's."""
    return ax.figure.bbox if len(ax.figure.axes) == 1 else ax.bbox.frozen()


def _lines(content: Forest, columns: int) -> list[Line]:
    """List the table's lines, with a heading wherever a section begins."""
    lines: list[Line] = []
    section, columns = None, max(columns, 12)
    for row in content.groups:
        if row.section != section:
            lines.append((wrap(section := str(row.section), columns), None))
        label = wrap(row.label, columns)
        lines.append((label if section is None else "    " + label.replace("\n", "\n    "), row))
    if content.overall is not None:
        lines.append((wrap(content.overall.label, columns), content.overall))
    return lines


def _draw_intervals(ax: Axes, content: Forest, rows: list[tuple[float, Row]]) -> None:
    y = np.array([place for place, _ in rows])
    values = np.array([(row.estimate, row.lower, row.upper) for _, row in rows])
    low, high = _limits(values, content.scale)
    count = len(content.groups)
    estimate, lower, upper = np.clip(values, low, high).T
    sizes = np.array([sum(row.rows) for row in content.groups])
    ax.hlines(y[:count], lower[:count], upper[:count], color=ACCENT, linewidth=1.3)
    ax.scatter(
        estimate[:count],
        y[:count],
        s=12 + 40 * sizes / max(sizes.max(), 1),
        c=["white" if row.hollow else ACCENT for row in content.groups],
        edgecolors=ACCENT,
        marker="s",
        zorder=3,
    )
    for edge, cut, arrow in ((low, values[:, 1] < low, "<"), (high, values[:, 2] > high, ">")):
        if cut.any():
            ax.plot(np.full(cut.sum(), edge), y[cut], arrow, color=ACCENT, ms=4, clip_on=False)
    if content.overall is not None:
        corners = [lower[-1], estimate[-1], upper[-1], estimate[-1]]
        ax.fill(corners, y[-1] + np.array([0, 0.42, 0, -0.42]), color=INK, zorder=3)
        ax.axvline(estimate[-1], color=INK, linewidth=0.7, linestyle=(0, (3, 3)), label="overall")
    ax.set_xlim(low, high)
    effect_axis(ax, content.scale, content.family)
    ax.tick_params(axis="x", labelsize=_TYPE)
    ax.tick_params(axis="x", which="minor", length=0)
    term = content.family.term
    for words, side, shift in ((f"← lower {term}", "right", -4), (f"higher {term} →", "left", 4)):
        ax.annotate(
            words,
            (no_effect(content.scale), 0),
            (shift, -20),
            xycoords=ax.get_xaxis_transform(),
            textcoords="offset points",
            ha=side,
            va="top",
            color=MUTED,
            fontsize=_TYPE,
        )


def _limits(values: np.ndarray, scale: str) -> tuple[float, float]:
    """Choose the axis's ends, cutting short the few intervals that would squash the rest."""
    linear = values if scale == "difference" else np.clip(np.log(values), -7, 7)
    widths = linear[:, 2] - linear[:, 1]
    shown = np.r_[0, linear[:, 0], linear[widths <= 4 * np.median(widths), 1:].ravel()]
    margin = 0.06 * np.ptp(shown) or 0.01
    ends = np.array([shown.min() - margin, shown.max() + margin])
    return tuple(ends if scale == "difference" else np.exp(ends))


def _counts(content: Forest, rows: list[tuple[float, Row]], by_arm: bool) -> list[Column]:
    """Write the columns between the labels and the plot."""
    if not by_arm:
        return [("Rows", [(y, f"{sum(row.rows):,}") for y, row in rows])]
    columns = []
    for arm, words in enumerate(content.arms):
        if len(words) > _HEAD_COLUMNS:
            words = "\n".join(wrap(part, _HEAD_COLUMNS) for part in words.split(" = ", 1))
        if content.family.has_events:
            cells = [(y, f"{row.events[arm]:,} / {row.rows[arm]:,}") for y, row in rows]
            columns.append((f"{words}\nevents / rows", cells))
        else:
            columns.append((f"{words}\nrows", [(y, f"{row.rows[arm]:,}") for y, row in rows]))
    return columns


def _figures(content: Forest, rows: list[tuple[float, Row]], with_spikes: bool) -> list[Column]:
    """Write the columns to the right of the plot."""
    scale, family = content.scale, content.family
    # The overall effect decides, so that it reads as it does elsewhere.
    best = content.overall or min(content.groups, key=lambda row: row.upper - row.lower)
    digits = 2 + int(best.upper - best.lower < 0.01)
    if scale == "difference":
        digits = decimals([best.estimate, best.lower, best.upper], family.factor)
    cells = []
    for place, row in rows:
        figures = family.written([row.estimate, row.lower, row.upper], scale, digits)
        cells.append((place, with_minus("{} ({} to {})".format(*figures))))
    unit = f", {family.unit.split()[-1]}" if scale == "difference" and family.unit else ""
    head = f"{family.scales[scale].capitalize()}{unit}\n({level_name(content.prob)} interval)"
    columns = [(head, cells)]
    if with_spikes and any(row.prob_zero for _, row in rows):
        chances = [(y, percentage(row.prob_zero)) for y, row in rows]
        columns.append(("Chance of\nno effect", chances))
    return columns


def _width(texts: Sequence[Text]) -> float:
    as_typed(*texts)
    return max(text.get_window_extent().width * 72 / text.figure.dpi for text in texts)


def _column(ax: Axes, head: str, cells: list[tuple[float, str]], offset: float) -> float:
    """Write a column `offset` points right of the plot, or left if negative; return its width."""
    edge, side = (0, "right") if offset < 0 else (1, "left")
    style: dict[str, Any] = {
        "xycoords": ax.get_yaxis_transform(),
        "textcoords": "offset points",
        "ha": side,
        "fontsize": _TYPE,
        "annotation_clip": False,
    }
    texts = [ax.annotate(text, (edge, y), (offset, 0), va="center", **style) for y, text in cells]
    texts.append(ax.annotate(head, (edge, 0), (offset, 4), va="bottom", weight="bold", **style))
    return _width(texts)


def _name_lines(
    ax: Axes, lines: list[Line], y: np.ndarray, overall: Row | None, gap: float
) -> float:
    """Write the labels flush left, ending `gap` points from the plot; return their width."""
    ax.set_yticks(y, [label for label, _ in lines], fontsize=_TYPE, ha="left", va="center")
    labels = ax.get_yticklabels()
    for text, (_, row) in zip(labels, lines, strict=True):
        text.set_fontweight("bold" if row is None or row is overall else "normal")
    width = _width(labels)
    ax.tick_params(axis="y", length=0, pad=gap + width)
    ax.spines["left"].set_visible(False)
    return width


def _stripe(ax: Axes, lines: list[Line], y: np.ndarray, heights: np.ndarray) -> None:
    """Shade every other section, or line, to lead the eye across."""
    block = np.cumsum([row is None or row.section is None for _, row in lines])
    alone = len(ax.figure.axes) == 1
    for number in np.unique(block)[::2]:
        top, bottom = (y - heights / 2)[block == number][0], (y + heights / 2)[block == number][-1]
        # Alone in its figure, a stripe runs under the text too, to the figure's edges.
        span = (-9, 10) if alone else (0, 1)
        stripe = ax.axhspan(top, bottom, *span, color=_STRIPE, lw=0, zorder=0, clip_on=False)
        stripe.set_in_layout(False)


def _entitle(ax: Axes, content: Forest, columns: int, left: float, pad: float) -> Text:
    hollow = any(row.hollow for row in content.groups)
    title = content.title + " Hollow: part of the group has no comparison." * hollow
    text = ax.set_title(wrap(title, columns), loc="left", fontsize=10, pad=pad, y=1)
    shift = ScaledTranslation(-left / 72, 0, ax.figure.dpi_scale_trans)
    text.set_transform(text.get_transform() + shift)
    as_typed(text)
    return text
