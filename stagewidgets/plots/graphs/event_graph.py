"""The chain event graph: the tree with vertices of the same stage and future merged."""

from collections import defaultdict

import graphviz
import numpy as np

from ...model.coded_tree import CodedTree
from ...model.structure import positions
from ..palette import MUTED
from .dot import position
from .look import Look
from .subtree import Subtree
from .vertices import (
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


def chain_event_graph(model: CodedTree, part: Subtree, look: Look) -> graphviz.Digraph:
    """Draw a part of the graph. A vertex is named after the first context that it stands for."""
    merged = positions(model)
    depths = list(part.contexts)
    members: dict[int, list[list[int]]] = {}
    vertex_of: dict[int, dict[int, int]] = {}
    for depth in depths:
        groups = defaultdict(list)
        for context in part.contexts[depth].tolist():
            groups[merged[depth][context]].append(context)
        # Neighbours in the tree stay neighbours, which keeps crossings few.
        members[depth] = sorted(groups.values(), key=np.mean)
        vertex_of[depth] = {c: i for i, group in enumerate(members[depth]) for c in group}
    texts = {
        d: [edge_text(model, d, group, look.edge_labels) for group in members[d]] for d in depths
    }
    row = ROW * (1 + max(t.count("\n") for of in texts.values() for out in of for t in out))
    pitch = {depth: row * model.tree.width(depth) + 10 for depth in depths}
    height = max(len(members[depth]) * pitch[depth] for depth in depths)

    def y(depth: int, vertex: int) -> float:
        return -height * (vertex + 0.5) / len(members[depth])

    spans = {depth: label_span([text for out in texts[depth] for text in out]) for depth in depths}
    dashed = any(lacks_rows(model, depth, group) for depth in depths for group in members[depth])
    graph, colouring = start_graph("chain_event_graph", model, part, look, depths, dashed)
    x = add_headings(graph, model, {d: span + 44 + height / 12 for d, span in spans.items()})
    end = (x[depths[-1] + 1], -height / 2)
    graph.node(
        "end",
        "",
        pos=position(end),
        shape="doublecircle",
        width="0.14",
        color=MUTED,
        style="filled",
        fillcolor="white",
        tooltip="end",
    )
    for depth in depths:
        branches = part.branches(model, depth)
        for vertex, contexts in enumerate(members[depth]):
            name, start = vertex_id(depth, contexts[0]), (x[depth], y(depth, vertex))
            marked = any((depth, context) in look.highlight for context in contexts)
            graph.node(name, **vertex_style(model, colouring, depth, contexts, start, marked))
            levels = np.flatnonzero(branches[contexts[0]] >= 0)
            for i, level in enumerate(levels):
                head, stop = "end", end
                if depth + 1 in members:
                    below = vertex_of[depth + 1][branches[contexts[0]][level]]
                    head = vertex_id(depth + 1, members[depth + 1][below][0])
                    stop = (x[depth + 1], y(depth + 1, below))
                run = (start[0] + spans[depth], start[1] + row * ((len(levels) - 1) / 2 - i))
                add_edge(graph, name, head, texts[depth][vertex][level], start, run, stop)
    return graph
