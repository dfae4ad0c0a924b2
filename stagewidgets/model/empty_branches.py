"""Branches too large to be empty by chance, which may be impossible."""

from itertools import combinations

import numpy as np

from ..base.notes import Note
from .counts import TreeCounts
from .impossible import Path, matches, path_labels, path_words

# Where this many rows are expected, finding none has a chance of two in a billion.
_EXPECTED_ROWS = 20
_FEW_PREDECESSORS = 8  # up to here, also look for branches that take two of them to name
_MOST_COMBINATIONS = 2**16
_NAMED = 3


def empty_branches(counts: TreeCounts, depths: range) -> list[Path]:
    """List short paths that end at `depths`, are in the tree and lack rows; the largest first."""
    found: list[tuple[float, Path]] = []
    # A band is only a cut through a continuum, which no rule of the world forbids.
    categorical = [depth for depth in range(depths.stop) if depth not in counts.table.bands]
    for place, depth in enumerate(categorical):
        if depth in depths:
            for size in (1, 2) if place <= _FEW_PREDECESSORS else (1,):
                for before in combinations(categorical[:place], size):
                    found += _empty(counts, (*before, depth))
    found.sort(key=lambda pair: -pair[0])
    return [path for _, path in found if _in_tree(counts, path)]


def _empty(counts: TreeCounts, depths: tuple[int, ...]) -> list[tuple[float, Path]]:
    table, shape = counts.table, [counts.tree.width(depth) for depth in depths]
    if np.prod(shape) > _MOST_COMBINATIONS:
        return []
    cell = np.ravel_multi_index(tuple(table.cells[:, depth] for depth in depths), shape)
    rows = np.bincount(cell, table.counts, int(np.prod(shape))).reshape(shape)
    # The least that any one predecessor's absence would lead us to expect, so that a path is
    # not reported again with a further condition.
    without = [rows.sum(axis, keepdims=True) for axis in range(len(depths) - 1)]
    shares = [of / np.maximum(of.sum(-1, keepdims=True), 1) for of in without]
    expected = rows.sum(-1, keepdims=True) * np.minimum(shares[0], shares[-1])
    return [
        (expected[tuple(at)], {d: (level,) for d, level in zip(depths, at, strict=True)})
        for at in np.argwhere((rows == 0) & (expected >= _EXPECTED_ROWS)).tolist()
    ]


def _in_tree(counts: TreeCounts, path: Path) -> bool:
    *before, depth = path
    contexts = matches(counts.tree.codes(depth), {above: path[above] for above in before})
    return bool(counts.tree.possible(depth)[contexts, path[depth][0]].any())


def empty_branch_notices(counts: TreeCounts, paths: list[Path]) -> list[Note]:
    """Suggest declaring `paths` impossible."""
    if not paths:
        return []
    table, more = counts.table, len(paths) - _NAMED
    words = "; nor with ".join(path_words(table, path) for path in paths[:_NAMED])
    text = (
        f"There is no row with {words}{f' (and {more} more such paths)' if more > 0 else ''}, "
        "where many would be expected. The tree fills such branches from the prior."
    )
    named = [path_labels(table, path) for path in paths[:_NAMED]]
    columns = tuple(dict.fromkeys(name for path in named for name in path))
    advice = f"If they cannot occur, pass impossible={named}."
    return [Note("empty_branches", text, advice, {"impossible": named}, columns=columns)]
