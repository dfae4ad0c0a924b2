"""A few parts of a widget, for a slide."""

from collections.abc import Iterator, Sequence

import ipywidgets as w
import traitlets
from matplotlib.figure import Figure

from ...errors import StagewidgetsError
from . import layout, parts
from .panel import Panel
from .views import View

_BOXES = {"body", "column", "columns", "strip", "bar", "field", "result", "view", "grow", "root"}
_STATES = {"hidden", "drawing"}


class Excerpt(Panel):
    """Some parts of another widget, live, where the whole would not fit.

    Parameters
    ----------
    widget : a widget of this package
    *rows : str or list of str
        From top to bottom, each a part's name, or a list of those to set side by side. A button
        goes by its label. The error for an unknown name lists them all.
    """

    def __init__(self, widget: Panel, *rows: str | Sequence[str]) -> None:
        super().__init__()
        if not isinstance(widget, Panel):
            raise StagewidgetsError(
                f"An excerpt is of a widget from sw.widgets; got a {type(widget).__name__}."
            )
        self._source = widget
        known: dict[str, w.Widget] = {}
        for name, part in _named_parts(widget):
            known.setdefault(name, part)
        names = [[row] if isinstance(row, str) else list(row) for row in rows]
        if unknown := [name for row in names for name in row if name not in known]:
            raise StagewidgetsError(
                f"{type(widget).__name__} has no part {unknown[0]!r}. It has: {', '.join(known)}."
            )
        chosen = [[known[name] for name in row] for row in names]
        self._rows = self._body.children = list(map(_side_by_side, chosen))
        traitlets.dlink((widget, "error"), (self, "error"))

    def wait(self, timeout: float | None = None) -> None:
        """Block until the whole widget's work in the background is done."""
        self._source.wait(timeout)

    def close(self) -> None:
        """Remove the excerpt, and leave its parts to their widget."""
        for row in getattr(self, "_rows", []):
            row.children = []
        super().close()

    def _picture(self, figure: Figure) -> bytes | None:
        return self._source.to_png()


def _named_parts(box: w.Widget) -> Iterator[tuple[str, w.Widget]]:
    for part in getattr(box, "children", []):
        if isinstance(part, parts.Button):
            yield part.description, part
        for name in part.get_state("_dom_classes")["_dom_classes"]:
            name = name.removeprefix("sw-")
            if name not in (*_BOXES, *_STATES):
                yield name, part
        yield from _named_parts(part)


def _side_by_side(row: list[w.Widget]) -> parts.HBox:
    pictures = any(isinstance(part, View) for part in row)
    return (layout.columns if pictures else layout.strip)(*row)
