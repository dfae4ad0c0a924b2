"""Cumulative risks over time, with the numbers at risk below."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..inference.effects.curves import Curves
from .canvas import add_legend, as_typed, entitle, get_axes, guide_lines, name_axes, two_lines, wrap
from .labels import with_interval
from .palette import ARM_COLOURS, INK, MUTED, WARM

_CRUDE = (0, (1.5, 1.5))
_LINE_POINTS = 12
_NAME_COLUMNS = 20
_ALONG_AXIS, _OFFSET = ("data", "axes fraction"), "offset points"


def risk_curves(curves: Curves, crude: bool = True, ax: Any = None) -> Axes:
    """Draw each arm's adjusted risk with its band, and the crude one dotted."""
    leading = [wrap(note.text, 92) for note in curves.notes if note.leads]
    caution = "\n".join(leading)
    ax = get_axes(ax, (7.4, 5.2 + 0.17 * len(caution.splitlines())))
    times, handles, labels = curves.times, [], []
    for side, colour in enumerate(ARM_COLOURS):
        risk, lower, upper = curves.risk[side], curves.lower[side], curves.upper[side]
        ax.fill_between(times, lower, upper, step="post", color=colour, alpha=0.16, linewidth=0)
        handles += ax.step(times, risk, where="post", color=colour, linewidth=1.8, label="adjusted")
        if crude:
            style = {"color": colour, "linewidth": 1.1, "linestyle": _CRUDE}
            ax.step(times, curves.crude[side], where="post", label="crude", **style)
        at = curves.horizon_index
        ax.plot(times[at], risk[at], "o", color=colour, mec="white", zorder=4, clip_on=False)
        figures = with_interval(risk[at], lower[at], upper[at])
        labels.append(two_lines(curves.arms[side], 40) + f": {figures}")
    if crude:
        handles.append(Line2D([], [], color=MUTED, linewidth=1.1, linestyle=_CRUDE))
        labels.append("crude: each arm as observed")
    ax.axvline(curves.horizon, color=MUTED, linewidth=0.8, linestyle="--", label="horizon")
    _scales(ax, curves, crude)
    name_axes(ax, x=curves.time_name, y="cumulative risk")
    _headings(ax, curves, caution, handles, labels)
    _numbers_at_risk(ax, curves)
    return ax


def _scales(ax: Axes, curves: Curves, crude: bool) -> None:
    highest = max(np.nanmax(curves.upper), np.nanmax(curves.crude) * crude)
    ax.set_ylim(0, min(1.0, 1.05 * highest) or 1.0)
    ax.yaxis.set_major_formatter(lambda risk, _: f"{100 * risk:g}%")
    ax.locator_params(axis="y", steps=[1, 2, 5, 10])
    guide_lines(ax, "y")
    ax.set_xticks(curves.times[curves.ticks])
    ax.xaxis.set_major_formatter(lambda time, _: f"{time:,.10g}")
    ax.set_xlim(0, 1.015 * curves.times[-1])


def _headings(
    ax: Axes, curves: Curves, caution: str, handles: list[Any], labels: list[str]
) -> None:
    """Stack the title and the legend above the axes, where they can hide no curve."""
    options = {"alignment": "left", "borderaxespad": 0.3, "borderpad": 0, "title_fontsize": "small"}
    heading = f"By {curves.time_name} = {curves.horizon:,.10g} (dashed line)"
    heading += f", with pointwise {curves.level} intervals:"
    heading = wrap(heading, 80)
    add_legend(ax, handles, labels, title=heading, **options)
    lines = sum(text.count("\n") + 1 for text in [heading, *labels])
    height = _LINE_POINTS * lines + 14
    if caution:
        style: dict[str, Any] = {"va": "bottom", "color": WARM, "fontsize": "small"}
        as_typed(ax.annotate(caution, (0, 1), (0, height), "axes fraction", _OFFSET, **style))
        height += (_LINE_POINTS - 1) * len(caution.splitlines()) + 8
    entitle(ax, wrap(curves.title, 72), pad=height)


def _numbers_at_risk(ax: Axes, curves: Curves) -> None:
    def write(text: str, time: float, down: float, left: float = 0, **style: Any) -> None:
        style |= {"va": "top", "fontsize": "small", "annotation_clip": False}
        as_typed(ax.annotate(text, (time, 0), (-left, -down), _ALONG_AXIS, _OFFSET, **style))

    # The first number is centred on the axis, so the names keep clear of half its width.
    left, down = 8 + 2.7 * len(f"{curves.at_risk.max():,}"), 38.0
    write("Number at risk", 0, down, left, ha="right", color=INK, fontweight="bold")
    down += _LINE_POINTS + 2
    names = curves.arms if max(map(len, curves.arms)) <= _NAME_COLUMNS else curves.labels
    for side, colour in enumerate(ARM_COLOURS):
        name = two_lines(str(names[side]), _NAME_COLUMNS)
        write(name, 0, down, left, ha="right", color=colour)
        for tick in curves.ticks:
            number = f"{curves.at_risk[side, tick]:,}"
            write(number, curves.times[tick], down, ha="center", color=colour)
        down += _LINE_POINTS * (name.count("\n") + 1)
