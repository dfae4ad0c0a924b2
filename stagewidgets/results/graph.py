"""A drawing that needs no system Graphviz."""

import os
from pathlib import Path

import graphviz

from ..base.files import write_atomically
from ..plots.graphs import dot


class Graph:
    """A drawn staged tree, chain event graph or DAG. A notebook shows it as a picture."""

    def __init__(self, graph: graphviz.Digraph) -> None:
        self._graph = graph

    def to_graphviz(self) -> graphviz.Digraph:
        """Return a copy of the graph, whose `source` is its DOT."""
        return self._graph.copy()

    def to_svg(self) -> str:
        """Return the picture as an ``<svg>`` element."""
        document = self.to_bytes("svg").decode()
        return document[document.index("<svg") :]

    def to_bytes(self, format: str = "png", *, dpi: int = dot.PNG_DPI) -> bytes:
        """Return the picture as "svg", "pdf", "dot", or "png" at `dpi`."""
        return dot.draw(self._graph, format, dpi)

    def render(self, path: str | os.PathLike[str]) -> Path:
        """Write the picture to a file that ends in .svg, .png, .pdf or .dot; return its path."""
        return write_atomically(path, self.to_bytes(Path(path).suffix.lower().lstrip(".")))

    def __repr__(self) -> str:
        return f"<Graph: {self._graph.name}>"

    def _repr_svg_(self) -> str:
        return self.to_svg()
