"""A set of contexts in as few words as its shape allows."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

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


def level_words(tree: EventTree, depth: int, levels: Sequence[int]) -> str:
    """List some of a variable's levels, or count them if they are many."""
    labels = [str(tree.levels[depth][level]) for level in levels]
    if len(labels) > MANY_LEVELS:
        return f"{labels[0]} or one of {len(labels) - 1} others"
    return " or ".join(labels)


def _describe_box(tree: EventTree, box: Box) -> str:
    return describe_levels(tree, {j: of for j, of in enumerate(box) if len(of) < tree.width(j)})
