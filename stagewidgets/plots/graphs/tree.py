"""The staged tree as a Graphviz graph."""

import graphviz

from ...model.coded_tree import CodedTree
from ..palette import INK, MUTED
from .dot import position, text_width
from .legend import stage_texts
from .look import Look
from .subtree import Subtree
from .vertices import (
    EDGE_FONT,
    RADIUS,
    ROW,
    add_edge,
    add_headings,
    edge_text,
    label_span,
    lacks_rows,
    start_graph,
    vertex_id,
    vertex_style,
)

_TIP_ROW = 19.0
_OVAL = {"shape": "ellipse", "width": "0.39", "height": "0.21", "fontsize": "10"}


def tree_graph(model: CodedTree, part: Subtree, look: Look) -> graphviz.Digraph:
    """Draw a part of the tree."""
    depths = list(part.contexts)
    end = depths[-1] + 1
    branches = {depth: part.branches(model, depth) for depth in depths}
    edges = {
        (depth, int(context)): [
            (int(child), text)
            for child, text in zip(
                branches[depth][context],
                edge_text(model, depth, [context], look.edge_labels),
                strict=True,
            )
            if child >= 0
        ]
        for depth in depths
        for context in part.contexts[depth]
    }
    tips = None if look.leaves or end < len(model.tree) else end - 1
    dashed = any(lacks_rows(model, depth, [context]) for depth, context in edges)
    keyed = [depth for depth in depths if depth != tips]
    graph, colouring = start_graph("staged_tree", model, part, look, keyed, dashed)
    texts = {d: [t for c in part.contexts[d] for _, t in edges[d, c]] for d in depths}
    widths = {depth: label_span(texts[depth]) + RADIUS for depth in depths}
    titles, beside = {}, {}
    if tips is not None:
        last = part.contexts[tips]
        titles[tips], figures = stage_texts(model, look, tips, model.labels[tips][last])
        beside = dict(zip(last.tolist(), figures, strict=True))
    x = add_headings(graph, model, widths, titles)
    lines = 1 + max(text.count("\n") for out in edges.values() for _, text in out)
    lowest = 0.0

    def place(depth: int, context: int) -> tuple[float, bool]:
        """Draw a vertex and all below it; return its height, and whether any is highlighted."""
        nonlocal lowest
        name, marked = vertex_id(depth, context), (depth, context) in look.highlight
        out = edges.get((depth, context))
        if depth == tips:
            at = (x[depth], (lowest := lowest - max(_TIP_ROW, ROW * lines)) + _TIP_ROW - ROW)
            style = vertex_style(model, colouring, depth, [context], at, marked)
            graph.node(name, **(style | _OVAL if style["label"] else style))
            middle = at[0] + RADIUS + 10 + text_width(beside[context], EDGE_FONT) / 2
            pos = position((middle, at[1]))
            graph.node(f"p{context}", beside[context], pos=pos, shape="plain", tooltip=" ")
            return at[1], marked
        if not out:
            lowest -= ROW * lines
            shape = "point" if depth == len(model.tree) else "triangle"
            size = "0.05" if shape == "point" else "0.13"
            graph.node(
                name,
                "",
                pos=position((x[depth], lowest)),
                shape=shape,
                width=size,
                height=size,
                fixedsize="true",
                orientation="90",
                color=MUTED,
                style="filled",
                tooltip=" ",
            )
            return lowest, marked
        # A vertex with one branch still needs room for its circle.
        padding = ROW / 2 if len(out) == 1 and depth + 1 == end else 0
        lowest -= padding
        below = [place(depth + 1, child) for child, _ in out]
        lowest -= padding
        y = (below[0][0] + below[-1][0]) / 2
        graph.node(name, **vertex_style(model, colouring, depth, [context], (x[depth], y), marked))
        for (child, text), (child_y, on_path) in zip(out, below, strict=True):
            style = {}
            if depth + 1 < len(model.tree) and lacks_rows(model, depth + 1, [child]):
                style["style"] = "dashed"
            if on_path:
                style |= {"color": INK, "penwidth": "2"}
            run, stop = (x[depth + 1] - RADIUS, child_y), (x[depth + 1], child_y)
            add_edge(
                graph, name, vertex_id(depth + 1, child), text, (x[depth], y), run, stop, **style
            )
        return y, marked or any(on_path for _, on_path in below)

    place(depths[0], int(part.contexts[depths[0]][0]))
    return graph
