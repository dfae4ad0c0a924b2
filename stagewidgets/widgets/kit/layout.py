"""Small pieces of layout and text. Users' words pass only through escaping."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import ipywidgets as w
import pandas as pd
from markupsafe import Markup

from ...base.checks import check_choice
from ...errors import StagewidgetsError
from ...results import html
from . import parts
from .plain import plain
from .terms import HEADINGS, explained, spoken


def _classed(widget: Any, *names: str) -> Any:
    for name in names:
        widget.add_class(f"sw-{name}")
    return widget


def column(*children: w.Widget) -> parts.VBox:
    """Stack widgets."""
    return _classed(parts.VBox(children), "column")


def columns(*children: w.Widget) -> parts.HBox:
    """Set widgets side by side, or stack them where there is no room."""
    return _classed(parts.HBox(children), "columns")


def strip(*children: w.Widget, kind: str = "strip") -> parts.HBox:
    """Set controls in a row that wraps."""
    return _classed(parts.HBox(children), kind)


def field(label: str, control: w.Widget, name: str = "") -> parts.VBox:
    """Put a caption over a control. ipywidgets' own would be cut off, and read as LaTeX."""
    above = parts.HTML(Markup('<span class="sw-caption">{}</span>').format(label))
    control.description = spoken(label)  # hidden by the style sheet, but read out
    return _classed(parts.VBox([above, control]), "field", *filter(None, [name]))


def text(name: str = "") -> parts.HTML:
    """Return a place for tables and paragraphs."""
    return _classed(parts.HTML(), "result", *filter(None, [name]))


def caption(words: str) -> parts.HTML:
    """Return small print that never changes. A ``[term]`` in it is `explained`."""
    return parts.HTML(paragraph(explained(words), "caption"))


def button(label: str, **options: Any) -> parts.Button:
    """Return a button."""
    return parts.Button(description=label, **options)


def checkbox(label: str, value: bool = False) -> parts.Checkbox:
    """Return a checkbox with a label of ours."""
    return parts.Checkbox(value, description=label, indent=False)


def show(widget: w.Widget, shown: Any) -> None:
    """Show or hide a widget."""
    set_class(widget, "hidden", not shown)


def offer(
    dropdown: parts.Dropdown, options: Sequence[tuple[str, Any]], default: Any = None
) -> None:
    """Set a dropdown's options. It keeps its choice if it can, or else takes `default`."""
    values = [value for _, value in options]
    kept = dropdown.index is not None and dropdown.value in values
    chosen = dropdown.value if kept else default
    if list(dropdown.options) != list(options):
        dropdown.options = options
    if values:
        dropdown.index = values.index(chosen) if chosen in values else 0


def choose(dropdown: parts.Dropdown, value: Any, name: str) -> None:
    """Set a dropdown from a user's argument."""
    values = [option[1] if isinstance(option, tuple) else option for option in dropdown.options]
    dropdown.index = values.index(check_choice(name, value, values))


def set_class(widget: w.Widget, name: str, present: Any) -> None:
    """Add or remove a class of the style sheet."""
    with parts.sending:  # the list of classes is read and then replaced, by any thread
        (widget.add_class if present else widget.remove_class)(f"sw-{name}")


def strong(words: str) -> Markup:
    """Write in bold."""
    return Markup("<b>{}</b>").format(words)


def headline(title: str, words: str) -> Markup:
    """Write a title, with smaller words after it."""
    return Markup('<span class="sw-brand">{}</span> <span class="sw-caption">{}</span>').format(
        title, words
    )


def messages(kind: str, lines: Iterable[str]) -> Markup:
    """Box each line as an "info", a "warning" or an "error", without its advice on Python."""
    box = Markup('<div class="sw-message sw-{}" role="{}">{}</div>')
    return Markup().join(
        box.format(
            kind, "alert" if kind == "error" else "status", x if isinstance(x, Markup) else plain(x)
        )
        for x in lines
    )


def paragraph(words: str, kind: str = "plain") -> Markup:
    """Write a paragraph: "plain", a "lead" or a "note"."""
    return Markup('<p class="sw-{}">{}</p>').format(kind, words)


def facts(figures: Mapping[str, Any]) -> Markup:
    """Set out a few large figures with their names."""
    tiles = [Markup("<div><b>{}</b>{}</div>").format(html.number(v), k) for k, v in figures.items()]
    return Markup('<div class="sw-facts">{}</div>').format(Markup().join(tiles))


def table(title: str, frame: pd.DataFrame, verbatim: bool = False, **options: Any) -> Markup:
    """Write a table under a title, with words for headings unless they are the user's own."""
    frame = frame if verbatim else frame.rename(columns=HEADINGS)
    return strong(title) + html.table(frame, **options)


def numbers_in(typed: str, what: str) -> list[float]:
    """Read numbers typed with spaces between them. A bare comma could be a decimal mark."""
    try:
        return [float(word) for word in re.split(r"[,;]?\s+|;", typed.strip())]
    except ValueError as error:
        raise StagewidgetsError(
            f"{what} must be numbers with spaces between, as in 0.5 40 55; got '{typed}'."
        ) from error
