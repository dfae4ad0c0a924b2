"""HTML in which users' text stays text."""

import base64
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import jinja2
import pandas as pd
from markupsafe import Markup

from ..plots.palette import stage_colour, stage_mark, text_on

MAX_ROWS = 64
_MEDIA = {"png": "image/png", "svg": "image/svg+xml", "pdf": "application/pdf", "csv": "text/csv"}


def number(value: Any) -> str:
    """Write a table cell: counts in full, other numbers to four places."""
    if pd.api.types.is_bool(value):
        return "yes" if value else "no"
    if pd.api.types.is_integer(value):
        return f"{value:,}"
    if pd.api.types.is_float(value):
        digits = ",.0f" if abs(value) >= 1000 else ".2f" if abs(value) >= 10 else ".4f"
        return "" if value != value else format(value, digits if abs(value) < 1e9 else ".3g")
    return str(value)


def table(
    frame: pd.DataFrame, index: bool = True, max_rows: int = MAX_ROWS, figures: Collection[str] = ()
) -> Markup:
    """Render a frame, with numbers and the columns of written `figures` flush right.

    An index named "stage" beside a "colour" column is shown as marks in their colours.
    """
    coloured = frame.index.name == "stage" and "colour" in frame.columns
    shown = frame.head(max_rows).drop(columns=["colour"] if coloured else [])
    keys = [key if isinstance(key, tuple) else (key,) for key in shown.index]
    return render(
        "table",
        names=["" if name is None else name for name in frame.index.names] if index else [],
        columns=[
            (name, dtype.kind in "iufb" or name in figures) for name, dtype in shown.dtypes.items()
        ],
        rows=zip(keys, shown.itertuples(index=False, name=None), strict=True),
        coloured=coloured,
        hidden=len(frame) - len(shown),
    )


@dataclass(frozen=True, eq=False)
class Table:
    """A table as a reader sees it, with the numbers behind it for a spreadsheet."""

    shown: pd.DataFrame
    data: pd.DataFrame | None = None
    figures: Collection[str] = ()
    footnote: str = ""
    index: bool = True
    max_rows: int = MAX_ROWS

    def __html__(self) -> Markup:
        body = table(self.shown, self.index, self.max_rows, self.figures)
        return body + note(self.footnote) if self.footnote else body


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("stagewidgets.results"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters.update(
        address=address,
        number=number,
        table=table,
        colour=stage_colour,
        mark=stage_mark,
        text_on=text_on,
    )
    return environment


def stylesheet() -> str:
    """Return the CSS of tables and figures."""
    return _templates().get_template("result.css").render()


def render(template: str, **values: Any) -> Markup:
    """Fill in a template, escaping every value."""
    return Markup(_templates().get_template(f"{template}.html").render(**values))


def block(part: str | pd.DataFrame | Table) -> Markup:
    """Turn a frame into a table and text into a paragraph; `Markup` passes as it is."""
    if isinstance(part, pd.DataFrame):
        return table(part)
    return Markup(part) if isinstance(part, Markup | Table) else Markup("<p>{}</p>").format(part)


def display(title: str, *parts: str | pd.DataFrame | Table, warnings: Iterable[str] = ()) -> str:
    """Lay out a result for a notebook."""
    return str(render("display", title=title, blocks=map(block, parts), warnings=warnings))


def answer(headline: str, rest: str) -> Markup:
    """Set an answer in bold, over what follows it."""
    return Markup('<p class="sw-answer">{}</p><p>{}</p>').format(headline, rest)


def warning(text: str, leads: bool = True) -> Markup:
    """Set a paragraph apart as a warning: in a box if it `leads`, and else by a rule beside it."""
    return Markup('<p class="sw-warning{}">{}</p>').format("" if leads else " sw-mild", text)


def note(text: str) -> Markup:
    """Set a paragraph in small type."""
    return Markup('<p class="sw-note">{}</p>').format(text)


def facts(named: Mapping[str, str]) -> Markup:
    """List texts, each beside its name."""
    rows = (Markup("<dt>{}</dt><dd>{}</dd>").format(*row) for row in named.items())
    return Markup('<dl class="sw-facts">{}</dl>').format(Markup("\n").join(rows))


def folded(title: str, lines: Iterable[str]) -> Markup:
    """List lines under a title that a click unfolds."""
    items = Markup().join(Markup("<li>{}</li>").format(line) for line in lines)
    return Markup("<details><summary>{}</summary><ul>{}</ul></details>").format(title, items)


def address(content: bytes, ending: str) -> str:
    """Return an address that holds a whole file."""
    return f"data:{_MEDIA[ending]};base64,{base64.b64encode(content).decode()}"


def image(content: bytes, inches: float, description: str, ending: str = "png") -> Markup:
    """Embed a picture, at a width that follows the type size."""
    tag = Markup('<img alt="{}" style="width:{:.1f}em" src="{}">')
    return figure(tag.format(description, 7 * inches, address(content, ending)))


def figure(svg: str) -> Markup:
    """Wrap an SVG or an image that this package drew."""
    return Markup('<div class="sw-figure">{}</div>').format(Markup(svg))
