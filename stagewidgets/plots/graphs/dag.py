"""The minimal DAG."""

from collections.abc import Sequence
from typing import NamedTuple

import graphviz

from ...base.checks import listing, plural
from ...model.coded_tree import CodedTree
from ...model.structure import ADDITIVE, Depends, dependences
from ..palette import ACCENT, FAINT, INK, WARM
from .dot import literal, new_graph, tooltip
from .legend import caption

_MAX_CURVED_EDGES = 60
_DRAWN_WHOLE = 8  # variables; beyond this, what says nothing is left out
_NO_STAGES = "not learned"


class _Arrow(NamedTuple):
    colour: str
    line: str
    head: str
    words: str  # colour alone would not do in print


# All are equally thick, or the thick ones would be read as strong effects.
_ARROWS = {
    "total": _Arrow(INK, "solid", "normal", "solid: always matters"),
    "context-specific": _Arrow(WARM, "dashed", "normal", "dashed: matters in some contexts only"),
    "partial": _Arrow(ACCENT, "dotted", "normal", "dotted: some of its levels are alike"),
    "context-specific and partial": _Arrow(
        "#882255", "dashed", "empty", "dashed, hollow head: some contexts, some levels"
    ),
    "local": _Arrow("#007a59", "solid", "empty", "hollow head: always matters, but stages recur"),
    ADDITIVE: _Arrow(ACCENT, "dotted", "vee", "dotted, barbed: matters, but no rule names it"),
    _NO_STAGES: _Arrow(FAINT, "solid", "normal", "grey: assumed"),
}


def minimal_dag(
    model: CodedTree, depends: Depends | None, remarks: Sequence[str]
) -> graphviz.Digraph:
    """Draw the minimal DAG, each edge marked with its kind of dependence."""
    names, whole = model.tree.names, len(model.tree) <= _DRAWN_WHOLE
    # In a tree built by hand, a variable without stages is a choice and not a gap.
    unlearned = set() if model.counts is None else set(range(len(names))) - model.staged
    wanted = [depth for depth in range(len(names)) if whole or depth not in unlearned]
    edges = [
        (parent, child, _NO_STAGES if child in unlearned else kind)
        for parent, child, kind in dependences(model, wanted, depends)
    ]
    shown = {*wanted, *(parent for parent, _, _ in edges)}
    keys = [
        f'<font color="{INK if kind == _NO_STAGES else arrow.colour}">{arrow.words} ({kind})</font>'
        for kind, arrow in _ARROWS.items()
        if any(kind == edge[2] for edge in edges)
    ]
    notes = ["An arrow shows a dependence, not its strength."] if edges else []
    notes += _no_arrow_of_effect(model, edges)
    if not whole:
        shown = {end for edge in edges for end in edge[:2]} or shown
        shown |= {d for d in wanted if d in (model.question.treatment, model.question.outcome)}
        notes += _left_out(model, unlearned, shown)
    # Routing the curves of a dense graph is very slow.
    quick = {"splines": "line", "nslimit": "1", "mclimit": "0.1"}
    graph = new_graph(
        "minimal_dag",
        label=caption(keys, [*notes, *remarks], 64),
        nodesep="0.35" if whole else "0.07",
        ranksep="0.55" if whole else "1.1",
        **(quick if len(edges) > _MAX_CURVED_EDGES else {}),
    )
    for depth in sorted(shown):
        graph.node(
            f"x{depth}",
            literal(names[depth]),
            shape="box",
            style="rounded,filled",
            fontsize="12" if whole else "10",
            fillcolor="#e4eef6" if depth in model.staged else "white",
            height="0.35" if whole else "0.24",
            margin="0.11,0.03",
            tooltip=tooltip(names[depth]),
        )
    for parent, child, kind in edges:
        colour, line, head, _ = _ARROWS[kind]
        style = {"color": colour, "style": line, "arrowhead": head, "arrowsize": "0.8"}
        graph.edge(f"x{parent}", f"x{child}", tooltip=kind, **style)
    return graph


def _left_out(model: CodedTree, unlearned: set[int], shown: set[int]) -> list[str]:
    notes = []
    if unlearned & shown:
        notes.append("Arrows into white variables were not learned.")
    if absent := [name for depth, name in enumerate(model.tree.names) if depth not in shown]:
        count = plural(len(absent), "variable")
        notes.append(f"Left out, with no learned arrow: {count} ({listing(absent, 4)}).")
    return notes


def _no_arrow_of_effect(model: CodedTree, edges: list[tuple[int, int, str]]) -> list[str]:
    treatment, outcome = model.question.treatment, model.question.outcome
    if model.counts is None or treatment is None or outcome is None:
        return []
    if (treatment, outcome) in [edge[:2] for edge in edges]:
        return []
    first, last = model.tree.names[treatment], model.tree.names[outcome]
    return [
        f"Weak dependences are missed: that no arrow runs from {first} to {last} does not show "
        "that there is no effect."
    ]
