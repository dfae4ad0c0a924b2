"""The graphs that a staged tree implies: its chain event graph and its minimal DAG."""

from collections import Counter

import numpy as np

from .building import stages_of_parents
from .coded_tree import CodedTree


def positions(model: CodedTree) -> list[np.ndarray]:
    """Return each context's position, by depth: same stage and same future, same position."""
    found: list[np.ndarray] = []
    for depth in reversed(range(len(model.tree))):
        future = model.labels[depth][:, None]
        if found:
            below = np.append(found[-1], -1)[model.tree.children(depth)]
            future = np.column_stack([future, below])
        _, first, group = np.unique(future, axis=0, return_index=True, return_inverse=True)
        found.append(np.argsort(np.argsort(first))[group.ravel()])
    return found[::-1]


def dependences(model: CodedTree) -> list[tuple[int, int, str]]:
    """List the minimal DAG's edges as (parent, child, kind), after Varando, Carli and Leonelli."""
    edges = []
    for child in range(len(model.tree)):
        parents = list(range(child))
        for candidate in range(child):
            others = [parent for parent in parents if parent != candidate]
            groups = stages_of_parents(model.tree, child, others)
            pairs = np.unique(groups * (model.labels[child].max() + 1) + model.labels[child])
            if len(pairs) == groups.max() + 1:
                parents = others
        edges += [(parent, child, _kind(model, parent, child, parents)) for parent in parents]
    return edges


def _kind(model: CodedTree, parent: int, child: int, parents: list[int]) -> str:
    groups = stages_of_parents(model.tree, child, [other for other in parents if other != parent])
    levels = model.tree.codes(child)[:, parent]
    cells = set(zip(groups.tolist(), levels.tolist(), model.labels[child].tolist(), strict=True))
    levels_in = Counter(group for group, _, _ in cells)
    stages_in = Counter(group for group, _ in {(group, stage) for group, _, stage in cells})
    kinds = []
    if any(stages_in[group] == 1 < size for group, size in levels_in.items()):
        kinds.append("context-specific")
    if any(1 < stages_in[group] < size for group, size in levels_in.items()):
        kinds.append("partial")
    if kinds:
        return " and ".join(kinds)
    level_stages = {(level, stage) for _, level, stage in cells}
    return "local" if len(level_stages) > len({stage for _, stage in level_stages}) else "total"
