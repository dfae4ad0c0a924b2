"""Where the Studio's table comes from: a frame, a file or a built-in data set."""

import io
import os
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from .... import datasets
from ....base.notes import Note
from ....data.frames import is_frame, to_pandas
from ....data.reading import read_quietly
from ....errors import StagewidgetsError
from ....workflow.posterior import Posterior, load
from ....workflow.storage import is_posterior_file
from ...kit import layout, parts
from ...kit.code import call
from ...kit.notices import Remedies
from ...kit.views import Fold, Upload

_BUILT_IN: dict[str, tuple[str, dict[str, Any]]] = {
    "Kidney stones": ("kidney_stones", {}),
    "Quitting smoking (NHEFS)": ("nhefs", {}),
    "NHEFS, as it comes": ("nhefs", {"raw": True}),
    "Cesarean sections": ("cesarean", {}),
    "Cardiotoxicity": ("cardiotoxicity", {}),
}
_CAPTIONS = {
    "sheet": "Sheet or member",
    "encoding": "Encoding",
    "sep": "Separator",
    "decimal": "Decimal mark",
    "skip_rows": "Lines above",
    "skip_footer": "Rows below",
    "header": "First row",
    "header_rows": "Rows of names",
    "na_values": "Missing values are",
}
_NONE = "(none)"


@dataclass(frozen=True, eq=False)
class Loaded:
    """A table or a saved posterior, with the Python expression that gives it again."""

    title: str
    content: pd.DataFrame | Posterior
    expression: str
    notices: tuple[Note, ...] = ()
    na_values: list[str] | None = None


def built_in(title: str) -> Loaded:
    """Load a built-in data set."""
    name, options = _BUILT_IN[title]
    return Loaded(title, getattr(datasets, name)(**options), call(f"sw.datasets.{name}", **options))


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
        self.examples = parts.Dropdown(options=["choose…", *_BUILT_IN])
        self.upload = Upload()
        guess = [("guess", "")]  # a value of None would leave the list blank
        separators = [
            ("comma", ","),
            ("semicolon", ";"),
            ("tab", "\t"),
            ("bar", "|"),
            ("space", " "),
        ]
        self.options = {
            "sheet": parts.Text(placeholder="first", continuous_update=False),
            "encoding": parts.Text(placeholder="guess", continuous_update=False),
            "sep": parts.Dropdown(options=guess + separators),
            "decimal": parts.Dropdown(options=[*guess, ("point", "."), ("comma", ",")]),
            "skip_rows": parts.Dropdown(options=guess + [(str(n), n) for n in range(31)]),
            "skip_footer": parts.Dropdown(options=guess + [(str(n), n) for n in range(31)]),
            "header": parts.Dropdown(options=[*guess, ("names", True), ("data", False)]),
            "header_rows": parts.Dropdown(options=guess + [(str(n), n) for n in (1, 2, 3)]),
            "na_values": parts.Text(placeholder="NA, N/A, …", continuous_update=False),
        }
        hint = f"List missing values with commas between, or type {_NONE} to keep NA as a level."
        self._fold = Fold(
            "Reading options",
            layout.strip(*(layout.field(_CAPTIONS[k], c, k) for k, c in self.options.items())),
            layout.caption(hint),
        )
        self._offer_options(False)
        choices = layout.strip(
            self.upload, layout.field("Or built-in data", self.examples, "examples")
        )
        self.box = layout.column(choices, self._fold.box)
        self._file: tuple[str, bytes | None] = ("", None)
        self._other_options: dict[str, Any] = {}

    @property
    def remedies(self) -> Remedies:
        """The buttons that lead to the reading options; none for a table that is not a file."""
        if not self._is_file:
            return {}
        return {
            name: (f"Set “{_CAPTIONS[name]}”", partial(self._lead_to, name))
            for name in self.options
        }

    def _offer_options(self, is_file: bool) -> None:
        self._is_file = is_file
        layout.show(self._fold.box, is_file)

    def _lead_to(self, option: str) -> None:
        self._fold.unfolded = True
        self.options[option].focus()

    def given(self, data: Any, reading: dict[str, Any]) -> Loaded:
        """Load what the widget was called with."""
        if data is None:
            self.examples.value = "Kidney stones"
            return self.example()
        if is_frame(data):
            return Loaded(
                "Your table", to_pandas(data).copy(), "data", na_values=reading.get("na_values")
            )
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
        self._offer_options(False)
        return loaded

    def file(self, name: str, content: bytes | None, options: dict[str, Any]) -> Loaded:
        """Load a new file. It is kept even if that fails, to be tried with other options."""
        self._file, self._other_options = (name, content), options
        self.examples.index = 0
        for control in self.options.values():
            if isinstance(control, parts.Text):
                control.value = ""
            else:
                control.index = 0
        self._offer_options(not is_posterior_file(content or Path(name)))
        self._fold.unfolded = False
        return self.reread()

    def reread(self) -> Loaded:
        """Read the latest file with the options now chosen."""
        chosen = {k: c.value for k, c in self.options.items() if c.value != ""}
        if typed := chosen.get("na_values"):
            chosen["na_values"] = [
                x.strip() for x in typed.split(",") if x.strip() not in ("", _NONE)
            ]
        return from_file(*self._file, self._other_options | chosen)
