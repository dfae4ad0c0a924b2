"""The parts that are drawn in the browser, each by one plain script in ``static``."""

import re
from collections.abc import Callable, Iterator
from importlib.resources import files
from typing import Any
from uuid import uuid4

import anywidget
import ipywidgets as w
import traitlets

from ... import limits
from ...base.notes import silenced
from ...errors import StagewidgetsError
from ...plots.graphs.compact import stage_of_leaf
from . import layout, parts

_EXPORT = "export default {"


def static(name: str) -> str:
    """Read a file from ``static``."""
    return files("stagewidgets.widgets").joinpath("static", name).read_text("utf-8")


def script(name: str) -> str:
    """Return a view's module."""
    # anywidget loads a module from a blob, which cannot import its neighbours.
    own = static(f"{name}.js").replace(_EXPORT, f"{_EXPORT} initialize: keepListening,")
    return static("dom.js") + own


class View(parts.Part, anywidget.AnyWidget):
    """A view, with CSS classes for its kind and for what it shows."""

    comm_id = traitlets.Unicode().tag(sync=True)  # by which a script finds its whole model

    def __init__(self, name: str = "", **values: Any) -> None:
        classes = [f"sw-{each}" for each in ("view", type(self).__name__.lower(), name) if each]
        own = uuid4().hex
        super().__init__(model_id=own, comm_id=own, _dom_classes=classes, **values)


class Chart(View):
    """Lines, bars and rows; see `charts`. Reports ``{"row": i}`` on a click."""

    _esm = script("chart")
    spec = traitlets.Dict().tag(sync=True)


class Heatmap(View):
    """A co-clustering matrix. Reports ``{"cell": [i, j]}`` on a click."""

    _esm = script("heatmap")
    spec = traitlets.Dict().tag(sync=True)


class Picture(View):
    """A tree that scrolls rather than shrink its type. Reports ``{"vertex": id}`` on a click."""

    _esm = script("picture")
    svg = traitlets.Unicode().tag(sync=True)
    title = traitlets.Unicode().tag(sync=True)
    marks = traitlets.Dict().tag(sync=True)

    def leaves(self) -> Iterator[tuple[str, int]]:
        """Yield the name and the stage of each leaf of a compact tree."""
        for name in re.findall(r'<g id="(\w+)"', self.svg):
            if leaf := stage_of_leaf(name):
                yield name, leaf[1]


class Slider(View):
    """A slider that screen readers can name, which ipywidgets' own is not.

    With `log`, `min`, `max` and `step` are powers of ten. It stretches to hold any `value`.
    """

    _esm = script("slider")
    value = traitlets.Float().tag(sync=True)
    min = traitlets.Float().tag(sync=True)
    max = traitlets.Float(1).tag(sync=True)
    step = traitlets.Float(0.01).tag(sync=True)
    log = traitlets.Bool().tag(sync=True)
    percent = traitlets.Bool().tag(sync=True)
    description = traitlets.Unicode().tag(sync=True)


class Beacon(View):
    """Nothing to see. Reports when a browser has fetched the widget around it."""

    _esm = static("beacon.js")


class Picker(View):
    """A searchable list of options with an `id`, a `name` and a `detail`.

    Reports ``{"add": id}`` or ``{"remove": id}``, and leaves `chosen` to its panel.
    """

    _esm = script("picker")
    options = traitlets.List(traitlets.Dict()).tag(sync=True)
    chosen = traitlets.List(traitlets.Int()).tag(sync=True)
    brief = traitlets.Bool().tag(sync=True)  # the list closes after each choice
    many = traitlets.Bool().tag(sync=True)
    placeholder = traitlets.Unicode().tag(sync=True)
    description = traitlets.Unicode().tag(sync=True)


class OrderList(View):
    """The chosen variables. Reports a row's `id` with the edit that the user asks for."""

    _esm = script("order")
    items = traitlets.List(traitlets.Dict()).tag(sync=True)


class Review(View):
    """Confounders to place in time. Reports an `id` and its `timing`, or that of the `others`."""

    _esm = script("review")
    items = traitlets.List(traitlets.Dict()).tag(sync=True)


class Ticks(View):
    """A box to tick for each of `labels`. Its `value` is the positions of those ticked."""

    _esm = script("ticks")
    labels = traitlets.List(traitlets.Unicode()).tag(sync=True)
    value = traitlets.List(traitlets.Int()).tag(sync=True)
    description = traitlets.Unicode().tag(sync=True)


class Fold(View):
    """A heading that unfolds its `content`. Display `box`, which holds both."""

    _esm = script("fold")
    title = traitlets.Unicode().tag(sync=True)
    unfolded = traitlets.Bool().tag(sync=True)

    def __init__(self, title: str, *content: w.Widget) -> None:
        super().__init__(title=title)
        body = layout.column(*content)
        layout.show(body, False)
        self.observe(lambda change: layout.show(body, change["new"]), "unfolded")
        self.box = layout.column(self, body)


class Upload(View):
    """A file chooser that takes large files."""

    _esm = script("upload")
    limit = traitlets.Int(limits.MAX_UPLOAD_BYTES).tag(sync=True)

    def __init__(self) -> None:
        super().__init__()
        self._received = bytearray()

    def collect(self, message: dict[str, Any], buffers: list[Any]) -> bytes | None:
        """Take one piece; return the whole file once it is complete."""
        if message["size"] > self.limit:
            raise StagewidgetsError(
                f"'{message['name']}' has {message['size'] / 2**20:,.0f} MB; the limit for uploads "
                f"is {self.limit / 2**20:,.0f} MB. Start the Studio with its path instead."
            )
        self._received[message["offset"] :] = b"".join(buffers)
        if len(self._received) < message["size"]:
            return None
        content, self._received = bytes(self._received), bytearray()
        return content


class Download(View):
    """A button that makes its file only when clicked."""

    _esm = script("download")
    label = traitlets.Unicode().tag(sync=True)

    def __init__(self, label: str, make: Callable[[], tuple[str, bytes]]) -> None:
        super().__init__(label=label)
        self._make = make

    def deliver(self, message: dict[str, Any]) -> None:
        """Make the file, and send it to the view that asked; or, failing that, end its wait."""
        name, buffers = None, []
        try:
            with silenced():  # the Answer page shows the warnings
                name, content = self._make()
            buffers = [content]
        finally:
            self.send({"view": message["view"], "name": name}, buffers)
