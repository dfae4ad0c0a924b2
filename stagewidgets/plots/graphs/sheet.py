"""Text, boxes and lines at chosen points of a Graphviz graph."""

from collections.abc import Sequence
from itertools import count, pairwise

from ..palette import FAINT, INK
from .dot import FONT, Point, fixed_graph, literal, position, text_width

_FONT = 10.0
_FONTS = (FONT, f"{FONT}-Bold")
_LINE = 12.0
_BOLD = 1.12
_COLUMN_GAP = 8.0


class Sheet:
    """A graph used as paper. `right` is how far the writing reaches so far."""

    def __init__(self, name: str) -> None:
        self.graph, self.right = fixed_graph(name, ""), 0.0
        self._names = (f"n{i}" for i in count())
        self.graph.node("pen", "", pos="0,0", shape="point", width="0", style="invis")

    @property
    def columns(self) -> int:
        """How many characters of a note fit under what is written."""
        return max(int(self.right / 5.4), 50)

    def write(self, text: str, at: Point, *, bold: bool = False, size: float = _FONT) -> float:
        """Write text in the middle of the room that it may need; return where that ends."""
        width = text_width(text, size * (_BOLD if bold else 1))
        self._text(literal(text), at, width, fontsize=f"{size:g}", fontname=_FONTS[bold])
        return at[0] + width

    def flush_left(self, text: str, at: Point, *, bold: bool = False, size: float = _FONT) -> None:
        """Write a line that starts at a point, whatever the viewer's font."""
        width = text_width(text, size * (_BOLD if bold else 1))
        self._text(literal(text) + r"\l", at, width, fontsize=f"{size:g}", fontname=_FONTS[bold])

    def column(self, heading: str, texts: Sequence[str], heights: Sequence[float]) -> None:
        """Write a column, flush right, beyond all that is there. Its heading ends at height 0."""
        left = self.right + _COLUMN_GAP
        width = max(text_width(heading, _FONT * _BOLD), *(text_width(t, _FONT) for t in texts))
        for above, line in enumerate(reversed(heading.split("\n"))):
            self._text(_flush_right(line), (left, _LINE * above), width, fontname=_FONTS[1])
        for text, y in zip(texts, heights, strict=True):
            self._text(_flush_right(text), (left, y), width)

    def box(self, text: str, at: Point, fill: str, outline: str) -> None:
        """Write text in a rounded box whose left edge is at a point."""
        width, height = text_width(text, _FONT) + 12, 15 + _LINE * text.count("\n")
        self.right = max(self.right, at[0] + width)
        self._node(
            literal(text),
            (at[0] + width / 2, at[1]),
            shape="box",
            style="rounded,filled",
            fillcolor=fill,
            color=outline,
            penwidth="0.6",
            fixedsize="true",
            width=f"{width / 72:.3f}",
            height=f"{height / 72:.3f}",
        )

    def tick(self, text: str, x: float, bottom: float, **style: str) -> None:
        """Rule a faint line from a number among the headings, at height 0, down to `bottom`."""
        self.line([(x, -7), (x, bottom)], **{"color": FAINT, "penwidth": "0.5"} | style)
        self.write(text, (x - text_width(text, 9) / 2, 0), size=9)

    def line(self, points: Sequence[Point], **style: str) -> None:
        """Join points by straight lines, under all else."""
        spline = [points[0], *(p for start, stop in pairwise(points) for p in (start, stop, stop))]
        pos = " ".join(map(position, spline))
        self.graph.edge("pen", "pen", pos=pos, dir="none", tooltip=" ", **style)

    def dot(self, at: Point) -> None:
        """Mark a point."""
        self._node("", at, shape="point", width="0.065", color=INK)

    def _text(self, label: str, at: Point, width: float, **style: str) -> None:
        self.right = max(self.right, at[0] + width)
        size = {"width": f"{width / 72:.3f}", "height": "0.1", "margin": "0"}
        self._node(label, (at[0] + width / 2, at[1]), shape="plaintext", **size, **style)

    def _node(self, label: str, at: Point, **style: str) -> None:
        self.graph.node(next(self._names), label, pos=position(at), tooltip=" ", **style)


def _flush_right(text: str) -> str:
    # An HTML-like label would fix each line's start, which is ragged in the viewer's font.
    return literal(text) + r"\r"
