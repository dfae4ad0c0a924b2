"""Axes in the house style, set without touching matplotlib's global settings."""

import io
import re
import textwrap
from collections.abc import Sequence
from functools import cache
from typing import Any, Literal

import numpy as np
from matplotlib import font_manager, rcParams
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator

from ..errors import StagewidgetsError
from .labels import with_minus
from .palette import FAINT, stage_colour, stage_mark, text_on

# DejaVu Sans has no Chinese, Japanese or Korean; these are tried for such characters.
_FALLBACK_FONTS = (
    "Noto Sans CJK JP",
    "Noto Sans CJK SC",
    "Source Han Sans",
    "PingFang SC",
    "Hiragino Sans",
    "Arial Unicode MS",
    "Microsoft YaHei",
    "Malgun Gothic",
    "WenQuanYi Zen Hei",
    "Droid Sans Fallback",
)
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
_SVG_ID = re.compile(rb'( id="|href="#|url\(#)(\w+[0-9a-f]{10})\b')


def get_axes(ax: Any, size: tuple[float, float]) -> Axes:
    """Return `ax`, or new axes on a pyplot figure of `size` inches."""
    return get_panels(ax, 1, 1, size)[0]


def get_panels(ax: Any, rows: int, columns: int, size: tuple[float, float]) -> np.ndarray:
    """Return a grid of axes: those given, a division of the one given, or a new figure's.

    An empty `Figure` in place of axes is sized and filled, which keeps pyplot out of threads.
    """
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure()
    if isinstance(ax, Figure):
        ax.set_size_inches(size)
        ax.set_layout_engine("compressed")
        ax = ax.subplots(rows, columns)
    elif isinstance(ax, Axes) and rows * columns > 1 and (spec := ax.get_subplotspec()):
        figure, grid = ax.figure, spec.subgridspec(rows, columns)
        ax.remove()
        ax = [figure.add_subplot(grid[i]) for i in range(rows * columns)]
    panels = np.ravel(np.array(ax, dtype=object))
    if len(panels) != rows * columns or not all(isinstance(panel, Axes) for panel in panels):
        raise StagewidgetsError(f"ax must be matplotlib axes, one or {rows * columns}; got {ax!r}.")
    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
    return panels


@cache
def _installed_fallbacks() -> list[str]:
    installed = set(font_manager.get_font_names())
    return [name for name in _FALLBACK_FONTS if name in installed]


def as_typed(*texts: Text) -> None:
    """Keep users' words from being read as mathematics, and find fonts that can show them."""
    for text in texts:
        text.set_parse_math(False)
        text.set_usetex(False)
        if not text.get_text().isascii():
            text.set_fontfamily([*rcParams["font.family"], *_installed_fallbacks()])


def entitle(ax: Axes, title: str, pad: float | None = None) -> None:
    """Set a title whose lines are already broken, `pad` points above the axes."""
    # Without y=, matplotlib measures every tick label again at each draw, to place the title.
    as_typed(ax.set_title(title, loc="left", fontsize="medium", pad=pad, y=1))


def name_axes(ax: Axes, title: str = "", x: str = "", y: str = "", columns: int = 70) -> None:
    """Set the title and the axis labels."""
    entitle(ax, wrap(title, columns))
    as_typed(ax.set_xlabel(wrap(x, columns)), ax.set_ylabel(wrap(y, columns)))


def name_rows(ax: Axes, labels: Sequence[str]) -> None:
    """Label rows 0, 1, … from the top down."""
    ax.set_yticks(range(len(labels)), [wrap(label, 64) for label in labels], fontsize="small")
    as_typed(*ax.get_yticklabels())
    ax.set_ylim(len(labels) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)


def add_legend(ax: Axes, handles: Sequence[Any], labels: Sequence[str], **options: Any) -> None:
    """Add a legend, by default above the axes. Naming each entry keeps those such as "_x"."""
    above: dict[str, Any] = {
        "loc": "lower left",
        "bbox_to_anchor": (0, 1),
        "borderaxespad": 0,
        "borderpad": 0.2,
    }
    legend = ax.legend(handles, labels, frameon=False, fontsize="small", **above | options)
    as_typed(legend.get_title(), *legend.get_texts())


def guide_lines(ax: Axes, axis: Literal["x", "y"] = "x") -> None:
    """Draw faint lines behind the data, at one axis's ticks."""
    ax.grid(axis=axis, color=FAINT, linewidth=0.5)
    ax.set_axisbelow(True)


def number_axis(axis: Axis, factor: float = 1.0) -> None:
    """Label an axis by its values times `factor`, with fewer ticks where those are long."""
    reach = factor * np.abs(axis.get_view_interval()).max()
    axis.set_major_locator(MaxNLocator("auto" if 0.1 < reach < 5000 else 4, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(lambda value, _: with_minus(f"{round(factor * value, 14):z,.10g}"))


def mark_stage(ax: Axes, x: float, y: float, stage: int, size: float = 7) -> None:
    """Write a stage's mark on a patch of its colour."""
    colour = text_on(stage_colour(stage))
    ax.text(x, y, stage_mark(stage), color=colour, size=size, ha="center", va="center")


def _glued(text: str) -> str:
    """Keep "name = level" or "40 ≤ age < 55" on one line, by a NUL for each space."""
    return re.sub(" ([=<≤≥]) ", "\0\\1\0", text)


def wrap(text: str, columns: int) -> str:
    """Break a long label into lines."""
    if max(map(len, text.split("\n"))) <= columns:
        return text
    lines = textwrap.fill(_glued(text), columns, break_on_hyphens=False)
    return lines.replace("\0", " ")


def two_lines(text: str, columns: int = 58) -> str:
    """Fit a label on two lines, leaving out words from its middle if need be."""
    words = _glued(text).split(" ")
    while (fitted := wrap(" ".join(words).replace("\0", " "), columns)).count("\n") > 1:
        if len(words) <= 3:
            return "\n".join(fitted.split("\n")[:2]) + "…"
        words[1:3] = ["…"]
    return fitted


def rows_size(labels: Sequence[str], row: float = 0.3, width: float = 5.0) -> tuple[float, float]:
    """Return the size in inches of a figure with these row labels."""
    wrapped = [wrap(label, 64).split("\n") for label in labels]
    longest, lines = max(len(line) for of in wrapped for line in of), max(map(len, wrapped))
    return width + 0.065 * longest, 1.5 + len(labels) * max(row, 0.15 * lines + 0.05)


def to_bytes(figure: Figure, format: str = "png", dpi: int = 150) -> bytes:
    """Render a figure, to the same bytes every time."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=format, dpi=dpi, metadata=_UNDATED.get(format))
    if format != "svg":
        return buffer.getvalue()
    # matplotlib salts its ids at random, unless a global setting is changed.
    ids: dict[bytes, int] = {}
    return _SVG_ID.sub(
        lambda found: b"%si%d" % (found[1], ids.setdefault(found[2], len(ids))), buffer.getvalue()
    )
