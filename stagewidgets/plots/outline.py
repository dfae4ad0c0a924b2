"""A tree as an indented outline. Each split has a line of its own between its branches.

So a long name never widens the tree, and each leaf has a line on which figures can follow.
"""

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass

from .graph_parts import Point
from .sheet import Sheet

BRANCH = "#7b8794"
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
        sheet.line([(x, y), (x := x + _STUB, y)], color=BRANCH)
    sheet.box(fitted(limb.split), (x, y), _SPLIT, BRANCH)
    ends = []
    for child in limb.children:
        trunk, to = x + _TRUNK, lines[child]
        sheet.line([(trunk, y), (trunk, to), (trunk + _STUB, to)], color=BRANCH)
        ends += _draw(sheet, child, trunk + _STUB, lines)
    return ends
