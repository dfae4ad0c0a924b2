"""The graphs that a staged tree implies: its chain event graph and its minimal DAG."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

import numpy as np

from ..base.grouping import group_codes
from .coded_tree import ByDepth, CodedTree

ADDITIVE = "additive"
Depends: TypeAlias = Callable[[int, int], bool]  # of a parent and a child


def positions(model: CodedTree) -> Sequence[np.ndarray]:
    """Return each context's position, by depth: same stage and same future, same position."""

    def at(depth: int) -> np.ndarray:
        group = model.labels[depth]
        if depth not in model.staged:
            return group
        if depth + 1 < len(model.tree):
            below = np.append(found[depth + 1], -1)[model.tree.children(depth)] + 1
            group = group_codes([group, *below.T], len(group))
        _, first, group = np.unique(group, return_index=True, return_inverse=True)
        return np.argsort(np.argsort(first))[group]

    found = ByDepth(len(model.tree), at)
    return found


def dependences(
    model: CodedTree, children: Iterable[int] | None = None, depends: Depends | None = None
) -> list[tuple[int, int, str]]:
    """List the minimal DAG's edges as (parent, child, kind), after Varando, Carli and Leonelli.

    An edge that the stages lack is `ADDITIVE` if the child `depends` on the parent all the same.
    """
    edges = []
    for child in range(len(model.tree)) if children is None else children:
        if child in model.boxes:
            kinds = _parents_of_rules(model.boxes[child][model.rules(child)])
        else:
            kinds = _parents_of_partition(model.tree.codes(child), model.labels[child])
        edges += [
            (parent, child, kinds.get(parent, ADDITIVE))
            for parent in range(child)
            if parent in kinds or (depends and depends(parent, child))
        ]
    return edges


def _parents_of_rules(boxes: np.ndarray) -> dict[int, str]:
    """Read the parents off the rules, which also cover the contexts that have no rows."""
    named = boxes >= 0
    return {
        parent: "total" if named[:, parent].all() else "context-specific"
        for parent in np.flatnonzero(named.any(axis=0)).tolist()
    }


def _parents_of_partition(codes: np.ndarray, stages: np.ndarray) -> dict[int, str]:
    # Contexts are told apart by sums of random keys, so dropping a predecessor is a subtraction.
    shape = (codes.shape[1], codes.max(initial=0) + 1)
    keys = np.random.default_rng(0).integers(2**64, size=shape, dtype=np.uint64)
    total = np.zeros(len(codes), dtype=np.uint64)
    for candidate, levels in enumerate(codes.T):
        total += keys[candidate, levels]

    def groups_without(parent: int) -> np.ndarray:
        return np.unique(total - keys[parent, codes[:, parent]], return_inverse=True)[1]

    parents = []
    for candidate in range(codes.shape[1]):
        if _variety(groups_without(candidate), stages).max() > 1:
            parents.append(candidate)
        else:
            total -= keys[candidate, codes[:, candidate]]
    return {parent: _kind(groups_without(parent), codes[:, parent], stages) for parent in parents}


def _kind(groups: np.ndarray, levels: np.ndarray, stages: np.ndarray) -> str:
    """Classify a parent, given its `levels` and the `groups` that the other parents form."""
    levels_in, stages_in = _variety(groups, levels), _variety(groups, stages)
    kinds = []
    if ((stages_in == 1) & (levels_in > 1)).any():
        kinds.append("context-specific")
    if ((stages_in > 1) & (stages_in < levels_in)).any():
        kinds.append("partial")
    return " and ".join(kinds) or ("local" if _variety(stages, levels).max() > 1 else "total")


def _variety(groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Count the distinct values in each group."""
    base = int(values.max()) + 1
    return np.bincount(np.unique(groups.astype(np.int64) * base + values) // base)
