"""What the report's sections are made of."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import pandas as pd
from markupsafe import Markup
from matplotlib.figure import Figure

from ...plots.canvas import to_bytes
from ...results import html

_DPI = 144


class Section(NamedTuple):
    """A heading over paragraphs, tables and figures. Without parts it is left out."""

    heading: str
    parts: Sequence[str | pd.DataFrame]


def picture(draw: Callable[..., Any], description: str, *arguments: Any) -> Markup:
    """Embed what a plotting method draws."""
    figure = Figure()
    draw(*arguments, ax=figure)
    return html.image(to_bytes(figure, "png", _DPI), figure.get_figwidth(), description)
