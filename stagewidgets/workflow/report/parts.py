"""What the report's sections are made of."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias, cast

import pandas as pd
from markupsafe import Markup
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.layout_engine import LayoutEngine

from ...data.writing import table_bytes
from ...inference.effects.query import EffectQuery
from ...plots.canvas import to_bytes
from ...results import html
from ...results.effect import Effect, comparison
from ...results.graph import Graph
from ..posterior import Posterior

_PDF_DATE = re.compile(rb"/CreationDate \([^)]*\)")


class Exhibit(NamedTuple):
    """A figure or a table, which the page numbers, with its files by their endings."""

    kind: str
    caption: str
    body: Markup
    files: Mapping[str, bytes]


Part: TypeAlias = str | Exhibit


@dataclass(frozen=True, eq=False)
class Asked:
    """The effect that a report is on, with the arguments of `Posterior.ate` that gave it."""

    post: Posterior
    ate: Effect
    arguments: Mapping[str, Any]

    @property
    def query(self) -> EffectQuery:
        """What lies under the effect."""
        return cast(EffectQuery, comparison(self.ate))

    @property
    def profiles(self) -> int:
        """The number of contexts of the treatment."""
        return self.query.spec.tree.size(self.query.contrast.treatment)

    @property
    def has_confounders(self) -> bool:
        """Whether there are confounders, in a fit to the data and not of the prior alone."""
        return bool(self.post.confounders) and not self.query.spec.prior_only

    def only(self, *names: str) -> dict[str, Any]:
        """Return some of the arguments, if they were given."""
        return {name: self.arguments[name] for name in names if name in self.arguments}


class Section(NamedTuple):
    """A heading over paragraphs, tables and figures. Without parts it is left out."""

    heading: str
    parts: Sequence[Part]


def picture(
    caption: str, draw: Callable[..., Any], *arguments: Any, data: pd.DataFrame | None = None
) -> Exhibit:
    """Show what a plotting method draws, from the numbers in `data`."""
    figure = Figure()
    draw(*arguments, ax=figure)
    files = _rendered(figure) | _sheet(data)
    body = html.image(files["svg"], figure.get_figwidth(), caption, "svg")
    return Exhibit("Figure", caption, body, files)


def _rendered(figure: Figure) -> dict[str, bytes]:
    # Laid out once, in SVG's measures. While a figure has an engine, each save draws it twice.
    FigureCanvasSVG(figure).figure.set_dpi(72)
    cast(LayoutEngine, figure.get_layout_engine()).execute(figure)
    figure.set_layout_engine(None)
    return {ending: to_bytes(figure, ending) for ending in ("svg", "pdf")}


def diagram(caption: str, graph: Graph, data: pd.DataFrame | None = None) -> Exhibit:
    """Show a tree or a graph, drawn from the numbers in `data`."""
    # Blanked at the same length, which keeps the file's offsets, and the report reproducible.
    pdf = _PDF_DATE.sub(lambda date: b" " * len(date[0]), graph.to_bytes("pdf"))
    svg = graph.to_svg()
    files = {"svg": svg.encode(), "pdf": pdf} | _sheet(data)
    return Exhibit("Figure", caption, html.figure(svg), files)


def tabled(caption: str, table: html.Table | pd.DataFrame) -> Exhibit:
    """Show a table."""
    table = html.Table(table) if isinstance(table, pd.DataFrame) else table
    files = _sheet(table.shown if table.data is None else table.data)
    return Exhibit("Table", caption, Markup(table), files)


def _sheet(data: pd.DataFrame | None) -> dict[str, bytes]:
    return {} if data is None else {"csv": table_bytes(data, "csv")}
