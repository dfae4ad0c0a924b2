"""The vertices, edges and headings of the staged tree and of the chain event graph.

Their positions are fixed here, column by column. `dot` would put labels between edges, where
they could belong to either, and is slow on large graphs.
"""

from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise

import graphviz

from ...base.checks import plural
from ...errors import StagewidgetsError
from ...model.coded_tree import CodedTree
from ..labels import context_labels
from ..palette import stage_mark, text_on
from .dot import Point, fixed_graph, literal, markup, position, text_width, tooltip
from .legend import caption, impossible_note, stage_legend
from .look import Colouring, Look
from .subtree import Subtree

ROW = 15.0
RADIUS = 11.0
_BEND = 30.0
EDGE_FONT = 10.0
_HEADING_FONT = 12.0


def start_graph(
    name: str, model: CodedTree, part: Subtree, look: Look, keyed: Collection[int], dashed: bool
) -> tuple[graphviz.Digraph, Colouring]:
    """Start a graph over its notes, and a key to the stages at the depths `keyed`."""
    colouring = Colouring(model, look)
    keys = stage_legend(model, {depth: part.contexts[depth] for depth in keyed}, look, colouring)
    notes = [*part.notes, *impossible_note(model, part.contexts), *look.notes]
    notes += ["Dashed: no rows in the data."] * dashed
    return fixed_graph(name, caption(keys, notes)), colouring


def vertex_id(depth: int, context: int) -> str:
    """Name a vertex, in DOT and in SVG."""
    return f"v{depth}_{context}"


def vertex_of(name: str) -> tuple[int, int]:
    """Return the depth and the context of a `vertex_id`."""
    depth, context = name.removeprefix("v").split("_")
    return int(depth), int(context)


def edge_text(model: CodedTree, depth: int, contexts: Sequence[int], style: str) -> list[str]:
    """Label the edges that leave a vertex, which stands for `contexts`."""
    labels = [str(level) for level in model.tree.levels[depth]]
    if style == "level":
        return labels
    if style == "probability":
        values = [f"{p:.2f}" for p in model.probabilities[depth][model.labels[depth][contexts[0]]]]
    elif model.counts is None:
        raise StagewidgetsError("This tree has no data to count. Call refit(data) first.")
    else:
        values = [f"{count:,}" for count in model.counts.at(depth)[contexts].sum(axis=0)]
    return [f"{label} ({value})" for label, value in zip(labels, values, strict=True)]


def lacks_rows(model: CodedTree, depth: int, contexts: Sequence[int]) -> bool:
    """Say whether the data never reach a vertex."""
    return model.counts is not None and not model.counts.at(depth)[contexts].any()


def vertex_style(
    model: CodedTree,
    colouring: Colouring,
    depth: int,
    contexts: Sequence[int],
    at: Point,
    marked: bool,
) -> dict[str, str]:
    """Colour, mark and describe the vertex that stands for `contexts`."""
    tree, stage = model.tree, int(model.labels[depth][contexts[0]])
    lines = context_labels(tree, depth, contexts[:4])
    if len(contexts) > 4:
        lines.append(f"and {len(contexts) - 4:,} more")
    staged = depth in model.staged
    if staged:
        lines.append(f"stage {stage_mark(stage)} of {tree.names[depth]}")
    if model.counts is not None:
        lines.append(plural(model.counts.at(depth)[contexts].sum(), "row"))
    lines += [
        f"P({tree.describe({depth: level})}) = {chance:.3f}"
        for level, chance in enumerate(model.probabilities[depth][stage][:12])
        if not tree.is_restricted(depth) or tree.possible(depth)[contexts[0], level]
    ]
    colour = colouring.fill(depth, stage)
    unobserved = lacks_rows(model, depth, contexts)
    return {
        "id": vertex_id(depth, contexts[0]),
        "class": "vertex",
        "label": stage_mark(stage) if staged else "",
        "shape": "circle",
        "fixedsize": "true",
        "width": "0.3" if staged else "0.17",
        "fontsize": "10" if stage < 10 else "9" if stage < 100 else "7" if stage < 1000 else "5.5",
        "style": "filled,dashed" if unobserved else "filled",
        "pos": position(at),
        "penwidth": "3.5" if marked else "1.6" if unobserved else "0.8",
        "fillcolor": colour,
        "fontcolor": text_on(colour),
        "tooltip": tooltip("\n".join(lines)),
    }


def label_span(texts: Sequence[str]) -> float:
    """Return how far from a vertex its edges' labels reach."""
    return _BEND + max(text_width(text, EDGE_FONT) for text in texts) + 10


def add_headings(
    graph: graphviz.Digraph,
    model: CodedTree,
    widths: Mapping[int, float],
    titles: Mapping[int, str] | None = None,
) -> dict[int, float]:
    """Head each column, starting above its vertices; return where the columns start and end."""
    x = {min(widths): 0.0}
    for depth, width in widths.items():
        name = (titles or {}).get(depth, model.tree.names[depth])
        needed = text_width(str(name), _HEADING_FONT * 1.12)
        x[depth + 1] = x[depth] + max(width, needed + 12, 72)
        cell = f'<td align="left" width="{needed:.0f}"><b>{markup(name)}</b></td>'
        label = f'<<table border="0" cellspacing="0" cellpadding="0"><tr>{cell}</tr></table>>'
        graph.node(
            f"h{depth}",
            label,
            pos=f"{x[depth] - RADIUS + needed / 2:.1f},14",
            shape="plain",
            fontsize=str(_HEADING_FONT),
            tooltip=tooltip(name),
        )
    return x


def add_edge(
    graph: graphviz.Digraph,
    tail: str,
    head: str,
    text: str,
    start: Point,
    run: Point,
    stop: Point,
    **style: str,
) -> None:
    """Bend to a level stretch that ends at `run` and carries the label, then go on to `stop`."""
    turn = (start[0] + _BEND, run[1])
    points = [start]
    for (x0, y0), (x1, y1) in pairwise([start, turn, run, stop]):
        points += [(x0 + 0.6 * (x1 - x0), y0), (x0 + 0.4 * (x1 - x0), y1), (x1, y1)]
    rise = 6.5 * (1 + text.count("\n"))
    graph.edge(
        tail,
        head,
        literal(text),
        pos=" ".join(map(position, points)),
        lp=f"{(turn[0] + run[0]) / 2:.1f},{run[1] + rise:.1f}",
        dir="none",
        tooltip=tooltip(text),
        **style,
    )
