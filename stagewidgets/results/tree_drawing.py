"""The drawing methods of a staged tree."""

import os
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

import graphviz
import numpy as np

from ..base.checks import check_choice, check_count, listing, quoted
from ..errors import StagewidgetsError
from ..inference.effects.whom.groups import select_contexts
from ..inference.stages.caveats import caveats
from ..model.coded_tree import CodedTree
from ..model.structure import ADDITIVE, Depends, dependences
from ..plots.graphs import compact, subtree
from ..plots.graphs.dag import minimal_dag
from ..plots.graphs.event_graph import chain_event_graph
from ..plots.graphs.look import COLOURS, EDGE_LABELS, Look
from ..plots.graphs.tree import tree_graph
from .graph import Graph

_KINDS = ("tree", "compact", "ceg", "dag")
_MOST_NAMED = 6


class Drawable:
    """Pictures of a `CodedTree`."""

    _model: CodedTree
    _notes: tuple[str, ...] = ()
    _depends: Depends | None = None  # what the data show beyond the stages

    def draw(
        self,
        kind: str | None = None,
        *,
        variable: Hashable | None = None,
        level: Any = None,
        colour: str = "stage",
        edge_labels: str = "level",
        highlight: Mapping[Hashable, Any] | None = None,
        given: Mapping[Hashable, Any] | None = None,
        collapse: bool = False,
        legend: bool = True,
        leaves: bool = True,
        max_leaves: int | None = None,
    ) -> Graph:
        """Draw the staged tree, in full or compactly, its chain event graph or its minimal DAG.

        Parameters
        ----------
        kind : {"tree", "compact", "ceg", "dag"}, optional
            The compact tree shows one variable, and branches only where its stage changes. By
            default the full tree is drawn if it has at most 128 leaves, or if an option asks
            for it, and else the compact one. The DAG takes none of the other options.
        variable : name, optional
            The variable of the compact tree and of colours by risk; by default the outcome, or
            else the last one with stages.
        level : label, optional
            The level of `variable` whose probability is its risk; by default the event.
            Without one, a measured outcome is shown by its mean.
        colour : {"stage", "risk"}
            A colour for each stage, or the stages of `variable` shaded by their risk, with a key.
        edge_labels : {"level", "count", "probability"}
            What to write beside each level of the full tree or the chain event graph.
        highlight : mapping, optional
            For a variable, the contexts to ring: their row numbers in `contexts`, or a
            condition such as ``{"age": "old"}``.
        given : mapping, optional
            Draw only the paths with these levels.
        collapse : bool
            A full tree with more than `max_leaves` leaves is cut down, with a note: to its
            likeliest subtree, or with `collapse`, to its first variables.
        legend : bool
            Whether to list the stages and their probabilities under the full tree.
        leaves : bool
            If false, the full tree ends at the last variable's contexts, with their
            probabilities beside them, and needs less height.
        max_leaves : int, optional
            The most leaves to draw: by default 128, and 32 in the compact tree, which pools
            stages to fit.

        Returns
        -------
        Graph
        """
        model = self._model
        if kind is not None and check_choice("kind", kind, _KINDS) == "dag":
            return Graph(minimal_dag(model, self._depends, self._caveats(model.question.outcome)))
        depth = self._drawn_depth(variable)
        look = Look(
            depth,
            None if level is None else model.tree.level_of(depth, level, "level"),
            check_choice("colour", colour, COLOURS) == "risk",
            check_choice("edge_labels", edge_labels, EDGE_LABELS),
            self._vertices(highlight or {}),
            legend,
            (*self._notes, *self._missed(depth), *self._caveats(depth)),
            leaves,
        )
        condition = model.tree.condition(given or {}, "given")
        most = None if max_leaves is None else check_count("max_leaves", max_leaves)
        if kind is None:
            wants_full = collapse or most or not _suits_compact(model, look, condition)
            kind = "tree" if wants_full or subtree.is_readable(model, condition) else "compact"
        if kind == "compact":
            _check_compact(model, look, condition)
            return Graph(compact.compact_tree(model, condition, look, most or compact.MAX_LEAVES))
        part = subtree.choose_subtree(model, condition, collapse, most or subtree.MAX_LEAVES)
        return Graph((tree_graph if kind == "tree" else chain_event_graph)(model, part, look))

    def to_graphviz(self, kind: str | None = None, **options: Any) -> graphviz.Digraph:
        """Return the drawing as a Graphviz graph. The options are those of `draw`."""
        return self.draw(kind, **options).to_graphviz()

    def to_svg(self, kind: str | None = None, **options: Any) -> str:
        """Return the drawing as SVG text. The options are those of `draw`."""
        return self.draw(kind, **options).to_svg()

    def render(self, path: str | os.PathLike[str], kind: str | None = None, **options: Any) -> Path:
        """Write the drawing as .svg, .png, .pdf or .dot. The options are those of `draw`."""
        return self.draw(kind, **options).render(path)

    def _repr_svg_(self) -> str:
        return self.to_svg()

    def _caveats(self, depth: int | None) -> list[str]:
        counts = self._model.counts
        return [] if counts is None else caveats(counts.table, self._model.question, depth)

    def _missed(self, depth: int) -> list[str]:
        """Name what a variable depends on although its rules do not, the treatment first."""
        if depth not in self._model.boxes:
            return []
        names, edges = self._model.tree.names, dependences(self._model, [depth], self._depends)
        missed = [parent for parent, _, kind in edges if kind == ADDITIVE]
        missed.sort(key=lambda parent: parent != self._model.question.treatment)
        words = listing([names[parent] for parent in missed], _MOST_NAMED)
        return [f"The data show that {names[depth]} also depends on {words}."] * bool(missed)

    def _drawn_depth(self, variable: Hashable | None) -> int:
        model = self._model
        if variable is not None:
            return model.tree.depth_of(variable)
        outcome = model.question.outcome
        if outcome is not None and (outcome in model.staged or model.counts is None):
            return outcome
        return max(model.staged, default=len(model.tree) - 1)

    def _vertices(self, highlight: Mapping[Hashable, Any]) -> set[tuple[int, int]]:
        tree, vertices = self._model.tree, set[tuple[int, int]]()
        for variable, chosen in highlight.items():
            depth = tree.depth_of(variable, "highlight")
            if isinstance(chosen, Mapping):
                chosen = select_contexts(tree, depth, chosen, "highlight")[0]
            vertices |= {(depth, tree.check_context(depth, c)) for c in np.ravel(chosen).tolist()}
        return vertices


def _suits_compact(model: CodedTree, look: Look, given: Mapping[int, int]) -> bool:
    """Say whether the compact tree can show all that was asked for."""
    return (
        look.depth in model.staged
        and look.edge_labels == "level"
        and all(depth < look.depth for depth in given)
        and all(depth == look.depth for depth, _ in look.highlight)
    )


def _check_compact(model: CodedTree, look: Look, given: Mapping[int, int]) -> None:
    names, name = model.tree.names, quoted(model.tree.names[look.depth])
    if model.counts is not None and look.depth not in model.staged:
        raise StagewidgetsError(
            f"The stages of {name} were not learned, so it has no compact tree. Add it to learn=."
        )
    late = {depth for depth in given if depth >= look.depth}
    if other := late | {depth for depth, _ in look.highlight if depth != look.depth}:
        asked = listing(names[depth] for depth in sorted(late or other))
        raise StagewidgetsError(
            f"The compact tree of {name} shows only its own contexts, so it cannot "
            f"{'be given' if late else 'highlight'} {asked}. "
            "Choose another variable=, or draw('tree')."
        )
    if given:
        subtree.check_given(model, given)
