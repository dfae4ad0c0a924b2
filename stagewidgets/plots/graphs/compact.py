"""The compact tree: one variable's rules on the left, and each leaf's figures on the right."""

import re
from collections.abc import Mapping, Sequence

import graphviz
import numpy as np

from ...base.checks import plural
from ...inference.effects.scales import level_name
from ...inference.stages.branching import Branch, Branching, LeafFigures
from ...inference.stages.readings import Reading
from ...model.coded_tree import CodedTree
from ...model.event_tree import EventTree
from ...model.wording import label_levels, level_words
from ..labels import written
from ..palette import INK, stage_colour, stage_mark, text_on
from .dot import tooltip
from .legend import caption, impossible_note, risk_key
from .look import UNCOLOURED, Colouring, Look, RiskScale
from .outline import Limb, draw_outline, fitted, mark_leaves
from .sheet import Sheet

MAX_LEAVES = 32
_PROB = 0.95
_GAP = 12.0
_AXIS = 150.0
_LEAF_ID = re.compile(r"s(\d+)_(\d+)_\d+")


def leaf_id(depth: int, stage: int, leaf: int) -> str:
    """Name a leaf, in DOT and in SVG. A stage that is not a rule may have several."""
    return f"s{depth}_{stage}_{leaf}"


def stage_of_leaf(name: str) -> tuple[int, int] | None:
    """Return the depth and the stage of a `leaf_id`, or None for any other name."""
    found = _LEAF_ID.fullmatch(name)
    return None if found is None else (int(found[1]), int(found[2]))


def compact_tree(
    model: CodedTree, given: Mapping[int, int], look: Look, max_leaves: int
) -> graphviz.Digraph:
    """Draw the stages of the variable at `look.depth`, among the contexts with `given` levels."""
    branching = Branching(model, look.depth, given)
    root, sheet = branching.grow(max_leaves), Sheet("compact_tree")
    ends = draw_outline(sheet, _limb(model.tree, root))
    leaves = [(leaf, branching.figures(leaf)) for leaf in root.leaves()]
    scale = Colouring(model, look).scale
    styles = [_leaf_style(model, look, scale, *leaf, number) for number, leaf in enumerate(leaves)]
    mark_leaves(sheet, ends, styles, _GAP)
    heights, figures_only = [y for _, y in ends], [figures for _, figures in leaves]
    _draw_figures(sheet, model, look, figures_only, heights)
    keys = [] if scale is None else risk_key(model, look, scale)
    notes = [f"Showing only {model.tree.describe(given)}."] if given else []
    notes += [*impossible_note(model, range(look.depth)), *_notes(leaves), *look.notes]
    sheet.graph.graph_attr["label"] = caption(keys, notes, sheet.columns)
    return sheet.graph


def _limb(tree: EventTree, branch: Branch) -> Limb:
    """Put a branch, and all below it, into words."""
    words = "everyone"
    if branch.condition:
        predecessor, levels = list(branch.condition.items())[-1]
        words = level_words(tree, predecessor, levels)
    name = "" if branch.split is None else str(tree.names[branch.split])
    # A bare 0 or 1 might be read as belonging to the next split.
    label = f"= {words}" if words.isdigit() else words
    return Limb(label, name, tuple(_limb(tree, child) for child in branch.children))


def _leaf_style(
    model: CodedTree,
    look: Look,
    scale: RiskScale | None,
    leaf: Branch,
    figures: LeafFigures,
    number: int,
) -> dict[str, str]:
    tree, depth, stage = model.tree, look.depth, int(leaf.stages[0])
    whole, empty = len(leaf.stages) == 1, figures.stage_rows == 0
    colour = stage_colour(stage) if whole and scale is None else UNCOLOURED
    if scale is not None and not empty:
        value = float(look.readings(model, depth)[0].value(figures.figures))
        colour = UNCOLOURED if np.isnan(value) else scale.colour(value)
    rule = label_levels(tree, leaf.condition)
    what = f"stage {stage_mark(stage)}" if whole else plural(len(leaf.stages), "stage")
    marked = _holds_any(tree, depth, leaf, [c for d, c in look.highlight if d == depth])
    style = {
        "label": stage_mark(stage) if whole else f"×{len(leaf.stages)}",
        "shape": "ellipse" if whole else "box",
        "style": "filled,dashed" if empty else "filled",
        "penwidth": "2.5" if marked else "0.8",
        "fillcolor": colour,
        "fontcolor": text_on(colour),
        "tooltip": tooltip(f"{rule}\n{what} of {tree.names[depth]}"),
    }
    style["fontsize"] = "9" if len(style["label"]) < 5 else "7"
    return style | ({"id": leaf_id(depth, stage, number), "class": "vertex"} if whole else {})


def _holds_any(tree: EventTree, depth: int, leaf: Branch, contexts: list[int]) -> bool:
    if not contexts:
        return False
    codes, inside = tree.codes(depth, np.array(contexts)), np.ones(len(contexts), dtype=bool)
    for predecessor, levels in leaf.condition.items():
        inside &= np.isin(codes[:, predecessor], levels)
    return bool(inside.any())


def _draw_figures(
    sheet: Sheet,
    model: CodedTree,
    look: Look,
    leaves: Sequence[LeafFigures],
    heights: Sequence[float],
) -> None:
    """Draw the columns beside the leaves: rows, each figure, and the intervals as bars."""
    shown, bounded = look.readings(model, look.depth), leaves[0].figures.shapes is not None
    if model.counts is not None:
        rows = [
            f"{leaf.rows:,}" + (f" of {leaf.stage_rows:,}" if leaf.stage_rows != leaf.rows else "")
            for leaf in leaves
        ]
        sheet.column("rows", rows, heights)
    chief = [reading for reading in shown if not reading.aside]
    for reading in sorted(shown, key=lambda reading: not reading.aside):
        prob = _PROB if bounded and not reading.aside else None
        heading = fitted(reading.title) + f"\n({level_name(_PROB)} interval)" * bool(prob)
        texts = [_figure(leaf, reading, prob) for leaf in leaves]
        sheet.column(heading, texts, heights)
    if len(chief) == 1:
        seen = [
            (leaf, y)
            for leaf, y in zip(leaves, heights, strict=True)
            if leaf.stage_rows != 0 and not shown[0].settled(leaf.figures)
        ]
        _draw_bars(sheet, seen, shown[0], heights[-1] - 11)


def _figure(leaf: LeafFigures, reading: Reading, prob: float | None) -> str:
    if leaf.stage_rows == 0:
        return reading.settled(leaf.figures) or "no rows"
    return written(reading, leaf.figures, prob)


def _draw_bars(
    sheet: Sheet, leaves: Sequence[tuple[LeafFigures, float]], reading: Reading, bottom: float
) -> None:
    spans = np.zeros((len(leaves), 3))
    for span, (leaf, _) in zip(spans, leaves, strict=True):
        span[:] = reading.value(leaf.figures)
        if (bounds := reading.bounds(leaf.figures, _PROB)) and bounds[0] <= bounds[1]:
            span[1:] = bounds
    axis, left = RiskScale.around(spans.ravel(), reading, steps=4), sheet.right + 1.5 * _GAP
    for tick in axis.ticks:
        sheet.tick(axis.label(tick), left + _AXIS * axis.share(tick), bottom)
    for (_, y), span in zip(leaves, spans, strict=True):
        middle, lower, upper = (left + _AXIS * axis.share(value) for value in span)
        sheet.line([(lower, y), (upper, y)], color=INK, penwidth="1.2")
        sheet.dot((middle, y))


def _notes(leaves: Sequence[tuple[Branch, LeafFigures]]) -> list[str]:
    whole = [int(leaf.stages[0]) for leaf, _ in leaves if len(leaf.stages) == 1]
    notes = []
    if len(whole) < len(leaves):
        notes.append(
            "A leaf marked ×n pools n stages, so that the tree fits. Open it with given=, or "
            "raise max_leaves=."
        )
    if len(set(whole)) < len(whole):
        notes.append("Leaves with the same mark are one stage, and share its probability.")
    if leaves[0][1].figures.shapes is not None:
        notes.append("The intervals take these groups as given, although the data chose them.")
    return notes
