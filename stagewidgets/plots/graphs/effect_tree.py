"""The stages of an effect: their tree on the left, and a forest of effects at its leaves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import graphviz
import numpy as np

from ..palette import ACCENT, FAINT, INK, MUTED, WARM, blend, stage_mark, text_on
from .dot import markup, position, text_width, tooltip, wrapped
from .legend import caption
from .outline import Limb, draw_outline, mark_leaves
from .sheet import Sheet

UNSURE = "#aab4be"
_LEAF_GAP = 24.0
_GAP = 12.0
_PALEST = 0.2
_AXIS = 190.0


@dataclass(frozen=True)
class Line:
    """One stage, or everyone."""

    rule: str
    cells: Sequence[str]  # one for each of the picture's `headings`
    span: tuple[float, float, float]  # the estimate and its bounds, in the axis's unit
    hollow: bool = False  # many of its people have no comparison

    @property
    def sign(self) -> int:
        """The side of zero on which the whole interval lies, or 0."""
        return 0 if self.hollow else int(self.span[1] > 0) - int(self.span[2] < 0)


@dataclass(frozen=True)
class EffectTree:
    """All that the picture shows."""

    title: str
    verdict: str
    root: Limb
    headings: Sequence[str]
    stages: Sequence[Line]
    overall: Line
    unit: str
    meanings: Mapping[int, str]  # of each sign
    good: int  # the sign that is drawn in the cool colour
    notes: Sequence[str]

    @property
    def colours(self) -> dict[int, str]:
        """The colour of each sign."""
        return {self.good: ACCENT, -self.good: WARM, 0: UNSURE}

    def tint(self, line: Line) -> str:
        """Return a stage's colour, the paler the smaller its effect."""
        largest = max(abs(stage.span[0]) for stage in self.stages)
        depth = _PALEST + (1 - _PALEST) * abs(line.span[0]) / largest if line.sign else _PALEST
        return blend(("#ffffff", self.colours[line.sign]), depth)


def stage_id(stage: int) -> str:
    """Name a stage's mark, in DOT and in SVG."""
    return f"effect_s{stage}"


def effect_tree(shown: EffectTree) -> graphviz.Digraph:
    """Draw the picture."""
    sheet = Sheet("effect_stages")
    ends = draw_outline(sheet, shown.root, _LEAF_GAP)
    lines, heights = list(shown.stages), [y for _, y in ends]
    mark_leaves(sheet, ends, [_mark_style(shown, stage) for stage in range(len(lines))], 1.5 * _GAP)
    rule = heights[-1] - 14
    if len(lines) > 1:
        lines.append(shown.overall)
        heights.append(rule - 12)
        sheet.flush_left("everyone", (0, heights[-1]), bold=True)
    for column, heading in enumerate(shown.headings):
        sheet.column(heading, [line.cells[column] for line in lines], heights)
    _draw_forest(sheet, shown, lines, heights)
    if len(lines) > 1:
        sheet.line([(0, rule), (sheet.right, rule)], color=FAINT, penwidth="0.6")
    columns = sheet.columns
    top = 12.0 * max(heading.count("\n") for heading in shown.headings) + 26
    for text, bold, size in ((shown.verdict, False, 10), (shown.title, True, 11)):
        for part in reversed(
            wrapped(text, int(columns * (0.8 if bold else 1))).strip().splitlines()
        ):
            sheet.flush_left(part, (0, top), bold=bold, size=size)
            top += size + 4
    sheet.graph.graph_attr["label"] = caption(_keys(shown), shown.notes, columns)
    return sheet.graph


def _mark_style(shown: EffectTree, stage: int) -> dict[str, str]:
    line = shown.stages[stage]
    fill = "#ffffff" if line.hollow else shown.tint(line)
    return {
        "id": stage_id(stage),
        "class": "vertex",
        "label": stage_mark(stage),
        "style": "filled,dashed" if line.hollow else "filled",
        "color": MUTED if line.hollow else shown.colours[line.sign],
        "fillcolor": fill,
        "fontcolor": text_on(fill),
        "fontsize": "9",
        "tooltip": tooltip(line.rule),
    }


def _ticks(lines: Sequence[Line]) -> np.ndarray:
    from matplotlib.ticker import MaxNLocator

    bounds = [0.0, *(value for line in lines for value in line.span)]
    low, high = (min(bounds), max(bounds)) if any(bounds) else (-1, 1)
    return np.asarray(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high))


def _tick_words(ticks: np.ndarray) -> list[str]:
    step = ticks[1] - ticks[0]
    size, suffix = next((s for s in ((1e9, "bn"), (1e6, "m"), (1e3, "k")) if step >= s[0]), (1, ""))
    return ["0" if abs(tick) < step / 2 else f"{tick / size:+.4g}{suffix}" for tick in ticks]


def _draw_forest(
    sheet: Sheet, shown: EffectTree, lines: Sequence[Line], heights: Sequence[float]
) -> None:
    ticks, left, bottom = _ticks(lines), sheet.right + 2 * _GAP, heights[-1] - 11

    def place(value: float) -> float:
        return left + _AXIS * float(np.interp(value, ticks[[0, -1]], (0, 1)))

    for tick, text in zip(ticks, _tick_words(ticks), strict=True):
        style = {"color": INK, "penwidth": "0.8"} if text == "0" else {}
        sheet.tick(text, place(tick), bottom, **style)
    sheet.write(shown.unit, (left + (_AXIS - text_width(shown.unit, 11.2)) / 2, 12), bold=True)
    if len(lines) > 1:
        x = place(shown.overall.span[0])
        sheet.line([(x, -7), (x, heights[-1])], color=MUTED, penwidth="0.7", style="dashed")
    for line, y in zip(lines, heights, strict=True):
        middle, lower, upper = map(place, line.span)
        is_overall = line is shown.overall and len(lines) > 1
        colour = INK if is_overall else shown.colours[line.sign]
        sheet.line([(lower, y), (upper, y)], color=colour, penwidth="1.4" if is_overall else "2.6")
        sheet.graph.node(
            f"estimate{y:.0f}",
            "",
            pos=position((middle, y)),
            shape="diamond" if is_overall else "circle",
            fixedsize="true",
            width="0.14" if is_overall else "0.12",
            height="0.14" if is_overall else "0.12",
            style="filled",
            color=colour if line.hollow else "#ffffff",
            fillcolor="#ffffff" if line.hollow else colour,
            tooltip=" ",
        )


def _keys(shown: EffectTree) -> list[str]:
    signs = {line.sign for line in shown.stages if not line.hollow}
    keys = [
        f'<font color="{colour}">●</font> {markup(shown.meanings[sign])}'
        for sign, colour in shown.colours.items()
        if sign in signs
    ]
    return ["     ".join(keys)] if keys else []
