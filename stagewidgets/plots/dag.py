"""The minimal DAG."""

import graphviz

from ..model.coded_tree import CodedTree
from ..model.structure import dependences
from .dot import literal, tooltip
from .graph_parts import new_graph
from .palette import ACCENT, INK, WARM

_MAX_CURVED_EDGES = 60
# Colour, Graphviz style, and that style in words: colour alone would not do in print.
_STYLES = {
    "total": (INK, "solid", "solid"),
    "context-specific": (WARM, "dashed", "dashed"),
    "partial": (ACCENT, "dotted,bold", "dotted"),
    "context-specific and partial": ("#882255", "dashed,bold", "thick dashes"),
    "local": ("#007a59", "bold", "thick"),
}


def minimal_dag(model: CodedTree) -> graphviz.Digraph:
    """Draw the minimal DAG, each edge marked with its kind of dependence."""
    edges = dependences(model)
    key = "".join(
        f'<tr><td align="left"><font color="{colour}">{words}: {kind}</font></td></tr>'
        for kind, (colour, _, words) in _STYLES.items()
        if any(kind == edge[2] for edge in edges)
    )
    label = f'<<table border="0" cellspacing="0">{key}</table>>' if key else ""
    # Routing the curves of a dense graph is very slow.
    quick = {"splines": "line", "nslimit": "1", "mclimit": "0.1"}
    effort = quick if len(edges) > _MAX_CURVED_EDGES else {}
    graph = new_graph("minimal_dag", label=label, nodesep="0.35", ranksep="0.55", **effort)
    for depth, name in enumerate(model.tree.names):
        graph.node(
            f"x{depth}", literal(name), shape="box", style="rounded,filled", fontsize="12",
            fillcolor="#e4eef6" if depth in model.staged else "white", height="0.35",
            tooltip=tooltip(name),
        )  # fmt: skip
    for parent, child, kind in edges:
        colour, style, _ = _STYLES[kind]
        graph.edge(f"x{parent}", f"x{child}", color=colour, style=style, tooltip=kind)
    return graph
