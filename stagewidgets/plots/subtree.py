"""Choosing a part of a tree that is small enough to read."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..errors import StagewidgetsError
from ..model.coded_tree import CodedTree

MAX_LEAVES = 128
_MAX_VERTICES = 255


@dataclass(frozen=True, eq=False)
class Subtree:
    """The contexts to draw at each depth, and the branches to follow from them."""

    contexts: dict[int, np.ndarray]
    given: dict[int, int]
    notes: tuple[str, ...]

    def branches(self, model: CodedTree, depth: int) -> np.ndarray:
        """Return the (context, level) children, with -1 for those left out."""
        return _branches(model, depth, self.given)


def _branches(model: CodedTree, depth: int, given: Mapping[int, int]) -> np.ndarray:
    children = model.tree.children(depth)
    if depth in given:
        children[:, np.arange(children.shape[1]) != given[depth]] = -1
    return children


def _reached(model: CodedTree, given: Mapping[int, int]) -> list[np.ndarray]:
    """Return the contexts that agree with `given` at each depth, and lastly the leaves."""
    reached = [np.zeros(1, dtype=np.int64)]
    for depth in range(len(model.tree)):
        below = _branches(model, depth, given)[reached[-1]]
        reached.append(below[below >= 0])
    return reached


def choose_subtree(
    model: CodedTree, given: Mapping[int, int], collapse: bool, max_leaves: int
) -> Subtree:
    """Honour `given`; then, if need be, follow the likeliest branches or cut the depth."""
    tree, given = model.tree, dict(given)
    reached = _reached(model, given)
    if not len(reached[-1]):
        raise StagewidgetsError(f"The tree has no path with {tree.describe(given)}.")
    notes = [f"Showing only {tree.describe(given)}."] if given else []
    most_vertices = _MAX_VERTICES * max_leaves // MAX_LEAVES + len(tree)

    def fits(first: int, end: int) -> bool:
        vertices = sum(len(contexts) for contexts in reached[first:end])
        return end - first == 1 or (len(reached[end]) <= max_leaves and vertices <= most_vertices)

    first, end, chosen = 0, len(tree), False
    while True:
        while first in given and first < end - 1:
            first += 1
        if fits(first, end):
            break
        if collapse:
            end -= 1
            continue
        open_branches = [
            level
            for level in np.argsort(-model.edge_probabilities(first)[reached[first][0]])
            if len(_reached(model, given | {first: level})[-1])
        ]
        given[first], chosen = int(open_branches[0]), True
        reached = _reached(model, given)
    whole = f"The whole tree has {tree.size(len(tree) - 1) * tree.width(len(tree) - 1):,} leaves"
    if chosen:
        notes = [f"{whole}; showing only {tree.describe(given)}. Choose another part with given=."]
    if end < len(tree):
        notes.append(
            f"{whole}; it is collapsed from {tree.names[end]} on. Open a part with given=."
        )
    return Subtree({depth: reached[depth] for depth in range(first, end)}, given, tuple(notes))
