"""Rules in words."""

from collections.abc import Mapping

import numpy as np

from ..data.levels import MISSING_LEVEL
from .event_tree import EventTree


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
    name, label = tree.names[depth], str(tree.levels[depth][level])
    if not banded or MISSING_LEVEL in label:
        return f"{name} = {label}"
    low, between, high = label.partition(" to <")
    return f"{low} ≤ {name} < {high}" if between else f"{name} {label[0]} {label[1:]}"
