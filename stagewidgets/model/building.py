"""Staged models from a user's own description, and data laid onto them."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..base.checks import listing, quoted
from ..base.grouping import group_codes
from ..data.columns import as_names, plain_name
from ..data.table import CellTable
from ..data.values import plain_level
from ..errors import StagewidgetsError
from .coded_tree import CodedTree
from .contrast import Question
from .counts import TreeCounts
from .event_tree import EventTree


def tree_from_levels(levels: Mapping[Hashable, Sequence[Any]]) -> EventTree:
    """Check ``{variable: levels}`` and build its full tree."""
    if not isinstance(levels, Mapping) or not levels:
        raise StagewidgetsError(
            "levels must map each variable, in order, to its levels, as in "
            f"{{'smoker': ['no', 'yes']}}; got {levels!r}."
        )
    plain = [[plain_level(level) for level in as_names(labels)] for labels in levels.values()]
    for name, labels in zip(levels, plain, strict=True):
        if not labels or len(set(labels)) < len(labels):
            raise StagewidgetsError(
                f"{quoted(name)} needs one or more distinct levels; got [{listing(labels)}]."
            )
    return EventTree([plain_name(name) for name in levels], plain)


def stage_labels(tree: EventTree, depth: int, labels: Any) -> np.ndarray:
    """Check a partition of a variable's contexts. Small whole numbers are kept as they are."""
    array = np.asarray(labels)
    if array.shape != (tree.size(depth),):
        raise StagewidgetsError(
            f"{quoted(tree.names[depth])} has {tree.size(depth):,} contexts, so its stages need "
            f"as many labels; got shape {array.shape}."
        )
    if array.dtype.kind in "iu" and array.min() >= 0 and array.max() < 2 * len(array):
        return array.astype(np.int64)
    seen: dict[Any, int] = {}
    return np.array([seen.setdefault(label, len(seen)) for label in array.tolist()])


def stages_of_parents(tree: EventTree, depth: int, parents: Sequence[int]) -> np.ndarray:
    """Return the stages in which a variable depends on `parents` alone."""
    if late := [parent for parent in parents if parent >= depth]:
        raise StagewidgetsError(
            f"{quoted(tree.names[late[0]])} cannot be a parent of {quoted(tree.names[depth])}, "
            "as it does not come before it. Put causes first."
        )
    return group_codes((tree.codes(depth)[:, j] for j in sorted(parents)), tree.size(depth))


def build_model(
    tree: EventTree,
    stages: Mapping[Hashable, Any],
    probabilities: Mapping[Hashable, Any],
    question: Question,
) -> CodedTree:
    """Check stages and probabilities, given by variable, against the tree."""
    labels = [np.arange(tree.size(depth)) for depth in range(len(tree))]
    staged = {tree.depth_of(name, "stages"): given for name, given in stages.items()}
    for depth, given in staged.items():
        labels[depth] = stage_labels(tree, depth, given)
    chances = [
        np.full((of_variable.max() + 1, tree.width(depth)), 1 / tree.width(depth))
        for depth, of_variable in enumerate(labels)
    ]
    for name, given in probabilities.items():
        depth = tree.depth_of(name, "probabilities")
        chances[depth] = _check_probabilities(name, given, np.unique(labels[depth]), chances[depth])
    return CodedTree(tree, tuple(labels), tuple(chances), frozenset(staged), question)


def _check_probabilities(
    name: Hashable, given: Any, stages: np.ndarray, into: np.ndarray
) -> np.ndarray:
    shape = (len(stages), into.shape[1])
    wanted = f"The probabilities of {quoted(name)} need a row a stage and a column a level, {shape}"
    try:
        rows = np.atleast_2d(np.array(given, dtype=float))
    except (TypeError, ValueError) as error:
        raise StagewidgetsError(f"{wanted}, all numbers.") from error
    if rows.shape != shape:
        raise StagewidgetsError(f"{wanted}; got {rows.shape}.")
    wrong = ~((rows >= 0).all(axis=1) & (np.abs(rows.sum(axis=1) - 1) < 1e-6))
    if wrong.any():
        raise StagewidgetsError(
            f"Each stage of {quoted(name)} needs probabilities of 0 or more that add up to 1; "
            f"got {rows[wrong][0].tolist()}."
        )
    into[stages] = rows / rows.sum(axis=1, keepdims=True)
    return into


def lay_on_tree(tree: EventTree, table: CellTable) -> TreeCounts:
    """Count a table of the same variables on an existing tree, matching levels by label."""
    cells = table.cells.copy()
    for depth, labels in enumerate(table.levels):
        positions = np.array([tree.level_of(depth, label, "data") for label in labels])
        cells[:, depth] = positions[cells[:, depth]]
    outside = tree.locate(cells, len(tree)) < 0
    if outside.any():
        path = tree.describe(dict(enumerate(cells[outside][0])))
        remedy = "Fit with contexts='all'." if tree.observed_only else "It is listed as impossible."
        raise StagewidgetsError(
            f"The data have rows with {path}, a path that this tree leaves out. {remedy}"
        )
    gaps = {j: tree.level_of(j, table.levels[j][gap], "data") for j, gap in table.gaps.items()}
    return TreeCounts(tree, replace(table, levels=tree.levels, cells=cells, gaps=gaps))
