"""A set of contexts in as few words as its shape allows."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from .event_tree import EventTree

Box = tuple[tuple[int, ...], ...]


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
    terms = [
        f"{tree.names[depth]} = {' or '.join(str(tree.levels[depth][i]) for i in levels)}"
        for depth, levels in condition.items()
    ]
    return ", ".join(terms) or "everyone"


def _describe_box(tree: EventTree, box: Box) -> str:
    return describe_levels(tree, {j: of for j, of in enumerate(box) if len(of) < tree.width(j)})
