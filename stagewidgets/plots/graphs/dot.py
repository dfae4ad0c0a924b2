"""DOT in the house style, in which text stays text, rendered without a system Graphviz."""

import ctypes
import html
import os
import re
import textwrap
import threading
import unicodedata
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TypeAlias

import graphviz

from ...base.checks import check_choice
from ...errors import StagewidgetsError
from ..palette import INK

Point: TypeAlias = tuple[float, float]

FONT = "Helvetica"
FORMATS = ("svg", "png", "pdf", "dot", "gv")
PNG_DPI = 192
_LONGEST = 1500  # escaped, this stays under the 16 kB that Graphviz can read as one string
_LOCK = threading.Lock()  # Graphviz keeps global state
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff\ufffe\uffff]")


def new_graph(name: str, **attributes: str) -> graphviz.Digraph:
    """Start a graph in the house style."""
    return graphviz.Digraph(
        name,
        graph_attr={
            "fontname": FONT,
            "fontsize": "10",
            "fontcolor": INK,
            "rankdir": "LR",
            "pad": "0.12",
            "bgcolor": "white",
            "labelloc": "b",
            "labeljust": "l",
            "tooltip": " ",
            **attributes,
        },
        node_attr={"fontname": FONT, "fontsize": "10", "fontcolor": INK, "color": INK},
        edge_attr={
            "fontname": FONT,
            "fontsize": "10",
            "fontcolor": INK,
            "color": "#9aa5b1",
            "arrowsize": "0.6",
        },
    )


def position(at: Point) -> str:
    """Write a position."""
    return f"{at[0]:.1f},{at[1]:.1f}"


def fixed_graph(name: str, label: str) -> graphviz.Digraph:
    """Start a graph whose vertices and edges bring their own positions."""
    return new_graph(name, layout="nop2", outputorder="edgesfirst", label=label)


def _clean(text: object) -> str:
    whole = _CONTROL.sub(" ", str(text))
    return whole if len(whole) <= _LONGEST else whole[:_LONGEST] + "…"


def literal(text: object) -> str:
    """Escape a label. Graphviz reads backslashes, entities and <…> even in quotes."""
    clean = _clean(text).replace("&", "&amp;")
    return graphviz.nohtml(clean.replace("\\", "\\\\").replace("\n", "\\n"))


def tooltip(text: object) -> str:
    """Escape a tooltip, whose backslashes Graphviz reads twice."""
    return literal(str(text).replace("\\", "\\\\"))


def markup(text: object) -> str:
    """Escape text for an HTML-like label."""
    escaped = html.escape(_clean(text)).replace("\\", "\\\\")
    # Graphviz takes a lone "]" for the end of a CDATA section.
    return escaped.replace("]", "&#93;").replace("\n", '<br align="left"/>') or " "


def wrapped(text: str, columns: int) -> str:
    """Break a long note into lines."""
    return "\n".join(textwrap.wrap(text, columns, break_on_hyphens=False)) + "\n"


def text_width(text: str, size: float) -> float:
    """Estimate a text's width in points, erring on the wide side."""
    return size * max(sum(map(_character_width, line)) for line in text.split("\n"))


def _character_width(character: str) -> float:
    if unicodedata.east_asian_width(character) in "WF" or character in "MWmw@%":
        return 1.0
    return 0.38 if character in " .,:;il'()" else 0.75 if character.isupper() else 0.64


def _add_shipped_fonts() -> None:
    """Give Fontconfig matplotlib's font to fall back on, as a machine may have none."""
    import matplotlib
    from pygraphviz import _graphviz

    # Where Graphviz does without Fontconfig, as on Windows, the system always has fonts.
    with suppress(OSError, AttributeError):
        add_font = ctypes.CDLL(_graphviz.__file__).FcConfigAppFontAddFile
        for name in ("DejaVuSans.ttf", "DejaVuSans-Bold.ttf"):
            add_font(None, os.fsencode(Path(matplotlib.get_data_path(), "fonts", "ttf", name)))


@cache
def _load_fonts() -> None:
    """Render once with the C stderr closed, where Fontconfig complains of newer settings files."""
    import pygraphviz

    saved = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        _add_shipped_fonts()
        pygraphviz.AGraph(string="digraph {a}").draw(format="svg", prog="dot")
    finally:
        os.dup2(saved, 2)
        os.close(saved)


def draw(graph: graphviz.Digraph, format: str, dpi: int = PNG_DPI) -> bytes:
    """Lay a graph out and render it."""
    if check_choice("The format", format, FORMATS) in ("dot", "gv"):
        return graph.source.encode()
    if format == "png":
        graph = graph.copy()
        graph.graph_attr["dpi"] = str(dpi)
    try:
        import pygraphviz
    except ImportError:
        try:
            return graph.pipe(format=format)
        except graphviz.ExecutableNotFound as error:
            raise StagewidgetsError(
                "Drawing graphs needs pygraphviz (pip install pygraphviz), or Graphviz's `dot` "
                "on PATH."
            ) from error
    with _LOCK:
        _load_fonts()
        # AGraph(string=) would search the source, labels and all, for the name of a charset.
        parsed = pygraphviz.AGraph().from_string(graph.source)
        # Placed vertices need no program, and then no warning of a slow layout is printed.
        parsed.has_layout = "layout" in graph.graph_attr
        return parsed.draw(format=format, prog=None if parsed.has_layout else "dot")
