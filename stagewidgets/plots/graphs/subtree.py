"""Choosing a part of a tree that is small enough to read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import StagewidgetsError
from ...model.coded_tree import CodedTree

MAX_LEAVES = 128
_MAX_VERTICES = 255


@dataclass(frozen=True, eq=False)
class Subtree:
    """The contexts to draw at each depth, and the branches to follow from them."""

    contexts: dict[int, np.ndarray]
    given: dict[int, int]
    notes: tuple[str, ...]

    def branches(self, model: CodedTree, depth: int) -> dict[int, np.ndarray]:
        """Return each context's children by level, with -1 for those left out."""
        contexts = self.contexts[depth]
        children = _branches(model, depth, contexts, self.given)
        return dict(zip(contexts.tolist(), children, strict=True))


def _branches(
    model: CodedTree, depth: int, contexts: np.ndarray, given: Mapping[int, int]
) -> np.ndarray:
    children = model.tree.children(depth, contexts)
    if depth in given:
        children[:, np.arange(children.shape[1]) != given[depth]] = -1
    return children


def _reached(model: CodedTree, given: Mapping[int, int], most: int) -> list[np.ndarray]:
    """Return the contexts that agree with `given` at each depth, and lastly the leaves.

    A column that has over `most`, and can only grow, stands in for those after it.
    """
    reached = [np.zeros(1, dtype=np.int64)]
    for depth in range(len(model.tree)):
        below = reached[-1]
        if len(below) <= most or depth <= max(given, default=0):
            children = _branches(model, depth, below, given)
            below = children[children >= 0]
        reached.append(below)
    return reached


def check_given(
    model: CodedTree, given: Mapping[int, int], most: int = MAX_LEAVES
) -> list[np.ndarray]:
    """Return what `given` leaves of the tree at each depth, which must be something."""
    reached = _reached(model, given, most)
    if not len(reached[-1]):
        raise StagewidgetsError(f"The tree has no path with {model.tree.describe(given)}.")
    return reached


def _fits(reached: Sequence[np.ndarray], max_leaves: int) -> bool:
    """Say whether some columns of vertices, the last being leaves, are few enough to draw."""
    vertices, most = sum(map(len, reached[:-1])), _MAX_VERTICES * max_leaves // MAX_LEAVES
    return len(reached) == 2 or (len(reached[-1]) <= max_leaves and vertices <= most + len(reached))


def _first_open(model: CodedTree, given: Mapping[int, int]) -> int:
    """Return the first variable that is not given, or else the last."""
    last = len(model.tree) - 1
    return next((depth for depth in range(last) if depth not in given), last)


def is_readable(model: CodedTree, given: Mapping[int, int]) -> bool:
    """Say whether all paths with the `given` levels can be drawn."""
    return _fits(check_given(model, given)[_first_open(model, given) :], MAX_LEAVES)


def choose_subtree(
    model: CodedTree, given: Mapping[int, int], collapse: bool, max_leaves: int
) -> Subtree:
    """Honour `given`; then, if need be, follow the likeliest branches or cut the depth."""
    tree, given = model.tree, dict(given)
    reached = check_given(model, given, max_leaves)
    notes = [f"Showing only {tree.describe(given)}."] if given else []
    first, end, chosen = _first_open(model, given), len(tree), False
    while not _fits(reached[first : end + 1], max_leaves):
        if collapse:
            end -= 1
            continue
        chances = model.probabilities[first][model.labels[first][reached[first][0]]]
        for level in np.argsort(-chances, kind="stable").tolist():
            if len((reached := _reached(model, given | {first: level}, max_leaves))[-1]):
                break
        given[first], chosen = level, True
        first = _first_open(model, given)
    whole = f"The whole tree has {tree.possible(len(tree) - 1).sum():,} leaves"
    if chosen:
        notes = [f"{whole}; showing only {tree.describe(given)}. Choose another part with given=."]
    if end < len(tree):
        notes.append(
            f"{whole}; it is collapsed from {tree.names[end]} on. Open a part with given=."
        )
    return Subtree({depth: reached[depth] for depth in range(first, end)}, given, tuple(notes))
