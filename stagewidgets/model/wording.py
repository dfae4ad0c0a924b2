"""Sets of contexts, and rules, in as few words as their shapes allow."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from ..data.bands import condition_words
from .event_tree import EventTree

Box = tuple[tuple[int, ...], ...]
MANY_LEVELS = 12


def describe_contexts(tree: EventTree, depth: int, contexts: np.ndarray) -> str:
    """Put contexts into words, leaving out any variable that takes all its levels."""
    boxes: list[Box] = [
        tuple((level,) for level in codes) for codes in tree.codes(depth)[contexts].tolist()
    ]
    for variable in reversed(range(depth)):
        merged: dict[tuple[Box, Box], list[int]] = defaultdict(list)
        for box in boxes:
            merged[box[:variable], box[variable + 1 :]] += box[variable]
        boxes = [(*head, tuple(sorted(levels)), *tail) for (head, tail), levels in merged.items()]
    return "; ".join(_describe_box(tree, box) for box in boxes)


def describe_levels(tree: EventTree, condition: Mapping[int, Sequence[int]]) -> str:
    """Put ``{depth: levels}`` into words, in the order given."""
    terms = [f"{tree.names[j]} = {level_words(tree, j, of)}" for j, of in condition.items()]
    return ", ".join(terms) or "everyone"


def label_levels(tree: EventTree, condition: Mapping[int, Sequence[int]]) -> str:
    """Word ``{depth: levels}`` for a picture, in which a band is a comparison: "age ≥ 55"."""
    terms = (condition_words(tree.names[j], level_words(tree, j, x)) for j, x in condition.items())
    return ", ".join(terms) or "everyone"


def level_words(tree: EventTree, depth: int, levels: Sequence[int]) -> str:
    """List some of a variable's levels, or count them if they are many."""
    labels = [str(tree.levels[depth][level]) for level in levels]
    if len(labels) > MANY_LEVELS:
        return f"{labels[0]} or one of {len(labels) - 1} others"
    return " or ".join(labels)


def _describe_box(tree: EventTree, box: Box) -> str:
    return describe_levels(tree, {j: of for j, of in enumerate(box) if len(of) < tree.width(j)})


def describe_rules(
    tree: EventTree, boxes: np.ndarray, bands: Mapping[int, np.ndarray]
) -> list[str]:
    """Put (rule, predecessor) levels into words, beginning with the predecessors most named."""
    # Among those named equally often, the one nearer the root changes less from rule to rule.
    changes = (boxes[1:] != boxes[:-1]).sum(axis=0)
    order = np.lexsort((changes, -(boxes >= 0).sum(axis=0))).tolist()
    return [
        " and ".join(_condition(tree, j, box[j], j in bands) for j in order if box[j] >= 0)
        or "everyone"
        for box in boxes.tolist()
    ]


def _condition(tree: EventTree, depth: int, level: int, banded: bool) -> str:
    name, label = tree.names[depth], tree.levels[depth][level]
    return condition_words(name, label) if banded else f"{name} = {label}"
