"""The parts that are drawn in the browser, each by one plain script in ``static``."""

from collections.abc import Callable
from importlib.resources import files
from typing import Any

import anywidget
import traitlets

from ... import limits
from ...errors import StagewidgetsError


def static(name: str) -> str:
    """Read a file from ``static``."""
    return files("stagewidgets.widgets").joinpath("static", name).read_text("utf-8")


def _script(name: str) -> str:
    # anywidget loads a module from a blob, which cannot import its neighbours.
    return static("dom.js") + static(f"{name}.js")


class View(anywidget.AnyWidget):
    """A view, with CSS classes for its kind and for what it shows."""

    def __init__(self, name: str = "", **values: Any) -> None:
        classes = ["sw-view", f"sw-{type(self).__name__.lower()}", *[f"sw-{name}"] * bool(name)]
        super().__init__(_dom_classes=classes, **values)


class Chart(View):
    """Lines, bars and rows; see `charts`. Reports ``{"row": i}`` on a click."""

    _esm = _script("chart")
    spec = traitlets.Dict().tag(sync=True)


class Heatmap(View):
    """A co-clustering matrix. Reports ``{"cell": [i, j]}`` on a click."""

    _esm = _script("heatmap")
    spec = traitlets.Dict().tag(sync=True)


class Picture(View):
    """A tree with zoom and pan. Reports ``{"vertex": id}`` on a click."""

    _esm = _script("picture")
    svg = traitlets.Unicode().tag(sync=True)
    title = traitlets.Unicode().tag(sync=True)
    marks = traitlets.Dict().tag(sync=True)


class Slider(View):
    """A slider that screen readers can name, which ipywidgets' own is not.

    With `log`, `min`, `max` and `step` are powers of ten. It stretches to hold any `value`.
    """

    _esm = _script("slider")
    value = traitlets.Float().tag(sync=True)
    min = traitlets.Float().tag(sync=True)
    max = traitlets.Float(1).tag(sync=True)
    step = traitlets.Float(0.01).tag(sync=True)
    log = traitlets.Bool().tag(sync=True)
    percent = traitlets.Bool().tag(sync=True)
    description = traitlets.Unicode().tag(sync=True)


class OrderList(View):
    """Variables to reorder and give roles. Only one variable can have a role in `single`."""

    _esm = _script("order")
    items = traitlets.List(traitlets.Dict()).tag(sync=True)
    roles = traitlets.List(traitlets.Unicode()).tag(sync=True)
    single = traitlets.List(traitlets.Unicode()).tag(sync=True)


class Upload(View):
    """A file chooser that takes large files."""

    _esm = _script("upload")
    limit = traitlets.Int(limits.MAX_UPLOAD_BYTES).tag(sync=True)

    def __init__(self) -> None:
        super().__init__()
        self._received = bytearray()

    def collect(self, message: dict[str, Any], buffers: list[Any]) -> bytes | None:
        """Take one piece; return the whole file once it is complete."""
        if message["size"] > self.limit:
            raise StagewidgetsError(
                f"'{message['name']}' has {message['size'] / 2**20:,.0f} MB; the limit for uploads "
                f"is {self.limit / 2**20:,.0f} MB. Open it by its path, as in sw.Studio(path)."
            )
        self._received[message["offset"] :] = b"".join(buffers)
        if len(self._received) < message["size"]:
            return None
        content, self._received = bytes(self._received), bytearray()
        return content


class Download(View):
    """A button that makes its file only when clicked."""

    _esm = _script("download")
    label = traitlets.Unicode().tag(sync=True)

    def __init__(self, label: str, make: Callable[[], tuple[str, bytes]]) -> None:
        super().__init__(label=label)
        self._make = make

    def deliver(self, message: dict[str, Any], buffers: list[Any]) -> None:
        """Make the file, and send it to the view that asked."""
        name, content = self._make()
        self.send({"view": message["view"], "name": name}, [content])
