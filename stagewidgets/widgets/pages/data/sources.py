"""Where the Studio's table comes from: a frame, a file or a built-in data set."""

import io
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import ipywidgets as w
import pandas as pd

from .... import datasets
from ....data.reading import read_quietly
from ....errors import StagewidgetsError
from ....workflow.posterior import Posterior, load
from ....workflow.storage import is_posterior_file
from ...kit import layout
from ...kit.code import call
from ...kit.views import Upload

_BUILT_IN = {
    "Kidney stones": datasets.kidney_stones,
    "Quitting smoking (NHEFS)": datasets.nhefs,
    "Cesarean sections": datasets.cesarean,
    "Cardiotoxicity": datasets.cardiotoxicity,
}


@dataclass(frozen=True, eq=False)
class Loaded:
    """A table or a saved posterior, with the Python expression that gives it again."""

    title: str
    content: pd.DataFrame | Posterior
    expression: str
    notices: tuple[str, ...] = ()
    na_values: list[str] | None = None


def built_in(maker: Callable[[], pd.DataFrame]) -> Loaded:
    """Load a built-in data set."""
    title = next(title for title, known in _BUILT_IN.items() if known is maker)
    return Loaded(title, maker(), f"sw.datasets.{maker.__name__}()")


def from_file(name: str, content: bytes | None, options: dict[str, Any]) -> Loaded:
    """Read an upload, or without `content`, the file at `name`."""
    source: Any = Path(name)
    if content is not None:
        source = io.BytesIO(content)
        source.name = name
    if is_posterior_file(source if content is None else content):
        return Loaded(Path(name).name, load(source), call("sw.load", name))
    frame, notices = read_quietly(source, **options)
    expression = call("sw.read_table", name, **options)
    return Loaded(Path(name).name, frame, expression, tuple(notices), options.get("na_values"))


class SourceChooser:
    """The controls that pick a table. Each method returns what was loaded."""

    def __init__(self) -> None:
        self.examples = w.Dropdown(options=[("choose…", None), *_BUILT_IN.items()])
        self.upload = Upload()
        guess = [("guess", None)]
        separators = [
            ("comma", ","),
            ("semicolon", ";"),
            ("tab", "\t"),
            ("bar", "|"),
            ("space", " "),
        ]
        self.options = {
            "sheet": w.Text(placeholder="first", continuous_update=False),
            "encoding": w.Text(placeholder="guess", continuous_update=False),
            "sep": w.Dropdown(options=guess + separators),
            "decimal": w.Dropdown(options=[*guess, ("point", "."), ("comma", ",")]),
            "skip_rows": w.Dropdown(options=guess + [(str(n), n) for n in range(31)]),
            "skip_footer": w.Dropdown(options=guess + [(str(n), n) for n in range(31)]),
            "header": w.Dropdown(options=[*guess, ("names", True), ("data", False)]),
            "na_values": w.Dropdown(options=[("missing", None), ("a level", [])]),
        }
        captions = [
            "Sheet",
            "Encoding",
            "Separator",
            "Decimal mark",
            "Lines above",
            "Rows below",
            "First row",
            "NA is",
        ]
        self._option_fields = layout.strip(
            *map(layout.field, captions, self.options.values(), self.options)
        )
        layout.show(self._option_fields, False)
        choices = layout.strip(
            layout.field("Built-in data", self.examples, "examples"), self.upload
        )
        self.box = layout.column(choices, self._option_fields)
        self._file: tuple[str, bytes | None] = ("", None)
        self._other_options: dict[str, Any] = {}

    def given(self, data: Any, reading: dict[str, Any]) -> Loaded:
        """Load what the widget was called with."""
        if data is None:
            self.examples.value = datasets.kidney_stones
            return self.example()
        if isinstance(data, pd.DataFrame):
            return Loaded("Your table", data.copy(), "data", na_values=reading.get("na_values"))
        if isinstance(data, Posterior):
            return Loaded("Your posterior", data, "post")
        if not isinstance(data, str | os.PathLike):
            raise StagewidgetsError(
                f"data must be a DataFrame, a path or a Posterior; got a {type(data).__name__}."
            )
        return self.file(os.fspath(data), None, reading)

    def example(self) -> Loaded:
        """Load the chosen built-in data set."""
        loaded = built_in(self.examples.value)
        layout.show(self._option_fields, False)
        return loaded

    def file(self, name: str, content: bytes | None, options: dict[str, Any]) -> Loaded:
        """Load a new file. It is kept even if that fails, to be tried with other options."""
        self._file, self._other_options = (name, content), options
        self.examples.index = 0
        for control in self.options.values():
            control.value = "" if isinstance(control, w.Text) else None
        layout.show(self._option_fields, not is_posterior_file(content or Path(name)))
        return self.reread()

    def reread(self) -> Loaded:
        """Read the latest file with the options now chosen."""
        chosen = {k: c.value for k, c in self.options.items() if c.value not in (None, "")}
        return from_file(*self._file, self._other_options | chosen)
