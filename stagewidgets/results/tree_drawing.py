"""The drawing methods of a staged tree."""

import os
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

import graphviz
import numpy as np

from ..base.checks import check_choice, check_count
from ..inference.populations import select_contexts
from ..model.coded_tree import CodedTree
from ..plots.dag import minimal_dag
from ..plots.event_graph import chain_event_graph
from ..plots.subtree import MAX_LEAVES, choose_subtree
from ..plots.tree import tree_graph
from .graph import Graph

_KINDS = {"tree": tree_graph, "ceg": chain_event_graph}


class Drawable:
    """Pictures of a `CodedTree`."""

    _model: CodedTree
    _notes: tuple[str, ...] = ()

    def draw(
        self,
        kind: str = "tree",
        *,
        edge_labels: str = "level",
        highlight: Mapping[Hashable, Any] | None = None,
        given: Mapping[Hashable, Any] | None = None,
        collapse: bool = False,
        legend: bool = True,
        max_leaves: int = MAX_LEAVES,
    ) -> Graph:
        """Draw the staged tree, its chain event graph or its minimal DAG.

        Parameters
        ----------
        kind : {"tree", "ceg", "dag"}
            The DAG takes none of the other options.
        edge_labels : {"level", "count", "probability"}
            What to write beside each level.
        highlight : mapping, optional
            For a variable, the contexts to ring: their row numbers in `contexts`, or a
            condition such as ``{"age": "old"}``.
        given : mapping, optional
            Draw only the paths with these levels.
        collapse : bool
            A tree with more than `max_leaves` leaves is cut down, with a note: to its likeliest
            subtree, or with `collapse`, to its first variables.
        legend : bool
            Whether to list the stages and their probabilities.
        max_leaves : int
            The most leaves to draw.

        Returns
        -------
        Graph
        """
        model = self._model
        if check_choice("kind", kind, (*_KINDS, "dag")) == "dag":
            return Graph(minimal_dag(model))
        condition = model.tree.condition(given or {}, "given")
        part = choose_subtree(model, condition, collapse, check_count("max_leaves", max_leaves))
        marked = self._vertices(highlight or {})
        return Graph(_KINDS[kind](model, part, edge_labels, marked, legend, self._notes))

    def to_graphviz(self, kind: str = "tree", **options: Any) -> graphviz.Digraph:
        """Return the drawing as a Graphviz graph. The options are those of `draw`."""
        return self.draw(kind, **options).to_graphviz()

    def to_svg(self, kind: str = "tree", **options: Any) -> str:
        """Return the drawing as SVG text. The options are those of `draw`."""
        return self.draw(kind, **options).to_svg()

    def render(self, path: str | os.PathLike[str], kind: str = "tree", **options: Any) -> Path:
        """Write the drawing as .svg, .png, .pdf or .dot. The options are those of `draw`."""
        return self.draw(kind, **options).render(path)

    def _repr_svg_(self) -> str:
        return self.to_svg()

    def _vertices(self, highlight: Mapping[Hashable, Any]) -> set[tuple[int, int]]:
        tree, vertices = self._model.tree, set[tuple[int, int]]()
        for variable, chosen in highlight.items():
            depth = tree.depth_of(variable, "highlight")
            if isinstance(chosen, Mapping):
                chosen = select_contexts(tree, depth, chosen, "highlight")[0]
            vertices |= {(depth, tree.check_context(depth, c)) for c in np.ravel(chosen).tolist()}
        return vertices
