"""A tree as an indented outline. Each split has a line of its own between its branches.

So a long name never widens the tree, and each leaf has a line on which figures can follow.
"""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from .dot import Point, position
from .sheet import Sheet

_BRANCH = "#7b8794"
_SPLIT = "#e4eef6"
_LINE = 12.0
_LABEL_COLUMNS = 32
_TRUNK = 8.0  # from a split's left edge to where its branches leave
_STUB = 7.0


@dataclass(frozen=True, eq=False)
class Limb:
    """The words that lead to a node, the name of what it splits on, and its branches."""

    label: str
    split: str = ""
    children: tuple["Limb", ...] = ()


def fitted(text: object) -> str:
    """Wrap a label to the outline's width, on three lines at most."""
    return "\n".join(textwrap.wrap(str(text), _LABEL_COLUMNS, max_lines=3, placeholder="…"))


def draw_outline(sheet: Sheet, root: Limb, gap: float = 19.0) -> list[Point]:
    """Draw a tree below height 0, with leaves `gap` apart; return where their labels stop."""
    lines, y, after_split = {}, 0.0, False
    for limb in _in_order(root):
        extra = _LINE / 2 * max(fitted(text).count("\n") for text in (limb.label, limb.split))
        # Only leaves need room for their marks, so a split fits closely between two.
        lines[limb] = y - extra - (15.0 if after_split != bool(limb.children) else gap)
        y, after_split = lines[limb] - extra, bool(limb.children)
    return _draw(sheet, root, 0.0, lines)


def mark_leaves(
    sheet: Sheet, ends: Sequence[Point], styles: Sequence[Mapping[str, str]], gap: float
) -> None:
    """Lead each leaf to its stage's mark, in a column `gap` beyond the outline."""
    x, oval = sheet.right + gap, {"fixedsize": "true", "width": "0.39", "height": "0.22"}
    sheet.write("stage", (x - 3, 0), bold=True)
    for number, (end, style) in enumerate(zip(ends, styles, strict=True)):
        sheet.line([end, (x, end[1])], color=_BRANCH, style="dotted")
        sheet.graph.node(f"leaf{number}", pos=position((x + 14, end[1])), **oval, **style)


def _in_order(limb: Limb) -> list[Limb]:
    half, below = (len(limb.children) + 1) // 2, list(map(_in_order, limb.children))
    return [each for part in (*below[:half], [limb], *below[half:]) for each in part]


def _draw(sheet: Sheet, limb: Limb, x: float, lines: Mapping[Limb, float]) -> list[Point]:
    y, is_root = lines[limb], x == 0
    if not is_root or not limb.children:
        x = sheet.write(fitted(limb.label), (x + 2, y)) + 2
    if not limb.children:
        return [(x, y)]
    if not is_root:
        sheet.line([(x, y), (x := x + _STUB, y)], color=_BRANCH)
    sheet.box(fitted(limb.split), (x, y), _SPLIT, _BRANCH)
    ends = []
    for child in limb.children:
        trunk, to = x + _TRUNK, lines[child]
        sheet.line([(trunk, y), (trunk, to), (trunk + _STUB, to)], color=_BRANCH)
        ends += _draw(sheet, child, trunk + _STUB, lines)
    return ends
