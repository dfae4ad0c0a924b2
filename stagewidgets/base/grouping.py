"""Finding the rows that are alike."""

from collections.abc import Iterable, Sequence

import numpy as np

_DIRECT_KEYS = 2**22


def group_codes(columns: Iterable[np.ndarray], rows: int) -> np.ndarray:
    """Return each row's rank among the distinct rows of codes, the first column slowest."""
    key: np.ndarray = np.zeros(rows, dtype=np.int32)  # half the memory, for as long as it serves
    span = 1
    for column in columns:
        size = int(column.max(initial=0)) + 1
        if span * size > 2**62:
            key, span = _compact(key, span)
        if span * size >= 2**31:
            key = key.astype(np.int64, copy=False)
        key *= size
        np.add(key, column, out=key, casting="unsafe")
        span *= size
    return _compact(key, span)[0]


def _compact(key: np.ndarray, span: int) -> tuple[np.ndarray, int]:
    if span > _DIRECT_KEYS:
        distinct, ranks = np.unique(key, return_inverse=True)
        return ranks, len(distinct)
    occurs = np.bincount(key) > 0
    return (np.cumsum(occurs) - 1)[key], int(occurs.sum())


def divide_groups(group: np.ndarray, columns: Sequence[np.ndarray]) -> np.ndarray:
    """Divide groups further by columns of numbers, keeping them sorted. NaN equals NaN."""
    if not columns:
        return group
    # On a wide table most groups hold one row, and only the others need sorting by every column.
    order = np.argsort(group, kind="stable")
    shared = np.bincount(group)[group[order]] > 1
    rows = order[shared]
    order[shared] = rows[np.lexsort([column[rows] for column in (*columns[::-1], group)])]
    differs = np.zeros(len(group), dtype=bool)
    for column in (group, *columns):
        after, before = column[order[1:]], column[order[:-1]]
        differs[1:] |= (after != before) & ((after == after) | (before == before))
    divided = np.empty(len(group), dtype=np.int64)
    divided[order] = np.cumsum(differs)
    return divided


def first_of_each(group: np.ndarray) -> np.ndarray:
    """Return the first row of each group, given groups numbered from 0 without gaps."""
    first = np.empty(int(group.max(initial=-1)) + 1, dtype=np.int64)
    first[group[::-1]] = np.arange(len(group), dtype=np.min_scalar_type(len(group)))[::-1]
    return first
